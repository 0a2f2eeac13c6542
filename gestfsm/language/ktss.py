"""Stochastic k-testable automata in the strict sense, which are n-gram models with n = k.

See Olaso, Torres and Justo (2011), section 2. Everything works on whole arrays, so that a
million codewords take a second or so.
"""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pynini

from gestfsm.formats.arpa import Arpa, Section, format_arpa, parse_arpa
from gestfsm.formats.output import check_file, write_file
from gestfsm.formats.text import read_text
from gestfsm.fst import binary
from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import connect
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error

_ROOT = 0  # the node of the empty history
_START = 0  # the label before a string's first symbol


@dataclass(frozen=True, eq=False, repr=False)
class KTSS:
    """A model of strings in which a symbol depends on the k - 1 before it.

    >>> KTSS.infer(["abc", "abcd", "bcd", "efg"], k=3, smoothed=False).fst().num_states()
    9

    It is a tree of n-grams: node i is node ``parent[i]`` followed by ``label[i]``, and nodes are
    sorted by those two. Label 0 starts a string, label j is ``alphabet[j - 1]``, and the label
    after those ends a string.
    """

    k: int
    alphabet: Sequence[str]
    parent: np.ndarray  # -1 for the root
    label: np.ndarray
    label_cost: np.ndarray  # -ln P(label | parent)
    backoff: np.ndarray  # the cost of backing off from this history

    def __repr__(self) -> str:
        return f"<{self.k}-TSS of {len(self.alphabet):,} symbols, {len(self.label) - 1:,} n-grams>"

    @classmethod
    def infer(
        cls,
        strings: Iterable[Sequence[str]],
        k: int,
        *,
        smoothed: bool = True,
        alphabet: Iterable[str] = (),
    ) -> "KTSS":
        """Infers a model from a sample.

        Args:
            strings: each a list of symbols, or a str of characters.
            k: the length of the longest n-gram.
            smoothed: whether every string stays possible, by Witten-Bell interpolation.
            alphabet: symbols to allow besides those of the sample.

        Returns:
            The model, whose alphabet is sorted.

        Raises:
            Error: there are no strings, or `k` is below 1.
        """
        # A lone str is a sample of one-character strings.
        if not isinstance(strings, str):
            strings = arguments.listed(strings, "strings", "a list")
        sample = [arguments.symbols(each, f"strings[{n}]") for n, each in enumerate(strings)]
        extra = arguments.symbols(alphabet, "alphabet")
        symbols = sorted({*extra, *(symbol for each in sample for symbol in each)})
        indices = {symbol: index for index, symbol in enumerate(symbols)}
        joined = np.array([indices[symbol] for each in sample for symbol in each], np.int64)
        lengths = np.array([len(each) for each in sample], np.int64)
        return cls.from_arrays(joined, lengths, symbols, k, smoothed=smoothed)

    @classmethod
    def from_arrays(
        cls,
        joined: np.ndarray,
        lengths: np.ndarray,
        alphabet: Sequence[str],
        k: int,
        *,
        smoothed: bool = True,
    ) -> "KTSS":
        """Infers a model from strings that are given as numbers.

        Args:
            joined: (all symbols,) the strings end to end, as indices into `alphabet`.
            lengths: (strings,) the length of each.
            alphabet: the symbols' names.
            k, smoothed: as for `infer`.

        Returns:
            The model.

        Raises:
            Error: as for `infer`, or the arrays do not fit each other or the alphabet.
        """
        k, alphabet = arguments.whole(k, "k"), arguments.symbols(alphabet, "alphabet")
        joined = arguments.integers(joined, "joined")
        lengths = arguments.integers(lengths, "lengths")
        if not len(lengths):
            raise Error("no strings to infer a model from", "strings")
        known = np.all((joined >= 0) & (joined < len(alphabet)))
        if lengths.sum() != len(joined) or lengths.min() < 0 or not known:
            raise Error("the symbols do not fit the lengths or the alphabet", "strings")
        base = len(alphabet) + 2
        text = np.full(len(joined) + 2 * len(lengths), base - 1)
        text[np.cumsum(lengths + 2) - lengths - 2] = _START
        string = np.repeat(np.arange(len(lengths)), lengths)
        text[np.arange(len(joined)) + 2 * string + 1] = joined + 1
        return cls._counted(text, text != _START, text == base - 1, alphabet, k, smoothed)

    @classmethod
    def from_windows(
        cls, windows: np.ndarray, counts: np.ndarray, alphabet: Sequence[str]
    ) -> "KTSS":
        """A smoothed model of a sample of which only the windows of k labels have been counted.

        A window ends at each symbol and at each string's end, and is padded with the start label.
        """
        kept, last = np.ones(windows.shape, bool), np.zeros(windows.shape, bool)
        kept[:, :-1], last[:, -1] = windows[:, 1:] != _START, True
        text, weights = windows[kept].astype(np.int64), (last * counts[:, None])[kept]
        return cls._counted(text, weights, last[kept], alphabet, windows.shape[1], True)

    @classmethod
    def _counted(
        cls,
        text: np.ndarray,
        weights: np.ndarray,
        last: np.ndarray,
        alphabet: Sequence[str],
        k: int,
        smoothed: bool,
    ) -> "KTSS":
        """Counts each n-gram with the weight at its last position. None extends past `last`."""
        base = len(alphabet) + 2
        counts = np.bincount(text, weights, base)
        uniform = (np.arange(base) != _START) / (base - 1)
        probability, _ = _interpolated(np.zeros(base, int), counts, uniform, 1, smoothed)
        keys = [np.array([-base]), np.arange(base)]
        probabilities, reserves = [np.ones(1), probability], []
        first = 1  # the first node of the last order counted
        gram = text.copy()  # at each position, which n-gram of that order ends there
        ends = np.arange(len(text))
        for _ in range(1, k):
            ends = ends[~last[ends]] + 1
            found, sample, inverse = np.unique(gram[ends - 1] * base + text[ends], True, True)
            counts = np.bincount(inverse, weights[ends])
            shorter = probability[gram[ends[sample]]]
            probability, reserve = _interpolated(
                found // base, counts, shorter, len(probability), smoothed
            )
            keys.append(found + first * base)
            probabilities.append(probability)
            reserves.append(reserve)
            first += len(reserve)
            gram[ends] = inverse
            if not len(ends):
                break
        parent, label = np.divmod(np.concatenate(keys), base)
        with np.errstate(divide="ignore"):
            cost = -np.log(np.concatenate(probabilities))
            backoff = -np.log(np.concatenate([[0], *reserves, np.ones(len(probability))]))
        return cls(k, list(alphabet), parent, label, cost, backoff)

    @classmethod
    def read_arpa(cls, path: str | os.PathLike[str]) -> "KTSS":
        """Reads an n-gram model.

        Args:
            path: an ARPA file.

        Returns:
            The model, whose k is the file's highest order.

        Raises:
            Error: the file cannot be read, or is not ARPA.
        """
        path = arguments.path(path, "path")
        return cls.from_arpa(parse_arpa(read_text(path), path))

    @classmethod
    def from_arpa(cls, arpa: Arpa) -> "KTSS":
        """Returns the model of a parsed ARPA file. `read_arpa` takes a path."""
        if not isinstance(arpa, Arpa):
            raise Error("takes a parsed model; for a file, use KTSS.read_arpa", "from_arpa")
        base = len(arpa.words) + 2
        keys, cost, backoff = np.array([-base]), [np.zeros(1)], [np.full(1, np.inf)]
        for section in arpa.sections:
            node = np.zeros(len(section.grams), np.int64)
            for labels in section.grams.T[:-1]:
                node = np.searchsorted(keys, node * base + labels)
            new = node * base + section.grams[:, -1]
            order = np.argsort(new)
            keys = np.concatenate([keys, new[order]])
            cost.append(section.cost[order])
            backoff.append(section.backoff[order])
        parent, label = np.divmod(keys, base)
        costs = np.concatenate(cost), np.concatenate(backoff)
        return cls(len(arpa.sections), arpa.words, parent, label, *costs)

    def write_arpa(self, path: str | os.PathLike[str]) -> None:
        """Writes the model as an ARPA file.

        Args:
            path: a new file, or one that gestfsm wrote and nobody has changed.

        Raises:
            Error: ARPA cannot hold a symbol, or `path` may not be replaced.
        """
        path = arguments.path(path, "path")
        check_file(path)
        sections = []
        for order in range(1, self.k + 1):
            nodes = ancestors = np.flatnonzero(self._depth == order)
            grams = np.empty((len(nodes), order), np.int64)
            for index in reversed(range(order)):
                grams[:, index], ancestors = self.label[ancestors], self.parent[ancestors]
            sections.append(Section(grams, self.label_cost[nodes], self.backoff[nodes]))
        write_file(path, format_arpa(Arpa(self.alphabet, sections), path))

    def cost(self, string: Sequence[str]) -> float:
        """Computes the cost of a string, with exact back-off.

        Args:
            string: a list of symbols, or a str of characters.

        Returns:
            -ln P(string), in nats. It is infinite for a string outside the language.

        Raises:
            Error: `string` is not a sequence.
        """
        labels = map(self._labels.get, arguments.symbols(string, "string"))
        total, history = 0.0, np.array([self.initial])
        for label in [*labels, self._end]:
            if label is None:
                return math.inf
            cost, history = self.step(history, np.array([label]))
            total += float(cost[0])
        return total

    def step(self, histories: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Follows one label from each of n histories, with exact back-off.

        Args:
            histories: (n,) nodes, such as `initial`.
            labels: (n,) the label that follows each.

        Returns:
            The labels' costs in nats, (n,), and the histories that they lead to, (n,).
        """
        cost, nodes = self._follow(histories, labels, self._suffix)
        return cost, self._history[nodes]

    def fst(self, *, expand: bool = False) -> pynini.Fst:
        """Builds the model's acceptor.

        Args:
            expand: give each state an arc for every symbol, in place of an epsilon that backs
                off. That is exact, but takes states times symbols arcs.

        Returns:
            An acceptor with a state for each history, costs in nats, and symbol tables attached.
        """
        return binary.to_fst(self.graph(expand=expand))

    def graph(self, *, expand: bool = False) -> Graph:
        """The same acceptor as arrays. Label j is ``alphabet[j - 1]``."""
        histories = np.flatnonzero((self._depth < self.k) & (self.label != self._end))
        if expand:
            source = np.repeat(histories, self._end)
            label = np.tile(np.arange(1, self._end + 1), len(histories))
            cost, nodes = self._follow(source, label, self._suffix)
        else:
            seen, shorter = np.flatnonzero(self.label != _START), histories[1:]
            source = np.concatenate([self.parent[seen], shorter])
            label = np.concatenate([self.label[seen], np.zeros_like(shorter)])
            cost = np.concatenate([self.label_cost[seen], self.backoff[shorter]])
            nodes = np.concatenate([seen, self._suffix[shorter]])
        final = np.full(len(self.label), np.inf)
        ending = label == self._end
        final[source[ending]] = cost[ending]
        source, label, nodes, cost = (each[~ending] for each in (source, label, nodes, cost))
        symbols = [EPSILON, *self.alphabet]
        target = self._history[nodes]
        graph = Graph(self.initial, final, source, label, label, target, cost, symbols, symbols)
        return connect(graph)

    @property
    def _end(self) -> int:
        return len(self.alphabet) + 1

    @property
    def initial(self) -> int:
        """The history at the start of a string."""
        return int(self._history[1 + _START])

    @cached_property
    def _labels(self) -> dict[str, int]:
        return {symbol: label for label, symbol in enumerate(self.alphabet, start=1)}

    @cached_property
    def _keys(self) -> np.ndarray:
        return self.parent * (self._end + 1) + self.label

    @cached_property
    def _depth(self) -> np.ndarray:
        depth, first = np.zeros(len(self.parent), np.int64), 1
        while first < len(depth):
            depth[first:] += 1
            first = int(np.searchsorted(self.parent, first))
        return depth

    @cached_property
    def _suffix(self) -> np.ndarray:
        """Each node's longest proper suffix that is a node too."""
        suffix = np.full(len(self.parent), _ROOT)
        for order in range(2, self._depth[-1] + 1):
            nodes = np.flatnonzero(self._depth == order)
            suffix[nodes] = self._follow(suffix[self.parent[nodes]], self.label[nodes], suffix)[1]
        return suffix

    @cached_property
    def _history(self) -> np.ndarray:
        """Each n-gram's history node: its last k - 1 symbols at most."""
        return np.where(self._depth < self.k, np.arange(len(self.parent)), self._suffix)

    def _follow(
        self, histories: np.ndarray, labels: np.ndarray, suffix: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each label after its history, and the n-gram that backing off ends at."""
        cost, nodes = np.zeros(len(labels)), np.empty(len(labels), np.int64)
        left = np.arange(len(labels))
        while len(left):  # the root has every label, so this ends
            keys = histories * (self._end + 1) + labels[left]
            nodes[left] = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
            missed = self._keys[nodes[left]] != keys
            left, histories = left[missed], histories[missed]
            cost[left] += self.backoff[histories]
            histories = suffix[histories]
        return cost + self.label_cost[nodes], nodes


def _interpolated(
    history: np.ndarray, counts: np.ndarray, shorter: np.ndarray, histories: int, smoothed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """P(w | h) of each n-gram, and the share that each history leaves to the shorter one, h'.

    Witten and Bell (1991): P(w | h) = (c(hw) + T(h) P(w | h')) / (c(h) + T(h)), where T(h) is
    the number of different symbols seen after h.
    """
    types = np.bincount(history, counts > 0, histories) * smoothed
    total = np.bincount(history, counts, histories) + types
    probability = (counts + types[history] * shorter) / total[history]
    return probability, np.divide(types, total, out=np.ones(histories), where=total > 0)

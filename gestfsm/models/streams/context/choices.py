"""The log-linear distributions over the outcome of a target, and of the gap before it.

A context is (follows a deletion, previous target, target, next target). An outcome is nothing
at all, or an operation with an observed phone. Its logit is a sum over *sides*, each of which sees
one pair of neighbouring targets:

    logit(operation, phone) = ψ(pair) · W[operation] · φ(phone) + Σ u · agreement(target, phone)

ψ holds the properties of both targets and their conjunctions, and φ those of the phone. The
agreements of the phone with a *neighbour's* features are how a stream that runs early or late
is modelled.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from gestfsm.models.streams.context.properties import SAME_PHONE, Properties
from gestfsm.models.streams.settings import Design
from gestfsm.runtime.kernels import kernel

Weights = Mapping[str, np.ndarray]

AFTER_DELETION, PREVIOUS, CURRENT, NEXT = range(4)

# A category of the neighbour, of the target or of their pair, joined with one of the target.
_CONJUNCTIONS = (
    ("other", "kind", "kind"),
    ("other", "kind", "phone"),
    ("other", "phone", "kind"),
    ("other", "position", "kind"),
    ("own", "position", "kind"),
    ("own", "position", "phone"),
    ("own", "stress", "phone"),
    ("pair", "syllable", "phone"),
    ("pair", "deleted", "kind"),
)


class Side:
    """The distinct pairs among some contexts, ready to give logits and to take gradients."""

    def __init__(
        self, name: str, slot: int, contexts: np.ndarray, properties: Properties, design: Design
    ) -> None:
        self.name, self._design = name, design
        flags = contexts[:, AFTER_DELETION] if slot == PREVIOUS else np.zeros(len(contexts), int)
        shape = (2, properties.count, properties.count)
        codes = np.ravel_multi_index((flags, contexts[:, slot], contexts[:, CURRENT]), shape)
        distinct, self.pair_of = np.unique(codes, return_inverse=True)
        flags, self._other, self._own = np.unravel_index(distinct, shape)
        if not design.neighbours:
            flags, self._other = 0 * flags, 0 * self._other
        if not design.stress_and_position:
            self._other, self._own = properties.plain[self._other], properties.plain[self._own]
        syllable = properties.syllable_part(self._own, self._other)
        if slot != NEXT or not design.stress_and_position:
            syllable = np.zeros_like(syllable)
        of_pair = {"deleted": flags, "syllable": syllable}
        columns, values = _pair_properties(of_pair, self._other, self._own, properties, design)
        self._slots = [np.unique(each, return_inverse=True) for each in (self._other, self._own)]
        # Only the properties that these pairs have take part: a word has few of them.
        self.active, compact = np.unique(columns[values != 0], return_inverse=True)
        first = np.append(0, np.cumsum((values != 0).sum(axis=1)))
        from scipy import sparse  # here, as the default variant imports this module too

        self.psi = sparse.csr_matrix(
            (values[values != 0], compact, first), (len(distinct), len(self.active))
        )

    def logits(self, weights: Weights, observed: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """(pairs, 1 + operations × phones), with the outcome "nothing" first."""
        phi, agreements = observed
        bilinear = weights[f"{self.name}/phones"][self.active]
        by_phone = (bilinear.reshape(-1, phi.shape[1]) @ phi.T).reshape(len(bilinear), -1)
        # The two events: nothing at all, and the target realised as its own phone.
        nothing, unchanged = (self.psi @ weights[f"{self.name}/events"][self.active]).T
        logits = self.psi @ by_phone
        for (targets, which), u in zip(
            self._slots, weights[f"{self.name}/agreements"], strict=True
        ):
            by_target = agreements[targets] @ (self._design.agreement_scale * u)
            logits += by_target.transpose(0, 2, 1).reshape(len(targets), -1)[which]
        logits[:, : len(phi)] += unchanged[:, None] * agreements[self._own, :, SAME_PHONE]
        return np.column_stack([nothing, logits])

    def gradient(self, upstream: np.ndarray, observed: tuple[np.ndarray, np.ndarray]) -> Weights:
        """Backpropagates a gradient of `logits` to the active rows of the weights."""
        phi, agreements = observed
        nothing, rest = upstream[:, 0], np.ascontiguousarray(upstream[:, 1:])
        unchanged = (rest[:, : len(phi)] * agreements[self._own, :, SAME_PHONE]).sum(axis=1)
        by_phone = (self.psi.T @ rest).reshape(-1, len(phi))
        by_agreement = []
        for targets, which in self._slots:
            members = (np.ones(len(which), np.float32), which, np.arange(len(which) + 1))
            from scipy import sparse

            by_target = (sparse.csc_matrix(members) @ rest).reshape(len(targets), -1, len(phi))
            by_agreement.append((by_target @ agreements[targets]).sum(axis=0).T)
        return {
            f"{self.name}/phones": (by_phone @ phi).reshape(self.psi.shape[1], -1, phi.shape[1]),
            f"{self.name}/events": self.psi.T @ np.column_stack([nothing, unchanged]),
            f"{self.name}/agreements": self._design.agreement_scale * np.array(by_agreement),
        }


class Choice:
    """One distribution over outcomes for each of some contexts."""

    def __init__(self, sides: Sequence[Side]) -> None:
        self.sides = sides
        self.pairs = np.array([side.pair_of for side in sides], np.int32)

    @classmethod
    def of_targets(cls, contexts: np.ndarray, properties: Properties, design: Design) -> "Choice":
        """Deleted; or realised as a phone; or overlapping the next target in a phone."""
        sides = [("left", PREVIOUS), ("right", NEXT)]
        return cls([Side(name, slot, contexts, properties, design) for name, slot in sides])

    @classmethod
    def of_gaps(cls, contexts: np.ndarray, properties: Properties, design: Design) -> "Choice":
        """Nothing more before the target; or an inserted phone."""
        return cls([Side("gap", PREVIOUS, contexts, properties, design)])

    def logits(self, weights: Weights, observed: tuple[np.ndarray, np.ndarray]) -> list[np.ndarray]:
        return [side.logits(weights, observed) for side in self.sides]

    def summed(
        self, logits: Sequence[np.ndarray], context: np.ndarray, outcome: np.ndarray
    ) -> np.ndarray:
        """The logits of some outcomes of some contexts."""
        sides = zip(logits, self.pairs, strict=True)
        return np.sum([table[pairs[context], outcome] for table, pairs in sides], axis=0)

    def normalisers(self, logits: Sequence[np.ndarray]) -> np.ndarray:
        """ln Z of each context."""
        left, right, shift = self._factors(logits)
        return np.log(_dots(left, right, self.pairs[0], self.pairs[-1])) + shift

    def expected(self, logits: Sequence[np.ndarray], counts: np.ndarray) -> list[np.ndarray]:
        """The gradient of Σ counts · ln Z with respect to each side's logits."""
        left, right, _ = self._factors(logits)
        sums = _expectations(left, right, self.pairs[0], self.pairs[-1], counts.astype(np.float32))
        return list(sums[: len(logits)])

    def _factors(self, logits: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        # exp(a + b) = exp(a) exp(b), and there are far fewer pairs than contexts.
        tops = [table.max(axis=1) for table in logits]
        factors = [
            np.exp(np.maximum(t - top[:, None], -40)) for t, top in zip(logits, tops, strict=True)
        ]
        shift = np.sum([top[pairs] for top, pairs in zip(tops, self.pairs, strict=True)], axis=0)
        return factors[0], factors[1] if len(factors) > 1 else np.ones_like(factors[0]), shift


def pair_names(properties: Properties) -> list[str]:
    """What each column of ψ stands for."""
    names = properties.qualified("deleted")
    names += [f"{whose} {name}" for whose in ("other", "own") for name in properties.target_names]
    for whose, first, second in _CONJUNCTIONS:
        seconds = properties.qualified(second)
        names += [f"{whose} {a} & {b}" for a in properties.qualified(first) for b in seconds]
    return names


def _pair_properties(
    of_pair: Mapping[str, np.ndarray],
    other: np.ndarray,
    own: np.ndarray,
    properties: Properties,
    design: Design,
) -> tuple[np.ndarray, np.ndarray]:
    """ψ of each pair, as columns and their values, padded with zeros."""
    listed, amounts, size = properties.of_targets
    columns = [of_pair["deleted"][:, None], 2 + listed[other], 2 + size + listed[own]]
    singles = np.hstack([np.ones((len(own), 1)), amounts[other], amounts[own]])
    width = 2 + 2 * size
    for whose, first, second in _CONJUNCTIONS:
        targets = other if whose == "other" else own
        a = of_pair[first] if whose == "pair" else getattr(properties, first)[targets]
        b = getattr(properties, second)[own]
        columns.append((width + a * len(properties.names[second]) + b)[:, None])
        width += len(properties.names[first]) * len(properties.names[second])
    pairs = np.full((len(own), len(_CONJUNCTIONS)), design.pair_scale)
    return np.hstack(columns), np.hstack([design.single_scale * singles, pairs]).astype(np.float32)


@kernel
def _dots(left: np.ndarray, right: np.ndarray, lefts: np.ndarray, rights: np.ndarray) -> np.ndarray:
    sums = np.empty(len(lefts))
    for context in range(len(lefts)):
        sums[context] = np.dot(left[lefts[context]], right[rights[context]])
    return sums


@kernel
def _expectations(
    left: np.ndarray, right: np.ndarray, lefts: np.ndarray, rights: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    to_left, to_right = np.zeros_like(left), np.zeros_like(right)
    for context in range(len(lefts)):
        a, b = lefts[context], rights[context]
        scale = counts[context] / np.dot(left[a], right[b])
        for outcome in range(left.shape[1]):
            share = scale * left[a, outcome] * right[b, outcome]
            to_left[a, outcome] += share
            to_right[b, outcome] += share
    return to_left, to_right

"""The pronunciation transducer with surface phones on its arcs, composed with a lexicon."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace

import numpy as np

from gestfsm.fst.graph import EPSILON, Graph
from gestfsm.fst.operations import check_memory, compose
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG, Arc, PositionalPhone
from gestfsm.models.streams.context.choices import CURRENT
from gestfsm.models.streams.context.graph import Shape, graph_shape
from gestfsm.models.streams.context.weights import Weighting
from gestfsm.models.streams.narrow.settings import NarrowSettings
from gestfsm.models.streams.settings import DELETE, OVERLAP, PASS

_END = "#"  # after the outcome of a word's last target
_GROWTH = 20  # arcs in the finished graph for each that reads any phone, roughly
_LABELS_AT_ONCE = 20_000  # whose costs for every phone are in memory


class SurfaceTransducer:
    """Each target's likely outcomes, with their costs summed over diacritics.

    Args:
        allowed: those of INSERT and DELETE that may be used.
        audible: the phones that the phone model has a unit for. No other is put for a target.
    """

    def __init__(
        self,
        weighting: Weighting,
        allowed: set[int],
        settings: NarrowSettings,
        audible: Collection[str],
    ) -> None:
        self._weighting, self._settings = weighting, settings
        self._allowed = allowed - {OVERLAP}  # a phone belongs to one word
        self._phones = phones = weighting.properties.names["phone"][1:]
        self._audible = np.isin(phones, list(audible))
        self._bonus = np.array([settings.bonus.get(phone, 0.0) for phone in phones])
        bases = [weighting.properties.base_of(each) - 1 for each in weighting.outcomes]
        self._members = (np.arange(len(phones))[:, None] == bases).astype(np.float32)
        self._units = [
            PositionalPhone(phone, begins, ends)
            for phone in phones
            for begins in (False, True)
            for ends in (False, True)
        ]
        self._symbols = [EPSILON, *phones, *(phone + _END for phone in phones), _END]
        self._word_edges = self._edge_transducer()

    def apply(self, lexical: LG, seed: int | None = None) -> LG:
        """Returns the transducer from surface phones to the words of `lexical`.

        Args:
            seed: of Gumbel noise on each outcome's cost. The best path through a recording is
                then roughly a sample from the posterior (Papandreou and Yuille 2011).
        """
        shape = graph_shape(lexical, self._weighting.properties, self._allowed)
        check_memory(_GROWTH * shape.graph.num_arcs)
        graph = compose(self._word_edges, self._with_phones(shape, seed)).graph
        graph, used = graph.without_unused_inputs()
        return LG(graph, [self._units[k] for k in used.tolist()])

    def parts(self, lexical: LG) -> dict[str, Graph]:
        """Returns the machines that `apply` puts before `lexical`, in order."""
        shape = graph_shape(lexical, self._weighting.properties, self._allowed)
        assert shape.edits is not None
        return {
            "word_edges": self._word_edges,
            "variants": self._with_phones(shape.edits),
            "target_context": shape.parts["context"],
            "targets": shape.parts["targets"],
        }

    def _with_phones(self, shape: Shape, seed: int | None = None) -> Graph:
        """Replaces each arc that reads any phone with one for each phone that is likely enough.

        A target's own phone always stays, so every word keeps its dictionary forms.
        """
        settings, properties = self._settings, self._weighting.properties
        network = self._weighting.network(shape)
        graph, labels, operation = network.graph, network.labels, shape.operation
        # The edit's own share of each arc's cost, without the lexicon's and the syntax's.
        own = graph.cost - shape.graph.cost
        limit = -np.log(settings.threshold)
        target = np.append(shape.contexts[:, CURRENT], 0)[shape.context]

        reads = np.flatnonzero(graph.input)
        by_phone = self._phone_costs(labels)[graph.input[reads] - 1]
        same = np.arange(1, len(self._phones) + 1) == properties.phone[target[reads], None]
        by_phone += own[reads, None]
        # An attested phone matches under any diacritic, and counts once.
        matches = properties.attested[target[reads]]
        by_phone[matches] = np.where(same[matches], own[reads[matches], None], np.inf)
        row, phone = np.nonzero(same | ((by_phone <= limit) & self._audible))
        others = np.flatnonzero((graph.input == 0) & ((operation != DELETE) | (own <= limit)))

        arcs = np.append(reads[row], others)
        operation, ends = operation[arcs], properties.ends[target[arcs]]
        cost = shape.graph.cost[arcs] + settings.weight * (
            np.append(by_phone[row, phone] - self._bonus[phone], own[others])
            + settings.deletion_cost * (operation == DELETE)
        )
        if seed is not None:
            noise = np.random.default_rng(seed).gumbel(-np.euler_gamma, size=len(arcs))
            cost -= settings.weight * noise * (operation != PASS)
        inputs = np.append(
            1 + phone + len(self._phones) * ends[: len(row)],
            (len(self._symbols) - 1) * ends[len(row) :],
        )
        return replace(graph.with_arcs(arcs), input=inputs, cost=cost, input_symbols=self._symbols)

    def _phone_costs(self, labels: np.ndarray) -> np.ndarray:
        """Returns (labels, phones), to be added to the costs of the labels' arcs."""
        blocks = []
        for block in np.array_split(labels, 1 + len(labels) // _LABELS_AT_ONCE):
            costs = self._weighting.label_costs(block)(None)
            least = costs.min(axis=0)
            blocks.append((least - np.log(self._members @ np.exp(least - costs) + 1e-30)).T)
        return np.concatenate(blocks)

    def _edge_transducer(self) -> Graph:
        """Returns the machine that marks the first and the last phone said of each word.

        They need not be its first and last targets. A phone inserted between two words goes to
        the second.
        """
        between, inside, ended = range(3)  # after `ended`, the word's other targets are deleted
        count = len(self._phones)
        arcs: list[Arc] = [(ended, 0, len(self._symbols) - 1, between, 0)]
        for label, (phone, begins, ends) in enumerate(self._units, start=1):
            source, plain = between if begins else inside, self._symbols.index(phone)
            arcs.append((source, label, plain, ended if ends else inside, 0))
            if ends:
                arcs.append((source, label, plain + count, between, 0))
        names = [EPSILON, *map(str, self._units)]
        return Graph.from_arcs(arcs, [(between, 0)], names, self._symbols)


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfaceLanguage(Language):
    """A language whose LG reads surface phones, while its lexicon keeps the dictionary's forms.

    A phone model aligns, recognises and trains with it as with any other.
    """

    surface: Callable[[Language], LG]

    @classmethod
    def of(cls, language: Language, surface: Callable[[Language], LG]) -> Language:
        own = {each.name: getattr(language, each.name) for each in fields(Language)}
        return language._sharing_rules(cls(**own, surface=surface))

    def transducer(self) -> LG:
        return self.surface(self)

"""The base class of the HMM kinds, each of which supplies its own states."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.augment import Augmentation
from gestfsm.audio.encoder.projection import Encoder
from gestfsm.audio.encoder.settings import EncoderSettings
from gestfsm.audio.encoder.windows import with_encoder
from gestfsm.audio.speech import Speech, extract_features
from gestfsm.formats.corpus import Item
from gestfsm.frames.base import UNTRAINED, FrameModel, check_width
from gestfsm.frames.gmm import Gmm, SufficientStats
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.observation import ObservationSettings, load_frame_model
from gestfsm.fst.context import add_context
from gestfsm.fst.graph import EPSILON
from gestfsm.fst.operations import by_arc, compose
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm import pauses
from gestfsm.hmm.confidence import ConfidenceSettings
from gestfsm.hmm.segments import Alignment
from gestfsm.hmm.settings import CostSettings, TrainingSettings
from gestfsm.hmm.topology import Emission, Topology, emission_transducer
from gestfsm.hmm.units import Units
from gestfsm.kind.base import Kind, Network, Params
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error
from gestfsm.search.lattice import Path

SELF_LOOP_RANGE = (0.05, 0.97)


class Hmm(Kind[Speech]):
    """The kind numbers the states. A class is a tied state, with one pdf and one self-loop
    probability. A graph's input labels stand for tied states."""

    keys = frozenset(
        {"units", "costs", "observation", "training", "augment", "confidence", "encoder"}
    )
    uses_periodicity = False

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.units = Units(grammar, self.inventory)
        self.weights = CostSettings.of(grammar.section("costs"))
        self.confidence = ConfidenceSettings.of(grammar.section("confidence"))
        self.observation = ObservationSettings.of(grammar.section("observation"))
        self.training = TrainingSettings.of(grammar.section("training"))
        self.augmentation = Augmentation.of(grammar.section("augment"))
        self.encoding = EncoderSettings.of(grammar.section("encoder"))
        if self.encoding.name and self.observation.model != "mlp":
            raise grammar.section("encoder").error("name", 'needs observation.model = "mlp"')
        self.encoder = Encoder.stored(self.encoding, params, grammar.where("encoder"))
        self._topologies: dict[tuple[int, ...], Topology] = {}

    @abstractmethod
    def core(self, unit: str) -> Topology:
        """Returns the context-independent middle of a unit."""

    @abstractmethod
    def diphone(self, left: str | None, right: str | None) -> Topology:
        """Returns what lies between the cores of two units. None is an end of the utterance."""

    @abstractmethod
    def states_of(self, left: str, unit: str, right: str) -> list[int]:
        """Returns a unit's states between two neighbours, from first to last."""

    @abstractmethod
    def first_tying(self) -> np.ndarray:
        """Returns each state's tied state at the flat start, from 0 and without gaps."""

    @abstractmethod
    def state_name(self, state: int) -> str:
        """Returns a name without spaces, for the graph's symbols."""

    def tie(self, stats: SufficientStats) -> np.ndarray:
        """Returns a finer tying, given the statistics of each untied state."""
        return self.first_tying()

    @cached_property
    def tying(self) -> np.ndarray:
        tying = self._parameter("tying", self.first_tying()).astype(np.int32)
        if tying.min() < 0 or tying.max() >= len(tying) or not np.bincount(tying).all():
            raise Error("the trained tying is damaged; train again", self.grammar.where())
        return tying

    @cached_property
    def num_classes(self) -> int:
        return int(self.tying.max()) + 1

    @cached_property
    def stay(self) -> np.ndarray:
        """Each tied state's self-loop probability."""
        return self._parameter("stay", np.full(self.num_classes, 0.6)).clip(*SELF_LOOP_RANGE)

    @cached_property
    def frame_model(self) -> FrameModel:
        model = load_frame_model(self.params, self.grammar.where())
        if model is None:
            raise Error(UNTRAINED, self.grammar.where())
        if model.num_classes != self.num_classes:
            cause = "the trained states do not fit these settings; train from the grammar again"
            raise Error(cause, self.grammar.where())
        return model

    @property
    def gmm(self) -> Gmm:
        assert isinstance(self.frame_model, Gmm)
        return self.frame_model

    @cached_property
    def prior_mean(self) -> np.ndarray:
        """The cepstral mean of the training data."""
        return self._parameter("cepstral_mean", np.zeros(mfcc.CEPSTRA))

    @cached_property
    def scale(self) -> float:
        """The acoustic scale."""
        hybrid = any(name.startswith("mlp.") for name in self.params)
        return self.weights.mlp_scale if hybrid else self.weights.gmm_scale

    def classes_of(self, unit: str) -> np.ndarray:
        """Returns the tied states of a unit between pauses."""
        return np.unique(self.tying[self.states_of(pauses.SILENCE, unit, pauses.SILENCE)])

    def build(self, language: Language) -> Network:
        network = self.network(language.transducer(), self.scale)
        return replace(network, parts=lambda: network.parts() | language.parts())

    def network(self, lexical: LG, scale: float) -> Network:
        """Returns emission ∘ context ∘ units ∘ `lexical`, from tied states to words.

        Args:
            scale: multiplies the costs of the self-loop probabilities.
        """
        weights, names = self.weights, [*self.units.names, pauses.END]
        units = pauses.unit_transducer(lexical, names, self.units.of, weights.pause, weights.word)
        with_units = compose(units, lexical.graph, right_epsilons_first=True)
        context = add_context(with_units.graph, 1)
        emission = self._emission(context.windows - 1)

        hmms = emission.graph
        emits, costs = hmms.input > 0, hmms.cost.copy()
        pdfs = np.where(emits, self.tying[hmms.input - 1], -1)
        loops = (hmms.source == hmms.target)[emits]
        costs[emits] += scale * self.duration_costs(pdfs[emits], loops)
        hmms = replace(
            hmms,
            input=pdfs + 1,
            cost=costs,
            input_symbols=[EPSILON, *self._class_names],
            output_symbols=context.transducer.input_symbols,
        )
        graph, transition, arcs = compose(hmms, context.composed.graph)
        graph, labels = graph.without_unused_inputs()
        phones = by_arc(by_arc(units.output, with_units.left), context.composed.right)
        return Network(
            graph,
            labels.astype(np.int32),
            partial(dict, emission=hmms, context=context.transducer, units=units),
            {
                "emission": emission,
                "transition": transition,
                "phone": by_arc(phones, arcs),
                "phones": lexical.units,
            },
        )

    def _emission(self, pairs: np.ndarray) -> Emission:
        """Returns H for (second unit, first unit) pairs. Any other number is an utterance edge."""
        names, made = dict(enumerate(self.units.names)), self._topologies
        diphones, cores = [], {}
        for right, left in pairs.tolist():
            if (left, right) not in made:
                made[left, right] = self.diphone(names.get(left), names.get(right))
            diphones.append((made[left, right], right))
            if right in names:
                if (right,) not in made:
                    made[right,] = self.core(names[right])
                cores[right] = made[right,]
        return emission_transducer(diphones, cores)

    def duration_costs(self, classes: np.ndarray, loops: np.ndarray) -> np.ndarray:
        """Returns -ln P(transition) for each emitting arc.

        A state's exit cost is put on the arcs that enter it, since every visit exits once.
        """
        stay = self.stay[classes]
        return -np.log(np.where(loops, stay, 1 - stay))

    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Speech | Error]:
        if self.encoding.name and self.params and not self.encoder:
            cause = "is set, but the model was trained without an encoder; train it with this one"
            raise self.grammar.section("encoder").error("name", cause)
        speeches = extract_features(items, jobs, self.prior_mean, self.uses_periodicity)
        return with_encoder(self.encoder, items, speeches, jobs)

    def facts(self) -> dict[str, Any]:
        if self.encoder is None:
            return {}
        return {"encoder": self.encoding.name, "encoder_revision": self.encoder.settings.revision}

    def unused_fields(self, item: Item) -> Collection[str]:
        return ("phones", "durations_ms")

    def scorer(self, labels: np.ndarray) -> Callable[[Speech], np.ndarray]:
        model = self.frame_model
        if labels.dtype.kind not in "iu" or not np.isin(labels, np.arange(self.num_classes)).all():
            raise Error("the graph's labels are damaged; compile again", self.grammar.where())
        garbage, rarity = np.zeros(len(labels), bool), np.zeros(len(labels), np.float32)
        if isinstance(model, Mlp):
            # An MLP's score is p(frame | class) / p(frame), which is 1 for a class of any sound.
            garbage = np.isin(labels, self.classes_of(pauses.GARBAGE))
            # Measured from the mean, so that garbage stays as likely as the average class.
            mean = np.exp(model.log_priors) @ model.log_priors
            rarity += (1 - self.weights.prior_power) * (mean - model.log_priors[labels])

        def score(speech: Speech) -> np.ndarray:
            check_width(speech.frames, model.width, speech.where)
            costs = model.costs(speech.frames, labels)
            costs += rarity
            costs[:, garbage] = 0
            costs *= self.scale
            return costs

        return score

    def describe(self, network: Network, observed: Speech, path: Path) -> Description:
        alignment = self.refined(Alignment.of(network, path), observed)
        tiers = alignment.tiers(observed.times, self.units.unknown)
        return Description(tiers)

    def refined(self, alignment: Alignment, observed: Speech) -> Alignment:
        """Returns the same phones with better boundaries, if the kind has a second pass."""
        return alignment

    @cached_property
    def _class_names(self) -> list[str]:
        _, firsts = np.unique(self.tying, return_index=True)
        return [f"{self.state_name(state)}.{number}" for number, state in enumerate(firsts)]

"""An HMM whose states are configurations of the articulators, joined in diphones."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gestfsm.audio.speech import Speech
from gestfsm.frames.base import FrameModel
from gestfsm.frames.gmm import Gmm
from gestfsm.frames.observation import load_frame_model
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.aligning import AligningHmm
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.hmm.topology import Topology
from gestfsm.kind.base import Params
from gestfsm.models.hamm import diphone, gaussians, paths
from gestfsm.models.hamm.diphone import Diphone
from gestfsm.models.hamm.nasality import Nasality
from gestfsm.models.hamm.space import Space
from gestfsm.models.hamm.targets import Targets
from gestfsm.models.hamm.voicing import Voicing
from gestfsm.runtime import cache
from gestfsm.runtime.errors import Error


class ArticulatoryHmm(AligningHmm):
    """Its parameters are the `configurations` that training kept, a frame model with a class for
    each, the diphones that training saw, and a digest of the `space` that all these lie in."""

    keys = Targets.keys

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.space = Space(grammar, self.units.names)
        section = grammar.section("diphones")
        section.only(
            {"vanishing_ratio", "jumps", "unseen", "fewest_frames", "weight", "lingering", "cost"}
        )
        self.vanishing_ratio = section.number("vanishing_ratio", 3, low=1)
        self.jumps = section.flag("jumps", False)
        self.fewest_frames = section.integer("fewest_frames", 10, low=1)
        self._weight = section.number("weight", 1, high=100)
        self._lingering = section.number("lingering", 0, high=50)
        self._cost = section.number("cost", 0, high=100)
        unseen = section.choice("unseen", ("remove", "interpolate"), "remove")
        self._interpolates = unseen == "interpolate"
        self._unseen: dict[tuple[int, int], Diphone] = {}
        if not np.array_equal(params.get("space", ()), self.digest):
            paths.check_paths(self.space)
            if params:
                cause = "the trained weights are for other units, targets or constraints"
                raise Error(f"{cause}; train from the grammar again", grammar.where())
        section = grammar.section("departures")
        section.only({"voicing", "nasality", "only"})
        self.only_departures = section.flag("only", False)
        self.voicing = Voicing.of(section.section("voicing"), self.space, params)
        self.nasality = Nasality.of(
            section.section("nasality"), self.space, self.units.names, params
        )
        self.uses_periodicity = self.voicing is not None

    @cached_property
    def digest(self) -> np.ndarray:
        space = self.space
        targets = [(unit, [*map(tuple, space.targets[unit])]) for unit in self.units.names]
        return np.frombuffer(bytes.fromhex(cache.key_of(space.shape, targets, space.allowed)), "u1")

    @cached_property
    def trained_states(self) -> np.ndarray:
        space = self.space
        states = self.params.get("configurations", np.flatnonzero(space.allowed))
        valid = states.ndim == 1 and states.dtype.kind == "i" and len(states) > 2
        if not valid or (np.diff(states, prepend=-1) <= 0).any() or states[-1] != space.garbage:
            raise Error("the trained states are damaged; train again", self.grammar.where())
        return states

    @cached_property
    def trained_diphones(self) -> dict[tuple[int, int], Diphone]:
        """By the numbers of their two units."""
        if not self.params:
            return {}
        try:
            return diphone.from_params(self.params, len(self.space.positions))
        except (ValueError, LookupError, TypeError):
            cause = "the trained diphones are damaged; train again"
            raise Error(cause, self.grammar.where()) from None

    @cached_property
    def class_states(self) -> np.ndarray:
        """The state that each class of the frame model stands for."""
        if self._interpolates and "gmm.means" in self.params:
            return np.flatnonzero(self.space.allowed)
        return self.trained_states

    @cached_property
    def frame_model(self) -> FrameModel:
        model = load_frame_model(self.params, self.grammar.where())
        known = self.trained_states
        if isinstance(model, Gmm) and model.num_classes == len(known) < self.num_classes:
            seed = self.observation.seed
            return gaussians.interpolated(self.space, model, known, self.class_states, seed)
        return super().frame_model

    def first_tying(self) -> np.ndarray:
        """A configuration without a pdf of its own is tied to the nearest that has one."""
        space, known = self.space, self.class_states
        tying = np.zeros(len(space.positions), np.int32)
        others = np.setdiff1d(np.flatnonzero(space.allowed), known)
        for block in np.array_split(others, 1 + len(others) // 2000):
            tying[block] = space.distances(block, known[known < space.size]).argmin(axis=1)
        tying[known] = np.arange(len(known))
        return tying

    def scorer(self, labels: np.ndarray) -> Callable[[Speech], np.ndarray]:
        """Periodicity is a second stream of observations, independent given the configuration."""
        spectral, voicing = super().scorer(labels), self.voicing
        if voicing is None or not voicing.search_weight:
            return spectral
        states = self.class_states[labels]

        def score(speech: Speech) -> np.ndarray:
            costs = spectral(speech)
            if speech.voicing is not None:
                costs += self.scale * voicing.costs(speech.voicing, states)
            return costs

        return score

    def state_name(self, state: int) -> str:
        return self.space.name(state)

    def graph_of(self, pair: tuple[int, int]) -> Diphone:
        """A diphone as trained, or else as section 3.2 makes it from the states of others."""
        if pair in self.trained_diphones:
            return self.trained_diphones[pair]
        if pair not in self._unseen:
            graph = paths.connect(self.space, *(self.units.names[unit] for unit in pair))
            if not self._interpolates:
                graph = graph.within(np.isin(graph.states, self.trained_states)).uniform()
            self._unseen[pair] = graph
        return self._unseen[pair]

    def training_graph(self, pair: tuple[int, int]) -> Diphone:
        """A diphone for the E-step, in which a self-loop between the targets costs `lingering`.

        Otherwise the configurations beside a target learn the steady part of its phone, and a path
        can pass through the wrong phone's target in one frame.
        """
        graph, (left, right) = self.graph_of(pair), (self.units.names[unit] for unit in pair)
        aims = [self.space.targets[left][-1], *self.space.targets[right]]
        at_target = np.isin(graph.states, [state for each in aims for state in each.states])
        lingers = (graph.source == graph.target) & ~at_target[graph.source]
        return replace(graph, probability=graph.probability * np.exp(-self._lingering * lingers))

    def core(self, unit: str) -> Topology:
        """The first frame of a unit's last target, with an entry and an exit for each of its
        configurations: a path goes on from the one that it reached."""
        states = np.array(self.space.targets[unit][-1].states)
        ports, none = -1 - np.arange(len(states)), np.zeros(len(states), bool)
        return Topology(ports, ports, states, np.zeros(len(states)), none)

    def diphone(self, left: str | None, right: str | None) -> Topology:
        """All that comes between the first frames of two units' last targets."""
        if right is None and left in (None, SILENCE):
            return Topology.left_to_right([])
        index = self.units.index
        graph = self.graph_of((index[left or SILENCE], index[right or SILENCE]))
        entries, inside = np.arange(graph.entries), graph.target < graph.first_exit
        targets = np.where(inside, graph.target, graph.first_exit - 1 - graph.target)
        states = np.where(inside, graph.states[graph.target], -1)
        costs = -self._weight * self.scale * np.log(graph.probability)
        costs += self._cost * ~inside
        return Topology(  # an epsilon arc into each entry, then the diphone's own arcs
            source=np.append(-1 - entries, graph.source),
            target=np.append(entries, targets),
            state=np.append(np.full_like(entries, -1), states),
            cost=np.append(np.zeros_like(entries), costs),
            head=np.append(np.zeros_like(entries, bool), graph.target >= graph.heads),
        )

    def states_of(self, left: str, unit: str, right: str) -> list[int]:
        return [target.states[0] for target in self.space.targets[unit]]

    def classes_anywhere(self, unit: str) -> np.ndarray:
        """Those of its targets, and those that lie nearer to them than to any other unit's."""
        nearest = np.flatnonzero(self._nearest_units == unit)
        return np.union1d(self.tying[self._target_states(unit)], nearest)

    def _target_states(self, unit: str) -> np.ndarray:
        return np.array([state for each in self.space.targets[unit] for state in each.states])

    @cached_property
    def _nearest_units(self) -> np.ndarray:
        """By class, less the last two: silence and garbage. The mean distance breaks ties."""
        states = self.class_states[self.class_states < self.space.size]
        names = [name for name in self.units.names if name not in (SILENCE, GARBAGE)]
        tables = (self.space.distances(states, self._target_states(name)) for name in names)
        distances = [table.min(axis=1) + 0.01 * table.mean(axis=1) for table in tables]
        return np.array(names)[np.argmin(distances, axis=0)]

    def duration_costs(self, classes: np.ndarray, loops: np.ndarray) -> np.ndarray:
        return np.zeros(len(loops), np.float32)  # the diphones hold them

    @cached_property
    def _class_names(self) -> list[str]:
        return [self.state_name(state) for state in self.class_states]

"""The model as published, in the four variants of its Table 2, and its training by EM."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.fst.operations import by_arc
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.language.transcription import Transcription
from gestfsm.models.streams.audio import Recognised, mixed
from gestfsm.models.streams.base import Streams
from gestfsm.models.streams.figure import Stretch, main_stream, stream_figure
from gestfsm.models.streams.product import stream_network
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error, raising
from gestfsm.runtime.parallel import map_batches
from gestfsm.search.beam import BeamSearch
from gestfsm.search.lattice import Path

log = logging.getLogger(__name__)

MAX_FRAMES = 100_000
_TOO_LONG = f"longer than the limit of {MAX_FRAMES:,} frames; split it"
_WORDS_PER_BATCH = 100


@dataclass(frozen=True)
class Frames:
    """A transcription as the observed surface values S of each frame."""

    surface: np.ndarray  # (frames, features)
    phone: np.ndarray  # (frames,) positions in `phones`
    phones: tuple[str, ...]
    timed: bool
    recognised: Recognised | None = None  # if the phones come from a recording


class PublishedStreams(Streams[Frames]):
    beam = 55.0  # wide, as a substitution is paid for in every frame

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.segment_based = self.variant.endswith("segment")

        # Every table is a distribution along its last axis, which is all that the M-step needs.
        substitutions = self.substitutions
        if self.variant == "baseforms":
            substitutions, self.params = [np.eye(len(table)) for table in substitutions], {}
        self._substitution_keys = [f"substitutions/{name}" for name in self.features.names]
        self.initial = dict(zip(self._substitution_keys, substitutions, strict=True))
        self._degree_keys = []
        if len(self.asynchrony.lags) > 1:
            self._degree_keys = [f"asynchrony/{each.name}" for each in self.asynchrony.constraints]
            limits = self.asynchrony.initial_probabilities()
            self.initial |= zip(self._degree_keys, limits, strict=True)
        self.params = {name: self.params[name] for name in self.initial if name in self.params}
        self.tables = {name: self._parameter(name, table) for name, table in self.initial.items()}

    def build(self, language: Language) -> Network:
        streams = self.asynchrony
        sync_costs = np.zeros(len(streams.lags))
        for constraint, key in enumerate(self._degree_keys):
            sync_costs -= np.log(self.tables[key])[streams.degree_of[constraint]]
        steps = np.where(streams.advances, -math.log(self.advance), -math.log1p(-self.advance))
        move_costs = steps.sum(axis=1) + sync_costs[streams.after]
        return stream_network(
            language, self.features, streams, move_costs, sync_costs[0], self.segment_based
        )

    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Frames | Error]:
        for item, observed in zip(items, self.front_end.observe(items, jobs), strict=True):
            yield observed if isinstance(observed, Error) else self._frames(observed, item.where)

    def recognised(self, observed: Frames) -> Recognised | None:
        return observed.recognised

    def observation_of(self, recognised: Recognised) -> Frames:
        frames = self._frames(recognised, recognised.speech.where)
        assert isinstance(frames, Frames)
        return frames

    def _frames(self, observed: Transcription | Recognised, where: str) -> Frames | Error:
        recognised = observed if isinstance(observed, Recognised) else None
        phones, durations = observed.best if isinstance(observed, Recognised) else observed
        surface, phone, lengths = [], [], []
        for position, symbol in enumerate(phones):
            duration = durations[position] if durations else self.phone_ms
            for part in self.features.parts(symbol):
                surface.append(part.surface)
                phone.append(position)
                lengths.append(max(1, round(part.share * duration / self.frame_ms)))
        if sum(lengths) > MAX_FRAMES and not recognised:  # a recording may be aligned in phrases
            return Error(_TOO_LONG, where)
        values = np.array(surface, np.intp).reshape(-1, len(self.features.names))
        each = np.repeat(np.arange(len(lengths)), lengths)
        positions = np.array(phone, int)[each]
        return Frames(values[each], positions, phones, durations is not None, recognised)

    def scorer(self, labels: np.ndarray) -> Callable[[Frames], np.ndarray]:
        """Each cell is -ln of the product, over features, of Σ_u p(u | target) p(s | u).

        A held feature costs nothing while its surface value stays, and may not change.
        """
        costs = []  # for each feature: (changed or not, surface value, label)
        for where, key in zip(self.features.slices, self._substitution_keys, strict=True):
            held = ~labels[:, where].any(axis=1)
            with np.errstate(divide="ignore"):
                drawn = -np.log(labels[:, where] @ self.tables[key]).T
            costs.append(np.array([np.where(held, 0, drawn), drawn], np.float32))

        def score(frames: Frames) -> np.ndarray:
            if frames.recognised and len(frames.phone) > MAX_FRAMES:
                raise Error(_TOO_LONG, frames.recognised.speech.where)
            if frames.recognised and not self.segment_based:
                probabilities, surfaces = frames.recognised.by_frame(frames.phone, self.features)
                drawn = [table[1, each] for table, each in zip(costs, surfaces.T, strict=True)]
                return mixed(probabilities, np.sum(drawn, axis=0))
            changed = np.diff(frames.surface, axis=0, prepend=-1) != 0
            # All the frames of a segment after its first are alike.
            rows = np.hstack([changed, frames.surface])
            new = np.diff(rows, axis=0, prepend=-1).any(axis=1)
            changes, values = np.hsplit(rows[new], 2)
            total = np.zeros((len(values), len(labels)), np.float32)
            for feature, table in enumerate(costs):
                total += table[changes[:, feature], values[:, feature]]
            return total[np.cumsum(new) - 1]

        return score

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        """EM for the substitution tables and the soft limits, with the grammar's as a prior.

        The paper's sync variables are always observed as 1, so EM cannot train them. Here each
        constraint draws a degree from p(degree), and a frame is possible only if the streams
        are that far apart. The costs are the same, and p(degree) is re-estimated by counting.
        """
        tokens: dict[tuple[str, ...], list[tuple[Item, Frames]]] = {}
        for item, frames in zip(items, raising(self.observe(items)), strict=True):
            tokens.setdefault(tuple(language.words_of(item.text)), []).append((item, frames))
        work = [
            (language.restricted_to(words, group[0][0].where), [frames for _, frames in group])
            for words, group in tokens.items()
        ]
        model = self
        for iteration in range(1, self.iterations + 1):
            counts = {name: self.prior_frames * table for name, table in self.initial.items()}
            cost, aligned = 0.0, 0
            expect = model.expected_counts
            for more, more_cost, more_aligned in map_batches(expect, work, _WORDS_PER_BATCH, jobs):
                counts = {name: counts[name] + more[name] for name in counts}
                cost, aligned = cost + more_cost, aligned + more_aligned
            if not aligned:
                cause = "no item can be aligned with its text"
                raise Error(f"{cause}; check the phones", items[0].where)
            log.info(
                f"iteration {iteration}: cost {cost / aligned:.3f} an item; "
                f"{len(items) - aligned} of {len(items)} items have no alignment"
            )
            tables = {name: c / c.sum(axis=-1, keepdims=True) for name, c in counts.items()}
            model = PublishedStreams(self.grammar, tables)
        return model.params

    def expected_counts(
        self, batch: list[tuple[Language, list[Frames]]]
    ) -> tuple[dict[str, np.ndarray], float, int]:
        """The E-step: counts for each table, the summed cost, and how many items aligned."""
        counts = {name: np.zeros_like(table) for name, table in self.tables.items()}
        cost, aligned = 0.0, 0
        for language, tokens in batch:
            network = self.build(language)
            search, score = BeamSearch(network.graph), self.scorer(network.labels)
            for frames in tokens:
                scores = score(frames)
                lattice = search.lattice(scores, width=math.inf)
                if lattice is None:
                    continue
                total, posteriors = lattice.posteriors()
                cost, aligned = cost + total, aligned + 1
                occupancy = lattice.occupancy(posteriors, scores.shape)
                self._count_substitutions(counts, network.labels, frames, occupancy)
                transitions = network.details["transition"][lattice.arc]
                moves = by_arc(network.details["move"], transitions, -1)
                after = self.asynchrony.after[moves[moves >= 0]]
                for constraint, key in enumerate(self._degree_keys):
                    degrees = self.asynchrony.degree_of[constraint][after]
                    counts[key] += np.bincount(degrees, posteriors[moves >= 0], len(counts[key]))
        return counts, cost, aligned

    def _count_substitutions(
        self,
        counts: dict[str, np.ndarray],
        labels: np.ndarray,
        frames: Frames,
        occupancy: np.ndarray,
    ) -> None:
        for feature, key in enumerate(self._substitution_keys):
            table, targets = self.tables[key], labels[:, self.features.slices[feature]]
            observed = occupancy.T @ np.eye(len(table))[frames.surface[:, feature]]
            # Where the target is a distribution, its values share the count by Bayes' rule.
            likelihood = targets @ table
            ratio = np.zeros_like(observed)
            np.divide(observed, likelihood, out=ratio, where=likelihood > 0)
            counts[key] += table * (targets.T @ ratio)

    def describe(self, network: Network, observed: Frames, path: Path) -> Description:
        details = network.details
        arcs = details["transition"][path.arcs]
        arcs = arcs[arcs >= 0]
        indices = np.cumsum(self.asynchrony.advances[details["move"][arcs]], axis=0) - 1
        # A word is written when the leading stream reaches its first target.
        outputs = network.graph.output[path.arcs]
        words = [network.graph.output_symbols[k] for k in outputs if k]
        firsts = indices.max(axis=1, initial=0)[path.rows[outputs > 0]]
        word_of = np.searchsorted(firsts, indices[:, main_stream(self.asynchrony)], "right") - 1
        steps = [
            Stretch(
                start=row * self.frame_ms / 1000,
                end=(row + 1) * self.frame_ms / 1000,
                position=int(observed.phone[row]),
                phone=observed.phones[observed.phone[row]],
                surface=observed.surface[row],
                indices=indices[row].tolist(),
                parts=[details["parts"][part - 1] for part in details["stream_parts"][arc]],
                word=int(word_of[row]),
            )
            for row, arc in enumerate(arcs)
        ]
        figure = stream_figure(steps, words, self.features, self.asynchrony, observed.timed)
        return observed.recognised.retimed(figure) if observed.recognised else figure

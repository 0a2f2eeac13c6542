"""Forced alignment of a recording with its words, or with a transcript that may be wrong."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gestfsm.audio.mfcc import STEP
from gestfsm.audio.speech import Speech
from gestfsm.formats.labels import Interval
from gestfsm.hmm import doubts, pauses, pieces
from gestfsm.hmm.frame_scores import FrameScores, excerpt, least_by_group
from gestfsm.hmm.model import Hmm
from gestfsm.kind.forced import best_alignment, forced_beam
from gestfsm.kind.protocols import Forced
from gestfsm.language.language import Language
from gestfsm.language.transducer import LG
from gestfsm.results.joining import joined, labelled
from gestfsm.results.tiers import Description, Tier
from gestfsm.runtime.errors import Error
from gestfsm.search.beam import BeamSearch

_FRAMES_PER_PHONE = 8  # what an unsaid phone counts for in the fit


class AligningHmm(Hmm):
    def align(
        self, language: Language, words: Sequence[str], observed: Speech, where: str = ""
    ) -> Forced | None:
        """A word that the lexicon lacks is aligned as garbage."""
        network = self.network(pauses.sentence(language, words, where), self.scale)
        return best_alignment(self, network, observed)

    def align_transcript(
        self, language: Language, words: Sequence[str], observed: Speech, where: str = ""
    ) -> Description | None:
        if not words:
            raise Error("no words here; fill in the text", where)
        known = [word for word in dict.fromkeys(words) if word in language.lexicon]
        usual = {w: max(language.lexicon[w], key=lambda p: p.probability).phones for w in known}
        if any(rule.probability == 1 for rule in language.phonology.rules):
            usual |= {variant.word: variant.phones for variant in language.variants(known, 1)}
        return self._in_pieces(
            words,
            [usual.get(word) or pauses.garbage(language, word) for word in words],
            lambda own: pauses.sentence(language, words[own], where),
            observed,
        )

    def align_phones(
        self, phones: Sequence[str], observed: Speech, where: str = ""
    ) -> Description | None:
        unknown, inventory = self.units.unknown, self.inventory
        given = [p for p in phones if p == unknown or not inventory.is_pause(p)]
        if not given:
            raise Error("no words here, and no phones but pauses; fill in the text", where)
        said = [
            [pauses.GARBAGE] if p == unknown else inventory.pronunciation([p], where) for p in given
        ]
        pairs = [*zip(given, said, strict=True)]
        found = self._in_pieces(given, said, lambda own: pauses.linear_lg(pairs[own]), observed)
        if found is None:
            return None
        tiers = dict(found.tiers)  # each phone was a word, which keeps the user's spelling
        tiers |= {"words": [Interval(0, observed.duration, "")], "phones": tiers["words"]}
        return replace(found, tiers=[Tier(*tier) for tier in tiers.items()])

    def classes_anywhere(self, unit: str) -> np.ndarray:
        """Returns the tied states of a unit, whatever its neighbours."""
        return np.unique(self.tying[[self.states_of(n, unit, n) for n in self.units.names]])

    def _in_pieces(
        self,
        words: Sequence[str],
        phones: Sequence[Sequence[str]],
        sentence: Callable[[slice], LG],
        speech: Speech,
    ) -> Description | None:
        """Cuts the recording by a rough search, aligns each piece in full, and judges the result.

        Args:
            phones: each word's usual pronunciation, for the rough search.
            sentence: returns all the pronunciations of some of the words.
        """
        score = self.scorer(np.arange(self.num_classes))
        scores = FrameScores(score, speech, self.num_classes)
        unit_costs = [least_by_group(block, *self._classes_by_unit) for block in scores.blocks()]
        costs = np.concatenate([*map(pieces.row_costs, unit_costs)])
        by_unit = np.concatenate(unit_costs)
        columns = [[*map(self._column, word)] for word in phones]
        plan = pieces.cut(costs, columns, len(speech.frames))

        times, fits = speech.times.tolist(), np.full(len(speech.frames), np.nan)
        parts, found, unmatched = [], [], 0
        for first, stop, own, kind in plan:
            start, end, span = times[first], times[stop], slice(own.start, own.stop)
            if kind == "stray":
                found.append(Interval(start, end, doubts.STRAY))
                unmatched += stop - first
                continue
            part, aligned = excerpt(speech, first, stop), None
            if kind == "said":
                aligned = self._piece(sentence(span), part, scores.rows(first, stop))
            if aligned:
                parts.append((start, aligned[0]))
                fits[first:stop] = doubts.frame_fits(aligned[1], by_unit[first:stop])
                continue
            edges = np.linspace(start, end, len(own) + 1).tolist()
            squeezed = [*map(Interval, edges, edges[1:], words[span])]
            garbage = [each._replace(label=self.units.unknown) for each in squeezed]
            parts.append((0.0, Description([Tier("words", squeezed), Tier("phones", garbage)])))
            found.append(doubts.unsaid(squeezed, speech.duration))
            unmatched += _FRAMES_PER_PHONE * sum(map(len, phones[span]))
        if np.isnan(fits).all():
            return None

        whole = parts[0][1] if plan[0][:2] == (0, len(fits)) else joined(parts, speech.duration)
        timed, judged = labelled(whole, "phones"), np.zeros(len(fits), bool)
        for start, end, label in timed:
            judged[round(start / STEP) : round(end / STEP)] = label != self.units.unknown
        phone_fits = np.where(judged, fits, np.nan)
        found += doubts.mismatches(labelled(whole, "words"), phone_fits)
        found += doubts.long_phones(timed, self.units.unknown)
        counted = phone_fits if judged.any() else fits
        fit = np.nansum(counted) / (np.isfinite(counted).sum() + unmatched)
        return replace(whole, fit=round(float(fit), 3), doubts=sorted(found))

    def _piece(
        self, lexical: LG, speech: Speech, scores: np.ndarray
    ) -> tuple[Description, np.ndarray] | None:
        """Returns the best path and each frame's score on it, given those of all tied states."""
        network = self.network(lexical, self.scale)
        graph, scores = network.graph, scores.take(network.labels, axis=1)
        lattice = BeamSearch(graph).lattice(scores, forced_beam(graph, scores))
        if lattice is None:
            return None
        path = lattice.best_path()
        labels = graph.input[path.arcs]
        on_path = scores[np.arange(len(scores)), labels[labels > 0] - 1]
        return self.describe(network, speech, path), on_path

    @cached_property
    def _ranked_units(self) -> dict[str, int]:
        """Silence and then the phones, each with its place."""
        names = (name for name in self.units.names if name != pauses.GARBAGE)
        return {name: place for place, name in enumerate(names)}

    @cached_property
    def _classes_by_unit(self) -> tuple[np.ndarray, np.ndarray]:
        groups = [*map(self.classes_anywhere, self._ranked_units)]
        return np.concatenate(groups), np.cumsum([0, *map(len, groups)])

    def _column(self, phone: str) -> int:
        """Returns a phone's column in the rough search."""
        try:
            return pieces.UNKNOWN + self._ranked_units.get(self.units.of(phone)[0], 0)
        except Error:  # the rules may rewrite it; if not, the full search will say so
            return pieces.UNKNOWN

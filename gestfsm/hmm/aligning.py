"""Forced alignment of a recording with its words, or with a transcript that may be wrong."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gestfsm.audio.speech import Speech
from gestfsm.formats.labels import Interval
from gestfsm.hmm import pauses
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.transcripts import RankedUnits, Transcript, align_in_pieces
from gestfsm.kind.forced import best_alignment
from gestfsm.kind.protocols import Forced
from gestfsm.language.language import Language
from gestfsm.results.tiers import Description, Tier
from gestfsm.runtime.errors import Error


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
        transcript = Transcript(
            words,
            [usual.get(word) or pauses.garbage(language, word) for word in words],
            lambda own: pauses.sentence(language, words[own], where),
        )
        return align_in_pieces(self, self.ranked_units, transcript, observed)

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
        transcript = Transcript(given, said, lambda own: pauses.linear_lg(pairs[own]))
        found = align_in_pieces(self, self.ranked_units, transcript, observed)
        if found is None:
            return None
        tiers = dict(found.tiers)  # each phone was a word, which keeps the user's spelling
        tiers |= {"words": [Interval(0, observed.duration, "")], "phones": tiers["words"]}
        return replace(found, tiers=[Tier(*tier) for tier in tiers.items()])

    def classes_anywhere(self, unit: str) -> np.ndarray:
        """Returns the tied states of a unit, whatever its neighbours."""
        return np.unique(self.tying[[self.states_of(n, unit, n) for n in self.units.names]])

    @cached_property
    def ranked_units(self) -> RankedUnits:
        return RankedUnits(self.units, self.classes_anywhere)

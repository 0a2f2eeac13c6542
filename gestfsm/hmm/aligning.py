"""Forced alignment of a recording with its words."""

from collections.abc import Sequence

from gestfsm.audio.speech import Speech
from gestfsm.hmm import pauses
from gestfsm.hmm.model import Hmm
from gestfsm.kind.forced import best_alignment
from gestfsm.kind.protocols import Forced
from gestfsm.language.language import Language


class AligningHmm(Hmm):
    def align(
        self, language: Language, words: Sequence[str], observed: Speech, where: str = ""
    ) -> Forced | None:
        """A word that the lexicon lacks is aligned as garbage."""
        network = self.network(pauses.sentence(language, words, where), self.scale)
        return best_alignment(self, network, observed)

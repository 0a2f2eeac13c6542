"""What all variants that read transcriptions share: the tables, and alignment."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from itertools import chain

from gestfsm.formats.corpus import Item
from gestfsm.formats.labels import Interval
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Kind, Observed, Params
from gestfsm.kind.following import follow
from gestfsm.kind.forced import described
from gestfsm.language.language import Language
from gestfsm.models.streams.asynchrony import Asynchrony
from gestfsm.models.streams.audio import FrontEnd, Recognised
from gestfsm.models.streams.features import Features
from gestfsm.models.streams.settings import ContextSettings, ReductionSettings
from gestfsm.results.tiers import Description, Tier
from gestfsm.runtime.errors import Error

SEGMENTAL = ("async-context", "context")  # whose rows are phones, not frames
VARIANTS = (*SEGMENTAL, "async-frame", "async-segment", "sync-frame", "sync-segment", "baseforms")


class Streams(Kind[Observed]):
    keys = frozenset(
        {"variant", "timing", "training", "context", "features", "streams", "asynchrony"}
        | {"phones", "diacritics", "substitutions", "phone_model", "recordings"}
        | {"reduction", "narrow", "confidence"}
    )

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.variant = grammar.choice("variant", VARIANTS)
        self.features = Features(grammar, self.inventory)
        self.substitutions = self.features.substitutions(grammar)
        by_frame = self.variant not in SEGMENTAL
        unrolled = by_frame and self.variant.startswith("async")
        self.asynchrony = Asynchrony(grammar, self.features.names, unrolled)
        self.front_end = FrontEnd(grammar, self.inventory, by_frame)

        # Every variant's keys are checked, so that an error shows whichever one is chosen.
        self.settings = ContextSettings.read(grammar.section("context"))
        self.reduction = ReductionSettings.read(grammar.section("reduction"))
        timing = grammar.section("timing")
        timing.only({"frame_ms", "phone_ms", "advance"})
        self.frame_ms = timing.number("frame_ms", low=1, high=1000)
        self.phone_ms = timing.number("phone_ms", low=1, high=1000)
        self.advance = timing.number("advance", low=1e-6, high=1 - 1e-6)
        training = grammar.section("training")
        training.only({"iterations", "prior_frames"})
        self.iterations = training.integer("iterations", low=1)
        self.prior_frames = training.number("prior_frames", low=1e-6, high=1e12)
        unused = ["context"] if by_frame else ["timing", "training"]
        unused += ["asynchrony"] * (self.variant == "context")
        unused += ["reduction"] * (self.variant != "async-context")
        for key in unused:
            grammar.unused(key, f"in the variant {self.variant}")

    def unused_fields(self, item: Item) -> Collection[str]:
        if self.front_end.uses_recording(item):
            return ("phones", "durations_ms")
        return ("path", "start_s", "end_s")

    @abstractmethod
    def recognised(self, observed: Observed) -> Recognised | None:
        """Returns the phone recogniser's output, unless the observation is a transcription."""

    @abstractmethod
    def observation_of(self, recognised: Recognised) -> Observed:
        """The inverse of `recognised`."""

    def align_transcript(
        self, language: Language, words: Sequence[str], observed: Observed, where: str = ""
    ) -> Description | None:
        """The phone model cuts a recording into phrases, and gives the fit and the doubts."""
        recognised = self.recognised(observed)
        if recognised is None:
            return described(self, language, words, observed, where)
        recognizer = self.front_end.recognizer(where)
        guide = recognizer.kind.align_transcript(language, words, recognised.speech, where)
        if guide is None:
            return None
        phones_of = dict(recognizer.words_with_phones(guide))

        def align(phrase: Sequence[Interval]) -> Description | None:
            part = recognised.excerpt(phrase[0].start, phrase[-1].end)
            said = [word.label for word in phrase]
            if not part.spans:
                return None
            return described(self, language, said, self.observation_of(part), where)

        def without_streams(phrase: Sequence[Interval]) -> Description:
            unknown = recognizer.kind.units.unknown
            phones = (phones_of[word] or [word._replace(label=unknown)] for word in phrase)
            return Description([Tier("words", phrase), Tier("heard", [*chain(*phones)])])

        return follow(guide, lambda word: bool(phones_of[word]), align, without_streams)

    def align_phones(
        self, phones: Sequence[str], observed: Observed, where: str = ""
    ) -> Description | None:
        if (recognised := self.recognised(observed)) is None:
            raise Error("no words here; fill in the text", where)
        return self.front_end.recognizer(where).kind.align_phones(phones, recognised.speech, where)

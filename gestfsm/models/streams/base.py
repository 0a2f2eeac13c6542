"""What the published variants and the context variant share: the articulatory tables."""

from collections.abc import Collection

from gestfsm.formats.corpus import Item
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Kind, Observed, Params
from gestfsm.models.streams.asynchrony import Asynchrony
from gestfsm.models.streams.audio import FrontEnd
from gestfsm.models.streams.features import Features
from gestfsm.models.streams.settings import ContextSettings

VARIANTS = ("context", "async-frame", "async-segment", "sync-frame", "sync-segment", "baseforms")


class Streams(Kind[Observed]):
    keys = frozenset(
        {"variant", "timing", "training", "context", "features", "streams", "asynchrony"}
        | {"phones", "diacritics", "substitutions", "phone_model", "recordings"}
    )

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.variant = grammar.choice("variant", VARIANTS)
        self.features = Features(grammar, self.inventory)
        self.substitutions = self.features.substitutions(grammar)
        self.asynchrony = Asynchrony(grammar, self.features.names, self.variant.startswith("async"))
        self.front_end = FrontEnd(grammar, self.inventory, by_frame=self.variant != "context")

        # Every variant's keys are checked, so that an error shows whichever one is chosen.
        self.settings = ContextSettings.read(grammar.section("context"))
        timing = grammar.section("timing")
        timing.only({"frame_ms", "phone_ms", "advance"})
        self.frame_ms = timing.number("frame_ms", low=1, high=1000)
        self.phone_ms = timing.number("phone_ms", low=1, high=1000)
        self.advance = timing.number("advance", low=1e-6, high=1 - 1e-6)
        training = grammar.section("training")
        training.only({"iterations", "prior_frames"})
        self.iterations = training.integer("iterations", low=1)
        self.prior_frames = training.number("prior_frames", low=1e-6, high=1e12)
        unused = ["asynchrony", "timing", "training"] if self.variant == "context" else ["context"]
        for key in unused:
            grammar.unused(key, f"in the variant {self.variant}")

    def unused_fields(self, item: Item) -> Collection[str]:
        if self.front_end.uses_recording(item):
            return ("phones", "durations_ms")
        return ("path", "start_s", "end_s")

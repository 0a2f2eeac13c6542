"""The tables of a feature grammar, but for its classes."""

from dataclasses import dataclass

from gestfsm.audio.augment import Augmentation
from gestfsm.frames.observation import ObservationSettings
from gestfsm.grammar.settings import Grammar

KEYS = frozenset({"codebook", "ktss", "training", "observation", "augment"})
_LONGEST = 8


@dataclass(frozen=True)
class DetectorSettings:
    size: int
    posteriors: bool  # whether the codebook is of an MLP's outputs, or else of the frames
    softness: float
    k_codewords: int  # k_co of the paper
    k_values: int  # k_c
    prior_weight: float
    borrow_layers: bool  # whether the MLP starts from the phone model's
    observation: ObservationSettings
    augmentation: Augmentation

    @classmethod
    def of(cls, grammar: Grammar) -> "DetectorSettings":
        """The defaults are the paper's model."""
        codebook, ktss, training = map(grammar.section, ("codebook", "ktss", "training"))
        codebook.only({"size", "of", "softness"})
        ktss.only({"k_codewords", "k_values", "prior_weight"})
        training.only({"borrow_layers"})
        observation = grammar.section("observation")
        observation.choice("model", ["mlp"], "mlp")
        return cls(
            codebook.integer("size", 1024, low=1, high=2**15),
            codebook.choice("of", ("frames", "posteriors"), "frames") == "posteriors",
            codebook.number("softness", 0, high=1e6),
            ktss.integer("k_codewords", 2, low=1, high=_LONGEST),
            ktss.integer("k_values", 2, low=1, high=_LONGEST),
            ktss.number("prior_weight", 0, high=10),
            training.flag("borrow_layers", False),
            ObservationSettings.of(observation),
            Augmentation.of(grammar.section("augment")),
        )

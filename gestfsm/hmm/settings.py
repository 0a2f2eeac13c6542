"""The tables of a grammar that every acoustic kind reads."""

from dataclasses import dataclass

from gestfsm.grammar.settings import Grammar


@dataclass(frozen=True)
class CostSettings:
    """``[costs]``."""

    # Frames are not independent, as an HMM takes them to be, so their costs are scaled down.
    gmm_scale: float = 0.1
    mlp_scale: float = 0.2
    pause: float = 0.7
    word: float = 0.0
    # The power of the priors by which an MLP's posteriors are divided. Rare classes are learned
    # least well, and dividing in full gives their guesses most weight.
    prior_power: float = 1.0

    @classmethod
    def of(cls, section: Grammar) -> "CostSettings":
        section.only(cls.__dataclass_fields__)
        return cls(
            section.number("gmm_scale", cls.gmm_scale, low=0.001, high=100),
            section.number("mlp_scale", cls.mlp_scale, low=0.001, high=100),
            section.number("pause", cls.pause, high=1000),
            section.number("word", cls.word, high=1000),
            section.number("prior_power", cls.prior_power, high=1),
        )


@dataclass(frozen=True)
class TrainingSettings:
    """``[training]``."""

    method: str = "viterbi"
    passes: int = 3  # for each size of the mixtures
    borrow: str = ""  # weights whose hidden layers a new MLP starts from

    @classmethod
    def of(cls, section: Grammar) -> "TrainingSettings":
        section.only(cls.__dataclass_fields__)
        return cls(
            section.choice("method", ("viterbi", "baum-welch"), cls.method),
            section.integer("passes", cls.passes, low=1, high=1000),
            section.string("borrow", cls.borrow),
        )

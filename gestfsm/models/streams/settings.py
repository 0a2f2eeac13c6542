"""A grammar's ``[context]`` and ``[reduction]``, which are checked whichever variant is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass

from gestfsm.grammar.settings import Grammar

# What an arc does. The first four read a phone.
REALISE, OVERLAP, INSERT, MATCH, DELETE, PASS = range(6)
OPERATIONS = ("realise", "overlap", "insert", "match")
MAX_MANNERS = 4  # the graph has a copy of the lexicon for each


@dataclass(frozen=True)
class Design:
    """Which terms the logits have, and the prior deviation of each sort of weight."""

    neighbours: bool
    stress_and_position: bool
    single_scale: float
    pair_scale: float
    agreement_scale: float


@dataclass(frozen=True)
class ContextSettings:
    """The ``[context]`` table; the shipped grammar says what each key means."""

    allowed: set[int]
    design: Design
    duration_weight: float
    attested_strength: float
    discriminative: float
    margin: float
    rounds: int
    steps: int

    @classmethod
    def read(cls, section: Grammar) -> "ContextSettings":
        operations = {"overlap": OVERLAP, "insertion": INSERT, "deletion": DELETE}
        scales = ("single_scale", "pair_scale", "agreement_scale")
        own = cls.__dataclass_fields__.keys() - {"allowed", "design"}
        section.only({*operations, *own, *Design.__dataclass_fields__, "classes", "diacritics"})
        neighbours, stress = section.flag("neighbours"), section.flag("stress_and_position")
        return cls(
            {operation for key, operation in operations.items() if section.flag(key)},
            Design(neighbours, stress, *(section.number(k, low=1e-3, high=100) for k in scales)),
            section.number("duration_weight", high=100),
            section.number("attested_strength", low=1e-3),
            section.number("discriminative", high=100),
            section.number("margin", high=100),
            section.integer("rounds", low=1),
            section.integer("steps", low=1),
        )


@dataclass(frozen=True)
class ReductionSettings:
    """The ``[reduction]`` table; the shipped grammar says what each key means."""

    manners: Sequence[str]
    by_word: bool
    weak_stress: Sequence[str]
    threshold: float
    contrast: float

    @classmethod
    def read(cls, section: Grammar) -> "ReductionSettings":
        section.only(cls.__dataclass_fields__)
        manners = section.strings("manners", "careful casual")
        if not 0 < len(set(manners)) == len(manners) <= MAX_MANNERS:
            raise section.error("manners", f"must list 1 to {MAX_MANNERS} different names")
        weak = section.strings("weak_stress", "")
        threshold = section.number("threshold", 0.002, high=1)
        contrast = section.number("contrast", 2, high=100)
        return cls(manners, section.flag("by_word", True), weak, threshold, contrast)

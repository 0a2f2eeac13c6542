"""A grammar's ``[context]`` table, which is checked whichever variant is chosen."""

from dataclasses import dataclass

from gestfsm.grammar.settings import Grammar

# What an arc does. The first four read a phone.
REALISE, OVERLAP, INSERT, MATCH, DELETE, PASS = range(6)
OPERATIONS = ("realise", "overlap", "insert", "match")


@dataclass(frozen=True)
class Design:
    """Which terms the logits have, and the prior deviation of each sort of weight."""

    neighbours: bool
    stress_and_position: bool
    single_scale: float
    pair_scale: float
    agreement_scale: float


@dataclass(frozen=True)
class Settings:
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
    def read(cls, section: Grammar) -> "Settings":
        operations = {"overlap": OVERLAP, "insertion": INSERT, "deletion": DELETE}
        switches = ("neighbours", "stress_and_position")
        scales = ("single_scale", "pair_scale", "agreement_scale")
        numbers = ("duration_weight", "attested_strength", "discriminative", "margin")
        section.only(
            {*operations, *switches, *scales, *numbers, "rounds", "steps", "classes", "diacritics"}
        )
        neighbours, stress_and_position = map(section.flag, switches)
        return cls(
            {operation for key, operation in operations.items() if section.flag(key)},
            Design(
                neighbours,
                stress_and_position,
                *(section.number(k, low=1e-3, high=100) for k in scales),
            ),
            section.number("duration_weight", high=100),
            section.number("attested_strength", low=1e-3),
            section.number("discriminative", high=100),
            section.number("margin", high=100),
            section.integer("rounds", low=1),
            section.integer("steps", low=1),
        )

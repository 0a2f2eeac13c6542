"""A grammar's ``[narrow]`` table. The shipped grammar says what each key means."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from gestfsm.grammar.settings import Grammar


@dataclass(frozen=True)
class NarrowSettings:
    weight: float
    deletion_cost: float
    threshold: float
    new_unit_count: int
    units: Mapping[str, list[str]]
    bonus: Mapping[str, float]

    @classmethod
    def of(cls, section: Grammar, phones: Collection[str]) -> "NarrowSettings":
        section.only(cls.__dataclass_fields__)
        units, bonus = section.section("units"), section.section("bonus")
        units.only(phones)
        bonus.only(phones)
        return cls(
            section.number("weight", 4, low=0.001, high=100),
            section.number("deletion_cost", 0.75, low=-10, high=100),
            section.number("threshold", 0.01, low=1e-6, high=1),
            section.integer("new_unit_count", 20, low=1),
            {phone: units.strings(phone) for phone in units if units.strings(phone)},
            {phone: bonus.number(phone, low=-100, high=10) for phone in bonus},
        )

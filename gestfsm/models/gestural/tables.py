"""A grammar's gesture tables: segments, their oscillators, couplings and cluster exceptions."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from gestfsm.formats.tada import Gesture
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import suggestion

KEYS = frozenset({"constrictions", "oscillators", "coupling", "spelled", "segments", "exceptions"})
DOMAINS = (
    *("onset_segment", "onset_cluster", "onset_nucleus", "nucleus"),
    *("nucleus_coda", "coda_segment", "coda_cluster", "syllables"),
)

_SIZE = r"\d+(?:\.\d+)?"
_WEIGHTS = rf"\w+={_SIZE}(?:,\w+={_SIZE})*"
_DESCRIPTOR = re.compile(rf"(-?{_SIZE}) +({_SIZE})(?: +({_WEIGHTS}))?")
_GESTURE = re.compile(rf"(\w+):(\w+)(?:=(-?{_SIZE}))?(?:@({_SIZE}))?(?:/({_WEIGHTS}))?")
_COUPLING = re.compile(rf"([\w ]+)>([\w ]+) (-?{_SIZE})")


class Oscillator(NamedTuple):
    rate: float  # in Hz
    phases: Sequence[float]  # degrees at which the rise, plateau and fall end
    coda_phases: Sequence[float]


class Planned(NamedTuple):
    """A segment's gesture, before it has times."""

    oscillator: str
    descriptor: str
    gesture: Gesture

    @property
    def name(self) -> str:
        return f"{self.gesture.variable}:{self.descriptor}"


class Coupling(NamedTuple):
    leaders: Collection[str]
    followers: Collection[str]
    degrees: float


class ClusterException(NamedTuple):
    parts: Collection[str]  # of the syllable
    first: Collection[str]
    second: Collection[str]  # empty where any context will do
    first_loses: Collection[str]
    second_loses: Collection[str]


class Tables:
    def __init__(self, grammar: Grammar, inventory: Inventory) -> None:
        self._variables = grammar.section("variables")
        self._types = grammar.section("oscillators")
        self.constrictions = [each.split() for each in grammar.strings("constrictions", "")]
        for names in self.constrictions:
            _known(grammar, "constrictions", names or [""], self._variables.table)
        self.oscillators = {name: _oscillator(self._types.section(name)) for name in self._types}

        coupling = grammar.section("coupling")
        coupling.only(DOMAINS)
        self.couplings = {domain: self._couplings(coupling, domain) for domain in DOMAINS}

        segments = grammar.section("segments")
        segments.only(inventory.phones)
        self.segments: dict[str, list[Planned]] = {}
        self.coda_first: dict[str, str] = {}
        for phone in segments:
            segment = segments.section(phone)
            segment.only({*self.oscillators, "coda_first"})
            types = [name for name in segment if name != "coda_first"]
            self.segments[phone] = [
                self._planned(segment, name, text)
                for name in types
                for text in segment.strings(name)
            ]
            if "coda_first" in segment:
                self.coda_first[phone] = segment.choice("coda_first", types)

        spelled = grammar.section("spelled")
        spelled.only(inventory.phones)
        self.spelled = {
            phone: _known(spelled, phone, spelled.strings(phone) or [""], self.segments)
            for phone in spelled
        }
        exceptions = grammar.section("exceptions")
        self.exceptions = [self._exception(exceptions.section(name)) for name in exceptions]

    def _couplings(self, section: Grammar, domain: str) -> list[Coupling]:
        couplings = []
        for text in section.strings(domain, ""):
            if not (match := _COUPLING.fullmatch(text.strip())):
                hint = 'write a list such as ["clo > rel 65"]'
                raise section.error(domain, f"holds {text!r}; {hint}")
            sides = [_known(section, domain, match[k].split(), self.oscillators) for k in (1, 2)]
            couplings.append(Coupling(sides[0], sides[1], float(match[3])))
        return couplings

    def _planned(self, segment: Grammar, key: str, text: str) -> Planned:
        if not (match := _GESTURE.fullmatch(text)):
            raise segment.error(key, f"holds {text!r}; write as in TTCD:CRIT=0.5@10/JA=640")
        name, descriptor, own_target, own_frequency, own_weights = match.groups()
        _known(segment, key, [name], self._variables.table)
        variable, oscillator = self._variables.section(name), self._types.section(key)
        descriptors = variable.section("descriptors")
        _known(segment, key, [descriptor], descriptors.table)
        if not (usual := _DESCRIPTOR.fullmatch(descriptors.string(descriptor))):
            raise descriptors.error(descriptor, 'must be a target and an alpha, as in "-2 100"')
        weights = _weights(variable)
        if not weights:
            raise variable.error("weights", 'is missing; list the articulators, as in "JA=8,UH=5"')
        for changes in (_pairs(usual[3]), _weights(oscillator), _pairs(own_weights)):
            weights |= {each: value for each, value in changes.items() if each in weights}
        frequency = float(own_frequency or oscillator.number("frequency"))
        if not 0 < frequency <= 1000:
            raise segment.error(key, f"holds {text!r}; a frequency is above 0, up to 1000")
        alpha = oscillator.number("alpha", float(usual[2]))
        target, beta = float(own_target or usual[1]), 1 / alpha if alpha else 0
        listed = ",".join(f"{each}={value}" for each, value in weights.items())
        gesture = Gesture(name, 0, 0, target, frequency, 1, listed, alpha, beta)
        return Planned(key, descriptor, gesture)

    def _exception(self, section: Grammar) -> ClusterException:
        section.only({"in", "first", "second", "first_loses", "second_loses"})
        names = {planned.name for gestures in self.segments.values() for planned in gestures}
        return ClusterException(
            _known(section, "in", section.strings("in"), ("onset", "coda")),
            _known(section, "first", section.strings("first"), self.segments),
            _known(section, "second", section.strings("second", ""), self.segments),
            _known(section, "first_loses", section.strings("first_loses", ""), names),
            _known(section, "second_loses", section.strings("second_loses", ""), names),
        )


def _known(section: Grammar, key: str, names: list[str], known: Collection[str]) -> list[str]:
    for name in names:
        if name not in known:
            raise section.error(key, f"names {name!r}, which is unknown{suggestion(name, known)}")
    return names


def _oscillator(section: Grammar) -> Oscillator:
    section.only({"frequency", "rate", "phases", "coda", "alpha", "weights"})
    section.number("frequency", low=0.01, high=1000)
    phases = []
    for key in ("phases", "coda" if "coda" in section else "phases"):
        phases.append(section.numbers(key, high=3600))
        if len(phases[-1]) != 3 or phases[-1] != sorted(phases[-1]):
            raise section.error(key, "must be three phases, in rising order")
    return Oscillator(section.number("rate", low=0.1, high=100), *phases)


def _weights(section: Grammar) -> dict[str, str]:
    text = section.string("weights", "")
    if text and not re.fullmatch(_WEIGHTS, text):
        raise section.error("weights", f'is {text!r}; write as in "JA=8,UH=5,LH=1"')
    return _pairs(text)


def _pairs(text: str | None) -> dict[str, str]:
    return dict(re.findall(r"(\w+)=([^,]+)", text or ""))

"""Which acoustic unit stands for which phone: a grammar's ``[units]`` table."""

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.pauses import GARBAGE, SILENCE
from gestfsm.runtime.errors import Error


class Units:
    """The phones that have HMMs of their own. Other symbols share them."""

    def __init__(self, grammar: Grammar, inventory: Inventory) -> None:
        self._section = section = grammar.section("units")
        section.only({"names", "shared", "like", "unknown"})
        shared = section.section("shared")
        own = [phone for phone in inventory.phones if phone not in shared]
        self.names = [*dict.fromkeys([SILENCE, GARBAGE, *section.strings("names", " ".join(own))])]
        self.index = {name: index for index, name in enumerate(self.names)}
        self.unknown = section.string("unknown", GARBAGE)  # how garbage is written in a tier
        self._inventory = inventory
        self._units: dict[str, tuple[str, ...]] = {name: (name,) for name in self.names}
        for phone in shared:
            units = shared.strings(phone)
            if not units or not set(units) <= set(self.names):
                raise shared.error(phone, "must list one or more of units.names")
            self._units[phone] = tuple(units)
        like = section.section("like")
        self.like = {unit: like.choice(unit, self.names) for unit in like}
        like.only(self.names)

    def of(self, phone: str) -> tuple[str, ...]:
        """Returns the units that may stand for a phone, the likeliest first."""
        if phone not in self._units:
            parts = self._inventory.parse(phone)
            spellings = (str(parts), parts.base + parts.stress, parts.base)
            found = next((self._units[name] for name in spellings if name in self._units), None)
            if found is None:
                cause = f"no acoustic unit sounds {phone!r}; name one for it in [units.shared]"
                raise Error(cause, self._section.where("shared"))
            self._units[phone] = found
        return self._units[phone]

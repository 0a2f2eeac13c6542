"""Choosing the G2P model that guesses the words which a lexicon lacks."""

import logging
import math
import unicodedata
from collections.abc import Callable, Container
from functools import cache, cached_property, partial

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import SHIPPED, Grammar
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.g2p import G2P, g2p_for
from gestfsm.language.lexicon import GUESS, Dictionary, Pronunciation, distinct
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

_Guess = Callable[[str, int], list[tuple[tuple[str, ...], float]]]

_CMUDICT_G2P = SHIPPED / "english" / "g2p.npz"
_BRACKETS = ("<>", "[]", "{}")
_FEW_WORDS = 1000  # too few to learn spelling from
# A lexicon this much smaller than another is not learned from, so that correcting a few guesses
# does not make the model be learned again.
_MINOR_SHARE = 0.05


class Guesser:
    """Guesses in the symbols of a dictionary. Its model is opened or learned on first need."""

    def __init__(
        self,
        grammar: Grammar,
        inventory: Inventory,
        dictionary: Dictionary,
        non_speech: Container[str],
    ) -> None:
        self._grammar, self._inventory = grammar, inventory
        self._dictionary, self._non_speech = dictionary, non_speech
        self._dialect = inventory  # reads the guesses

    def guess(self, word: str, count: int) -> list[Pronunciation]:
        """Returns the `count` best guesses, or raises an `Error` that says why there is none."""
        if word[:1] + word[-1:] in _BRACKETS:
            raise Error(f"{word!r} names a noise, so is not guessed; give it the phone spn")
        if not any(map(str.isalnum, word)):
            raise Error(f"cannot guess {word!r}: it has no letters")
        if isinstance(self._model, Error):
            raise Error(self._model.cause, self._model.where)
        baseform = partial(self._dialect.baseform, where=f"the guess for {word!r}")
        return distinct(
            Pronunciation.of(baseform(symbols), max(math.exp(-cost), 1e-300), symbols, GUESS)
            for symbols, cost in self._model(word, count)
        )

    @cached_property
    def _model(self) -> _Guess | Error:
        try:
            return self._chosen()
        except Error as error:
            return error

    def _chosen(self) -> _Guess:
        name, entries = self._own_entries()
        symbols = {symbol for own in entries.values() for each in own for symbol in each}
        same_alphabet = all(map(self._inventory.knows, symbols))
        few = len(entries) < _FEW_WORDS
        default = default_dictionary(self._grammar)
        if default.is_default and self._dictionary.is_default and (same_alphabet or few):
            return partial(self._by_default, default)
        if default.is_default and few and same_alphabet:
            log.info(f"{name} is too small to learn spelling from, so {default.name} stands in")
            return partial(self._respelt, default, symbols)
        model, self._dialect = g2p_for(entries, name), self._inventory.for_lexicon(symbols)
        if few:
            log.warning(f"{name} has only {len(entries):,} words, so its guesses will be poor")
        return model.guess

    def _own_entries(self) -> tuple[str, dict[str, list[tuple[str, ...]]]]:
        """Returns the user's largest lexicon, with others of like size and alphabet; and a name."""
        own = {each: each.as_written() for each in self._dictionary.members if not each.is_default}
        if not own:
            return self._dictionary.name, {}
        largest = max(own, key=lambda each: len(own[each]))
        entries: dict[str, list[tuple[str, ...]]] = {}
        for member, listed in own.items():
            alike = 2 * len(member.symbols & largest.symbols) >= len(member.symbols)
            if alike and len(listed) >= _MINOR_SHARE * len(own[largest]):
                for word, said in listed.items():
                    if said and word not in self._non_speech:
                        entries.setdefault(word, []).extend(said)
        return largest.name, entries

    def _by_default(
        self, default: Dictionary, word: str, count: int
    ) -> list[tuple[tuple[str, ...], float]]:
        plain = "".join(
            c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c)
        )
        if found := default.find(word) or default.find(plain):  # CMUdict has café as cafe
            said = default.lookup([found], self._inventory)[found]
            return [(each.symbols, -math.log(each.probability)) for each in said]
        if not default.entries or any(map(str.isdigit, word)):
            cause = f"cannot guess {word!r} from {default.name}"
            raise Error(f"{cause}; write it out in words, or add it to a lexicon")
        return _shipped_model().guess(word, count)

    def _respelt(
        self, default: Dictionary, symbols: set[str], word: str, count: int
    ) -> list[tuple[tuple[str, ...], float]]:
        """Guesses by the default dictionary, with the case and the use of stress of `symbols`."""
        inventory = self._inventory
        stressed = any(inventory.parse(symbol).stress for symbol in symbols)
        respell = inventory.normalize if stressed else inventory.base
        case = str.upper if "".join(symbols).isupper() else str
        guesses = self._by_default(default, word, count)
        return [(tuple(case(respell(each)) for each in phones), cost) for phones, cost in guesses]


@cache
def _shipped_model() -> G2P:
    model = G2P.from_file(_CMUDICT_G2P)
    model.name = "CMUdict"  # for its messages
    return model

"""Choosing the G2P model that guesses the words which a lexicon lacks."""

import logging
import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Container
from functools import cache, cached_property, partial

from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import SHIPPED, Grammar
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.g2p import G2P, g2p_for
from gestfsm.language.g2p.letters import case_matters, known_letters, letters_of
from gestfsm.language.lexicon import GUESS, Dictionary, Pronunciation, distinct
from gestfsm.language.target_phones import Target, substitutes
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

_Guesses = list[tuple[tuple[str, ...], float]]  # symbols and costs

_CMUDICT_G2P = SHIPPED / "english" / "g2p.npz"
_BRACKETS = ("<>", "[]", "{}")
FEW_WORDS = 1000  # too few to learn spelling from
# A lexicon this much smaller than a large one is not learned from, so that handing back corrected
# guesses does not make the model be learned again.
_MINOR_SHARE = 0.5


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

    def guess(self, word: str, count: int) -> list[Pronunciation]:
        """Returns the `count` best guesses, or raises an `Error` that says why there is none."""
        if word[:1] + word[-1:] in _BRACKETS:
            raise Error(f"{word!r} names a noise, so is not guessed; give it the phone spn")
        if not any(map(str.isalnum, word)):
            raise Error(f"cannot guess {word!r}: it has no letters")
        return self._read(word, self._model(word, count))

    def from_default(self, word: str) -> list[Pronunciation]:
        """Returns the default dictionary's entries in the lexicon's symbols, if it can say them.

        That spares learning a model for a number word which the lexicon happens to lack.
        """
        default = default_dictionary(self._grammar)
        if self._dictionary.is_default or not (found := default.find(word)):
            return []
        guesses = []
        for each in default.lookup([found], self._inventory)[found]:
            symbols = [symbol for phone in each.phones for symbol in self._symbols_for(phone)]
            if all(symbols):
                spelt = self._target.in_context(symbols, [False] * len(symbols))
                guesses.append((tuple(spelt), -math.log(each.probability)))
        return self._read(word, guesses)

    def _symbols_for(self, phone: str) -> list[str]:
        """Returns the lexicon's symbols for a phone or its substitute; or an empty string."""
        others = substitutes(self._inventory, True).get(self._inventory.base(phone), [])
        spelt = ([self._target.symbol(p) or "" for p in each] for each in ([phone], *others))
        return next(filter(all, spelt), [""])

    def _read(self, word: str, guesses: _Guesses) -> list[Pronunciation]:
        baseform = partial(self._dialect.baseform, where=f"the guess for {word!r}")
        return distinct(
            Pronunciation.of(baseform(symbols), max(math.exp(-cost), 1e-300), symbols, GUESS)
            for symbols, cost in guesses
        )

    @cached_property
    def _symbols(self) -> Counter[str]:
        """How often the entries to learn from have each symbol."""
        entries = self._own_entries[1].values()
        return Counter(symbol for own in entries for each in own for symbol in each)

    @cached_property
    def _dialect(self) -> Inventory:
        return self._inventory.for_lexicon(self._symbols)

    @cached_property
    def _target(self) -> Target:
        return Target(self._inventory, self._symbols)

    @cached_property
    def _model(self) -> Callable[[str, int], _Guesses]:
        (name, entries), symbols = self._own_entries, set(self._symbols)
        same_alphabet = all(map(self._inventory.knows, symbols))
        few = len(entries) < FEW_WORDS
        default = default_dictionary(self._grammar)
        if default.is_default and self._dictionary.is_default and (same_alphabet or few):
            return partial(self._by_default, default)
        if default.is_default and few and same_alphabet:
            log.info(f"{name} is too small to learn spelling from, so {default.name} stands in")
            return partial(self._respelt, default, symbols)
        cased = case_matters(entries)
        letters = {letter for word in entries for letter in letters_of(word, cased)}

        def by_own_model(word: str, count: int) -> _Guesses:
            if letters:  # a word in another script is refused without the wait for learning
                known_letters(word, cased, letters, name)
            return self._learned.guess(word, count)

        return by_own_model

    @cached_property
    def _learned(self) -> G2P:
        name, entries = self._own_entries
        model = g2p_for(entries, name)
        if len(entries) < FEW_WORDS:
            log.warning(f"{name} has only {len(entries):,} words, so its guesses will be poor")
        return model

    @cached_property
    def _own_entries(self) -> tuple[str, dict[str, list[tuple[str, ...]]]]:
        """Returns the user's largest lexicon, with others of like size and alphabet; and a name."""
        own = {each: each.as_written() for each in self._dictionary.members if not each.is_default}
        if not own:
            return self._dictionary.name, {}
        largest = max(own, key=lambda each: len(own[each]))
        fewest = _MINOR_SHARE * len(own[largest]) if len(own[largest]) >= FEW_WORDS else 0
        entries: dict[str, list[tuple[str, ...]]] = {}
        for member, listed in own.items():
            alike = 2 * len(member.symbols & largest.symbols) >= len(member.symbols)
            if alike and len(listed) >= fewest:
                for word, said in listed.items():
                    if said and word not in self._non_speech:
                        entries.setdefault(word, []).extend(said)
        return largest.name, entries

    def _by_default(self, default: Dictionary, word: str, count: int) -> _Guesses:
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

    def _respelt(self, default: Dictionary, symbols: set[str], word: str, count: int) -> _Guesses:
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

"""What a model can recognise: its words, their pronunciations and priors, and its syntax."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from gestfsm.errors import Error
from gestfsm.formats.lexicon import Entry, read_lexicon, read_words
from gestfsm.formats.text import bare, fold
from gestfsm.fst.graph import Graph
from gestfsm.grammar import Grammar
from gestfsm.inventory import Inventory
from gestfsm.language import syntax
from gestfsm.language.lexicon import Dictionary, Pronunciation, Spellings, default_dictionary
from gestfsm.language.transducer import Lexical, lexical_transducer

File = str | os.PathLike[str]
LexiconSource = File | Mapping[str, str | Sequence[str]]
WordSource = File | Iterable[str]

# The top-level tables of a grammar that are read here.
KEYS = frozenset({"inventory", "language", "rules", "syllables"})
# Added to each word's count, so that a word never heard stays possible.
_PRIOR_COUNT = 0.5


@dataclass(frozen=True, eq=False)
class Language:
    grammar: Grammar
    lexicon: Mapping[str, Sequence[Pronunciation]]  # the vocabulary
    syntax: str | Graph = "word"  # "word", "loop", or a word acceptor
    counts: Mapping[str, int] = field(default_factory=dict)  # by folded word; none if uniform
    own_lexicon: bool = False  # the user brought it, so the default one may not fill its gaps

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory(self.grammar)

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self.lexicon)

    @cached_property
    def _prior_total(self) -> float:
        return sum(self.counts.get(fold(word), 0) + _PRIOR_COUNT for word in self.lexicon)

    def words_of(self, text: str) -> list[str]:
        """A transcript's words: as the lexicon spells them, or else bare and in lower case."""
        if whole := self.find(text.strip()):  # an entry may hold a space
            return [whole]
        words = (self.find(token) or fold(bare(token)) for token in text.split())
        return [word for word in words if word]

    def word_cost(self, word: str) -> float:
        """-ln P(word). Among equally likely single words, that constant is left out."""
        if not self.counts and self.syntax == "word":
            return 0.0
        return math.log(self._prior_total / (self.counts.get(fold(word), 0) + _PRIOR_COUNT))

    def acceptor(self) -> Graph:
        """The strings of words that may be said."""
        if isinstance(self.syntax, Graph):
            return self.syntax
        costs = {word: self.word_cost(word) for word in self.lexicon}
        return syntax.one_word(costs) if self.syntax == "word" else syntax.word_loop(costs)

    def transducer(self) -> Lexical:
        return lexical_transducer(self.acceptor(), self.lexicon)

    def saying(self, words: Sequence[str], where: str = "") -> "Language":
        """The language of this one string of words, for alignment and training."""
        if not words:
            raise Error("no words here; fill in the text", where)
        for word in words:
            if word not in self.lexicon:
                raise _missing(word, "the model's lexicon", where)
        return replace(
            self,
            lexicon={word: self.lexicon[word] for word in words},
            syntax=syntax.sentence(words, [self.word_cost(word) for word in words]),
        )

    def find(self, token: str) -> str | None:
        """The lexicon's own spelling of a word, if it has the word."""
        return self._spellings.find(token)

    def covering(self, texts: Iterable[str]) -> "Language":
        """With the words of these transcripts too, as far as the default dictionary has them."""
        tokens = {t: None for text in texts for t in text.split() if not self.find(t)}
        if self.own_lexicon or not tokens:
            return self
        dictionary = default_dictionary(self.grammar)
        words = filter(None, map(dictionary.find, tokens))
        return self.adding({w: dictionary.pronunciations(w, self.inventory) for w in words})

    def adding(self, lexicon: Mapping[str, Sequence[Pronunciation]]) -> "Language":
        return replace(self, lexicon=dict(sorted({**lexicon, **self.lexicon}.items())))

    def with_prior(self, texts: Iterable[str]) -> "Language":
        """With each word as likely as it is frequent in these transcripts."""
        counts = Counter(fold(word) for text in texts for word in self.words_of(text))
        return replace(self, counts=dict(sorted(counts.items())))

    def to_files(self) -> dict[str, bytes]:
        stored = {
            "syntax": self.syntax,
            "own_lexicon": self.own_lexicon,
            "counts": self.counts,
            "lexicon": {
                word: [[" ".join(phones), probability] for phones, probability in pronunciations]
                for word, pronunciations in self.lexicon.items()
            },
        }
        return {"language.json": json.dumps(stored, ensure_ascii=False).encode() + b"\n"}

    @classmethod
    def from_files(cls, grammar: Grammar, files: Mapping[str, bytes]) -> "Language":
        stored = json.loads(files["language.json"])
        lexicon = {
            word: [Pronunciation(tuple(phones.split(" ")), float(p)) for phones, p in entries]
            for word, entries in stored["lexicon"].items()
        }
        return cls(grammar, lexicon, stored["syntax"], stored["counts"], stored["own_lexicon"])


def choose_language(
    grammar: Grammar,
    lexicon: LexiconSource | None = None,
    words: WordSource | None = None,
    syntax: File | None = None,
    base: Language | None = None,
    texts: Sequence[str] | None = None,
) -> Language:
    """The language that ``--lexicon``, ``--words`` and ``--syntax`` ask for.

    The vocabulary is the first of these that is given: `words`, all of `lexicon`, that of the
    `base` model, the words of the training `texts`, all of the default dictionary.
    """
    language = replace(base, grammar=grammar) if base else Language(grammar, {})
    if syntax is not None:
        if syntax not in ("word", "loop"):
            raise Error(f"unknown syntax {str(syntax)!r}; choose word or loop", "--syntax")
        language = replace(language, syntax=str(syntax))
    if words is None and lexicon is None and base:
        return language
    if words is None and lexicon is None and texts is not None:
        return language.covering(texts)

    dictionary = default_dictionary(grammar) if lexicon is None else _dictionary(lexicon)
    kept = language.lexicon if lexicon is None else {}
    wanted = [(word, "") for word in dictionary.entries] if words is None else _listed(words)
    chosen: dict[str, Sequence[Pronunciation]] = {}
    for token, where in wanted:
        if kept and (word := language.find(token)):
            chosen[word] = kept[word]
        elif word := dictionary.find(token):
            chosen[word] = dictionary.pronunciations(word, language.inventory)
        else:
            raise _missing(token, dictionary.name, where)
    if not chosen:
        raise Error("no words to compile; give a lexicon or a word list", grammar.where())
    own = lexicon is not None or language.own_lexicon
    return replace(language, lexicon=dict(sorted(chosen.items())), own_lexicon=own)


def _missing(word: str, lexicon: str, where: str) -> Error:
    return Error(f"{word!r} is not in {lexicon}; correct it, or give a lexicon that has it", where)


def _listed(words: WordSource) -> list[tuple[str, str]]:
    if isinstance(words, str | os.PathLike):
        return read_words(os.fspath(words))
    return [(word, f"words[{place}]") for place, word in enumerate(words)]


def _dictionary(lexicon: LexiconSource) -> Dictionary:
    if not isinstance(lexicon, Mapping):
        return Dictionary(read_lexicon(os.fspath(lexicon)), os.fspath(lexicon))
    entries = []
    for word, value in lexicon.items():
        for phones in [value] if isinstance(value, str) else value or [""]:
            if not phones.split():
                raise Error("a word with no phones", f"lexicon[{word!r}]")
            entries.append(Entry(word, tuple(phones.split()), 1.0, f"lexicon[{word!r}]"))
    return Dictionary(entries, "the lexicon")

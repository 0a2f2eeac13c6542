"""What a model can recognise: its words, their pronunciations and priors, and its syntax."""

import json
import logging
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from gestfsm.formats.corpus import Item
from gestfsm.formats.lexicon import Entry
from gestfsm.formats.text import fold
from gestfsm.fst import binary
from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import minimize
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.language import syntax
from gestfsm.language.cascade import Step
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.lexicon import (
    GUESS,
    LEXICON,
    NOISE,
    PAUSE,
    SOURCES,
    Dictionary,
    Pool,
    Pronunciation,
    Spellings,
    Vocabulary,
    missing_word,
    spellings_of,
)
from gestfsm.language.lookup import Lookup
from gestfsm.language.phonology import Phonology, Variant
from gestfsm.language.transcript import Markup, Token, Tokenizer
from gestfsm.language.transducer import LG, lexical_transducer, with_word_edges
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

File = str | os.PathLike[str]

# The top-level tables of a grammar that are read here.
KEYS = frozenset({"inventory", "language", "matching", "rules", "spelling", "syllables", "words"})
# Added to each word's count, so that a word unseen in training stays possible.
_PRIOR_COUNT = 0.5
_SYNTAX_FILE = "syntax.fst"


@dataclass(frozen=True, eq=False)
class Language:
    grammar: Grammar
    lexicon: Mapping[str, Sequence[Pronunciation]]  # the vocabulary
    syntax: str | Graph = "word"  # "word", "loop", or a word acceptor
    counts: Mapping[str, int] = field(default_factory=dict)  # by folded word; none if uniform
    own_lexicon: bool = False  # given by the user, so the default one adds no words to it
    rule_probabilities: Mapping[str, float] = field(default_factory=dict)  # learned, by rule text
    # How the user wrote a word in --words or the syntax, where that is not as the lexicon does.
    written: Mapping[str, Sequence[str]] = field(default_factory=dict)
    non_speech: Mapping[str, str] = field(default_factory=dict)  # the lexicon's pauses and noises
    # All of the user's lexicons, for a grammar that was compiled without a vocabulary. Not stored.
    dictionary: Dictionary | None = None

    @cached_property
    def phonology(self) -> Phonology:
        return Phonology(self.grammar, self.rule_probabilities)

    @property
    def inventory(self) -> Inventory:
        return self.phonology.inventory

    @property
    def _words_first(self) -> bool:
        return self.grammar.section("language").string("word_labels", "") == "first"

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self.lexicon)

    @cached_property
    def _prior_total(self) -> float:
        return sum(self.counts.get(fold(word), 0) + _PRIOR_COUNT for word in self.lexicon)

    @cached_property
    def markup(self) -> Markup:
        return Markup(self.grammar)

    @cached_property
    def _tokenizer(self) -> Tokenizer:
        return Tokenizer(self.markup, self.find, self.non_speech, self.own_lexicon)

    def tokens_of(self, text: str) -> list[Token]:
        """The words of `words_of`, each with the user's own spelling."""
        return self._tokenizer.tokens(text)

    def words_of(self, text: str) -> list[str]:
        """A transcript's words: as the lexicon spells them, or else bare and in lower case.

        Pauses and other markup are left out. A remark, a noise or a cut-off word stays, as a word
        that the lexicon lacks.
        """
        return [token.word for token in self.tokens_of(text)]

    def is_noise(self, word: str) -> bool:
        """Whether a word of `words_of` is a remark, a noise or a cut-off word."""
        return word not in self.lexicon and self.looks_like_noise(word)

    def looks_like_noise(self, word: str) -> bool:
        """As `is_noise`, but also for a word that only the default dictionary gave the model."""
        return self._tokenizer.is_noise(word)

    def spoken_words(self, text: str) -> list[str]:
        """As `words_of`, but without remarks and noises, unless there is nothing else."""
        return self._without_noises(self.words_of(text))

    def _without_noises(self, words: Sequence[str]) -> list[str]:
        return [word for word in words if not self.is_noise(word)] or list(words)

    def unknown(self, words: Iterable[str]) -> list[str]:
        """Those words of `words_of` that have no pronunciation, noises aside. Each comes once."""
        return [w for w in dict.fromkeys(words) if not (w in self.lexicon or self.is_noise(w))]

    def spellings(self, word: str) -> list[str]:
        """How the user wrote a word of the vocabulary, in ``--words`` or the syntax."""
        return list(self.written.get(word, [word]))

    def guessed(self) -> list[Entry]:
        """The pronunciations that were guessed, in the lexicon's symbols."""
        return [
            Entry(word, each.symbols, each.probability)
            for word, said in self.lexicon.items()
            for each in said
            if each.source == GUESS
        ]

    def word_cost(self, word: str) -> float:
        """-ln P(word). Among equally likely single words, that constant is left out."""
        if not self.counts and self.syntax == "word":
            return 0.0
        return math.log(self._prior_total / (self.counts.get(fold(word), 0) + _PRIOR_COUNT))

    def acceptor(self) -> Graph:
        """Returns G, the acceptor of the word strings allowed."""
        if isinstance(self.syntax, Graph):
            return self.syntax
        costs = {word: self.word_cost(word) for word in self.lexicon}
        return syntax.one_word(costs) if self.syntax == "word" else syntax.word_loop(costs)

    def transducer(self) -> LG:
        """Returns LG, from surface phones to words."""
        if not self.phonology.rules and self.phonology.keep_stress:
            return lexical_transducer(self.acceptor(), self.lexicon, self._words_first)
        graph, units = with_word_edges(self.marked())
        return LG(minimize(graph), units)

    def parts(self, transducer: Callable[["Language"], LG] = transducer) -> dict[str, Graph]:
        """Returns L and G, whose composition has the paths and costs of `transducer`.

        L, with the rules applied, takes any string of words. The search's own graph is instead a
        prefix tree from each state of G, which is L ∘ G determinised.
        """
        acceptor = self.acceptor()
        symbols = acceptor.output_symbols
        arcs = [(0, word, word, 0, 0.0) for word in range(1, len(symbols))]
        free = replace(self, syntax=Graph.from_arcs(arcs, [(0, 0)], symbols, symbols))
        return {"lexicon": transducer(self._sharing_rules(free)).graph, "syntax": acceptor}

    def marked(self) -> Graph:
        """Like `transducer`, but it reads word and syllable boundaries as symbols."""
        return self.phonology.marked(self.acceptor(), self.lexicon, self._words_first)

    def variants(self, words: Sequence[str], count: int | None = None) -> Iterator[Variant]:
        """The `count` best pronunciations of each word in isolation, or all of them."""
        return self.phonology.variants(self.lexicon, words, count)

    def derivations(self, observed: Iterable[Sequence[str]]) -> Iterator[list[Step] | None]:
        """The rules that best lead from a sentence of this language to each transcription."""
        return self.phonology.derivations(self.acceptor(), self.lexicon, observed)

    def check_rules(self) -> None:
        """Warns of each rule that never applies, and each word that the rules delete whole."""
        self.phonology.check(self.acceptor, self.lexicon)

    def restricted_to(self, words: Sequence[str], where: str = "") -> "Language":
        """The language of this one string of words, for alignment and training.

        Remarks and noises are left out, as they have no pronunciation.
        """
        if not (words := self._without_noises(words)):
            raise Error("no words here; fill in the text", where)
        for word in words:
            if word not in self.lexicon:
                raise missing_word(word, "the model's lexicon", where)
        lexicon = {word: self.lexicon[word] for word in words}
        acceptor = syntax.sentence(words, list(map(self.word_cost, words)))
        return self._sharing_rules(replace(self, lexicon=lexicon, syntax=acceptor))

    def _sharing_rules(self, other: "Language") -> "Language":
        vars(other)["phonology"] = self.phonology  # or each utterance would read them again
        if "markup" in vars(self):
            vars(other)["markup"] = self.markup
        return other

    def find(self, token: str) -> str | None:
        """The lexicon's own spelling of a word, if it has the word."""
        return self._spellings.find(token)

    def covering(self, texts: Iterable[str], guess: bool = False) -> "Language":
        """Adds the words of these transcripts that it lacks and can pronounce."""
        lacking = [
            text
            for text in dict.fromkeys(texts)
            if not (words := self.words_of(text)) or not all(map(self.lexicon.__contains__, words))
        ]
        if not lacking:
            return self
        pool = self.pool()
        # On its own, a word that looks like markup, such as "sil", is meant as a word.
        lone = pool.lookup(
            (t for t in lacking if t.isalpha() and pool.find(t) == t and self.is_noise(t)),
            self.inventory,
        )
        return self.adding(lone | self.pronounced(lacking, pool, guess)[0])

    def pool(self, *added: Dictionary) -> Dictionary:
        """Its words, the dictionaries `added`, and the default one unless the user gave another."""
        own = self.dictionary or Vocabulary(self.lexicon, not self.own_lexicon)
        members = [own, *added] if self.lexicon or not added else list(added)
        if not (self.own_lexicon or any(each.is_default for each in added)):
            members.append(default_dictionary(self.grammar))
        return Pool(members)

    def pronounced(
        self, texts: Sequence[str], dictionary: Dictionary, guess: bool
    ) -> tuple[dict[str, list[Pronunciation]], dict[str, Error]]:
        """Returns how each word of these transcripts is said, and why the others cannot be."""

        def find(token: str) -> str | None:
            word = dictionary.find(token)
            # Spelling rules would read a whole sentence as one word.
            if word and " " in word and word not in self.lexicon:
                return word if any(word in each.entries for each in dictionary.members) else None
            return word

        tokenizer = Tokenizer(self.markup, find, self.non_speech, self.own_lexicon)
        words = dict.fromkeys(token.word for text in texts for token in tokenizer.tokens(text))
        spoken = [w for w in words if not tokenizer.is_noise(w)]
        lookup = Lookup(self.grammar, self.inventory, dictionary, self.non_speech, int(guess))
        found, failed = lookup.pronounce(spoken)
        return lookup.with_plain_words(found), failed

    def adding(self, lexicon: Mapping[str, Sequence[Pronunciation]]) -> "Language":
        merged = dict(sorted({**lexicon, **self.lexicon}.items()))
        return self._sharing_rules(replace(self, lexicon=merged))

    def with_prior(self, texts: Iterable[str]) -> "Language":
        """Sets each word's prior from its count in these transcripts."""
        if isinstance(self.syntax, Graph):
            log.warning("--word-prior: has no effect, as the syntax file gives the words' costs")
        counts = Counter(fold(word) for text in texts for word in self.words_of(text))
        return replace(self, counts=dict(sorted(counts.items())))

    def with_rules_learned(self, items: Iterable[Item]) -> "Language":
        """Re-estimates the probabilities of the optional rules by Viterbi training.

        Only items with a transcription count, and of those only the ones that the rules can give.
        """
        if all(rule.probability == 1 for rule in self.phonology.rules):
            return self
        tokens: dict[tuple[str, ...], Counter[tuple[str, ...]]] = {}
        for item in items:
            words = tuple(self.spoken_words(item.text))
            if item.phones is not None and words and all(word in self.lexicon for word in words):
                phones = self.inventory.respelt(item).phones or ()
                spoken = (phone for phone in phones if not self.inventory.is_pause(phone))
                observed = self.inventory.pronunciation(spoken, item.where)
                tokens.setdefault(words, Counter())[tuple(map(self.phonology.sound, observed))] += 1
        language, total = self, sum(counts.total() for counts in tokens.values())
        for iteration in range(1, self.phonology.iterations + 1):
            steps: list[Step] = []
            for words, counts in tokens.items():
                derivations = language.restricted_to(words).derivations(list(counts))
                for observed, derivation in zip(list(counts), derivations, strict=True):
                    if derivation is None:
                        del counts[observed]  # no probabilities will make it possible
                    else:
                        steps += derivation * counts[observed]
            tokens = {words: counts for words, counts in tokens.items() if counts}
            if not tokens:
                if total:
                    log.warning("the rules give none of the transcriptions, so they learn nothing")
                break
            given = sum(counts.total() for counts in tokens.values())
            log.info(f"rules, iteration {iteration}: they give {given} of {total} transcriptions")
            language = replace(self, rule_probabilities=self.phonology.estimated(steps))
        return language

    def to_files(self) -> dict[str, bytes]:
        stored = {
            "written": self.written,
            "non_speech": self.non_speech,
            "syntax": self.syntax if isinstance(self.syntax, str) else _SYNTAX_FILE,
            "rule_probabilities": self.rule_probabilities,
            "own_lexicon": self.own_lexicon,
            "counts": self.counts,
            "lexicon": {word: list(map(_to_stored, said)) for word, said in self.lexicon.items()},
        }
        files = {"language.json": json.dumps(stored, ensure_ascii=False).encode() + b"\n"}
        if isinstance(self.syntax, Graph):
            files[_SYNTAX_FILE] = binary.to_bytes(self.syntax)
        return files

    @classmethod
    def from_files(cls, grammar: Grammar, files: Mapping[str, bytes]) -> "Language":
        stored = json.loads(files["language.json"])
        lexicon = {word: _stored(word, entries) for word, entries in stored["lexicon"].items()}
        syntax = stored["syntax"]
        if syntax == _SYNTAX_FILE:
            syntax = binary.from_bytes(files[_SYNTAX_FILE], _SYNTAX_FILE)
            said = syntax.output_symbols[1:]
            if syntax.start < 0 or not said or any(word not in lexicon for word in said):
                raise ValueError("its syntax does not match its words")
        elif syntax not in ("word", "loop"):
            raise ValueError(f"its syntax is {syntax!r}")
        learned = {text: float(p) for text, p in stored.get("rule_probabilities", {}).items()}
        counts = {word: int(count) for word, count in stored["counts"].items()}
        if not all(0 < p <= 1 for p in learned.values()):
            raise ValueError("a rule's probability is out of range")
        if not all(0 <= count < 2**63 for count in counts.values()):
            raise ValueError("a word's count is out of range")
        written = {w: [*map(str, each)] for w, each in stored.get("written", {}).items()}
        non_speech = dict(stored.get("non_speech", {}))
        if not {PAUSE, NOISE}.issuperset(non_speech.values()):
            raise ValueError("an entry is neither a word, a pause nor a noise")
        own = bool(stored["own_lexicon"])
        return cls(grammar, lexicon, syntax, counts, own, learned, written, non_speech)


def _to_stored(said: Pronunciation) -> list[Any]:
    """Returns the phones and the probability, then the other fields as far as they matter."""
    fields = [" ".join(said.phones), said.probability]
    if said.also:
        also = [[" ".join(symbols), p] for symbols, p in said.also]
        return [*fields, " ".join(said.written), said.source, also]
    if said.source != LEXICON:
        return [*fields, " ".join(said.written), said.source]
    return [*fields, " ".join(said.written)] if said.written else fields


def _from_stored(
    phones: str, p: float, written: str = "", source: str = LEXICON, also: Iterable[Any] = ()
) -> Pronunciation:
    others = tuple((tuple(symbols.split()), float(q)) for symbols, q in also) if also else ()
    return Pronunciation(tuple(phones.split()), float(p), tuple(written.split()), source, others)


def _stored(word: str, entries: Sequence[Sequence[Any]]) -> list[Pronunciation]:
    said = [_from_stored(*each) for each in entries]
    every = spellings_of(said)
    sound = (phones and 0 < p <= 1 and source in SOURCES for phones, p, _, source, _ in every)
    if not (word and said and all(sound)):
        raise ValueError(f"the entry of {word[:60]!r} is not a pronunciation")
    return said

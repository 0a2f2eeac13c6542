"""Splitting a transcript into words, and telling them from markup that nobody said."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from gestfsm.formats.text import bare, fold
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar
from gestfsm.language.lexicon import NOISE, PAUSE, Dictionary
from gestfsm.language.readings import compiled, words_table

Find = Callable[[str], str | None]

_LISTS = ("labels", "unspoken", "spoken", "noises", "breaks", "marks", "phrases")
_CHUNK = re.compile(r"\S+")
_SIGNED = re.compile(r"[-.]\d")  # `bare` would take the sign off -5, and the point off .5
_STOPS = ".,;!?"


class Token(NamedTuple):
    """A word of a transcript, as the user wrote it and as the lexicon does."""

    written: str
    word: str


class Markup:
    """A grammar's ``[words.markup]``."""

    def __init__(self, grammar: Grammar) -> None:
        table = words_table(grammar).section("markup")
        table.only({"remarks", "pause_phones", "noise_phones", *_LISTS})
        remark = rf"\b(?i:{'|'.join(table.strings('remarks')) or '(?!)'})\b"

        def joined(key: str, form: str = "{}") -> re.Pattern[str]:
            pattern = "|".join(table.strings(key)).replace("REMARK", remark) or "(?!)"
            return compiled(form.format(pattern), table.where(key))

        self.labels = joined("labels", r"(?m)^[ \t]*(?:{})")
        self.unspoken, self.spoken, self.noises, self.breaks, self.marks, self.phrases = map(
            joined, _LISTS[1:]
        )
        self._pauses = frozenset(table.strings("pause_phones"))
        self._noises = frozenset(table.strings("noise_phones"))

    def is_pause(self, symbol: str) -> bool:
        """Whether a phone, or a noise of a transcript, is the name of silence."""
        return fold(symbol) in self._pauses

    def non_speech(self, dictionary: Dictionary, inventory: Inventory) -> dict[str, str]:
        """Returns PAUSE or NOISE for each entry such as Kaldi's ``!SIL sil`` or ``<unk> spn``."""
        listed = self._pauses | self._noises
        silent = {
            symbol
            for symbol in dictionary.symbols
            if inventory.is_pause(symbol)
            or (fold(symbol) in listed and not inventory.knows(symbol))
        }
        return {
            word: PAUSE if all(map(self.is_pause, first.phones)) else NOISE
            for word, (first, *_) in (dictionary.entries.items() if silent else ())
            if first.phones and silent.issuperset(first.phones)
        }


class Tokenizer:
    """Reads transcripts against one lexicon.

    Args:
        find: the lexicon's own spelling of a token, if it has one.
        non_speech: PAUSE or NOISE, for the lexicon's entries that are no words.
        own_lexicon: whether the lexicon is the user's, whose word "sil" is then no pause.
    """

    def __init__(
        self, markup: Markup, find: Find, non_speech: Mapping[str, str], own_lexicon: bool
    ) -> None:
        self._markup, self._find, self._own_lexicon = markup, find, own_lexicon
        self._non_speech = {fold(word): kind for word, kind in non_speech.items()}

    def tokens(self, text: str) -> list[Token]:
        """Returns the words and the noises, in order."""
        whole = text.strip()
        word = self._find(whole)
        if word and (word == whole or " " in word):  # an entry may hold a space
            return [token_of(whole, word)]
        pieces = list(self._pieces(self._markup.labels.sub("", text)))
        tokens = []
        for index, (piece, is_noise) in enumerate(pieces, start=1):
            if is_noise:
                tokens.append(Token(piece, fold(piece)))
            else:
                following = pieces[index][0] if index < len(pieces) else ""
                tokens.append(token_of(piece, self._word(piece, following)))
        return tokens

    def is_noise(self, word: str) -> bool:
        """Whether a word of `tokens` is a remark, a noise or a cut-off word."""
        return [is_noise for _, is_noise in self._pieces(word)] == [True]

    def _word(self, piece: str, following: str) -> str:
        word = word_of(piece, self._find)
        if word.endswith(".") and (plain := self._find(word[:-1])):
            # "in." and "rep." are entries, but this full stop may only end the sentence.
            is_title = piece.istitle()
            if not following or (bare(following)[:1].isupper() and not is_title):
                return plain
        return word

    def _find_whole(self, chunk: str) -> str | None:
        """As `find`, but the entry must have the chunk's brackets and other marks."""
        for spelling in dict.fromkeys([chunk, chunk.rstrip(_STOPS)]):
            if (word := self._find(spelling)) and fold(word) == fold(spelling):
                return word
        return None

    def _pieces(self, text: str) -> Iterator[tuple[str, bool]]:
        """Yields each word with its punctuation, or each noise; and whether it is a noise."""
        markup, position = self._markup, 0
        while found := _CHUNK.search(text, position):
            chunk, start, position = found[0], found.start(), found.end()
            entry = chunk.rstrip(_STOPS)
            if kind := self._non_speech.get(fold(entry)):
                yield from [(entry, True)] if kind == NOISE else []
                continue
            listed = self._find_whole(chunk)
            if listed and (self._own_lexicon or not entry.isalpha()):
                yield chunk, False
            elif (match := markup.unspoken.match(text, start)) and match[0]:
                position = match.end()
            elif (match := markup.spoken.match(text, start)) and match[0]:
                position, said = match.end(), " ".join(filter(None, match.groups()))
                yield from self._pieces(said) if len(said) < len(match[0]) else ()
            elif (match := markup.noises.match(text, start)) and match[0]:
                position = match.end()
                yield " ".join(match[0].split()), True
            elif (match := markup.phrases.match(text, start)) and match[0]:
                position = match.end()
                yield match[0], False
            elif listed:
                yield chunk, False
            else:
                if (match := markup.breaks.search(chunk)) and match.end():
                    chunk, position = chunk[: match.start()], start + match.end()
                if bare(chunk := markup.marks.sub("", chunk)) or self._find_whole(chunk):
                    yield chunk, False


def word_of(piece: str, find: Find) -> str:
    """Returns a word as the lexicon spells it, or else in lower case and without punctuation."""
    if _SIGNED.match(piece):
        return piece[0] + fold(bare(piece))
    return find(piece) or fold(bare(piece) or piece)


def token_of(piece: str, word: str) -> Token:
    """Keeps the user's capitals, and only such punctuation as the word has."""
    spellings = piece, piece.rstrip(_STOPS), bare(piece), bare(piece) + "."
    return Token(next((s for s in spellings if fold(s) == fold(word)), bare(piece)), word)

"""Validation of lexicons, word lists and corpora."""

import logging
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from gestfsm.api.validation.roles import TRANSCRIPTS, Role
from gestfsm.api.validation.sources import check_rules
from gestfsm.api.validation.words import missing_words
from gestfsm.audio.speech import read_recordings
from gestfsm.formats import tada
from gestfsm.formats.audio_types import is_recording
from gestfsm.formats.corpus import Item, read_corpus, read_input
from gestfsm.formats.lexicon import Entry, read_lexicon, read_words
from gestfsm.formats.text import fold
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar, load_grammar, shipped_names
from gestfsm.language.any_language import with_inventory
from gestfsm.language.defaults import default_dictionary, with_default
from gestfsm.language.dictionaries import names_default
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Dictionary, pooled
from gestfsm.language.syntax import read_syntax
from gestfsm.runtime.errors import Error, raising
from gestfsm.runtime.parallel import map_items
from gestfsm.runtime.reporting import collecting, report, skippable

log = logging.getLogger(__name__)

_BATCH = 32
_SAMPLE = 2000  # strings of phones that tell the language
_LEAST_FIT = 0.4  # the share of them that it must know


class Contents:
    """The files' contents. All are read before any is checked against another."""

    def __init__(self, tiers: Sequence[str]) -> None:
        self._tiers = tiers
        self._with_cmudict = False
        self._source: tuple[str, Language | None] | None = None
        self._lexicons: dict[str, list[Entry]] = {}
        self._items: list[Item] = []
        self._words: list[tuple[str, str]] = []  # that word lists and syntaxes ask for, and where
        self._rule_files: list[str] = []

    def add_source(self, name: str, language: Language | None) -> None:
        """Keeps the first grammar or model. `language` is None if it is invalid."""
        self._source = self._source or (name, language)

    def read(self, path: str, role: Role) -> str:
        """Reads a file. Returns its size as a phrase for the log, or ""."""
        if role is Role.LEXICON and names_default(path):
            self._with_cmudict = True
        elif role is Role.LEXICON:
            self._lexicons[path] = read_lexicon(path)
            return f" of {len(self._lexicons[path]):,} pronunciations"
        if role is Role.CORPUS:
            items = _read_items(path, self._tiers)
            _check_columns(items, path)
            self._items += items
            return " of 1 item" if len(items) == 1 else f" of {len(items):,} items"
        if role is Role.WORDS:
            self._words += read_words(path)
        elif role is Role.SYNTAX and path not in ("word", "loop"):
            words = read_syntax(path).output_symbols[1:]
            self._words += [(word, path) for word in words if fold(word) != "<unk>"]
        elif role is Role.RULES:
            self._rule_files.append(path)
        elif role is Role.SCORES:
            for file in tada.score_files(path).values() if os.path.isdir(path) else [Path(path)]:
                with skippable:
                    tada.read_score(file)
        return ""

    def check(self, jobs: int) -> None:
        audio = [item for item in self._items if item.path is not None]
        errors = map_items(_check_recording, audio, _BATCH, jobs, "reading recordings", len(audio))
        for error in filter(None, errors):
            report(error)
        entries = list(chain.from_iterable(self._lexicons.values()))
        _warn_of_repeats(entries)
        language = self._source[1] if self._source else self._likeliest_language(entries)
        lexicons = [Dictionary(each, name) for name, each in self._lexicons.items()]
        if self._with_cmudict:
            if language is None:  # its words cannot be opened without a grammar
                return
            language = replace(language, grammar=with_default(language.grammar))
            lexicons.append(default_dictionary(language.grammar))
        given = pooled(lexicons) if lexicons else None
        if language is not None:
            self._check_rule_files(language.grammar, given)
            with skippable:
                language = replace(language, grammar=with_inventory(language.grammar, given))
            if language.inventory.phones:
                self._check_phones(entries, language.inventory)
        with skippable:
            self._check_words(language, given)

    def _check_phones(self, entries: list[Entry], inventory: Inventory) -> None:
        for entry in entries:
            if not all(map(inventory.is_pause, entry.phones)):
                inventory.baseform(entry.phones, entry.where)
        for item in self._items:
            phones = inventory.respelt(item).phones or ()
            inventory.pronunciation((p for p in phones if not inventory.is_pause(p)), item.where)

    def _check_words(self, language: Language | None, given: Dictionary | None) -> None:
        if not self._words and not any(item.text for item in self._items):
            return
        for error in missing_words(self._words, self._items, language, given, bool(self._source)):
            if self._source or given:
                report(error)
            else:  # the user may well have a lexicon of their own, and has not named it
                log.warning(f"{error} (a warning, as no lexicon or grammar is named)")

    def _check_rule_files(self, grammar: Grammar, given: Dictionary | None = None) -> None:
        for path in self._rule_files:
            with skippable:
                check_rules(with_inventory(grammar.updated({"rules.rules_file": path}), given))

    def _likeliest_language(self, entries: list[Entry]) -> Language | None:
        """Returns the shipped language that best fits the phones, or else rules, or else words."""
        strings = [entry.phones for entry in entries[:_SAMPLE]]
        strings += [item.phones or () for item in self._items[:_SAMPLE]]
        symbols = Counter(chain.from_iterable(strings))
        words = [word for word, _ in self._words[:_SAMPLE]]
        words += [word for item in self._items[:_SAMPLE] for word in item.text.split()]
        if not (symbols or words or self._rule_files):
            return None

        def fit(grammar: Grammar) -> float:
            if symbols:
                return _share_of_phones(grammar, symbols)
            if not self._rule_files:
                return _share_of_words(grammar, words)
            with collecting() as errors:
                self._check_rule_files(grammar)
            return 1 + 1 / (1 + len(errors))  # rules are always checked

        loaded = {n: load_grammar(n) for n in shipped_names() if n.endswith("/language")}
        fits = {name: fit(grammar) for name, grammar in loaded.items()}
        best = max(fits, key=fits.__getitem__)
        if fits[best] < _LEAST_FIT:
            log.warning("no shipped language fits, so name your grammar to check phones and words")
            return None
        log.info(f"no grammar or model is named, so {best} stands in")
        return Language(loaded[best], {})


def _read_items(path: str, tiers: Sequence[str]) -> list[Item]:
    """Reads what `align` would, or else the recording or label file that `recognize` would."""
    file = Path(path)
    if not (file.is_dir() or file.suffix.lower() in TRANSCRIPTS or is_recording(file)):
        return read_input(path)
    errors: list[Error] = []
    try:
        return read_corpus(path, tiers=tiers or None, errors=errors)
    except Error as error:
        if error.where != str(file) or not is_recording(file):
            raise
        log.warning(f"{path}: no transcript beside it, which only recognize does without")
        return read_input(path)
    finally:
        for each in errors:
            report(each)


def _share_of_phones(grammar: Grammar, symbols: Counter[str]) -> float:
    """Returns the fraction known. Translated IPA counts less, as most languages can read it."""
    inventory = Inventory(grammar)
    known = 0.0
    for symbol, count in symbols.items():
        if inventory.is_pause(symbol) or inventory.knows(symbol):
            known += count
        elif inventory.ipa and not inventory.ipa.read([symbol], in_lexicon=False)[1]:
            known += 0.8 * count
    return known / symbols.total()


def _share_of_words(grammar: Grammar, words: Sequence[str]) -> float:
    """Scores the words by dictionary entries alone, as spelling rules accept any word."""
    dictionary = default_dictionary(grammar)
    known = sum(dictionary.find(word) is not None for word in words)
    # CMUdict has many words of other languages too.
    return (known / len(words)) ** 2 if dictionary.entries else 0


def _check_columns(items: Sequence[Item], path: str) -> None:
    empty = [item for item in items if item.path is None and item.phones is None]
    if empty and len(empty) == len(items):
        report(Error("nothing was heard here; add a column path, phones or labels", path))
    else:
        for item in empty:
            report(Error("no recording here; fill in the path", item.where))
    no_text = [item for item in items if not item.text]
    if len(no_text) == len(items) and os.path.isdir(path) and not any(i.phones for i in items):
        log.warning(f"{path}: no transcripts, which only recognize does without")
    elif len(no_text) < len(items):
        for item in no_text:
            log.warning(f"{item.where}: no text, which only recognize does without")


def _check_recording(item: Item) -> None:
    (recording,) = raising(read_recordings([item]))
    timed = sum(item.durations_ms or ()) / 1000
    # Labels may stop before the audio does, and frames of a .npy have no fixed length.
    fits = recording.duration / 2 - 1 <= timed <= 1.05 * recording.duration + 0.1
    if timed and not recording.ready and not fits:
        cause = f"the phones last {timed:.2f} s, and the recording {recording.duration:.2f} s"
        raise Error(f"{cause}; correct their times", item.where)


def _warn_of_repeats(entries: Sequence[Entry]) -> None:
    first: dict[tuple[str, tuple[str, ...]], str] = {}
    for word, phones, _, where in entries:
        if first.setdefault((word, phones), where) != where:
            log.warning(f"{where}: {word!r} repeats {first[word, phones]}, and is passed over")

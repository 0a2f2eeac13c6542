"""The faults of lexicons, word lists and corpora, and of how they fit one another."""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from gestfsm.api.validation.roles import Role
from gestfsm.api.validation.sources import check_rules
from gestfsm.audio.speech import read_recordings
from gestfsm.formats import tada
from gestfsm.formats.corpus import Item, read_input
from gestfsm.formats.lexicon import Entry, read_lexicon, read_words
from gestfsm.formats.text import bare, fold
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.settings import Grammar, load_grammar, shipped_names
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.language import Language
from gestfsm.language.lexicon import Dictionary, missing_word
from gestfsm.language.syntax import read_syntax
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import map_batches, progress
from gestfsm.runtime.reporting import collecting, report, skippable

log = logging.getLogger(__name__)

_BATCH = 32
_SAMPLE = 2000  # strings of phones that tell the language
_LEAST_FIT = 0.4  # the share of them that it must know


class Contents:
    """What the files hold. All are read before any is checked against another."""

    def __init__(self) -> None:
        self._source: tuple[str, Language | None] | None = None
        self._lexicons: dict[str, list[Entry]] = {}
        self._items: list[Item] = []
        self._words: list[tuple[str, str]] = []  # that word lists and syntaxes ask for, and where
        self._rule_files: list[str] = []

    def add_source(self, name: str, language: Language | None) -> None:
        """A grammar's or a model's language; None if its faults leave none."""
        self._source = self._source or (name, language)

    def read(self, path: str, role: Role) -> str:
        """Reads a file, and says how much it holds."""
        if role is Role.LEXICON:
            self._lexicons[path] = read_lexicon(path)
            return f" of {len(self._lexicons[path]):,} pronunciations"
        if role is Role.CORPUS:
            items = read_input(path)
            _check_columns(items, path)
            self._items += items
            return f" of {len(items):,} item{'s' * (len(items) != 1)}"
        if role is Role.WORDS:
            self._words += read_words(path)
        elif role is Role.SYNTAX and path not in ("word", "loop"):
            said = read_syntax(path).output_symbols[1:]
            self._words += [(word, path) for word in said if fold(word) != "<unk>"]
        elif role is Role.RULES:
            self._rule_files.append(path)
        elif role is Role.SCORES:
            for file in tada.score_files(path).values() if os.path.isdir(path) else [Path(path)]:
                with skippable:
                    tada.read_score(file)
        return ""

    def check(self, jobs: int) -> None:
        heard = [item for item in self._items if item.path is not None]
        faults = chain.from_iterable(map_batches(_recordings_faults, heard, _BATCH, jobs))
        for fault in filter(None, progress(faults, "reading recordings", len(heard))):
            report(fault)
        entries = list(chain.from_iterable(self._lexicons.values()))
        _warn_of_repeats(entries)
        language = self._source[1] if self._source else self._likeliest_language(entries)
        if language is not None:
            self._check_phones(entries, Inventory(language.grammar))
            self._check_rule_files(language.grammar)
        with skippable:
            self._check_words(entries, language)

    def _check_phones(self, entries: list[Entry], inventory: Inventory) -> None:
        for entry in entries:
            if not all(map(inventory.is_pause, entry.phones)):
                inventory.baseform(entry.phones, entry.where)
        for item in self._items:
            phones = inventory.respelt(item).phones or ()
            inventory.pronunciation((p for p in phones if not inventory.is_pause(p)), item.where)

    def _check_words(self, entries: list[Entry], language: Language | None) -> None:
        """Against the lexicons, or else the model's words, or else the default dictionary."""
        if not self._words and not any(item.text for item in self._items):
            return
        if self._lexicons:
            said = listed = Dictionary(entries, " or ".join(self._lexicons))
        elif language is None:
            return
        else:
            listed = default_dictionary(language.grammar)
            said = _vocabulary(language) if language.lexicon else listed
            if type(said) is Dictionary and not said.entries:
                log.warning("the words are not checked; name a lexicon too")
                return
        missing = [
            missing_word(word, listed.name, where)
            for word, where in self._words
            if not (listed.find(word) or said.find(word))
        ]
        for item in self._items:
            missing += [missing_word(w, said.name, item.where) for w in _lacking(item.text, said)]
        # The user may well have a lexicon of their own, and has not said so.
        for fault in missing:
            if self._source or self._lexicons:
                report(fault)
            else:
                log.warning(f"{fault} (a warning, as no lexicon or grammar is named)")

    def _check_rule_files(self, grammar: Grammar) -> None:
        for path in self._rule_files:
            with skippable:
                check_rules(grammar.updated({"rules.rules_file": path}))

    def _likeliest_language(self, entries: list[Entry]) -> Language | None:
        """The shipped language that best fits the phones, or else the rules, or else the words."""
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
            with collecting() as faults:
                self._check_rule_files(grammar)
            return 1 + 1 / (1 + len(faults))  # rules are always checked

        loaded = {n: load_grammar(n) for n in shipped_names() if n.endswith("/language")}
        fits = {name: fit(grammar) for name, grammar in loaded.items()}
        best = max(fits, key=fits.__getitem__)
        if fits[best] < _LEAST_FIT:
            log.warning("no shipped language fits, so name your grammar to check phones and words")
            return None
        log.info(f"no grammar or model is named, so {best} stands in")
        return Language(loaded[best], {})


def _vocabulary(language: Language) -> Dictionary:
    return Dictionary((Entry(word, ()) for word in language.lexicon), "the model's lexicon")


def _lacking(text: str, dictionary: Dictionary) -> Iterator[str]:
    if not dictionary.find(text.strip()):  # an entry may hold a space
        yield from (bare(word) for word in text.split() if bare(word) and not dictionary.find(word))


def _share_of_phones(grammar: Grammar, symbols: Counter[str]) -> float:
    """IPA that a grammar must translate counts for less, as it may have a reading for any."""
    inventory = Inventory(grammar)
    known = 0.0
    for symbol, count in symbols.items():
        if inventory.is_pause(symbol) or inventory.knows(symbol):
            known += count
        elif inventory.ipa and not inventory.ipa.read([symbol], in_lexicon=False)[1]:
            known += 0.8 * count
    return known / symbols.total()


def _share_of_words(grammar: Grammar, words: Sequence[str]) -> float:
    """Spelling rules read any word, which is no evidence."""
    dictionary = default_dictionary(grammar)
    known = sum(dictionary.find(word) is not None for word in words)
    # CMUdict has many words of other languages too.
    return (known / len(words)) ** 2 if dictionary.entries else 0


def _check_columns(items: Sequence[Item], path: str) -> None:
    deaf = [item for item in items if item.path is None and item.phones is None]
    if deaf and len(deaf) == len(items):
        report(Error("nothing was heard here; add a column path, phones or labels", path))
    else:
        for item in deaf:
            report(Error("no recording here; fill in the path", item.where))
    mute = [item for item in items if not item.text]
    if len(mute) < len(items):
        for item in mute:
            log.warning(f"{item.where}: no text, which only recognize does without")


def _recordings_faults(items: list[Item]) -> list[Error | None]:
    faults: list[Error | None] = []
    for item in items:
        (recording,) = read_recordings([item])
        if isinstance(recording, Error):
            faults.append(recording)
            continue
        timed = sum(item.durations_ms or ()) / 1000
        # Labels may stop before the audio does, and frames of a .npy have no fixed length.
        fits = recording.duration / 2 - 1 <= timed <= 1.05 * recording.duration + 0.1
        cause = f"the phones last {timed:.2f} s, and the recording {recording.duration:.2f} s"
        wrong = timed and not recording.ready and not fits
        faults.append(Error(f"{cause}; correct their times", item.where) if wrong else None)
    return faults


def _warn_of_repeats(entries: Sequence[Entry]) -> None:
    first: dict[tuple[str, tuple[str, ...]], str] = {}
    for word, phones, _, where in entries:
        if first.setdefault((word, phones), where) != where:
            log.warning(f"{where}: {word!r} repeats {first[word, phones]}, and is passed over")

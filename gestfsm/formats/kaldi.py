"""The text files of Kaldi's ``dict/`` and ``lang/`` folders, with position-dependent phones."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from gestfsm.formats.lexicon import Entry
from gestfsm.runtime.errors import Error

BACKOFF = "#0"
_EPSILON, _UNKNOWN, _SILENCE, _UNKNOWN_SPEECH = "<eps>", "<unk>", "sil", "spn"
_RESERVED_WORD = re.compile(r"<eps>|</?s>|#0|#nonterm.*|.*\s.*", re.DOTALL)
_RESERVED_PHONE = re.compile(r"<eps>|#.*|.*_[BEIS]|.*\s.*")
_POSITIONS = {"_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}
_LEAST = 1e-30  # Kaldi refuses a probability of 0

# The customary HMMs: each emitting state's transition probabilities.
_SPEECH_HMM = [{state: 0.75, state + 1: 0.25} for state in range(3)]
_SILENCE_HMM = [
    dict.fromkeys(range(4), 0.25),
    *[dict.fromkeys(range(1, 5), 0.25)] * 3,
    {4: 0.75, 5: 0.25},
]

Rows = Sequence[Sequence[object]]


@dataclass(frozen=True)
class TargetLang:
    """What an existing acoustic model fixes: its phones, and perhaps their ids."""

    speech: Sequence[str] = ()
    silence: Sequence[str] = ()
    numbers: Mapping[str, int] = field(default_factory=dict)

    @property
    def pause(self) -> str:
        """The optional silence."""
        return self._named(_SILENCE) or next(iter(self.silence), _SILENCE)

    @property
    def unknown_speech(self) -> str:
        last = self.silence[-1] if self.silence else _UNKNOWN_SPEECH
        return self._named(_UNKNOWN_SPEECH) or last

    def _named(self, name: str) -> str:
        return next((phone for phone in self.silence if phone.lower() == name), "")


class Lang:
    """A lexicon with Kaldi's symbol tables and disambiguation symbols.

    Args:
        base: a phone without its stress or diacritics. Phones of one base share a tree root.

    Attributes:
        entries: those given, and one for unknown words, in the order of the files.
        marks: for each entry, the n of the #n that tells it from its homophones, or 0.
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        base: Callable[[str], str],
        where: object,
        target: TargetLang | None = None,
    ) -> None:
        target = target or TargetLang()
        self.pause = target.pause
        words = {entry.word for entry in entries}
        used = {phone for entry in entries for phone in entry.phones}.union(target.speech)
        for noun, names, rule in ("word", words, _RESERVED_WORD), ("phone", used, _RESERVED_PHONE):
            if name := min(filter(rule.fullmatch, names), default=""):
                raise Error(f"Kaldi does not allow the {noun} {name!r}; rename it", where)
        self._oov = max((word for word in words if word.lower() == _UNKNOWN), default=_UNKNOWN)
        added = [] if self._oov in words else [Entry(self._oov, (target.unknown_speech,))]
        self.entries = sorted([*entries, *added], key=lambda entry: entry.word)

        nonspeech = {self.pause, target.unknown_speech, *target.silence}
        self._nonspeech = sorted(
            nonspeech | {phone for phone in used if phone.lower() in nonspeech}
        )
        self._roots: dict[str, list[str]] = {}
        questions: dict[str, list[str]] = {}
        for phone in sorted(used.difference(self._nonspeech)):
            self._roots.setdefault(base(phone), []).append(phone)
        for root, phones in self._roots.items():
            for phone in phones:
                marks = phone[len(root) :] if phone.lower().startswith(root.lower()) else phone
                questions.setdefault(marks, []).append(phone)
        if not self._roots:
            raise Error("Kaldi needs a word that is not silence", where)
        self._questions = [
            self._nonspeech,
            *(sorted(questions[mark]) for mark in sorted(questions)),
        ]

        # With _E and _S on the last phone, no pronunciation is a prefix of another.
        total = Counter(entry.phones for entry in self.entries)
        seen: Counter[tuple[str, ...]] = Counter()
        self.marks = []
        for entry in self.entries:
            seen[entry.phones] += 1
            self.marks.append(seen[entry.phones] if total[entry.phones] > 1 else 0)
        # The last one is for silence, which may also be a word.
        self.disambiguation = [f"#{n}" for n in range(max(self.marks) + 2)]

        self._silence = self._forms(self._nonspeech)
        self._speech = self._forms(phone for root in self._roots.values() for phone in root)
        self.phones = _numbered([_EPSILON, *self._silence, *self._speech, *self.disambiguation])
        if target.numbers.keys() >= {_EPSILON, *self._silence, *self._speech}:
            self.phones = _renumbered(self.phones, target.numbers)
        self.words = _numbered([_EPSILON, *sorted({*words, self._oov}), BACKOFF, "<s>", "</s>"])

    def dict_files(self) -> dict[str, bytes]:
        weighted = [(e.word, f"{max(e.probability, _LEAST):.6g}", *e.phones) for e in self.entries]
        return {
            "lexicon.txt": _text((entry.word, *entry.phones) for entry in self.entries),
            "lexiconp.txt": _text(weighted),
            "silence_phones.txt": _text(zip(self._nonspeech)),
            "optional_silence.txt": _text([[self.pause]]),
            "nonsilence_phones.txt": _text(self._roots.values()),
            "extra_questions.txt": _text(self._questions),
        }

    def lang_files(self) -> dict[str, bytes]:
        """All of ``lang/`` but its FSTs."""
        files = {
            "phones.txt": _text(self.phones.items()),
            "words.txt": _text(self.words.items()),
            "oov.txt": _text([[self._oov]]),
            "oov.int": _text([[self.words[self._oov]]]),
            "topo": self._topology(),
            "phones/wdisambig.txt": _text([[BACKOFF]]),
            "phones/wdisambig_phones.int": _text([[self.phones[BACKOFF]]]),
            "phones/wdisambig_words.int": _text([[self.words[BACKOFF]]]),
        }

        def add(name: str, rows: Sequence[Sequence[str]], numbers: Rows | None = None) -> None:
            # What is not a phone is a keyword, and stays.
            numbers = numbers or [[self.phones.get(cell, cell) for cell in row] for row in rows]
            files[f"phones/{name}.txt"], files[f"phones/{name}.int"] = _text(rows), _text(numbers)

        for name, phones in {
            "silence": self._silence,
            "nonsilence": self._speech,
            "context_indep": self._silence,
            "optional_silence": [self.pause],
            "disambig": self.disambiguation,
        }.items():
            phones = sorted(phones, key=self.phones.__getitem__)  # Kaldi wants ids in order
            add(name, [[phone] for phone in phones])
            files[f"phones/{name}.csl"] = _text([[":".join(str(self.phones[p]) for p in phones)]])

        sets = [self._forms(root) for root in (*zip(self._nonspeech), *self._roots.values())]
        add("sets", sets)
        add("roots", [["shared", "split", *each] for each in sets])
        by_position = [self._speech[k::4] for k in range(4)]
        by_position += [self._silence[k::5] for k in range(5)]
        add("extra_questions", [*map(self._forms, self._questions), *by_position])
        real = [*self._silence, *self._speech]
        add("word_boundary", [[phone, _POSITIONS.get(phone[-2:], "nonword")] for phone in real])
        aligned = sorted(
            [(_EPSILON, [self.pause]), *((e.word, placed(e.phones)) for e in self.entries)]
        )
        add(
            "align_lexicon",
            [[word, word, *phones] for word, phones in aligned],
            [[self.words[w], self.words[w], *map(self.phones.get, ps)] for w, ps in aligned],
        )
        return files

    def _forms(self, phones: Iterable[str]) -> list[str]:
        """Each phone in each position. Silence also stands bare, between words."""
        return [
            phone + suffix
            for phone in phones
            for suffix in (("", *_POSITIONS) if phone in self._nonspeech else _POSITIONS)
        ]

    def _topology(self) -> bytes:
        rows: list[Sequence[object]] = [["<Topology>"]]
        for phones, hmm in (self._speech, _SPEECH_HMM), (self._silence, _SILENCE_HMM):
            numbers = sorted(self.phones[phone] for phone in phones)
            rows += [["<TopologyEntry>"], ["<ForPhones>"], numbers, ["</ForPhones>"]]
            for state, transitions in enumerate(hmm):
                moves = (f"<Transition> {target} {p}" for target, p in transitions.items())
                rows.append(["<State>", state, "<PdfClass>", state, *moves, "</State>"])
            rows += [["<State>", len(hmm), "</State>"], ["</TopologyEntry>"]]
        return _text([*rows, ["</Topology>"]])


def placed(phones: Sequence[str]) -> list[str]:
    """A pronunciation with each phone's position in the word."""
    if len(phones) == 1:
        return [f"{phones[0]}_S"]
    return [f"{phones[0]}_B", *(f"{phone}_I" for phone in phones[1:-1]), f"{phones[-1]}_E"]


def _numbered(symbols: Iterable[str]) -> dict[str, int]:
    return {symbol: number for number, symbol in enumerate(symbols)}


def _renumbered(symbols: Iterable[str], numbers: Mapping[str, int]) -> dict[str, int]:
    """Gives symbols the ids of an existing table. Those that it lacks follow its last."""
    kept = {symbol: numbers[symbol] for symbol in symbols if symbol in numbers}
    added = (symbol for symbol in symbols if symbol not in numbers)
    kept |= {symbol: number for number, symbol in enumerate(added, max(kept.values()) + 1)}
    return dict(sorted(kept.items(), key=lambda each: each[1]))


def _text(rows: Iterable[Sequence[object]]) -> bytes:
    return "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()

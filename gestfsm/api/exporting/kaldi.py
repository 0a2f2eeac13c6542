"""Kaldi's ``dict/`` and ``lang/`` folders, with the lexicon and the syntax as FSTs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gestfsm.formats.kaldi import BACKOFF, Lang, TargetLang, placed
from gestfsm.formats.lexicon import Entry
from gestfsm.fst.graph import Graph
from gestfsm.fst.operations import bare_fst
from gestfsm.language.language import Language

_SILENCE_COST = math.log(2)  # Kaldi's default: silence after a word is as likely as none
_START, _BETWEEN, _BEFORE_SILENCE, _AFTER_SILENCE = range(4)


def write_kaldi(
    entries: Sequence[Entry],
    language: Language,
    folder: Path,
    where: str,
    target: TargetLang | None = None,
) -> None:
    """Kaldi tells cases apart, so each word is written in every way that the user wrote it."""
    target = target or TargetLang()
    said = {entry.word for entry in entries}
    # The syntax needs every word, even one that the target's phones cannot say.
    unsaid = [Entry(w, (target.unknown_speech,)) for w in language.lexicon if w not in said]
    spellings = {word: language.spellings(word) for word in language.lexicon}
    spelt = [e._replace(word=each) for e in [*entries, *unsaid] for each in spellings[e.word]]
    lang = Lang(spelt, language.inventory.base, where, target)
    (folder / "dict").mkdir()
    (folder / "lang" / "phones").mkdir(parents=True)
    for part, files in ("dict", lang.dict_files()), ("lang", lang.lang_files()):
        for name, data in files.items():
            (folder / part / name).write_bytes(data)
    for name, disambiguated in ("L.fst", False), ("L_disambig.fst", True):
        fst = bare_fst(_lexicon(lang, disambiguated)).arcsort("olabel")
        (folder / "lang" / name).write_bytes(fst.write_to_string())
    if language.syntax != "word":
        fst = bare_fst(_syntax(lang, language.acceptor(), spellings))
        (folder / "lang" / "G.fst").write_bytes(fst.write_to_string())


def _lexicon(lang: Lang, disambiguated: bool) -> Graph:
    """Builds L: a chain of arcs for each entry, with optional silence around words."""
    labels: list[int] = []
    lengths = []
    for entry, mark in zip(lang.entries, lang.marks, strict=True):
        symbols = placed(entry.phones) + ([f"#{mark}"] if mark and disambiguated else [])
        labels += [lang.phones[symbol] for symbol in symbols]
        lengths.append(len(symbols))
    last = np.cumsum(lengths) - 1
    first = last + 1 - lengths
    states = 4 if disambiguated else 3  # only L_disambig has _AFTER_SILENCE
    target = states + np.arange(len(labels)) - np.repeat(np.arange(len(lengths)), lengths)
    source, inputs = target - 1, np.array(labels)
    words, cost = np.zeros(len(labels), int), np.zeros(len(labels))
    source[first], target[last] = _BETWEEN, _BETWEEN
    words[first] = [lang.words[entry.word] for entry in lang.entries]
    cost[first] = [-math.log(max(entry.probability, 1e-30)) for entry in lang.entries]
    cost[last] += _SILENCE_COST
    pausing = source[last], inputs[last], words[last], [_BEFORE_SILENCE] * len(last), cost[last]

    after_silence = _AFTER_SILENCE if disambiguated else _BETWEEN
    fixed = [
        (_START, 0, 0, _BETWEEN, _SILENCE_COST),
        (_START, 0, 0, _BEFORE_SILENCE, _SILENCE_COST),
        (_BEFORE_SILENCE, lang.phones[lang.pause], 0, after_silence, 0),
    ]
    if disambiguated:
        fixed.append((_AFTER_SILENCE, lang.phones[lang.disambiguation[-1]], 0, _BETWEEN, 0))
        fixed.append((_BETWEEN, lang.phones[BACKOFF], lang.words[BACKOFF], _BETWEEN, 0))
    final = np.full(states + len(labels) - len(lengths), np.inf)
    final[_BETWEEN] = 0
    chains = source, inputs, words, target, cost
    source, inputs, words, target, cost = (
        np.concatenate(parts) for parts in zip(np.array(fixed).T, chains, pausing, strict=True)
    )
    return Graph(_START, final, source, inputs, words, target, cost, [], [])


def _syntax(lang: Lang, acceptor: Graph, spellings: Mapping[str, Sequence[str]]) -> Graph:
    """Builds G, with an arc for each spelling. Epsilons read #0, so that L ∘ G determinises."""
    numbers = [[0], *([lang.words[s] for s in spellings[w]] for w in acceptor.output_symbols[1:])]
    copies = np.array([len(each) for each in numbers])[acceptor.output]
    words = np.array([number for label in acceptor.output.tolist() for number in numbers[label]])
    graph = acceptor.with_arcs(np.repeat(np.arange(len(copies)), copies))
    return replace(graph, input=np.where(words, words, lang.words[BACKOFF]), output=words)

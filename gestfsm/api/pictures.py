"""What pictures need beyond a model's results: the sound, the legend and IPA."""

import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from gestfsm.audio.mfcc import RATE
from gestfsm.formats.audio import read_audio
from gestfsm.formats.corpus import Item
from gestfsm.formats.variants import ANYTHING, DELETED, INSERTED
from gestfsm.grammar.inventory import Inventory
from gestfsm.grammar.legend import definitions
from gestfsm.grammar.settings import load_grammar, shipped_names
from gestfsm.kind.base import Kind
from gestfsm.kind.protocols import Captioned, Selective
from gestfsm.results.explanation import Explanation
from gestfsm.results.plot.diagram import Diagram
from gestfsm.results.tiers import Sound

log = logging.getLogger(__name__)

# A phone within an arc's label, before any mark of its place in the word: k_B-ae1_I+t_E.
_PHONE = re.compile(r"(?<![a-zA-Z0-9<])[a-z]+[0-9]?(?:_[a-z]+)*(?![a-zA-Z0-9])")
_MOST_READ = 5000  # of a graph's labels, in search of abbreviations
_IN_BRACKETS = re.compile(r"(?<=\()\S+(?=\)$)")


def for_pictures(explanation: Explanation, kind: Kind[Any], item: Item) -> Explanation:
    """Adds the legend and the sound, which is read now since its file may change or go."""
    sound, path = None, item.path
    heard = not (isinstance(kind, Selective) and "path" in kind.unused_fields(item))
    if path and heard and explanation.description.timed and path.suffix.lower() != ".npy":
        span = item.start_s or 0.0, item.end_s
        # Its warnings were given when the model read it.
        sound = Sound(read_audio(path, RATE, *span, channel=item.channel, warn=log.debug), RATE)
    return replace(explanation, _sound=sound, _legend=kind.legend, _inventory=kind.inventory)


def captioned(diagram: Diagram, kind: Kind[Any], ipa: bool) -> Diagram:
    """Adds the kind's key to its labels, and defines the abbreviations in the caption."""
    graph, caption, legend = diagram.graph, list(diagram.caption), kind.legend
    if ipa:
        to_ipa = kind.inventory.to_ipa
        symbols = [_PHONE.sub(lambda m: to_ipa(m[0]), each) for each in graph.input_symbols]
        graph = replace(graph, input_symbols=symbols)
        caption = [_IN_BRACKETS.sub(lambda m: to_ipa(m[0]), line) for line in caption]
    text = " ".join([*caption, *graph.input_symbols[: 0 if diagram.states else _MOST_READ]])
    rows = [row for row in legend if row.isupper()]
    # Labels either name their rows, as in TBCL:VEL and TBCL=110, or list one value for each.
    named = {row: re.findall(rf"\b{re.escape(row)}[:=](\S+)", text) for row in rows}
    labels = {row: own for row, own in named.items() if own}
    if "|" in text and not labels:
        labels = {row: [text] for row in rows}
    key = definitions(legend, labels)
    if re.search(r"_[BIES]\b", text):
        key.append("_B, _I, _E = a word's first, inner and last phone; _S = its only one")
    if isinstance(kind, Captioned) and not diagram.caption:
        key.insert(0, kind.label_caption())
    return diagram._replace(graph=graph, caption=caption, key=key)


def ipa_of_changes(changes: Iterable[str]) -> Callable[[str], str]:
    """Returns what writes a change in IPA, by the shipped language that has all their phones."""
    pairs = {each: each.split(">") for each in changes if each.count(">") == 1 and " " not in each}
    phones = {phone for pair in pairs.values() for phone in pair} - {ANYTHING, DELETED, INSERTED}
    for name in shipped_names():
        if name.endswith("/language"):
            inventory = Inventory(load_grammar(name))
            if inventory.ipa and all(map(inventory.knows, phones)):
                spelt = {each: _change_in_ipa(inventory, *pair) for each, pair in pairs.items()}
                return lambda change: spelt.get(change, change)
    log.warning("--ipa: has no effect, as no shipped grammar has a table of IPA for these phones")
    return str


def _change_in_ipa(inventory: Inventory, old: str, new: str) -> str:
    """A change pools all stresses of the dictionary's phone, so ``ah`` stands for ʌ and ə."""
    assert inventory.ipa is not None
    forms = filter(inventory.knows, (old, old + inventory.ipa.unstressed))
    letters = "/".join(dict.fromkeys(map(inventory.to_ipa, forms)))
    return f"{letters or old}>{inventory.to_ipa(new)}"

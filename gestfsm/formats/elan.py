"""ELAN's annotation files (EAF).

They are parsed with defusedxml. pympi-ling would expand the entities of a hostile file, and fails
on a file that does not give its schema's location.
"""

import re
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError

from gestfsm.formats.praat import Span
from gestfsm.formats.text import nfc
from gestfsm.formats.textgrid import is_phone_name, is_word_name
from gestfsm.formats.tracks import Track, check_count, checked_spans, is_annotation, stretches
from gestfsm.runtime.errors import Error

_MOST_ELEMENTS = 2_000_000
_DEEPEST = 32  # of tiers that depend on one another
_DAMAGED = "the ELAN file is damaged or cut short"
_REMEDY = "open it in ELAN and save it again"
# Toolbox and FLEx number the utterances on a top tier, and put the words on one below it.
_NUMBERING = re.compile(r"(?<![a-z])(ref|segnum|title)(?![a-z])", re.IGNORECASE)
_TRANSCRIPTION = re.compile(r"(?<![a-z])(te?xt?|orth|transcri|utterance)", re.IGNORECASE)


class _Annotation(NamedTuple):
    id: str
    label: str
    slots: tuple[str, str] | None  # of its start and end; None if it refers to another
    parent: str
    previous: str


def parse_eaf(text: str, path: Path) -> list[Track]:
    """Returns a track for each tier that has labels, with times in the recording of its name."""
    root = _root(text, path)
    try:
        tiers = {tier.attrib["TIER_ID"]: tier for tier in root.iterfind("TIER")}
        annotations = {name: _annotations(tier) for name, tier in tiers.items()}
        every = {each.id: each for tier in annotations.values() for each in tier}
        check_count(len(every), "annotations", path)
        times = _slot_times(root, path)
        order = {slot: index for index, slot in enumerate(times)}
        last = max(filter(None, times.values()), default=0.0)
        spans = {}
        for name, tier in annotations.items():
            slotted = [(_slots(each, every), each.label) for each in _in_order(tier)]
            slotted.sort(key=lambda pair: order[pair[0][0]])
            spans[name] = checked_spans([(str(path), s) for s in _timed(slotted, times, last)])
        labelled = [name for name in tiers if spans[name]]
        speech = _speech_tiers(root, tiers, labelled)
        return [
            Track(
                nfc(name),
                stretches(spans[name]) if is_word_name(name) else spans[name],
                _speaker(_lineage(name, tiers)),
                name in speech,
            )
            for name in labelled
        ]
    except KeyError as error:
        raise Error(f"{_DAMAGED} ({str(error)[:40]} is missing): {_REMEDY}", path) from None
    except ValueError as error:
        raise Error(f"{_DAMAGED} ({error}): {_REMEDY}", path) from None


def _root(text: str, path: Path) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    if text.count("<") > 2 * _MOST_ELEMENTS:
        raise Error(f"more than {_MOST_ELEMENTS:,} XML elements, the limit", path)
    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise Error(f"it has a DOCTYPE, which ELAN never writes: {_REMEDY}", path) from None
    except ParseError as error:
        raise Error(f"{_DAMAGED}: {_REMEDY}", f"{path}:{error.position[0]}") from None
    if root.tag != "ANNOTATION_DOCUMENT":
        raise Error("XML, but not an ELAN file: it has no ANNOTATION_DOCUMENT", path)
    return root


def _annotations(tier: Element) -> list[_Annotation]:
    found = []
    for each in tier.iterfind("ANNOTATION/*"):
        slots = None
        if each.tag != "REF_ANNOTATION":
            slots = each.attrib["TIME_SLOT_REF1"], each.attrib["TIME_SLOT_REF2"]
        label = nfc(each.findtext("ANNOTATION_VALUE", "").strip())
        links = each.get("ANNOTATION_REF", ""), each.get("PREVIOUS_ANNOTATION", "")
        found.append(_Annotation(each.attrib["ANNOTATION_ID"], label, slots, *links))
    return found


def _slot_times(root: Element, path: Path) -> dict[str, float | None]:
    """Returns each time slot's time in seconds, in the file's order; None if it is unaligned."""
    for header in root.iterfind("HEADER"):
        if (unit := header.get("TIME_UNITS", "milliseconds")) != "milliseconds":
            raise Error(f"its times are in {unit[:20]}, and only milliseconds are read", path)
    # A recording that was synchronised with another starts TIME_ORIGIN before the annotations' 0.
    origins = [
        (not media.get("MIME_TYPE", "").startswith("audio"), media.get("TIME_ORIGIN", "0"))
        for media in root.iterfind("HEADER/MEDIA_DESCRIPTOR")
        if nfc(PurePosixPath(unquote(media.get("MEDIA_URL", ""))).stem) == nfc(path.stem)
    ]
    origin = _milliseconds(min(origins)[1]) if origins else 0
    values = {s.attrib["TIME_SLOT_ID"]: s.get("TIME_VALUE") for s in root.iter("TIME_SLOT")}
    return {slot: (_milliseconds(v) + origin) / 1000 if v else None for slot, v in values.items()}


def _milliseconds(value: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,12}", value.strip()):
        raise ValueError(f"{value[:20]!r} is not a whole number of milliseconds")
    return int(value)


def _in_order(tier: list[_Annotation]) -> list[_Annotation]:
    """Orders the parts of each symbolic subdivision, each of which names the one before it."""
    following = {each.previous: each for each in tier if each.previous}
    ordered = []
    for first in (each for each in tier if not each.previous):
        ordered.append(first)
        while ordered[-1].id in following:
            ordered.append(following.pop(ordered[-1].id))
    if len(ordered) != len(tier):
        raise ValueError("the parts of an annotation are in no one order")
    return ordered


def _slots(annotation: _Annotation, every: dict[str, _Annotation]) -> tuple[str, str]:
    for _ in range(_DEEPEST):
        if annotation.slots:
            return annotation.slots
        annotation = every[annotation.parent]
    raise ValueError("annotations refer to one another in a circle")


def _timed(
    slotted: list[tuple[tuple[str, str], str]], times: dict[str, float | None], last: float
) -> list[Span]:
    """Joins annotations that share their slots, or whose boundary has no time.

    An unaligned start is the end of the annotation before, and an unaligned last end is `last`.
    """
    spans: list[Span] = []
    start, labels = 0.0, list[str]()
    for (first, second), group in groupby(slotted, lambda pair: pair[0]):
        if (time := times[first]) is not None:
            if labels:
                spans.append((start, time, " ".join(labels)))
            start, labels = time, []
        labels += [label for _, label in group if label]
        if (time := times[second]) is not None:
            spans.append((start, time, " ".join(labels)))
            start, labels = time, []
    return [*spans, (start, last, " ".join(labels))]


def _lineage(name: str, tiers: dict[str, Element]) -> list[Element]:
    """Returns a tier, its parent, and so on."""
    lineage = [tiers[name]]
    while parent := lineage[-1].get("PARENT_REF"):
        lineage.append(tiers[parent])
        if len(lineage) > _DEEPEST:
            raise ValueError("tiers depend on one another in a circle")
    return lineage


def _speaker(lineage: list[Element]) -> str:
    """The nearest participant, or else what follows the @ of a name such as ``tx@Ann``."""
    names = [tier.get("PARTICIPANT", "") for tier in lineage]
    names.append(lineage[0].attrib["TIER_ID"].partition("@")[2])
    return nfc(next(filter(None, map(str.strip, names)), ""))


def _speech_tiers(root: Element, tiers: dict[str, Element], labelled: list[str]) -> set[str]:
    """Of one speaker's tiers under one top tier, the highest that may be a transcript is taken."""
    coded = {
        each.get("LINGUISTIC_TYPE_ID")
        for each in root.iterfind("LINGUISTIC_TYPE[@CONTROLLED_VOCABULARY_REF]")
    }
    lineages = {name: _lineage(name, tiers) for name in labelled}
    best: dict[tuple[Element, str], str] = {}
    for name in sorted(labelled, key=lambda n: (len(lineages[n]), not _TRANSCRIPTION.search(n))):
        kind = tiers[name].get("LINGUISTIC_TYPE_REF", "")
        is_other = is_annotation(f"{name} {kind}") or is_phone_name(name) or kind in coded
        if not (is_other or _NUMBERING.search(name)):
            best.setdefault((lineages[name][-1], _speaker(lineages[name])), name)
    return set(best.values())

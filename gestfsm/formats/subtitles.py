"""SubRip (SRT) and WebVTT subtitles: their cues by speaker, without markup."""

import html
import re
from collections import Counter
from pathlib import Path

from gestfsm.formats.praat import Span
from gestfsm.formats.text import nfc, split_lines
from gestfsm.formats.tracks import Track, check_count, checked_spans
from gestfsm.runtime.errors import Error

_TIME = r"(?:[0-9]{1,2}:)?[0-5]?[0-9]:[0-5]?[0-9][.,][0-9]{3}"
_TIMING = re.compile(rf"({_TIME})\s*-->\s*({_TIME})(?![0-9])")
_LIKE_TIMING = re.compile(r"[0-9]+:[0-9]+[:.,][0-9:.,]+\s*[-–—]*>|.*-->")
_NOT_A_CUE = re.compile(r"NOTE(\s|$)|(STYLE|REGION)$")
_VOICE = re.compile(r"<v(?:\.[^\s<>]+)?\s([^<>]*)>")
# Only the formats' own tags: <laugh> is the transcriber's remark.
_MARKUP = re.compile(
    r"<rt>[^<]*|</?(?:[biucsv]|font|lang|ruby|rt|span)(?:[\s.][^<>]*)?>|<[0-9:.]+>|\{\\[^{}]*\}",
    re.IGNORECASE,
)
_DASH = re.compile(r"^(?:[-–—]|>>+)\s*")
_PREFIX = re.compile(r"\[?(\w[\w.'’-]{0,30}(?: [\w.'’-]{1,30}){0,2})\]?:(?:\s+|$)")

_Line = tuple[str, str]  # the voice that a tag gives, and the words


def is_subtitles(text: str) -> bool:
    top = [line.strip() for _, line in split_lines(text[:1000])][:2]
    return any(line.startswith("WEBVTT") or _TIMING.match(line) for line in top)


def parse_subtitles(text: str, path: Path) -> list[Track]:
    """Returns a track for each speaker, and one without a name for cues that name none."""
    import webvtt

    check_count(text.count("-->"), "cues", path)
    regular, places = _as_webvtt(text, path)
    captions = webvtt.from_string(regular).captions
    if len(captions) != len(places):
        raise Error("some cues cannot be read: save it again from a subtitle editor", path)
    cues = [_lines(caption.raw_text) for caption in captions]
    names = _speaker_names(cues)
    placed: dict[str, list[tuple[str, Span]]] = {}
    named = ""  # a name before the words holds until the next name or dash
    for where, caption, lines in zip(places, captions, cues, strict=True):
        said: dict[str, list[str]] = {}
        for voice, line in lines:
            words = _DASH.sub("", line)
            if not voice and (prefix := _PREFIX.match(words)) and prefix[1] in names:
                named, words = prefix[1], words[prefix.end() :]
            elif words != line:
                named = ""
            said.setdefault(voice or named, []).append(words)
        start, end = (t.in_milliseconds() / 1000 for t in (caption.start_time, caption.end_time))
        for speaker, parts in said.items():
            placed.setdefault(speaker, []).append((where, (start, end, " ".join(parts).strip())))
    tracks = (Track(name, checked_spans(spans), name) for name, spans in placed.items())
    return [track for track in tracks if track.spans]


def _as_webvtt(text: str, path: Path) -> tuple[str, list[str]]:
    """Returns the cues as regular WebVTT, and the ``file:line`` of each.

    webvtt-py drops, unannounced, a cue with a faulty time and any words after a blank line.
    """
    lines = ["", *(line.strip() for line in text.split("\n")), ""]
    is_vtt = text.lstrip().startswith("WEBVTT")
    kept, places, in_cue = ["WEBVTT"], [], False
    for number, line in enumerate(lines[1:-1], 1):
        opens_block = not lines[number - 1]
        if timing := _TIMING.match(line):
            kept += ["", f"{timing[1]} --> {timing[2]}".replace(",", ".")]
            places.append(f"{path}:{number}")
            in_cue = True
        elif _LIKE_TIMING.match(line):
            cause = "expected a cue's times, as in 00:01:02,500 --> 00:01:04,000"
            raise Error(cause, f"{path}:{number}")
        elif is_vtt and opens_block and _NOT_A_CUE.match(line):
            in_cue = False
        elif line and in_cue and not _is_identifier(lines, number, is_vtt):
            kept.append(line)
    if not places:
        raise Error("no subtitles here: no line is like 00:01:02,500 --> 00:01:04,000", path)
    return "\n".join(kept), places


def _is_identifier(lines: list[str], index: int, is_vtt: bool) -> bool:
    """Whether a line numbers or names the cue that follows, even in a double-spaced file."""
    before, line, after = lines[index - 1 : index + 2]
    if "-->" in after:
        return (is_vtt and not before) or (line.isdigit() and "-->" not in before)
    is_first = "-->" in before or "-->" in lines[index - 2]
    is_apart = not (before or after or is_first)
    return is_apart and line.isdigit() and "-->" in "".join(lines[index + 2 : index + 3])


def _lines(cue: str) -> list[_Line]:
    parts = ["", *_VOICE.split(cue)]
    lines = []
    for voice, marked in zip(parts[::2], parts[1::2], strict=True):
        for line in _MARKUP.sub("", re.sub(r"<br ?/?>|\\N", "\n", marked)).split("\n"):
            if words := _plain(line):
                lines.append((_plain(voice), words))
    return lines


def _plain(text: str) -> str:
    # html.unescape fails on a number of thousands of digits.
    text = html.unescape(re.sub("&#[0-9]{8,};?", "", text))
    return nfc(" ".join(re.sub("[\u200e\u200f]", "", text).split()))


def _speaker_names(cues: list[list[_Line]]) -> set[str]:
    """Returns those prefixes, such as ``ANN:``, that name a speaker and are not words said."""
    counts: Counter[str] = Counter()
    names, opened = set(), 0
    for lines in cues:
        for index, (_, line) in enumerate(lines):
            if prefix := _PREFIX.match(words := _DASH.sub("", line)):
                counts[prefix[1]] += 1
                opened += index == 0
                if prefix[1].isupper() and not words.isupper():
                    names.add(prefix[1])
    usual, has_capitals = 2 * opened > len(cues), bool(names)
    for name, count in counts.items():
        is_capitalised = not any(word[0].islower() for word in name.split())
        is_label = opened > 1 and (" " not in name or count > 1 or name[-1].isdigit())
        if (usual and is_label) or (is_capitalised and (usual or count > 1 or has_capitals)):
            names.add(name)
    return names

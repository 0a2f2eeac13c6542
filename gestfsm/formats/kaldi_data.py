"""Kaldi's data folders. Commands in ``wav.scp`` are recognised by their form, and never run."""

import os
import re
from pathlib import Path

from gestfsm.formats.channels import channel_count
from gestfsm.formats.entry import Entry, checked_span, read_keyed, tolerating, warn_of_lost_ids
from gestfsm.formats.table import parse_number
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import skippable

# Commands that only unpack one file, change its rate or coding, or take one of its channels.
_FILE = r"""(?P<file>"[^"$`]+"|'[^']+'|[^\s|;&<>$`"']+)"""
_SOX_OPTIONS = (
    r"(?: -[rbet] ?[\w.-]+| -c ?[12]| --(?:rate|bits|encoding|type)[ =][\w.-]+| -[DGqR])*"
)
_SOX_OUTPUT = (
    rf"{_SOX_OPTIONS} -(?: remix (?P<channel>[1-9][0-9]?)| remix (?:-|1[-,]2)"
    r"| rate(?: -[qlmhv])?(?: [0-9.]+k?)?| channels 1| dither)*"
)
_SOX = r"(?:\S*/)?sox(?: -[DGqR]| -V[0-9]?| --ignore-length)*(?: -t ?(?!raw)\w+)?"
_READING = [
    re.compile(rf"(?:\S*/)?flac(?: -[cds]+| --(?:decode|stdout|silent))+ {_FILE}"),
    re.compile(rf"(?:\S*/)?sph2pipe(?: -f \w+| -p| -c ?(?P<channel>[12]))* {_FILE}"),
    re.compile(rf"{_SOX} {_FILE}{_SOX_OUTPUT}"),
    re.compile(rf"cat {_FILE}"),
]
_FILTER = re.compile(rf"{_SOX} -{_SOX_OUTPUT}")
_LONGEST_COMMAND = 2000
_SEGMENT_CHANNELS = {"0": 1, "1": 2, "A": 1, "B": 2} | {str(n): n + 1 for n in range(2, 64)}
_SIDES = {"A": 1, "B": 2, "1": 1, "2": 2}


def read_data_folder(folder: Path, errors: list[Error] | None) -> list[Entry]:
    listed = read_keyed(folder / "wav.scp")
    texts, speakers, segments, sides = (
        read_keyed(folder / name) if (folder / name).exists() else {}
        for name in ("text", "utt2spk", "segments", "reco2file_and_channel")
    )
    recordings, piped = {}, set()
    for key, (where, value) in listed.items():
        with tolerating(errors, key):
            name, channel = _file_and_channel(value, where)
            path = _locate(name, folder)
            if channel:
                piped.add(key)
            elif key in sides:
                channel = _side(path, *sides[key])
            recordings[key] = Entry(key, where, path, channel=channel)
    entries = [] if segments else list(recordings.values())
    for key, (where, value) in segments.items():
        with skippable:
            fields = value.split()
            if len(fields) not in (3, 4):
                cause = "expected an utterance id, a recording id, a start and an end"
                raise Error(f"{cause}, and perhaps a channel", where)
            if fields[0] not in listed:
                raise Error(f"the recording {fields[0]!r} is not in wav.scp: add it there", where)
            start, end = (parse_number(field, where) for field in fields[1:3])
            start_s, end_s = checked_span(start, None if end == -1 else end, where)
            if entry := recordings.get(fields[0]):
                if fields[3:] and (channel := _channel(fields[3], fields[0] in piped, where)):
                    entry = entry._replace(channel=channel)
                entries.append(entry._replace(id=key, where=where, start_s=start_s, end_s=end_s))
    ids = segments or listed
    if not speakers and (folder / "spk2utt").exists():
        lists = read_keyed(folder / "spk2utt").items()
        speakers = {key: (where, who) for who, (where, keys) in lists for key in keys.split()}
    for lines in (texts, speakers):
        warn_of_lost_ids(lines, ids, f"no {'segment' if segments else 'recording'} has this id")
    warn_of_lost_ids(sides, listed, "no recording has this id")
    if segments:
        cut = {value.split()[0] for _, value in segments.values() if value}
        warn_of_lost_ids(listed, cut, "no segment is of this recording")
    nothing = ("", "")
    return [
        entry._replace(
            text=texts.get(entry.id, nothing)[1], speaker=speakers.get(entry.id, nothing)[1]
        )
        for entry in entries
    ]


def _file_and_channel(value: str, where: str) -> tuple[str, int | None]:
    if not value:
        raise Error("an id without a recording: put the path of an audio file here", where)
    if "|" not in value:
        return value, None
    first, *later, last = (re.sub(r"[ \t]+", " ", part.strip()) for part in value.split("|"))
    if not last and len(value) <= _LONGEST_COMMAND:
        reading = next(filter(None, (form.fullmatch(first) for form in _READING)), None)
        filters = list(filter(None, map(_FILTER.fullmatch, later)))
        if reading and len(filters) == len(later):
            channels = [each.groupdict().get("channel") for each in (reading, *filters)]
            return reading["file"].strip("\"'"), next((int(c) for c in channels if c), None)
    cause = "a command, which gestfsm never runs: put the path of an audio file here"
    raise Error(f"{cause}, and any channel in reco2file_and_channel", where)


def _locate(name: str, folder: Path) -> Path:
    # Kaldi's paths start from the recipe's folder, which is usually two above the data's.
    bases = (folder, Path(), folder / "..", folder / "../..")
    return next((base / name for base in bases if os.path.exists(base / name)), Path(name))


def _side(path: Path, where: str, value: str) -> int | None:
    """Returns the channel of ``file side``, unless the side has been saved as a file of its own."""
    if channel_count(path) < 2:
        return None
    side = "".join(value.split()[1:]).upper()
    if side not in _SIDES:
        raise Error("expected a recording id, a file's name, and its channel: A or B", where)
    return _SIDES[side]


def _channel(field: str, piped: bool, where: str) -> int | None:
    """Reads a segment's channel; None if a command has left only the one that it names."""
    if (channel := _SEGMENT_CHANNELS.get(field.upper())) is None:
        raise Error(f"{field[:20]!r} is not a channel: Kaldi counts them from 0", where)
    if piped and channel > 1 and field.isdigit():
        raise Error("the command in wav.scp leaves one channel, so this must be 0", where)
    return None if piped else channel

"""The columns of a corpus table, and the other names that people give them."""

import difflib
from collections.abc import Collection

COLUMNS = (
    "id",
    "speaker",
    "text",
    "path",
    "phones",
    "durations_ms",
    "labels",
    "start_s",
    "end_s",
    "channel",
)

_OTHER_NAMES = {
    "id": "utt utterance uttid name key",
    "speaker": "spk spkr talker client subject participant",
    "text": "txt sentence transcript transcription word words orthography prompt",
    "path": "file filename filepath fname audio wav wave recording sound",
    "phones": "phone phoneme phonemes phonetic phn pron pronunciation ipa arpabet transcription",
    "durations_ms": "dur durs duration durations",
    "labels": "label lab textgrid",
    "start_s": "start begin beg onset offset tmin xmin from",
    "end_s": "end stop finish offset tmax xmax to",
    "channel": "chan",
}
# Words that add nothing to a column's name: Speaker_ID, start_time, audio_file.
_FILLERS = frozenset(
    {"id", "name", "no", "time", "s", "sec", "secs", "seconds", "ms", "file", "path", "filepath"}
    | {"filename", "raw", "normalized", "normalised", "phone"}
)


def column_meant(name: str, missing: Collection[str]) -> str | None:
    """Returns the `missing` column for which `name` is a synonym or a misspelling, if any."""
    names = {other: c for c in reversed(COLUMNS) if c in missing for other in _spellings(c)}
    words = name.split("_")
    core = [word for word in words if word not in _FILLERS] or words[-1:]
    for spelling in ("".join(words), "".join(core)):
        if spelling in names:
            return names[spelling]
    joined = {other + filler: names[other] for other in names for filler in ("id", "time", "ms")}
    if "".join(words) in joined:
        return joined["".join(words)]
    ours = [column for column in missing if column != "id"]  # too short to be mistyped
    return next(iter(difflib.get_close_matches(name, ours, n=1, cutoff=0.75)), None)


def _spellings(column: str) -> list[str]:
    return [column.replace("_", ""), *_OTHER_NAMES[column].split()]

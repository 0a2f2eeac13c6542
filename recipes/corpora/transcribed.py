"""Corpora whose words and phones were labelled by people. Each function returns `Transcribed`s."""

import re
from typing import NamedTuple

from downloads import left_out, matching

from gestfsm import Error, Item
from gestfsm.formats.icsi import read_release
from gestfsm.formats.labels import Interval
from gestfsm.formats.text import numbered_lines

TIMIT_RATE = 16_000
RELEASES = {"tcl": "ch", "dcl": "jh"}  # besides each closure's own stop
HELD_OUT = ("20", "21", "22")  # as in ../switchboard/cut_tokens.py
NO_WORD = re.compile(r"h#|sil|\[[^]]*\]|")
PLAIN_WORD = re.compile(r"[a-z][a-z'-]*")


class Transcribed(NamedTuple):
    item: Item
    words: list[Interval]
    phones: list[str]


def timit(download):
    """Reads NLTK's sample or the LDC's disc, without the two sentences that everyone says."""
    pattern = r"dr\d[-/]([fm][a-z]{3}\d)/(s[ix]\d+)\.wav"
    found = []
    for path, match in matching(download, pattern, "dr1-fvmh0/sx116.wav or DR1/FVMH0/SX116.WAV"):
        words, phones = (_timit_labels(path, suffix) for suffix in (".wrd", ".phn"))
        labels = [phone.label for phone in phones]
        said = [*map(_with_release, labels, [*labels[1:], ""])]
        speaker, text = match[1].lower(), " ".join(word.label for word in words)
        item = Item(f"{speaker}-{match[2].lower()}", str(path), text, speaker, path)
        found.append(Transcribed(item, words, said))
    return found


def _with_release(phone, following):
    """A closure with no release is written as its stop, since scoring drops closures."""
    if phone.endswith("cl") and following not in (phone[0], RELEASES.get(phone)):
        return phone[0]
    return phone


def _timit_labels(audio, suffix):
    path = audio.with_suffix(suffix.upper() if audio.suffix.isupper() else suffix)
    labels = []
    for number, line in numbered_lines(path):
        if match := re.fullmatch(r"(\d+)\s+(\d+)\s+(\S+)", line.strip()):
            labels.append(
                Interval(int(match[1]) / TIMIT_RATE, int(match[2]) / TIMIT_RATE, match[3])
            )
        elif line.strip():
            raise Error("not a line like '2400 6100 bee'", f"{path}:{number}")
    if not labels:
        raise Error("has no labels", path)
    return labels


def switchboard(download):
    """Reads the conversations that no weights learn from, without breaths and noises."""
    example = "train-ws96-i/wav/20/2005A/sw2005A-ws96-i-0041.wav"
    audio = {
        path.stem: path for path, _ in matching(download, r"sw\d{4}[AB]-ws9[^/]+\.wav", example)
    }
    held_out = [each for each in read_release(download) if each.conversation.startswith(HELD_OUT)]
    found = []
    for each in held_out:
        spelt = (word._replace(label=word.label.strip('"').lower()) for word in each.words)
        words = [word for word in spelt if not NO_WORD.fullmatch(word.label)]
        phones = [phone for segment in each.segments for phone in segment.label.split()]
        is_plain = words and all(PLAIN_WORD.fullmatch(word.label) for word in words)
        if is_plain and "?" not in phones and each.id in audio:
            text, speaker = " ".join(word.label for word in words), each.conversation + each.side
            found.append(
                Transcribed(Item(each.id, each.where, text, speaker, audio[each.id]), words, phones)
            )
    cause = "utterances that lack a recording, or have a label that is unsure, merged or cut off"
    left_out(download, len(held_out) - len(found), cause)
    return found

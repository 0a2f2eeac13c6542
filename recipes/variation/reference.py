"""The rows of variants.tsv, each with the phones that the transcribers have for its word."""

import csv
import re
import zlib
from collections import defaultdict
from pathlib import Path

from gestfsm.api.compiling import open_source
from gestfsm.language.edits import EditCosts

# Lee and Hon's (1989) classes. pv and pn are the vowel and the nasal of ICSI's filled pauses.
CLASSES = {
    **{"ao": "aa", "ax": "ah", "ax-h": "ah", "pv": "ah", "axr": "er", "ix": "ih", "ux": "uw"},
    **{"el": "l", "lg": "l", "em": "m", "pn": "m", "en": "n", "nx": "n", "eng": "ng"},
    **{"hv": "hh", "zh": "sh"},
}
SILENT = {"h#", "pau", "epi", "sil", "sp", "bcl", "dcl", "gcl", "pcl", "tcl", "kcl"}
GLOTTAL = "q"

LANGUAGE = open_source("english/rules", needs_words=False)._language
EDITS = EditCosts(LANGUAGE)


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def folded(phones):
    """Without stress, diacritics or silence. A glottal stop stays, as it may be a t."""
    bare = (re.sub(r"\d|_.*", "", phone.lower()) for phone in phones.split())
    return [CLASSES.get(phone, phone) for phone in bare if phone and phone not in SILENT]


def outcomes(dictionary, phones):
    """Returns what each dictionary phone became; "-" if it was deleted."""
    became = ["-"] * len(dictionary)
    for phone, partner in zip(phones, EDITS.align(phones, dictionary)[1], strict=True):
        if partner is not None and (phone != GLOTTAL or dictionary[partner] in ("t", "d")):
            became[partner] = phone
    return became


def is_held_out(speaker):
    """Half of the speakers, by a checksum of their names, had no part in choosing settings."""
    return zlib.crc32(speaker.encode()) % 2 == 1


def words(folder, reference):
    """Yields the rows, with folded `dictionary` and `said`, and with three more keys.

    The transcriptions do not say where words end, so they are aligned with the dictionary forms.
    `theirs` is the word's part of that, `became` what each dictionary phone is in it, and
    `following` the next word's first dictionary phone.
    """
    transcribed = {row["id"]: folded(row["phones"]) for row in rows_of(reference)}
    items = defaultdict(list)
    for row in rows_of(Path(folder, "variants.tsv")):
        forms = {name: folded(row[name]) for name in ("dictionary", "said")}
        items[row["id"]].append(row | forms | {"theirs": []})
    for name, rows in items.items():
        dictionary = [phone for row in rows for phone in row["dictionary"]]
        owners = [row for row in rows for _ in row["dictionary"]]
        phones, owner = transcribed[name], rows[0]
        for phone, partner in zip(phones, EDITS.align(phones, dictionary)[1], strict=True):
            owner = owner if partner is None else owners[partner]
            owner["theirs"].append(phone)
        for row, following in zip(rows, [*rows[1:], {"dictionary": []}], strict=True):
            became = outcomes(row["dictionary"], row["theirs"])
            yield row | {"became": became, "following": following["dictionary"][:1]}


def is_right(word):
    said, theirs = ([p for p in word[name] if p != GLOTTAL] for name in ("said", "theirs"))
    return said == theirs

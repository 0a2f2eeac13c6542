"""Corpora of recordings with their text. Each function returns its tables' items, by name."""

import json
import random
import re
import zlib
from collections import Counter, defaultdict
from pathlib import Path

from downloads import left_out, matching, only, recording

from gestfsm import Error, Item
from gestfsm.formats.audio import audio_duration
from gestfsm.formats.text import numbered_lines, read_text

TEST_READERS = {"6272", "7367", "7859", "8629"}
FIRST_SECONDS = 130  # of each reader, in train.tsv or test.tsv
CLIPS_A_SPEAKER = 10
DIGITS = "zero one two three four five six seven eight nine".split()  # noqa: SIM905
TESTED_PROMPTS = 6  # one in so many
# Asterisk's list misnames or misspells these of its number words.
NUMBER_WORDS = {"0": "cero", "1F": "una", "1M": "un", "10": "diez", "16": "dieciséis"}
NUMBER_WORDS |= {"20-and": "veinti", "22": "veintidós", "23": "veintitrés", "26": "veintiséis"}
NUMBER_WORDS |= {"hundred": "cien", "million": "millón"}
NUMBER = re.compile(r"digits/(\d+[FM]?|\d+-and|and|hundred|thousand|millions?)")
# A numeral, a description of a sound, an acronym or a spelt letter.
NOT_PLAIN = re.compile(r"[\d\[(<]|\b[A-Z]{2,}|\b[b-df-np-tv-xzB-DF-NP-TV-XZ]\b")
NOT_SPANISH = re.compile(r"letters/.|spy-.*")  # letters, and the names of protocols


def librispeech(download):
    pattern = r"train-clean-5/(\d+)/\d+/\d+-\d+\.trans\.txt"
    tables, seconds = defaultdict(list), Counter()
    for listing, match in matching(download, pattern, "train-clean-5/19/198/19-198.trans.txt"):
        reader = match[1]
        for name, text, where in _lines(listing, r"(\d+-\d+-\d+) (.+)", "19-198-0000 WORDS"):
            path = recording(listing.with_name(f"{name}.flac"), where)
            if seconds[reader] < FIRST_SECONDS:
                seconds[reader] += audio_duration(path)
                table = "test" if reader in TEST_READERS else "train"
            elif reader in TEST_READERS:
                continue
            else:
                table = "more"
            tables[table].append(Item(name, where, text.lower(), reader, path))
    return {name: tables[name] for name in ("train", "more", "test")}


def common_voice(language, clips, download):
    """Draws `clips` of the validated ones, with the same seed every time."""
    listing = only(download, rf"{language}/validated\.tsv", f"{language}/validated.tsv")
    # Quotation marks in its sentences need not be paired, so no cell is read as quoted.
    lines = [(number, line.split("\t")) for number, line in numbered_lines(listing) if line.strip()]
    header, rows = lines[0][1] if lines else [], lines[1:]
    if missing := {"client_id", "path", "sentence"}.difference(header):
        raise Error(f"the header lacks the column {min(missing)}", f"{listing}:1")
    random.Random(0).shuffle(rows)
    items, speakers, counts = [], {}, Counter()
    for number, cells in rows:
        row, where = dict(zip(header, cells, strict=False)), f"{listing}:{number}"
        if not all(row.get(name) for name in ("client_id", "path", "sentence")):
            raise Error("this row lacks its client_id, path or sentence", where)
        speaker = speakers.setdefault(row["client_id"], f"s{len(speakers) + 1:03}")
        counts[speaker] += 1
        if counts[speaker] <= CLIPS_A_SPEAKER:
            path = recording(listing.parent / "clips" / row["path"], where)
            items.append(Item(path.stem, where, row["sentence"], speaker, path))
        if len(items) == clips:
            break
    return {"all": sorted(items, key=lambda item: (item.speaker, item.id))}


def words_en(download):
    """The text is the file's name, without a gloss such as that of orange-color.ogg."""
    files = matching(download, r"en/words/([^/]+?)(?:-color)?\.ogg", "en/words/anchor.ogg")
    texts = ((path, match[1].replace("_", " ")) for path, match in files)
    return {"all": [Item(path.stem, str(path), text, "art4apps", path) for path, text in texts]}


def words_es(download):
    files = matching(download, r"es/words/[^/]+\.ogg", "es/words/acorn.ogg")
    listing = only(download, r"content-es\.json", "content-es.json")
    try:
        texts = json.loads(read_text(listing))
    except json.JSONDecodeError as error:
        raise Error(f"not JSON: {error.msg}", f"{listing}:{error.lineno}") from None
    if not isinstance(texts, dict) or not all(isinstance(text, str) for text in texts.values()):
        raise Error('must give each file its text, as in {"acorn.ogg": "bellota"}', listing)
    # cane.ogg has another licence.
    named = [path for path, _ in files if texts.get(path.name) and path.name != "cane.ogg"]
    left_out(download, len(files) - len(named), "clips that have no text or another licence")
    return {"all": [Item(p.stem, str(p), texts[p.name].lower(), "smart4kids", p) for p in named]}


def prompts_es(download):
    listing = only(download, r"core-sounds-es\.txt", "core-sounds-es.txt")
    texts = {}
    for name, text, _ in _lines(listing, r"([\w/-]+):\s*(.*)", "digits/2: dos"):
        texts.setdefault(name, text)
    tables, files = defaultdict(list), matching(listing.parent, r"[^/]+\.wav", "digits/2.wav")
    for path, _ in files:
        name = path.relative_to(listing.parent).with_suffix("").as_posix()
        text = texts.get(name, "")
        if number := NUMBER.fullmatch(name):
            table, text = "numbers", NUMBER_WORDS.get(number[1], text)
        elif NOT_PLAIN.search(text) or NOT_SPANISH.fullmatch(name):
            continue
        else:
            table = "train" if zlib.crc32(name.encode()) % TESTED_PROMPTS else "test"
        if words := " ".join(re.findall(r"\w+", text.lower())):
            tables[table].append(Item(name.replace("/", "-"), str(path), words, "allison", path))
    kept = sum(map(len, tables.values()))
    left_out(download, len(files) - kept, "prompts that have no text in plain Spanish")
    return {name: tables[name] for name in ("train", "test", "numbers")}


def fsdd(download):
    files = matching(download, r"recordings/(\d)_([a-z]+)_\d+\.wav", "recordings/7_jackson_32.wav")
    return {"all": [Item(path.stem, str(path), DIGITS[int(m[1])], m[2], path) for path, m in files]}


def an4(download):
    """Keeps the strings of digits."""
    tables, form = {}, r"(?:<s> )?(.*?)(?: </s>)? \((\w+-\w+-\w+)\)"
    for part, folder in ("train", "an4_clstk"), ("test", "an4test_clstk"):
        listing = only(download, rf"etc/an4_{part}\.transcription", f"etc/an4_{part}.transcription")
        tables[part] = []
        for text, name, where in _lines(listing, form, "<s> YES </s> (an251-fash-b)"):
            if {*DIGITS, "oh"}.issuperset(text.lower().split()):
                speaker = name.split("-")[1]
                path = recording(
                    Path(listing.parents[1], "wav", folder, speaker, f"{name}.wav"), where
                )
                tables[part].append(Item(name, where, text.lower(), speaker, path))
    return tables


def _lines(listing, form, example):
    """Yields the groups of `form` in each line, and its place. A comment begins with ;."""
    for number, line in numbered_lines(listing):
        if line.strip() and not line.startswith(";"):
            if not (match := re.fullmatch(form, line.strip())):
                raise Error(f"not a line like {example!r}", f"{listing}:{number}")
            yield *match.groups(), f"{listing}:{number}"

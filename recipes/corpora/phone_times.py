"""phone_times.py TABLE...: adds pocketsphinx's automatic phones and durations to each table.

An utterance with a word that its dictionary lacks, or that it cannot align, gets empty cells.
"""

import itertools
import sys
from dataclasses import replace
from pathlib import Path

from tables import table_of

import gestfsm
from gestfsm.formats.audio import read_audio
from gestfsm.formats.output import check_file, write_file

RATE, FRAME_MS = 16_000, 10


def aligned(decoder, item):
    item = replace(item, phones=(), durations_ms=None)
    if not all(map(decoder.lookup_word, item.text.split())):
        return item
    audio = (32767 * read_audio(item.path, RATE).clip(-1, 1)).astype("<i2").tobytes()
    try:
        # One pass finds the words, and a second their phones.
        for prepare in lambda: decoder.set_align_text(item.text), decoder.set_alignment:
            prepare()
            decoder.start_utt()
            decoder.process_raw(audio, full_utt=True)
            decoder.end_utt()
    except RuntimeError:
        return item
    found = [(phone.name, FRAME_MS * phone.duration) for phone in decoder.get_alignment().phones()]
    spans = []
    for is_pause, run in itertools.groupby(found, lambda each: each[0] == "SIL" or "+" in each[0]):
        own = list(run)
        spans += [("SIL", sum(ms for _, ms in own))] if is_pause else own
    phones, durations = zip(*spans, strict=True)
    return replace(item, phones=phones, durations_ms=durations)


def main(*tables):
    try:
        from pocketsphinx import Decoder
    except ImportError:
        sys.exit("this needs pocketsphinx: run `pip install pocketsphinx`")
    decoder = Decoder(lm=None, bestpath=False, loglevel="FATAL")
    for table in map(Path, tables):
        check_file(table)
        items = [aligned(decoder, item) for item in gestfsm.read_corpus(table)]
        write_file(table, table_of(items, table.parent).encode())
        timed = sum(bool(item.phones) for item in items)
        print(f"{table}: {timed:,} of {len(items):,} utterances have times", file=sys.stderr)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except gestfsm.Error as error:
        sys.exit(str(error))

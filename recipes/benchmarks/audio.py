"""audio.py words|alignment MODEL CORPUS: from audio files to the answer, against pocketsphinx.

Both sides read and resample the files inside the timing, and load their models outside it.
"""

import logging
import os
import sys
import tempfile

import numpy as np
import pocketsphinx
from measuring import cmudict, duration, faster, forget_spectra, spread, timed

import gestfsm
from gestfsm.formats.audio import read_audio

RATE = 16_000
CLIPS = 188
# Of the settings that were tried, the quickest that is any good, and the most accurate.
QUICK = {"bestpath": False}
CAREFUL = QUICK | {"remove_noise": False, "beam": 1e-100, "pbeam": 1e-100, "wbeam": 1e-80}
CAREFUL |= {"maxhmmpf": -1}


def pcm(item: gestfsm.Item, padding: float = 0, dither: float = 0) -> bytes:
    samples = np.pad(read_audio(item.path, RATE), int(padding * RATE))
    if dither:
        samples = samples + np.random.default_rng(0).normal(0, dither, len(samples))
    return (samples.clip(-1, 1) * 32767).astype(np.int16).tobytes()


def sphinx(words: set[str], **settings: object) -> pocketsphinx.Decoder:
    """pocketsphinx with its own model and dictionary, and CMUdict for the words that it lacks."""
    decoder = pocketsphinx.Decoder(lm=None, loglevel="FATAL", **settings)
    for word in sorted(words & cmudict().keys()):
        if decoder.lookup_word(word) is None:
            phones = (phone.rstrip("012").upper() for phone in cmudict()[word][0].phones)
            decoder.add_word(word, " ".join(phones))
    return decoder


def decode(decoder: pocketsphinx.Decoder, audio: bytes) -> None:
    decoder.start_utt()
    decoder.process_raw(audio, full_utt=True)
    decoder.end_utt()


def words(source: str, items: list[gestfsm.Item], folder: str) -> None:
    vocabulary, some = sorted({item.text for item in items}), spread(items, CLIPS)
    model = gestfsm.compile(source, words=vocabulary)
    model.recognize(items[-1])
    our_time, ours = timed(lambda: [found[0].text for _, found in model.recognize_all(some)])

    def error(answers: list[str]) -> float:
        return np.mean([answer != item.text for answer, item in zip(answers, some, strict=True)])

    for name, settings, treatment in (("quick", QUICK, ()), ("careful", CAREFUL, (0.2, 0.001))):
        decoder = sphinx(set(vocabulary), **settings)
        arcs = [(0, 1, 1 / len(vocabulary), word) for word in vocabulary]
        decoder.add_fsg("word", decoder.create_fsg("word", 0, 1, arcs))
        decoder.activate_search("word")

        def recognize(item: gestfsm.Item, decoder=decoder, treatment=treatment) -> str:
            decode(decoder, pcm(item, *treatment))
            return decoder.hyp().hypstr if decoder.hyp() else ""

        their_time, theirs = timed(lambda: list(map(recognize, some)))
        faster(
            f"audio to word, {len(vocabulary)} words",
            f"{duration(our_time / len(some))} ({error(ours):.0%} wrong)",
            f"pocketsphinx, {name}: {duration(their_time / len(some))} ({error(theirs):.0%})",
            their_time / our_time,
            3,
            error(ours) <= error(theirs),
        )


def alignment(source: str, items: list[gestfsm.Item], folder: str) -> None:
    vocabulary = {word for item in items for word in item.text.split()}
    decoder = sphinx(vocabulary, **QUICK)
    # pocketsphinx refuses a sentence with an unknown word.
    items = [item for item in items if all(map(decoder.lookup_word, item.text.split()))]

    def phone_starts(item: gestfsm.Item) -> list[float]:
        """One pass finds the words, and a second their phones. Nothing if either fails."""
        audio = pcm(item)
        try:
            decoder.set_align_text(item.text)
            decode(decoder, audio)
            decoder.set_alignment()
            decode(decoder, audio)
            return [10.0 * phone.start for phone in decoder.get_alignment().phones()]
        except RuntimeError:
            return []

    their_time, _ = timed(lambda: list(map(phone_starts, items)))

    model = gestfsm.compile(source, words=sorted(vocabulary & cmudict().keys()))
    model.align(items[:1], os.path.join(folder, "warm"))
    our_time, _ = timed(lambda: model.align(items, os.path.join(folder, "aligned")))
    aligned = gestfsm.read_corpus(os.path.join(folder, "aligned", "corpus.tsv"))
    faster(
        f"forced alignment, {sum(sum(item.durations_ms) for item in aligned) / 60_000:.1f} minutes",
        duration(our_time),
        f"pocketsphinx {duration(their_time)}",
        their_time / our_time,
        2,
    )


if __name__ == "__main__":
    task, source, corpus = sys.argv[1:]
    logging.getLogger("gestfsm").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        forget_spectra(folder)
        {"words": words, "alignment": alignment}[task](source, gestfsm.read_corpus(corpus), folder)

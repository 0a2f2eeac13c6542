"""agreement.py TIMIT MOCHA BUILD: how the voicing and velum tiers agree with other evidence.

Voicing is compared with Praat's pitch tracker at its default settings, and with the laryngograph
where a recording has one. Every 10 ms counts, pauses too.
"""

import sys
from pathlib import Path

import numpy as np
import parselmouth
from praatio import textgrid
from scipy.signal import butter, sosfiltfilt

import gestfsm
from gestfsm.audio.mfcc import RATE
from gestfsm.formats.audio import read_audio
from gestfsm.grammar.settings import load_grammar

CLASSES = load_grammar("english/language").section("inventory").section("classes")
PATH_ONLY = {f"departures.{name}.articulator": "" for name in ("voicing", "nasality")}
SYSTEMS = {
    "hamm": ("english/hamm", {}),
    "hamm-path": ("english/hamm", PATH_ONLY),
    "hamm-mended": ("english/hamm-mended", {}),
    **{f"features-{w}": ("english/features", {"periodicity.weight": w}) for w in (0, 0.5, 2)},
}


def centres(item):
    return (np.arange(len(read_audio(item.path, RATE)) * 100 // RATE) + 0.5) / 100


def praat(item):
    pitch = parselmouth.Sound(read_audio(item.path, RATE).astype(float), RATE).to_pitch(0.01)
    return np.isfinite([pitch.get_value_at_time(time) for time in centres(item)])


def laryngograph(item):
    """Voiced where its energy above 100 Hz is nearer to that of loud frames than of quiet ones."""
    band = butter(4, [100, 2000], "band", fs=RATE, output="sos")
    signal = sosfiltfilt(band, read_audio(item.path.with_suffix(".lar"), RATE))
    energy = np.log(np.convolve(signal**2, np.hanning(240), "same"))
    energy = energy[(RATE * centres(item)).astype(int)]
    return energy > np.percentile(energy, [10, 90]).mean()


def labels(items, folder, tier):
    found = []
    for item in items:
        grid = textgrid.openTextgrid(str(folder / f"{item.id}.TextGrid"), True)
        starts, _, own = zip(*grid.getTier(tier).entries, strict=True)
        found.append(np.array(own)[np.searchsorted(starts, centres(item)) - 1])
    return np.concatenate(found)


def nasalisation(items, folder):
    """The share of frames with an open velum: in nasals, and in vowels by their neighbours."""
    phones = np.char.rstrip(labels(items, folder, "phones"), "012")
    run = np.cumsum(np.append(True, phones[1:] != phones[:-1]))
    nasal, vowel = (np.isin(phones, CLASSES.strings(name)) for name in ("NASAL", "VOWEL"))
    before, after = (vowel & np.isin(run + step, run[nasal]) for step in (1, -1))
    opened = labels(items, folder, "velum") == "open"
    places = nasal, before, after & ~before, vowel & ~before & ~after
    return [opened[frames].mean() for frames in places]


def row(name, shares):
    print(f"| {name} |", " | ".join(f"{100 * share:.1f}" for share in shares), "|")


def main(timit, mocha, build):
    timit, mocha, build = gestfsm.read_corpus(timit), gestfsm.read_corpus(mocha), Path(build)
    pitched, measured = np.hstack([*map(praat, timit)]), np.hstack([*map(laryngograph, mocha)])
    print(f"| voicing | Praat, {len(pitched):,} frames | laryngograph, {len(measured):,} |")
    print("|---|---|---|")
    for name, (grammar, settings) in SYSTEMS.items():
        words = ["a"] if "hamm" in grammar else None
        gestfsm.compile(grammar, words=words, settings=settings).align(timit + mocha, build / name)
        own = (labels(items, build / name, "voicing") for items in (timit, mocha))
        first, second = (np.isin(each, ["on", "voiced"]) for each in own)
        row(name, [np.mean(first == pitched), np.mean(second == measured)])
    row("Praat", [1, np.mean(np.hstack([*map(praat, mocha)]) == measured)])

    print("\n| open velum | nasals | vowels before one | after one | other vowels |")
    print("|---|---|---|---|---|")
    for name in ("hamm", "hamm-path", "hamm-mended"):
        row(name, nasalisation(timit, build / name))

    print("\n| voiced | z | s | hh | b d g |\n|---|---|---|---|---|")
    phones = labels(timit, build / "hamm", "phones")
    groups = [np.isin(phones, group.split()) for group in ("z", "s", "hh", "b d g")]
    for name in ("hamm", "hamm-path"):
        voiced = labels(timit, build / name, "voicing") == "on"
        row(name, [voiced[frames].mean() for frames in groups])
    row("Praat", [pitched[frames].mean() for frames in groups])


if __name__ == "__main__":
    main(*sys.argv[1:])

"""agreement.py CORPUS ALIGNED: how often the voicing and velum tiers fit the corpus's phones."""

import sys
from pathlib import Path

import numpy as np
from praatio import textgrid

import gestfsm
from gestfsm.grammar.settings import load_grammar

CLASSES = load_grammar("english/language").section("inventory").section("classes")
# For a tier: one of its labels, and whether each phone calls for that.
EXPECTED = {
    "voicing": ("on", lambda phones: ~np.isin(phones, CLASSES.strings("VOICELESS"))),
    "velum": ("open", lambda phones: np.isin(phones, CLASSES.strings("NASAL"))),
}


def frames(item, folder, name):
    """For each 10 ms of speech, what its phone calls for and what the tier has."""
    label, expected = EXPECTED[name]
    phones = np.repeat(np.char.lower(item.phones), np.array(item.durations_ms, int) // 10)
    tier = textgrid.openTextgrid(str(Path(folder, f"{item.id}.TextGrid")), True).getTier(name)
    starts, _, labels = zip(*tier.entries, strict=True)
    found = np.array(labels)[np.searchsorted(starts, (np.arange(len(phones)) + 0.5) / 100) - 1]
    return np.array([expected(phones), found == label])[:, phones != "sil"]


def main(corpus, folder):
    items = [item for item in gestfsm.read_corpus(corpus) if item.durations_ms]
    print("| tier | frames | agree (%) | always the commoner (%) | on or open found (%) | r |")
    print("|---|---|---|---|---|---|")
    for name in EXPECTED:
        wanted, found = np.hstack([frames(item, folder, name) for item in items])
        shares = (
            (wanted == found).mean(),
            max(wanted.mean(), 1 - wanted.mean()),
            found[wanted].mean(),
        )
        cells = " | ".join(f"{100 * share:.1f}" for share in shares)
        print(f"| {name} | {len(wanted):,} | {cells} | {np.corrcoef(wanted, found)[0, 1]:.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])

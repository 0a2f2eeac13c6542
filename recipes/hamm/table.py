"""table.py SYSTEM.SET.json...: what measure.py found, beside Richardson et al.'s figures."""

import json
import re
import sys
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

# Word error at 75, 150, 300 and 600 words of PHONEBOOK, and parameters: Tables 2, 3 and 5 to 7.
PUBLISHED = {
    "hamm.clean": "2.46 3.77 5.47 7.56; 255k",
    "3state.clean": "1.88 2.91 4.20 6.14; 105k",
    "4state.clean": "1.45 2.79 4.04 5.76; 203k",
    "4state+3state.clean": "1.42 2.49 3.71 5.46; 308k",
    "4state+hamm.clean": "0.99 1.80 2.79 4.17; 458k",
    "diphones.clean": "1.13 1.91 2.86 4.10; 425k",
    "permuted.clean": "4.76 6.77 9.11 12.35; 462k",
    "arbitrary.clean": "3.72 5.18 7.19 9.81; 661k",
    "hamm.noisy": "15.40 20.63 26.16 32.43",
    "4state.noisy": "14.65 20.70 26.76 33.68",
    "4state+hamm.noisy": "10.91 15.60 20.61 25.86",
}
TABLE_4 = (5825, 177, 393, 57, 146)
RESULTS = {Path(path).stem: json.loads(Path(path).read_text()) for path in sys.argv[1:]}


def show(title, header, rows):
    if not (rows := list(rows)):
        return
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")


def wrong(name):
    return np.array(RESULTS[name]["said"]) != RESULTS[name]["answers"]


def wilson(errors, count):
    low, high = binomtest(errors, count).proportion_ci(method="wilson")
    return f"{100 * low:.1f} to {100 * high:.1f}"


def systems(test_set):
    """Each system's results on a set: one, or one for each seed of a random mapping."""
    grouped = {}
    for name in RESULTS:
        system, _, own = name.rpartition(".")
        if own == test_set and not system.startswith("ratio-"):
            grouped.setdefault(re.sub(r"-\d+$", "", system), []).append(name)
    return grouped


def word_errors(test_set):
    for system, names in systems(test_set).items():
        results = [RESULTS[name] for name in names]
        errors, count = np.array([each["errors"] for each in results]), len(results[0]["said"])
        seeds = ", ".join(f"{100 * each / count:.1f}" for each in errors[:, -1])
        yield (
            system,
            *(f"{100 * each / count:.1f}" for each in errors.mean(axis=0)),
            wilson(errors[0, -1], count) if len(names) == 1 else f"seeds: {seeds}",
            f"{np.mean([sum(each['parameters']) for each in results]) / 1000:,.0f}k",
            PUBLISHED.get(f"{system}.{test_set}", ""),
        )


def gains(test_set):
    """The interval is a paired bootstrap over the clips."""
    grouped = systems(test_set)
    for system, names in grouped.items():
        if "+" in system:
            pair = system, system.split("+")[0]
        elif system in ("permuted", "arbitrary"):
            pair = "hamm", system
        elif system in ("mended-arbitrary", "printed"):
            pair = "mended", system
        else:
            continue
        errors = np.array([np.mean([*map(wrong, grouped[each])], axis=0) for each in pair])
        draws = np.random.default_rng(0).integers(0, errors.shape[1], (10_000, errors.shape[1]))
        new, old = errors[:, draws].sum(axis=2)
        low, high = np.percentile(100 * (1 - new / np.maximum(old, 1)), [2.5, 97.5])
        new, old = errors.sum(axis=1)
        gain = f"{100 * (1 - new / old):.0f}", f"{low:.0f} to {high:.0f}"
        weights = ", ".join(f"{each:.2f}" for each in RESULTS[names[0]]["weights"])
        yield *pair, test_set, f"{new:.0f} : {old:.0f}", *gain, weights


def who_errs():
    hamm, phones = wrong("hamm.clean"), wrong("4state.clean")
    same = np.array(RESULTS["hamm.clean"]["answers"]) == RESULTS["4state.clean"]["answers"]
    cases = {
        "neither": ~hamm & ~phones,
        "4state": ~hamm & phones,
        "hamm": hamm & ~phones,
        "both, alike": hamm & same,
        "both, differently": hamm & phones & ~same,
    }
    for (case, clips), published in zip(cases.items(), TABLE_4, strict=True):
        yield (
            case,
            clips.sum(),
            f"{100 * clips.mean():.1f}",
            f"{100 * published / sum(TABLE_4):.1f}",
        )


def sweep():
    for name, result in RESULTS.items():
        if name.startswith("ratio-"):
            sizes = (f"{size / 1000:,.0f}k" for size in result["parameters"])
            yield name.removeprefix("ratio-")[:-4], *sizes, f"{100 * wrong(name).mean():.1f}"


header = ["system", 75, 150, 300, "all", "95% interval", "parameters", "published"]
show("Word error (%)", header, word_errors("clean"))
show("Word error (%) in white noise at 15 dB", header, word_errors("noisy"))
header = ["system", "against", "clips", "errors", "fewer (%)", "95% interval", "weights"]
sets = ("clean", "noisy", "dev")
show("Gains, with all the words", header, [row for each in sets for row in gains(each)])
if "hamm.clean" in RESULTS:
    show("Who errs where", ["wrong", "clips", "%", "published %"], who_errs())
header = ["ratio", "mixture parameters", "transitions", "word error (%)"]
show("The state vanishing ratio, on the held-out words", header, sweep())

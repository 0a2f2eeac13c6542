"""release.py RELEASE DATA [NAME]...: every kind against a release, unpacked in the folder RELEASE.

Each side compiles and recognises in a new process, through the public API alone. Times are CPU
seconds, after a small first run in which numba compiles; that of decoding is the least of three.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import gestfsm

# Each has a grammar, its settings, a corpus, the step between the items taken from that, and the
# number of words to compile for the time and the memory. A step of 1 takes the whole corpus.
SWITCHBOARD, WORDS, DIGITS = (
    "switchboard/extra.tsv",
    "speech/words-en/all.tsv",
    "speech/fsdd/all.tsv",
)
RUNS = {
    "streams": ("english/streams", {}, SWITCHBOARD, 1, 20_000),
    "async-frame": ("english/streams", {"variant": "async-frame"}, SWITCHBOARD, 8, 20_000),
    "rules": ("english/rules", {}, SWITCHBOARD, 1, 20_000),
    "phones": ("english/phones", {}, WORDS, 1, 20_000),
    "digits": ("english/phones", {}, DIGITS, 1, 10),
    "hamm": ("english/hamm", {}, WORDS, 2, 5000),
    "gestural": ("english/gestural", {}, DIGITS, 30, 500),
    "features": ("english/features", {}, WORDS, 4, 0),
}


def least_time(work, repeats):
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def measure(name: str, data: str, words: list[str]) -> dict:
    grammar, settings, corpus, step, _ = RUNS[name]
    few = {"words": words[:10]} if words else {}
    gestfsm.compile(grammar, settings=settings, **few)
    many = {"words": words} if words else {}
    compiling, _ = least_time(lambda: gestfsm.compile(grammar, settings=settings, **many).info(), 1)
    status = Path("/proc/self/status").read_text()
    megabytes = int(status.partition("VmHWM:")[2].split()[0]) / 1024

    items = gestfsm.read_corpus(f"{data}/{corpus}")
    vocabulary = {"words": sorted({item.text for item in items})} if words else {}
    if corpus == SWITCHBOARD:
        vocabulary = {"lexicon": f"{data}/switchboard/lexicon.dict"}
    model = gestfsm.compile(grammar, settings=settings, **vocabulary)
    model.recognize(items[0])
    decoding, found = least_time(lambda: list(model.recognize_all(items[::step])), 3)
    answers = [[(each.text, each.cost) for each in best] for _, best in found]
    return {
        "compiling": compiling,
        "megabytes": megabytes,
        "decoding": decoding,
        "answers": answers,
    }


def in_process(package: str, name: str, data: str, words: list[str]) -> dict:
    call = [sys.executable, __file__, "--measure", name, data]
    environment = os.environ | {"PYTHONPATH": package}
    done = subprocess.run(
        call,
        input=json.dumps(words),
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
        check=True,
    )
    return json.loads(done.stdout)


def same(ours: list, theirs: list) -> bool:
    """Costs are sums of 32-bit weights, so the order of the terms changes their last digits."""
    return len(ours) == len(theirs) and all(
        text == other and abs(cost - released) < 1e-3 + 1e-5 * abs(cost)
        for (text, cost), (other, released) in zip(ours, theirs, strict=True)
    )


def main(release: str, data: str, *names: str) -> None:
    from measuring import row, vocabulary  # not in the release's process, whose modules differ

    checkout = str(Path(gestfsm.__file__).parents[1])
    for name in names or RUNS:
        words = vocabulary(RUNS[name][4])
        ours, theirs = (in_process(package, name, data, words) for package in (checkout, release))
        time, memory, decoding = (
            ours[k] / theirs[k] for k in ("compiling", "megabytes", "decoding")
        )
        agree = sum(map(same, ours["answers"], theirs["answers"]))
        shown = "compiling {compiling:.2f} s, {megabytes:.0f} MB; decoding {decoding:.2f} s"
        row(
            f"{name}, against the release",
            shown.format(**ours),
            shown.format(**theirs),
            f"{time:.2f}×, {memory:.2f}×; {decoding:.2f}×; "
            f"{agree:,} of {len(ours['answers']):,} answers and costs the same",
            "2×, 1.5×; 1.1×; all",
            time <= 2 and memory <= 1.5 and decoding <= 1.1 and agree == len(ours["answers"]),
        )


if __name__ == "__main__":
    if sys.argv[1] == "--measure":
        print(json.dumps(measure(sys.argv[2], sys.argv[3], json.load(sys.stdin))))
    else:
        main(*sys.argv[1:])

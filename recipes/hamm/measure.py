"""measure.py MODEL SET JOBS [MEMBER.json...]: a model's answers, errors by vocabulary, and size.

The shuffled vocabulary is halved three times, and each clip is tested in the part that holds its
word. Taking rivals away cannot make a right answer wrong, so only the wrong clips are tried again.
Likewise a combination is only asked where its members, if their results are given, disagree.
"""

import json
import random
import sys
from pathlib import Path

import numpy as np

import gestfsm

HALVINGS = 3


def answers(model, items, jobs=1):
    return [best[0].text if best else "" for _, best in model.recognize_all(items, jobs=jobs)]


def still_wrong(model, words, items):
    own = [item for item in items if item.text in words]
    found = answers(gestfsm.compile(model, words=words), own) if own else []
    return [item for item, answer in zip(own, found, strict=True) if answer != item.text]


def parameters(folder):
    """Those that score what is heard, and the transitions."""
    frames = transitions = 0
    for path in Path(folder).glob("*.npz"):
        params = dict(np.load(path))
        for name, array in params.items():
            if name.endswith("gmm.weights"):
                width = params[name.replace("weights", "means")].shape[2]
                frames += int((array > 0).sum()) * (1 + 2 * width)
            of_streams = name.startswith("drift/") and array.dtype.kind == "f"
            frames += array.size * ("mlp.layer" in name or of_streams)
            transitions += array.size * name.endswith(("stay", "diphones.probability"))
    return frames, transitions


def disputed(model, items, members, jobs):
    votes = zip(*(json.loads(Path(each).read_text())["answers"] for each in members), strict=True)
    agreed = [words[0] if len(set(words)) == 1 else None for words in votes]
    rest = [item for item, word in zip(items, agreed, strict=True) if word is None]
    found = iter(answers(model, rest, jobs))
    return [next(found) if word is None else word for word in agreed]


def main(folder, test_set, jobs, *members):
    words = Path(test_set, "words").read_text("utf-8").split()
    model = gestfsm.compile(folder, words=words)
    # To the gestural kind a .npy is tract variables, so the clips that it tries again make do with
    # their own cepstral mean.
    again = "corpus.tsv" if model.info()["kind"] == "gestural" else "frames.tsv"
    items = gestfsm.read_corpus(Path(test_set, again))
    if members:
        found = disputed(model, items, members, int(jobs))
    else:
        found = answers(model, Path(test_set, "corpus.tsv"), int(jobs))
    wrong = [item for item, answer in zip(items, found, strict=True) if answer != item.text]
    random.Random(0).shuffle(words)
    parts, errors = [words], [len(wrong)]
    for _ in range(HALVINGS):
        parts = [half for part in parts for half in (part[::2], part[1::2])]
        wrong = [item for part in parts for item in still_wrong(model, part, wrong)]
        errors.insert(0, len(wrong))
    result = {
        "errors": errors,
        "said": [item.text for item in items],
        "answers": found,
        "parameters": parameters(folder),
        "weights": list(model.info().get("members", {}).values()),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""table.py PAPER BEST CORPUS...: frame accuracy of two models and three baselines, in percent."""

import sys

import numpy as np

import gestfsm
from gestfsm.models.ktss.classes import UNLABELLED
from gestfsm.models.ktss.references import Segments, is_timed
from gestfsm.models.ktss.training import PARTS


def frame_by_frame(model, items, evidence):
    """Takes the value whose sounds have the most `evidence`, which is (frames, sounds)."""
    kind, truths, weights = model._kind, [], []
    for item, heard in zip(items, kind.observe(items), strict=True):
        sounds = Segments.of(item, len(heard.speech.frames), kind.sounds).frame_sounds
        truths.append(sounds[sounds != UNLABELLED])
        weights.append(evidence(kind, heard.speech.frames)[sounds != UNLABELLED])
    truth, weight = np.concatenate(truths), np.concatenate(weights)
    for _, values, value_of in kind.classes:
        answer = (weight @ np.eye(len(values))[value_of]).argmax(axis=1)
        yield 100 * np.mean(answer == value_of[truth])


def training_counts(kind):
    """(codewords, sounds)."""
    owners, labels, counts = kind.trained.lower
    table = np.zeros((kind.settings.size + 2, len(kind.sounds)))
    np.add.at(table, (labels[:, -1], owners), counts)
    return table[1:-1]


def majority(kind, frames):
    return np.tile(training_counts(kind).sum(axis=0), (len(frames), 1))


def codewords_alone(kind, frames):
    return training_counts(kind)[kind.trained.coder.codewords(frames, "").numbers[:, 0]]


def mlp(kind, frames):
    posteriors = np.exp(kind.trained.coder.network.log_posteriors(frames))
    return posteriors.reshape(len(frames), -1, PARTS).sum(axis=2)


paper, best = map(gestfsm.load, sys.argv[1:3])
for corpus in sys.argv[3:]:
    items = list(filter(is_timed, gestfsm.read_corpus(corpus)))
    measures = best.evaluate(items).measures
    rows = {
        "the majority value": frame_by_frame(paper, items, majority),
        "codewords alone": frame_by_frame(paper, items, codewords_alone),
        "the paper's model": paper.evaluate(items).measures["frame_accuracy"].values(),
        "frame-wise MLP": frame_by_frame(best, items, mlp),
        "our best": measures["frame_accuracy"].values(),
    }
    print(f"\n{corpus}: {len(items)} items, {measures['frames']:,} frames\n")
    print("| | " + " | ".join(measures["frame_accuracy"]) + " |")
    print("|---|" + "--:|" * len(measures["frame_accuracy"]))
    for name, figures in rows.items():
        print(f"| {name} | " + " | ".join(f"{each:.1f}" for each in figures) + " |")

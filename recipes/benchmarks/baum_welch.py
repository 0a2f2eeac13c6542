"""baum_welch.py CORPUS: one pass of Baum-Welch over isolated words, against hmmlearn.

hmmlearn gets each word's own graph (phones, variants and optional pauses) as a transition matrix,
with the same Gaussians and the same MFCCs. The two log likelihoods must agree.
"""

import logging
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from hmmlearn import hmm
from measuring import duration, faster, forget_spectra, spread, timed

import gestfsm
from gestfsm.audio.corpus import Utterance
from gestfsm.audio.speech import extract_features
from gestfsm.frames.gmm import Gmm
from gestfsm.fst.graph import Graph
from gestfsm.grammar.settings import load_grammar
from gestfsm.hmm import estimation
from gestfsm.hmm.model import Hmm
from gestfsm.hmm.utterances import flat_alignment, prepare
from gestfsm.language.preparation import prepare_language
from gestfsm.models.registry import create_kind
from gestfsm.runtime.errors import raising

CLIPS = 1000
FAR = 1000.0  # hmmlearn has no final state, so each clip ends in a frame that only one state emits


def dense(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A graph without its epsilons: each emitting state's label, the weights of starting in it,
    and the weights of its moves. One more state stands for the end."""
    reads, weight = graph.input > 0, np.exp(-graph.cost.astype(float))
    silent, loud = np.zeros((2, graph.num_states, graph.num_states))
    np.add.at(silent, (graph.source[~reads], graph.target[~reads]), weight[~reads])
    np.add.at(loud, (graph.source[reads], graph.target[reads]), weight[reads])
    states, arcs = np.unique(graph.target[reads], return_index=True)
    onward = np.column_stack([loud[:, states], np.exp(-graph.final.astype(float))])
    moves = np.linalg.solve(np.eye(graph.num_states) - silent, onward).clip(0)
    moves[moves < 1e-12] = 0
    ending = np.eye(len(states) + 1)[-1]
    return graph.input[reads][arcs], moves[graph.start], np.vstack([moves[states], ending])


def peer_pass(kind: Hmm, utterances: list[Utterance], method: str) -> tuple[float, float]:
    """hmmlearn's time for one word's clips, and their log likelihood."""
    network, gmm = kind.network(utterances[0].supervision.get(), 1.0), kind.frame_model
    labels, start, moves = dense(network.graph)
    classes = network.labels[np.append(labels, 1) - 1]
    weights, means, variances = (
        array[classes].astype(float) for array in (gmm.weights, gmm.means, gmm.variances)
    )
    weights /= weights.sum(axis=1, keepdims=True)
    means[-1], variances[-1] = FAR, 1 / (2 * np.pi)  # so that the last frame's density is 1
    far = np.full((1, gmm.width), FAR)
    frames = np.vstack([block for each in utterances for block in (each.frames, far)])
    lengths = [each.length + 1 for each in utterances]

    settings = {"covariance_type": "diag", "n_iter": 1, "init_params": "", "implementation": method}
    if weights.shape[1] == 1:
        peer = hmm.GaussianHMM(len(classes), **settings)
        peer.means_, peer.covars_ = means[:, 0], variances[:, 0]
    else:
        peer = hmm.GMMHMM(len(classes), weights.shape[1], **settings)
        peer.weights_, peer.means_, peer.covars_ = weights, means, variances
    peer.startprob_, peer.transmat_ = start, moves
    # The costs of pauses and variants do not sum to 1. The k-means of `_init` is no part of a pass.
    peer._check_sum_1 = peer._init = lambda *_: None
    peer.n_features = gmm.width
    if weights.shape[1] > 1:
        peer._init_covar_priors()
    with np.errstate(all="ignore"):
        seconds, _ = timed(lambda: peer.fit(frames, lengths))
    return seconds, peer.monitor_.history[-1]


def compare(items: list[gestfsm.Item], gaussians: int, method: str) -> None:
    settings = {"training.method": "baum-welch", "observation.model": "gmm"}
    grammar = load_grammar("english/phones").updated(settings)
    blank = create_kind(grammar, {})
    language = prepare_language(grammar, texts=[item.text for item in items])
    utterances, _ = prepare(blank, language, items, 1)
    frames = np.concatenate([each.frames for each in utterances])
    states = np.concatenate([flat_alignment(blank, each) for each in utterances])
    gmm = Gmm.fit(frames, blank.tying[states], blank.num_classes, gaussians)
    kind = create_kind(grammar, gmm.to_params())

    our_time, (_, ours) = timed(lambda: estimation.reestimate(kind, utterances, 1), 3)
    passes = [
        peer_pass(kind, [each for each in utterances if each.item.text == text], method)
        for text in sorted({item.text for item in items})
    ]
    their_time, theirs = np.sum(passes, axis=0) / (1, len(frames))
    faster(
        f"Baum-Welch, {len(items):,} clips, {gaussians} Gaussian{'s' * (gaussians > 1)} a state",
        f"{duration(our_time)} (log likelihood {ours:.3f})",
        f"hmmlearn, {method}: {duration(their_time)} ({theirs:.3f})",
        their_time / our_time,
        10,
        abs(ours - theirs) < 1e-3,
    )


def main(corpus: str, folder: str) -> None:
    items = spread(gestfsm.read_corpus(corpus), CLIPS)
    for place, speech in enumerate(list(raising(extract_features(items)))):
        items[place] = replace(items[place], path=Path(folder, f"{place}.npy"))
        np.save(items[place].path, speech.frames)
    # "log" is hmmlearn's default. "scaling" is quicker, but stops with an error if it underflows.
    for gaussians, method in ((8, "scaling"), (1, "log"), (1, "scaling")):
        compare(items, gaussians, method)


if __name__ == "__main__":
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        forget_spectra(folder)
        main(sys.argv[1], folder)

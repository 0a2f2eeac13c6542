"""decoding.py MODEL CORPUS: the search alone, against Kaldi's FasterDecoder and against pynini.

All three get the same graph and the same score matrices, and give the words of the best path.
Each beam search runs at its quickest setting that misses the best path in at most 1% of the clips.
"""

import math
import sys
import tempfile
from collections.abc import Callable
from functools import partial

import kaldi_decoder
import kaldifst
import numpy as np
import pynini
from measuring import duration, faster, spread, timed, vocabulary

import gestfsm
from gestfsm.fst.binary import from_fst
from gestfsm.search.beam import BeamSearch
from gestfsm.search.openfst import acceptor

CLIPS = 100
ALLOWED_ERRORS = 0.01
BEAMS = [6 * 1.08**step for step in range(40)]
UNLIMITED = 2**31 - 1
MAX_ACTIVE = (UNLIMITED, 2000, 1000, 500, 250, 125)


def ours(search: BeamSearch, matrices: list[np.ndarray], beam: float) -> list[float]:
    return [search.best(scores, 1, beam)[0].cost for scores in matrices]


def kaldi(fst: object, max_active: int, likelihoods: list[np.ndarray], beam: float) -> list[float]:
    options = kaldi_decoder.FasterDecoderOptions(beam=beam, max_active=max_active)
    decoder, costs = kaldi_decoder.FasterDecoder(fst, options), []
    for matrix in likelihoods:
        decoder.decode(kaldi_decoder.DecodableCtc(matrix))
        *_, weight = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])
        costs.append(weight.value1 + weight.value2 if decoder.reached_final() else math.inf)
    return costs


def narrowest(decode, exact: list[float]) -> tuple[float, float] | None:
    """The narrowest beam that is accurate enough, by bisection, and its share of search errors."""
    low, high, found = 0, len(BEAMS), None
    while low < high:
        middle = (low + high) // 2
        errors = np.mean(np.array(decode(BEAMS[middle])) > np.array(exact) + 0.01)
        if errors <= ALLOWED_ERRORS:
            high, found = middle, (BEAMS[middle], errors)
        elif middle > len(BEAMS) // 2 + 4:
            break  # no reasonable beam will do
        else:
            low = middle + 1
    return found


def quickest(decoders, exact: list[float]) -> tuple[Callable[[], object], str]:
    """Of a decoder for each `MAX_ACTIVE`, the quickest that is accurate enough, and its setting."""
    trials = []
    for max_active, decode in zip(MAX_ACTIVE, decoders, strict=True):
        if not (found := narrowest(decode, exact)):
            break
        run, limit = partial(decode, found[0]), f", {max_active} active" * (max_active < UNLIMITED)
        trials.append((timed(run, 3)[0], run, f"beam {found[0]:.0f}{limit}, {found[1]:.0%} lost"))
    return min(trials, key=lambda trial: trial[0])[1:]


def compare(model: gestfsm.Model, items: list[gestfsm.Item], size: int) -> None:
    fst, matrices = model.fst, [np.ascontiguousarray(model.scores(item).costs) for item in items]
    graph = from_fst(fst)
    search = BeamSearch(graph)
    exact = ours(search, matrices, math.inf)
    our_run, our_setting = quickest(
        [partial(ours, BeamSearch(graph, limit), matrices) for limit in MAX_ACTIVE], exact
    )
    with tempfile.NamedTemporaryFile(suffix=".fst") as file:
        fst.write(file.name)
        constant = kaldifst.StdConstFst(kaldifst.StdVectorFst.read(file.name))
    likelihoods = [-scores for scores in matrices]
    their_run, their_setting = quickest(
        [partial(kaldi, constant, limit, likelihoods) for limit in MAX_ACTIVE], exact
    )
    turns = [[timed(run)[0] / len(items) for run in (our_run, their_run)] for _ in range(10)]
    our_time, their_time = np.min(turns, axis=0)
    faster(
        f"decoding, {size:,} words",
        f"{duration(our_time)} ({our_setting})",
        f"FasterDecoder {duration(their_time)} ({their_setting})",
        their_time / our_time,
        2,
    )

    # pynini is exact, so here the beam is one that loses no path of any clip.
    beam = next(b for b in BEAMS if np.allclose(ours(search, matrices, b), exact))
    some = spread(matrices, 1 + 2000 // size)  # it takes seconds over each
    heard = [acceptor(scores, graph.input_symbols) for scores in some]
    their_time, paths = timed(lambda: [pynini.shortestpath(pynini.compose(o, fst)) for o in heard])
    our_time, costs = timed(partial(ours, search, some, beam), 3)
    faster(
        f"decoding, {size:,} words",
        f"{duration(our_time / len(some))} (beam {beam:.0f}, none lost)",
        f"pynini {duration(their_time / len(some))}",
        their_time / our_time,
        200,
        np.allclose(costs, [float(path.paths().weight()) for path in paths], atol=0.01),
    )


def main(source: str, corpus: str) -> None:
    items = gestfsm.read_corpus(corpus)
    for size in (600, 5000):
        words = vocabulary(size, (item.text for item in items))
        compare(gestfsm.compile(source, words=words), spread(items, CLIPS), size)


if __name__ == "__main__":
    main(*sys.argv[1:])

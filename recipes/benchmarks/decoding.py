"""decoding.py MODEL CORPUS: the search alone, against Kaldi's FasterDecoder and against pynini.

All three get the same graph and the same score matrices, and give the words of the best path.
Each beam search runs at its quickest setting that misses the best path in at most 1% of the clips.
"""

import math
import sys
import tempfile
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
MAX_ACTIVE = (2**31 - 1, 2000, 1000, 500, 250)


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


def compare(model: gestfsm.Model, items: list[gestfsm.Item], size: int) -> None:
    fst, matrices = model.fst, [model.scores(item).costs for item in items]
    graph = from_fst(fst)
    search = BeamSearch(graph)
    exact = ours(search, matrices, math.inf)
    beam, errors = narrowest(partial(ours, search, matrices), exact)
    our_time = timed(partial(ours, search, matrices, beam), 3)[0] / len(items)

    with tempfile.NamedTemporaryFile(suffix=".fst") as file:
        fst.write(file.name)
        constant = kaldifst.StdConstFst(kaldifst.StdVectorFst.read(file.name))
    likelihoods, trials = [np.ascontiguousarray(-scores) for scores in matrices], []
    for max_active in MAX_ACTIVE:
        decode = partial(kaldi, constant, max_active, likelihoods)
        if not (found := narrowest(decode, exact)):
            break
        trials.append((timed(partial(decode, found[0]), 3)[0] / len(items), *found))
    their_time, their_beam, their_errors = min(trials)
    faster(
        f"decoding, {size:,} words",
        f"{duration(our_time)} (beam {beam:.0f}, {errors:.0%} search errors)",
        f"FasterDecoder {duration(their_time)} (beam {their_beam:.0f}, {their_errors:.0%})",
        their_time / our_time,
        2,
    )

    # pynini is exact, so here the beam is one that loses no path of any clip.
    beam = next(b for b in BEAMS if b >= beam and np.allclose(ours(search, matrices, b), exact))
    some = spread(matrices, 1 + 2000 // size)  # it takes seconds over each
    heard = [acceptor(scores, graph.input_symbols) for scores in some]
    their_time, paths = timed(lambda: [pynini.shortestpath(pynini.compose(o, fst)) for o in heard])
    our_time, costs = timed(partial(ours, search, some, beam), 3)
    faster(
        f"decoding, {size:,} words",
        f"{duration(our_time / len(some))} (beam {beam:.0f}, no search errors)",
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

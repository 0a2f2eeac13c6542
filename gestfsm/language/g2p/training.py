"""Learning a G2P model from a lexicon, once for each lexicon."""

import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from gestfsm.formats import lexicon
from gestfsm.language.g2p.alignment import align
from gestfsm.language.g2p.graphones import MAX_LETTERS, MAX_WIDTH, Graphones
from gestfsm.language.g2p.letters import case_matters, letters_of
from gestfsm.language.g2p.model import FORMAT, G2P
from gestfsm.language.g2p.network import Network, one_thread
from gestfsm.runtime import cache
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

_METHOD = 2  # in the cache's key: raise it when a change here would learn another model
_ALIGNED_SHARE = 0.98  # of the entries, for which chunks are made wide enough
_BRACKETS = ("<>", "[]", "{}")  # round a word for noise, such as <unk>

_Pairs = list[tuple[str, tuple[str, ...]]]  # letters and phones


def g2p_for(entries: Mapping[str, Sequence[Sequence[str]]], name: str) -> G2P:
    """Returns the G2P model of a lexicon, from the cache if it has been learned before.

    Args:
        entries: each word's pronunciations, each a sequence of phones. Order does not matter.
        name: the lexicon's, for messages.

    Raises:
        Error: the lexicon has no entry to learn from.
    """
    cased = case_matters(entries)
    pairs = _usable(entries, cased)
    if not pairs:
        cause = f"cannot guess pronunciations: {name} has no words to learn from"
        raise Error(f"{cause}; give a --lexicon that has some")
    key = cache.key_of("g2p", FORMAT, _METHOD, cased, pairs)
    if (arrays := cache.fetch(key)) is not None:
        with suppress(Error):
            return G2P(arrays, name)
    log.info(f"learning to guess pronunciations from {len(pairs):,} entries of {name}, once")
    graphones = _aligned(pairs)
    arrays = {"format": np.array(FORMAT), "cased": np.array(cased), **graphones.to_arrays()}
    with one_thread():
        for way, step in (("forward", 1), ("backward", -1)):
            text, lengths = graphones.text[::step], graphones.lengths[::step].copy()
            letters, chunks = graphones.letter[text], graphones.chunk[text]
            network = Network.train(letters, chunks, lengths, f"learning spelling, {way}")
            arrays |= {f"{way}.layer{n}": layer for n, layer in enumerate(network.layers)}
    cache.store(key, arrays)
    return G2P(arrays, name)


def _usable(entries: Mapping[str, Sequence[Sequence[str]]], cased: bool) -> _Pairs:
    """Returns the different entries that can be aligned, sorted; or evenly spaced ones of many."""
    found = set()
    for word, pronunciations in entries.items():
        letters = letters_of(word, cased)
        if word[:1] + word[-1:] not in _BRACKETS and len(letters) <= lexicon.MAX_LETTERS:
            most = min(lexicon.MAX_PHONES, MAX_WIDTH * len(letters))
            found |= {(letters, tuple(each)) for each in pronunciations if 0 < len(each) <= most}
    pairs = everything = sorted(found)
    while (size := sum(len(letters) for letters, _ in pairs)) > MAX_LETTERS:
        places = np.linspace(0, len(everything) - 1, len(pairs) * MAX_LETTERS // size)
        pairs = [everything[int(place)] for place in places]
    return pairs


def _aligned(pairs: _Pairs) -> Graphones:
    needed = [math.ceil(len(phones) / len(letters)) for letters, phones in pairs]
    widest = max(2, int(np.quantile(needed, _ALIGNED_SHARE, method="higher")))
    pairs = [pair for pair, width in zip(pairs, needed, strict=True) if width <= widest]
    lengths, sizes = (np.array([len(pair[side]) for pair in pairs]) for side in (0, 1))
    alphabet, letters = _by_frequency(np.array([ord(a) for word, _ in pairs for a in word]))
    symbols = sorted({phone for _, phones in pairs for phone in phones})
    numbers = {symbol: number for number, symbol in enumerate(symbols, start=1)}
    phones = np.array([numbers[phone] for _, each in pairs for phone in each])

    widths = align(letters, lengths, phones, sizes, widest)
    rows = np.zeros((len(letters), widest), ">u4")  # big-endian, to sort alike everywhere
    rows[np.arange(widest) < widths[:, None]] = phones
    distinct, chunk = _by_frequency(rows.view(f"V{4 * widest}").ravel())
    chunks = distinct.view(">u4").reshape(-1, widest).astype(np.int64)
    keys, text = np.unique(letters * len(chunks) + chunk, return_inverse=True)
    letter, chunk = np.divmod(keys, len(chunks))
    return Graphones("".join(map(chr, alphabet)), symbols, chunks, letter, chunk, text, lengths)


def _by_frequency(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the different values, commonest first, and each value's place among them."""
    distinct, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return distinct[order], np.argsort(order)[inverse]

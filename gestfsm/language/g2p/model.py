"""A G2P model: a joint n-gram proposes pronunciations, and other models rescore them."""

import os
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pynini

from gestfsm.formats.lexicon import check_lengths
from gestfsm.formats.text import read_bytes
from gestfsm.fst import binary
from gestfsm.language.g2p.graphones import Graphones
from gestfsm.language.g2p.lattice import best_paths, transducer
from gestfsm.language.g2p.letters import known_letters
from gestfsm.language.g2p.marks import MarkCounts
from gestfsm.language.g2p.network import Network
from gestfsm.language.g2p.ngram import KneserNey
from gestfsm.runtime import arguments
from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes
from gestfsm.runtime.errors import Error

FORMAT = 1
_ORDER = 7
_CANDIDATES = 32
_MOST_GUESSES = 1000
# Of the n-gram and the network from the left, those from the right, and the marks. recipes/g2p
# tells how they were chosen.
_WEIGHTS = np.array([0.2, 0.25, 0.25, 0.27, 0.3])


class G2P:
    """Guesses the pronunciations of words. `g2p_for` learns one, and `from_file` reads one.

    Args:
        arrays: what was learned.
        name: of the lexicon or the file, for messages.

    Raises:
        Error: the arrays are not those of a model.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray], name: str) -> None:
        self.name, self._arrays = name, arrays
        try:
            if arrays["format"].tolist() != FORMAT:
                raise ValueError(f"its format is not {FORMAT}")
            self._cased = bool(arrays["cased"])
            self._graphones = graphones = Graphones.from_arrays(arrays)
            counts = len(graphones.letters), len(graphones.chunks)
            self._networks = [
                Network([arrays[f"{way}.layer{n}"] for n in range(3)], *counts)
                for way in ("forward", "backward")
            ]
        except (ValueError, KeyError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise Error(f"not a G2P model, or a damaged one ({cause})", name) from None
        self._letters = {letter: n for n, letter in enumerate(graphones.letters)}

    def __repr__(self) -> str:
        return f"<G2P of {self.name}, from {len(self._graphones.lengths):,} pronunciations>"

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "G2P":
        """Reads a model that `to_bytes` gave.

        Raises:
            Error: the file cannot be read, or is not such a model.
        """
        path = arguments.path(path, "path")
        return cls(arrays_from_bytes(read_bytes(path), path), path)

    def to_bytes(self) -> bytes:
        """Returns the model as an ``.npz`` archive."""
        return arrays_to_bytes(self._arrays, compress=True)

    def guess(self, word: str, count: int = 1) -> list[tuple[tuple[str, ...], float]]:
        """Guesses how a word is said.

        Args:
            word: capitals and accents that the lexicon lacks are read as their plain letters, and
                punctuation that it lacks is skipped.
            count: the most pronunciations to return.

        Returns:
            Different pronunciations in the lexicon's symbols, best first, and at least one. Each
            has its cost, -ln P(phones | word), normalised over the candidates.

        Raises:
            Error: the word is too long, has a letter that the lexicon lacks, or has no sound.
        """
        word, count = arguments.string(word, "word"), arguments.whole(count, "count")
        choices = [self._graphones.of_letter[letter] for letter in self._spelt(word)]
        wanted = max(_CANDIDATES, 2 * min(count, _MOST_GUESSES))
        found: dict[tuple[str, ...], float] = {}
        if choices:
            paths, said = best_paths(self._ngrams[0], choices, wanted), self._graphones.said
            costs = _WEIGHTS @ self._costs(paths)
            for path, cost in zip(paths.tolist(), costs.tolist(), strict=True):
                if phones := tuple(phone for graphone in path for phone in said[graphone]):
                    found[phones] = -np.logaddexp(-found.get(phones, np.inf), -cost)
        if not found:
            raise Error(f"cannot guess {word!r}: it has no letter with a sound in {self.name}")
        total = np.logaddexp.reduce([-cost for cost in found.values()])
        best = sorted(found, key=lambda phones: (found[phones], phones))
        best = best[: min(count, _MOST_GUESSES)]
        return [(phones, max(0.0, float(found[phones] + total))) for phones in best]

    def fst(self, *, expand: bool = False) -> pynini.Fst:
        """Builds the transducer that proposes the candidates, without the rescoring.

        Args:
            expand: as for `KTSS.fst`. It makes back-off exact, but suits only a small lexicon.

        Returns:
            Letters to phones, with costs -ln P(letters, phones) and symbol tables attached.
        """
        return binary.to_fst(transducer(self._graphones, self._ngrams[0], expand))

    def _spelt(self, word: str) -> list[int]:
        check_lengths(word, 0, "")
        letters = known_letters(word, self._cased, self._letters, self.name)
        return [self._letters[letter] for letter in letters]

    def _costs(self, paths: np.ndarray) -> np.ndarray:
        """Returns each model's cost of each of (candidates, letters) graphones."""
        letter, chunk = self._graphones.letter, self._graphones.chunk
        costs = []
        for ngram, network, each in zip(
            self._ngrams, self._networks, (paths, paths[:, ::-1]), strict=True
        ):
            costs += [ngram.costs(each), network.costs(letter[each], chunk[each])]
        return np.array([*costs, self._marks.costs(paths)])

    @cached_property
    def _marks(self) -> MarkCounts:
        return MarkCounts(self._graphones)

    @cached_property
    def _ngrams(self) -> list[KneserNey]:
        """Left to right, and right to left."""
        text, lengths, names = self._graphones.text, self._graphones.lengths, self._graphones.names
        return [KneserNey.count(text[::way], lengths[::way], names, _ORDER) for way in (1, -1)]

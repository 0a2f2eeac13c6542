"""What a feature detector learns, and its stored form."""

from dataclasses import dataclass

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.frames.base import UNTRAINED, FrameModel, check_width
from gestfsm.frames.codebook import Codebook, Codewords
from gestfsm.frames.observation import load_frame_model
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Params
from gestfsm.models.ktss.classes import Sounds
from gestfsm.models.ktss.counts import NgramCounts
from gestfsm.models.ktss.settings import DetectorSettings
from gestfsm.runtime.errors import Error

_AGAIN = "train from the grammar again"


def vectors(network: FrameModel | None, frames: np.ndarray) -> np.ndarray:
    """Returns what is quantised: frames, or roots of posteriors (for Hellinger distance)."""
    return frames if network is None else np.exp(network.log_posteriors(frames) / 2)


@dataclass(frozen=True, eq=False)
class Coder:
    """From speech to codewords."""

    mean: np.ndarray  # of the cepstra
    network: FrameModel | None
    codebook: Codebook

    def codewords(self, frames: np.ndarray, where: str, softness: float = 0) -> Codewords:
        width = self.network.width if self.network else len(self.codebook.scale)
        check_width(frames, width, where)
        return self.codebook.quantise(vectors(self.network, frames), softness)


@dataclass(frozen=True, eq=False)
class Learned:
    coder: Coder
    lower: NgramCounts  # of codewords, owned by sounds
    upper: NgramCounts  # of sounds

    def to_params(self, sounds: Sounds) -> Params:
        network, codebook = self.coder.network, self.coder.codebook
        params = network.to_params() if network else {}
        params |= {"sounds": np.array(sounds.names), "cepstral_mean": self.coder.mean}
        params |= {"codebook.centres": codebook.centres, "codebook.scale": codebook.scale}
        for name, ngrams in (("lower", self.lower), ("upper", self.upper)):
            params |= {f"{name}.{field}": array for field, array in ngrams._asdict().items()}
        return params

    @classmethod
    def of(
        cls, params: Params, grammar: Grammar, settings: DetectorSettings, sounds: Sounds
    ) -> "Learned":
        """Checks stored parameters against the grammar, and cuts n-grams to its k."""
        if not params:
            raise Error(UNTRAINED, grammar.where())
        try:
            codebook = Codebook(params["codebook.centres"], params["codebook.scale"])
            network = load_frame_model(params, grammar.where())
            lower, upper = (
                NgramCounts(*(params[f"{level}.{field}"] for field in NgramCounts._fields))
                for level in ("lower", "upper")
            )
            stored = cls(Coder(params["cepstral_mean"], network, codebook), lower, upper)
            names = params["sounds"].tolist()
            if not _intact(stored, len(names)):
                raise ValueError
        except (LookupError, ValueError, TypeError):
            raise Error(f"the trained detectors are damaged; {_AGAIN}", grammar.where()) from None
        if names != sounds.names:
            raise grammar.section("inventory").error("phones", f"changed since training; {_AGAIN}")
        for key, same in (
            ("size", len(codebook.centres) == settings.size),
            ("of", bool(network) == settings.posteriors),
        ):
            if not same:
                raise grammar.section("codebook").error(key, f"changed since training; {_AGAIN}")
        for key, k, ngrams in (
            ("k_codewords", settings.k_codewords, lower),
            ("k_values", settings.k_values, upper),
        ):
            if k > (trained := ngrams.labels.shape[1]):
                cause = f"is above the {trained} that was trained; lower it, or {_AGAIN}"
                raise grammar.section("ktss").error(key, cause)
        lower, upper = lower.shortened(settings.k_codewords), upper.shortened(settings.k_values)
        return cls(stored.coder, lower, upper)


def _intact(stored: Learned, sounds: int) -> bool:
    centres, scale = stored.coder.codebook.centres, stored.coder.codebook.scale
    size, width = centres.shape
    return bool(
        stored.coder.mean.shape == (mfcc.CEPSTRA,)
        and scale.shape == (width,)
        and (stored.coder.network is None or stored.coder.network.num_classes == len(scale))
        and all(np.isfinite(array).all() for array in (stored.coder.mean, centres, scale))
        and scale.min() > 0
        and stored.lower.fits(sounds, size)
        and stored.upper.fits(1, sounds)
    )

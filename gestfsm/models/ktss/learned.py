"""What a feature detector learns, and its stored form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gestfsm.errors import Error
from gestfsm.grammar import Grammar
from gestfsm.models.kind import Params
from gestfsm.models.ktss.classes import Sounds
from gestfsm.models.ktss.settings import Settings
from gestfsm.models.ktss.windows import Windows
from gestfsm.observe import mfcc
from gestfsm.observe.codebook import Codebook
from gestfsm.observe.frames import FrameModel
from gestfsm.observe.observation import load_frame_model

_AGAIN = "train from the grammar again"


def vectors(network: FrameModel | None, frames: np.ndarray) -> np.ndarray:
    """What is quantised. Between roots of posteriors, Euclid's distance is Hellinger's."""
    return frames if network is None else np.exp(network.log_posteriors(frames) / 2)


@dataclass(frozen=True, eq=False)
class Learned:
    mean: np.ndarray  # of the cepstra
    network: FrameModel | None
    codebook: Codebook
    lower: Sequence[Windows]  # of each stream's codewords, owned by sounds
    upper: Windows  # of sounds

    def codewords(self, frames: np.ndarray, where: str) -> np.ndarray:
        width = self.network.width if self.network else len(self.codebook.scale)
        if frames.shape[1] != width:
            cause = f"frames of {frames.shape[1]} numbers, but the model was trained on {width}"
            raise Error(f"{cause}; give input of that sort", where)
        return self.codebook.codewords(vectors(self.network, frames))

    def to_params(self, sounds: Sounds) -> Params:
        params = self.network.to_params() if self.network else {}
        params |= {"sounds": np.array(sounds.names), "cepstral_mean": self.mean}
        params |= {"codebook.centres": self.codebook.centres, "codebook.scale": self.codebook.scale}
        named = {"upper": self.upper} | {f"lower{k}": each for k, each in enumerate(self.lower)}
        for name, windows in named.items():
            params |= {f"{name}.{field}": array for field, array in windows._asdict().items()}
        return params

    @classmethod
    def of(cls, params: Params, grammar: Grammar, settings: Settings, sounds: Sounds) -> "Learned":
        """Checks stored parameters against the grammar, and cuts the windows to its k."""
        if not params:
            cause = "this model has not heard any speech yet; make one with gestfsm train"
            raise Error(cause, grammar.where())
        try:
            stored = _read(params, grammar.where())
            names = params["sounds"].tolist()
            if not _intact(stored, len(names)):
                raise ValueError
        except (LookupError, ValueError, TypeError):
            raise Error(f"the trained detectors are damaged; {_AGAIN}", grammar.where()) from None
        if names != sounds.names:
            raise grammar.section("inventory").error("phones", f"changed since training; {_AGAIN}")
        streams, size, _ = stored.codebook.centres.shape
        for key, same in (
            ("size", size == settings.size),
            ("streams", streams == settings.streams),
            ("of", bool(stored.network) == settings.posteriors),
        ):
            if not same:
                raise grammar.section("codebook").error(key, f"changed since training; {_AGAIN}")
        for key, k, windows in (
            ("k_codewords", settings.k_codewords, stored.lower[0]),
            ("k_values", settings.k_values, stored.upper),
        ):
            if k > (trained := windows.labels.shape[1]):
                cause = f"is above the {trained} that was trained; lower it, or {_AGAIN}"
                raise grammar.section("ktss").error(key, cause)
        lower = [each.shortened(settings.k_codewords) for each in stored.lower]
        upper = stored.upper.shortened(settings.k_values)
        return cls(stored.mean, stored.network, stored.codebook, lower, upper)


def _read(params: Params, where: str) -> Learned:
    def windows(name: str) -> Windows:
        return Windows(*(params[f"{name}.{field}"] for field in Windows._fields))

    codebook = Codebook(params["codebook.centres"], params["codebook.scale"])
    lower = [windows(f"lower{stream}") for stream in range(len(codebook.centres))]
    network = load_frame_model(params, where)
    return Learned(params["cepstral_mean"], network, codebook, lower, windows("upper"))


def _intact(stored: Learned, sounds: int) -> bool:
    centres, scale = stored.codebook.centres, stored.codebook.scale
    streams, size, width = centres.shape
    return bool(
        stored.mean.shape == (mfcc.CEPSTRA,)
        and scale.shape == (streams * width,)
        and (stored.network is None or stored.network.num_classes == len(scale))
        and all(np.isfinite(array).all() for array in (stored.mean, centres, scale))
        and scale.min() > 0
        and all(each.fits(sounds, size) for each in stored.lower)
        and len({(each.labels.shape[1], *np.unique(each.owners)) for each in stored.lower}) == 1
        and stored.upper.fits(1, sounds)
    )

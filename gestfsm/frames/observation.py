"""A frame model's settings and stored form."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gestfsm.frames.base import FrameModel
from gestfsm.frames.gmm import Gmm
from gestfsm.frames.mlp import Mlp
from gestfsm.grammar.settings import Grammar
from gestfsm.runtime.errors import Error


@dataclass(frozen=True)
class ObservationSettings:
    """A grammar's ``[observation]`` table."""

    model: str = "mlp"
    gaussians: int = 8
    hidden: tuple[int, ...] = (256, 256)
    context: int = 4  # frames stacked on each side
    stride: int = 1  # the step between them
    epochs: int = 8
    seed: int = 0
    replicas: int = 1  # copies of the MLP that learn side by side, each on a core

    @classmethod
    def of(cls, section: Grammar) -> "ObservationSettings":
        section.only(cls.__dataclass_fields__)
        hidden = section.numbers("hidden", low=1, high=8192) if "hidden" in section else cls.hidden
        if not hidden or any(size % 1 for size in hidden):
            raise section.error("hidden", "must list whole numbers, one for each hidden layer")
        return cls(
            section.choice("model", ("gmm", "mlp"), cls.model),
            section.integer("gaussians", cls.gaussians, low=1, high=1024),
            tuple(map(int, hidden)),
            section.integer("context", cls.context, high=50),
            section.integer("stride", cls.stride, low=1, high=20),
            section.integer("epochs", cls.epochs, low=1),
            section.integer("seed", cls.seed, high=2**31),
            section.integer("replicas", cls.replicas, low=1, high=64),
        )

    def first_mlp(self, frames: np.ndarray, num_classes: int, start: FrameModel | None) -> Mlp:
        """Returns `start` if it is an MLP of the shape asked for, or else an untrained one."""
        offsets = [self.stride * step for step in range(-self.context, self.context + 1)]
        if (
            isinstance(start, Mlp)
            and (start.width, start.offsets.tolist()) == (frames.shape[1], offsets)
            and [layer.shape[1] for layer in start.layers] == [*self.hidden, num_classes]
        ):
            return start
        return Mlp.untrained(frames, num_classes, self.hidden, offsets, self.seed)


def load_frame_model(
    params: Mapping[str, np.ndarray], where: str, prefix: str = ""
) -> FrameModel | None:
    """Returns the model stored under `prefix`, checked; None if there is none."""
    for name, read in (("gmm.", _gmm), ("mlp.", _mlp)):
        start = prefix + name
        arrays = {key.removeprefix(start): params[key] for key in params if key.startswith(start)}
        if not arrays:
            continue
        try:
            if all(np.isfinite(array).all() for array in arrays.values()):
                model = read(arrays)
                posteriors = model.log_posteriors(np.zeros((1, model.width)))
                if posteriors.shape[1] == model.num_classes and np.isfinite(posteriors).all():
                    return model
        except (ValueError, LookupError, TypeError):
            pass
        raise Error(f"the trained {name[:-1].upper()} is damaged; train the model again", where)
    return None


def _gmm(arrays: dict[str, np.ndarray]) -> Gmm:
    if arrays["variances"].min() <= 0:
        raise ValueError("a variance is not positive")
    return Gmm(**arrays)


def _mlp(arrays: dict[str, np.ndarray]) -> Mlp:
    if np.abs(arrays["offsets"]).max() > 1000 or arrays["scale"].min() <= 0:
        raise ValueError("the input is out of range")
    count = sum(name.startswith("layer") for name in arrays)
    layers = [arrays.pop(f"layer{number}") for number in range(count)]
    return Mlp(layers=layers, **arrays)

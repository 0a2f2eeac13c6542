"""The interface of observation models: a cost for each frame and class."""

from abc import ABC, abstractmethod

import numpy as np

from gestfsm.runtime.errors import Error

UNTRAINED = "this model has not heard any speech yet; make one with gestfsm train"


class FrameModel(ABC):
    """Scores the frames of one item, a (frames, width) array, with numpy alone."""

    log_priors: np.ndarray  # (classes,): each class's share of the training frames

    @property
    def num_classes(self) -> int:
        return len(self.log_priors)

    @property
    @abstractmethod
    def width(self) -> int:
        """How many numbers a frame holds."""

    @abstractmethod
    def costs(self, frames: np.ndarray, classes: np.ndarray | None = None) -> np.ndarray:
        """Returns -ln p(frame | class) up to a constant a frame, as (frames, classes)."""

    @abstractmethod
    def to_params(self, prefix: str = "") -> dict[str, np.ndarray]:
        """Returns the arrays that `load_frame_model` reads back."""

    def log_posteriors(self, frames: np.ndarray) -> np.ndarray:
        """Returns ln P(class | frame), as (frames, classes)."""
        return log_softmax(self.log_priors - self.costs(frames))


def check_width(frames: np.ndarray, width: int, where: str) -> None:
    if frames.shape[1] != width:
        cause = f"frames of {frames.shape[1]} numbers, but the model was trained on {width}"
        raise Error(f"{cause}; give input of that sort", where)


def log_softmax(scores: np.ndarray) -> np.ndarray:
    scores = scores - scores.max(axis=-1, keepdims=True)
    return scores - np.log(np.exp(scores).sum(axis=-1, keepdims=True))


def log_shares(counts: np.ndarray) -> np.ndarray:
    """Returns log priors from frame counts. An unseen class counts as seen once."""
    counts = np.maximum(counts, 1)
    return np.log(counts / counts.sum()).astype(np.float32)

"""What every model of frames offers: a cost for each frame and class."""

from abc import ABC, abstractmethod

import numpy as np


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
        """-ln p(frame | class) up to a constant a frame, for all classes or the given ones."""

    @abstractmethod
    def to_params(self, prefix: str = "") -> dict[str, np.ndarray]:
        """The model as plain arrays, which `load_frame_model` reads back."""

    def log_posteriors(self, frames: np.ndarray) -> np.ndarray:
        """ln P(class | frame), as (frames, classes)."""
        return log_softmax(self.log_priors - self.costs(frames))


def log_softmax(scores: np.ndarray) -> np.ndarray:
    scores = scores - scores.max(axis=-1, keepdims=True)
    return scores - np.log(np.exp(scores).sum(axis=-1, keepdims=True))


def log_shares(counts: np.ndarray) -> np.ndarray:
    """Log priors from frame counts. A class that was never seen counts as seen once."""
    counts = np.maximum(counts, 1)
    return np.log(counts / counts.sum()).astype(np.float32)

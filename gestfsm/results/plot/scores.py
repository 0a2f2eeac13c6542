"""A score matrix as a heat map."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gestfsm.results.plot.figures import render

_LABELS_SHOWN = 30
_RANGE = 10.0  # costs further than this above their row's best are all white


def scores_picture(costs: np.ndarray, labels: Sequence[str]) -> bytes:
    """A PNG of the labels that come nearest to the best of some row, in the order that they do."""
    with np.errstate(invalid="ignore"):
        behind = np.nan_to_num(costs - costs.min(axis=1, keepdims=True), nan=_RANGE)
    nearness = np.exp(-behind)
    nearness /= nearness.sum(axis=1, keepdims=True)
    shown = np.argsort(-nearness.sum(axis=0), kind="stable")[:_LABELS_SHOWN]
    if len(costs):
        shown = shown[np.argsort(nearness[:, shown].argmax(axis=0), kind="stable")]

    def paint(figure: Any) -> None:
        axes = figure.subplots()
        image = axes.imshow(
            behind[:, shown].T.clip(max=_RANGE),
            "Blues_r",
            vmin=0,
            vmax=_RANGE,
            aspect="auto",
            interpolation="none",
        )
        axes.set_yticks(range(len(shown)), [labels[column] for column in shown])
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.set_xlabel("frame or segment")
        axes.set_title(f"{len(shown)} of {len(labels):,} labels", loc="left")
        figure.colorbar(image, label="cost above the best label's (nats)")

    return render(paint, (8, 1.2 + 0.16 * len(shown)), "png", "scores")

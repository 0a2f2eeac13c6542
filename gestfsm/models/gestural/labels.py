"""The graph's input labels, as an array (labels, variables + 1, 2).

A label is a gestural pattern vector, with a target and a frequency for each variable. Its last row
holds the third of a state that it stands for, since articulators are still on their way when a
pattern begins. That is 0 for a whole state, and a graph of whole states alone leaves the row out.
"""

import numpy as np

THIRDS = (1, 2, 3)


def third_of(index: np.ndarray, count: np.ndarray | int) -> np.ndarray:
    """Returns the third that holds the middle of each of a state's `count` stages or frames."""
    return 1 + (6 * index + 3) // (2 * count)


def with_third(patterns: np.ndarray, third: np.ndarray | int) -> np.ndarray:
    labels = np.pad(patterns, ((0, 0), (0, 1), (0, 0)))
    labels[:, -1, 0] = third
    return labels


def complete(labels: np.ndarray, variables: int) -> np.ndarray:
    """Returns the labels with their last row."""
    return with_third(labels, 0) if labels.shape[1] == variables else labels


def distinct(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the different labels, and each one's index among them. NaN equals NaN here."""
    rows = np.ascontiguousarray(labels).reshape(len(labels), -1)
    keys = rows.view(f"S{rows[0].nbytes}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return labels[first], which

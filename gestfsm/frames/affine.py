"""One layer of an MLP's forward pass. After a rectifier most inputs are 0, and can be skipped."""

import numpy as np

from gestfsm.runtime.kernels import kernel

_SPARSE = 0.35  # the share of inputs above 0 up to which skipping is faster than BLAS
_LINE = 64  # bytes of a cache line


def aligned_copy(layer: np.ndarray) -> np.ndarray:
    """Returns a float32 copy that starts on a cache line, as vector loads are then faster."""
    room = np.empty(4 * layer.size + _LINE, np.uint8)
    start = -room.ctypes.data % _LINE
    copy = room[start : start + 4 * layer.size].view(np.float32).reshape(layer.shape)
    copy[:] = layer
    return copy


def affine(inputs: np.ndarray, layer: np.ndarray, rectified: bool) -> np.ndarray:
    """Returns (rows, outputs), for a layer of (inputs + 1, outputs) with the biases last."""
    if (
        rectified
        and len(inputs) > 1
        and np.count_nonzero(inputs[::8] > 0) < _SPARSE * inputs[::8].size
    ):
        return _skipping_zeros(inputs, layer)
    outputs = inputs @ layer[:-1]
    outputs += layer[-1]
    return outputs


@kernel
def _skipping_zeros(inputs: np.ndarray, layer: np.ndarray) -> np.ndarray:
    size, width = inputs.shape[1], layer.shape[1]
    outputs = np.empty((len(inputs), width), np.float32)
    active, values = np.zeros(size + 8, np.uint32), np.empty(size + 8, np.float32)
    for row in range(len(inputs)):
        own, total, count = inputs[row], outputs[row], 0
        for unit in range(size):
            active[np.uint64(count)], values[np.uint64(count)] = unit, own[unit]
            count += own[unit] > 0
        values[count : count + 8] = 0
        for k in range(width):
            total[k] = layer[size, k]
        # Eight inputs at a time, so that the totals are loaded and stored less often.
        for at in range(0, count, 8):
            a, b, c, d = values[at], values[at + 1], values[at + 2], values[at + 3]
            e, f, g, h = values[at + 4], values[at + 5], values[at + 6], values[at + 7]
            wa, wb, wc = layer[active[at]], layer[active[at + 1]], layer[active[at + 2]]
            wd, we, wf = layer[active[at + 3]], layer[active[at + 4]], layer[active[at + 5]]
            wg, wh = layer[active[at + 6]], layer[active[at + 7]]
            for k in range(width):
                first = a * wa[k] + b * wb[k] + c * wc[k] + d * wd[k]
                total[k] += first + (e * we[k] + f * wf[k] + g * wg[k] + h * wh[k])
    return outputs

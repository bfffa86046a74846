"""Steps of growth and of the standing layer, each in one pass over float32 images, mostly flat."""

from __future__ import annotations

import numpy as np

from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

_ZERO = np.float32(0)
_ONE = np.float32(1)


@kernel
def hold_between(change: Array, down: Array, up: Array) -> None:
    """Cut each change back to its bounds, but not past zero. Where they are NaN, so is it."""
    for n in range(len(change)):
        value = change[n]
        least = _ZERO if down[n] > _ZERO else down[n]
        most = _ZERO if up[n] < _ZERO else up[n]
        value = least if (value < least) | (least != least) else value
        change[n] = most if value > most else value


@kernel
def known_change(now: Array, earlier: Array, unknown: Array, out: Array) -> None:
    """Subtract ``earlier``, and give zero where the pixel is ``unknown``."""
    for n in range(len(out)):
        change = now[n] - earlier[n]
        out[n] = _ZERO if unknown[n] else change


@kernel
def separate(layer: Array, share: Array, here: Array, onward: Array, gain: np.float32) -> None:
    """Correct the layer by what is unexplained, most where both layers have a share."""
    for n in range(len(layer)):
        layer[n] += (here[n] - onward[n]) * ((_ONE - share[n]) * share[n] * gain)


@kernel
def take_layer(values: Array, layer: Array, lowest: Array, highest: Array) -> None:
    """Note each column's extremes of (rows, columns), and then subtract the layer in place."""
    for r in range(len(values)):
        whole, standing = values[r], layer[r]
        for c in range(len(whole)):
            lowest[c] = np.fmin(lowest[c], whole[c])
            highest[c] = np.fmax(highest[c], whole[c])
            whole[c] -= standing[c]


@kernel
def put_layer(moved: Array, layer: Array, lowest: np.float32, highest: np.float32) -> None:
    """Add the layer, within bounds."""
    for n in range(len(moved)):
        value = moved[n] + layer[n]
        value = lowest if value < lowest else value
        moved[n] = highest if value > highest else value

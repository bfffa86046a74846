"""Resampling and smoothing of whole images, in bands of rows shared among the threads."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nwcd.exim._kernels import raster as kernels
from nwcd.model.arrays import Array
from nwcd.runtime.threads import in_blocks

_BAND_PIXELS = 1 << 19  # enough work to be worth a thread
_GAUSSIAN_REACH = 2.5  # standard deviations


def plain(array: Any, dtype: Any = np.float32) -> Array:
    """Return an array in the one form for which the kernels are compiled."""
    return np.require(array, dtype, ["C", "W", "A", "E"])


def by_rows(kernel: Callable[..., None], *arguments: Any) -> Array:
    """Run a kernel over all rows of its last argument, which is its output, and return that."""
    out: Array = arguments[-1]
    rows, columns = out.shape[-2:]
    band = max(1, _BAND_PIXELS // columns)
    in_blocks(lambda start, stop: kernel(*arguments, start, stop), rows, band)
    return out


def coarser(shape: tuple[int, ...], spacing: int) -> tuple[int, int]:
    """Return the shape of the nodes that cover an image."""
    return -(-shape[0] // spacing), -(-shape[1] // spacing)


def spread(nodes: Array, spacing: float, shape: tuple[int, ...], scale: float = 1) -> Array:
    """Interpolate a field, or a stack of fields, from nodes to pixels."""
    out = np.empty((*nodes.shape[:-2], *shape), np.float32)
    for index in np.ndindex(nodes.shape[:-2]):
        by_rows(kernels.spread, nodes[index], float(spacing), float(scale), out[index])
    return out


def warp(
    image: Array, shift: Array, spacing: float = 1, scale: float = 1, *, hold: bool = False
) -> Array:
    """Sample an image, or a stack, at each pixel's place plus ``scale`` times its shift."""
    out = np.empty(image.shape, np.float32)
    for index in np.ndindex(image.shape[:-2]):
        by_rows(kernels.warp, image[index], shift, float(spacing), float(scale), hold, out[index])
    return out


def halve(image: Array) -> Array:
    """Return an image at half its resolution."""
    return by_rows(kernels.halve, image, np.empty(coarser(image.shape, 2), np.float32))


def smooth(image: Array, sigma: float) -> Array:
    """Apply a Gaussian filter to an image, or a stack, without missing values."""
    reach = math.ceil(_GAUSSIAN_REACH * sigma)
    if not reach:
        return image
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    taps = plain(taps / taps.sum())
    out = np.empty(image.shape, np.float32)
    for index in np.ndindex(image.shape[:-2]):
        by_rows(kernels.convolve, image[index], taps, out[index])
    return out


def repeat(field: Array, factor: int) -> Array:
    """Turn each pixel into ``factor`` by ``factor`` equal ones."""
    if factor == 1:
        return field
    return field.repeat(factor, axis=0).repeat(factor, axis=1)

"""Tells an image that cannot be of the Earth: impossible, constant, striped or noisy.

The tests see a sample of at most 8 x 8 tiles, so their cost does not grow with the image. Their
limits are nwcd's own, and lie well beyond what real scenes and sound instruments give.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.scene import Geometry, Image

_TILE_PIXELS = 32  # along a side
_MOST_TILES = 8  # along a side
_MOST_SATELLITE_ZENITH_DEG = 80  # beyond it, foreshortened clouds look like noise
_MOST_SUN_ZENITH_DEG = 80  # beyond it, a solar channel may be as flat as its dark current
_LEAST_IR39_K = 250  # below it, a count is worth kelvins, and the image is flat or speckled
_LEAST_PIXELS = _TILE_PIXELS**2
_IMPOSSIBLE_SHARE = 0.02
_CONSTANT_SHARE = 0.99
_STUCK_SHARE = 0.1
_STRIPED_SHARE = 0.03
_LEAST_STRIPED_LINES = 6  # a straight coast or cloud edge bends two lines
_STRIPE_SIGNIFICANCE = 16  # a line's offset, over its pixels' scatter / sqrt(their number)
_NOISY_SHARE = 0.25
_NOISY_ROW_SHARE = 0.75  # of one row of tiles, as when one segment is spoilt
_LEAST_ROW_TILES = 4  # fewer may all lie in one field of small cumulus
_SPIKE_SHARE = 0.01
# Noise differs as much between neighbours as between pixels further apart; clouds differ less.
_FAR_PIXELS = 2
_NOISE_RATIO = 0.85


@dataclass(frozen=True)
class _Limits:
    """In the channel's unit: K or %."""

    lowest: float
    highest: float
    stripe: float  # a whole line's offset from its neighbours
    noise: float  # the median difference between neighbouring pixels
    spike: float  # a pixel's offset from all four neighbours


_THERMAL = _Limits(lowest=155, highest=355, stripe=1.0, noise=2.5, spike=20)
_VAPOUR = replace(_THERMAL, highest=305, noise=1.2)
_IR39 = replace(_THERMAL, lowest=0, highest=380, stripe=2.0, noise=5.0)
_SOLAR = _Limits(lowest=-5, highest=170, stripe=3.0, noise=10.0, spike=50)


def implausibility(image: Image, geometry: Geometry, sun_zenith_deg: Array) -> str:
    """Say what is wrong with a region's image, as in "IR108 is striped"; or return "".

    An image with too few pixels to judge passes.
    """
    channel = image.channel
    if min(image.values.shape) < _TILE_PIXELS:
        return ""
    limits = _limits(channel)
    tiles = _tiles(image.values)
    tiles[~(_tiles(geometry.satellite_zenith_deg) < _MOST_SATELLITE_ZENITH_DEG)] = np.nan
    if _share((tiles < limits.lowest) | (tiles > limits.highest), tiles) > _IMPOSSIBLE_SHARE:
        return f"{channel.name} has impossible values"
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of empty tiles
        if channel.solar:
            tiles[_tiles(sun_zenith_deg) > _MOST_SUN_ZENITH_DEG] = np.nan
        if channel.role == "ir39":
            cold = _tile_medians(tiles)[:, None, :, None] < _LEAST_IR39_K
            tiles = np.where(cold, np.nan, tiles)
        if np.isfinite(tiles).sum() < _LEAST_PIXELS:
            return ""
        # At 1.38 um, moist air without cirrus is black by day too.
        if channel.role != "nir13" and _is_constant(tiles, limits):
            return f"{channel.name} is constant"
        if _is_striped(tiles, limits) or _is_striped(tiles.transpose(2, 3, 0, 1), limits):
            return f"{channel.name} is striped"
        if _is_noisy(tiles, limits) or _is_spiked(tiles, limits):
            return f"{channel.name} is noisy"
    return ""


def _limits(channel: Channel) -> _Limits:
    if channel.solar:
        return _SOLAR
    if channel.vapour:
        return _VAPOUR
    return _IR39 if channel.role == "ir39" else _THERMAL


def _tiles(values: Array) -> Array:
    """Copy evenly spread tiles: (row of tiles, row in it, column of tiles, column in it)."""
    rows, columns = (_tile_indices(size) for size in values.shape)
    return np.asarray(values[rows[:, :, None, None], columns])


def _tile_indices(size: int) -> Array:
    count = min(size // _TILE_PIXELS, _MOST_TILES)
    centres = (np.arange(count) + 0.5) * size / count
    starts = (centres - _TILE_PIXELS / 2).astype(int)
    return np.asarray(starts[:, None] + np.arange(_TILE_PIXELS))


def _lines(tiles: Array) -> Array:
    """Join each row of tiles into lines: (line, pixel)."""
    return tiles.reshape(tiles.shape[0] * tiles.shape[1], -1)


def _medians(values: Array) -> Array:
    """Return `np.nanmedian` along the last axis, which is itself slow for many short rows."""
    ordered = np.sort(values)  # NaN comes last
    count = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.asarray(np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1))


def _tile_medians(tiles: Array) -> Array:
    return _medians(tiles.transpose(0, 2, 1, 3).reshape(tiles.shape[0], tiles.shape[2], -1))


def _share(chosen: Array, values: Array) -> float:
    """Return the share of the valid values that are chosen."""
    valid = int(np.count_nonzero(np.isfinite(values)))
    return int(np.count_nonzero(chosen)) / max(valid, 1)


def _is_constant(tiles: Array, limits: _Limits) -> bool:
    """Find one value everywhere, or in whole lines that stand out from the rest of the image."""
    if _share(tiles == np.nanmedian(tiles), tiles) > _CONSTANT_SHARE:
        return True
    lines = _lines(tiles)
    lines = lines[np.isfinite(lines).sum(axis=1) >= _TILE_PIXELS]
    flat = np.nanmin(lines, axis=1) == np.nanmax(lines, axis=1)
    if not flat.any() or flat.mean() < _STUCK_SHARE:
        return False
    # A calm scene fades into its flat lines, but stuck ones end in a step along the whole line.
    steps = np.nanmedian(np.abs(np.diff(lines, axis=0)), axis=1)
    return bool((steps[flat[1:] != flat[:-1]] > limits.stripe).any())


def _is_striped(tiles: Array, limits: _Limits) -> bool:
    """Find lines that are offset from the mean of their neighbours along their whole length."""
    offsets = _lines(np.diff(tiles, n=2, axis=1) / 2)
    offsets = offsets[np.isfinite(offsets).sum(axis=1) >= _TILE_PIXELS]
    if not len(offsets):
        return False
    offset = _medians(offsets)
    scatter = _medians(np.abs(offsets - offset[:, None]))
    uncertainty = scatter / np.sqrt(np.isfinite(offsets).sum(axis=1))
    off = np.abs(offset) > np.maximum(limits.stripe, _STRIPE_SIGNIFICANCE * uncertainty)
    return bool(off.sum() >= max(_LEAST_STRIPED_LINES, _STRIPED_SHARE * len(off)))


def _is_noisy(tiles: Array, limits: _Limits) -> bool:
    near = _tile_medians(np.abs(np.diff(tiles, axis=3)))
    far = _tile_medians(np.abs(tiles[..., _FAR_PIXELS:] - tiles[..., :-_FAR_PIXELS]))
    noisy = (near > limits.noise) & (near > _NOISE_RATIO * far)
    judged = np.isfinite(near).sum(axis=1)
    noisy_rows = (judged >= _LEAST_ROW_TILES) & (noisy.sum(axis=1) > _NOISY_ROW_SHARE * judged)
    return _share(noisy, near) > _NOISY_SHARE or bool(noisy_rows.any())


def _is_spiked(tiles: Array, limits: _Limits) -> bool:
    inner = slice(1, -1)
    centre = tiles[:, inner, :, inner]
    neighbours = np.stack(
        [
            tiles[:, :-2, :, inner],
            tiles[:, 2:, :, inner],
            tiles[:, inner, :, :-2],
            tiles[:, inner, :, 2:],
        ]
    )
    above = centre - neighbours.max(axis=0)
    below = neighbours.min(axis=0) - centre
    return _share(np.maximum(above, below) > limits.spike, centre) > _SPIKE_SHARE

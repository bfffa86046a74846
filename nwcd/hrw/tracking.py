"""Tracking (HRW ATBD 2.2.2.4): where each tracer of one image lies in a later one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nwcd.hrw._kernels import tracking as kernels
from nwcd.hrw._kernels.coarse_to_fine import COARSE_PEAKS, Workspace, halve_image
from nwcd.hrw._kernels.correlation import Windows, window_statistics
from nwcd.hrw._kernels.dot_product import COLUMNS, ROWS
from nwcd.hrw._kernels.frame import fill_counts
from nwcd.hrw._kernels.subpixel import FOCUS_COL, FOCUS_ROW, POSITION_ERROR, refine
from nwcd.model.arrays import Array
from nwcd.runtime.threads import thread_map

if TYPE_CHECKING:
    import xarray as xr

_SMALLEST_TRACER = 6
_LARGEST_TRACER = 96
_SMALLEST_HALVED_TRACER = 12
_MOST_TILES_ACROSS = 4096
_TILE = 384  # tracers are matched a tile at a time, whose statistics stay in the cache


@dataclass(frozen=True)
class Matches:
    """Up to three matches for each tracer, the best first. NaN where there is none."""

    shift: Array  # (tracers, 3, 2): in rows and columns
    score: Array  # (tracers, 3): the correlation, or with `euclidean` minus the squared distance
    whole: Array  # (tracers, 3, 2), integers: the best positions before sub-pixel refinement
    # Of the best match, where it could be refined: (tracers, 2), the place within the tracer at
    # which its shift holds best; and (tracers,), its likely error in pixels.
    focus: Array
    doubt: Array

    @property
    def position_error(self) -> Array:
        """The best match's likely error in pixels, which ``doubt`` also gives."""
        return self.doubt

    def to_xarray(self) -> xr.Dataset:
        """Return the shifts in pixels, and the scores, by ``tracer`` and ``match``."""
        import xarray as xr

        each = ("tracer", "match")
        pixels = {"units": "pixel"}
        return xr.Dataset(
            {
                "row_shift": (each, self.shift[..., 0], pixels),
                "column_shift": (each, self.shift[..., 1], pixels),
                "score": (each, self.score),
                "position_error": ("tracer", self.position_error, pixels),
            }
        )


def track(
    initial: ArrayLike,
    later: ArrayLike,
    rows: ArrayLike,
    columns: ArrayLike,
    *,
    size: int = 24,
    reach: int = 23,
    min_correlation: float = 0.8,
    subpixel: bool = True,
    exhaustive: bool = False,
) -> Matches:
    """Find square tracers of one image in a later one, by normalised cross correlation.

    The images are (rows, columns): arrays, masked arrays or DataArrays, masked or NaN where
    missing. ``rows`` and ``columns`` give each tracer's upper left corner (HRW ATBD 2.2.2.4).
    Shifts up to ``reach`` pixels are searched from coarse to fine, or with ``exhaustive`` all
    tried. A best match at that limit is not accepted, as a better one may lie beyond.
    """
    first = _with_nan(initial)
    second = _with_nan(later)
    if np.ma.is_masked(rows) or np.ma.is_masked(columns):
        raise ValueError("a tracer's row or column is masked")
    corners = np.column_stack([np.ravel(rows), np.ravel(columns)]).astype(np.int64)
    if first.ndim != 2 or first.shape != second.shape:
        raise ValueError(f"the images must be 2-D and alike, not {first.shape} and {second.shape}")
    if not _SMALLEST_TRACER <= size <= _LARGEST_TRACER:
        raise ValueError(f"size must be from {_SMALLEST_TRACER} to {_LARGEST_TRACER}, not {size}")
    if ((corners < 0) | (corners + size > first.shape)).any():
        raise ValueError("a tracer reaches beyond the image")
    known = [(image, np.isfinite(image)) for image in (first, second)]
    low = min(float(image.min(initial=np.inf, where=finite)) for image, finite in known)
    high = max(float(image.max(initial=-np.inf, where=finite)) for image, finite in known)
    counts = [to_counts(image, low, high if high > low else low + 1) for image in (first, second)]
    search = Search(size, min_correlation, subpixel, exhaustive=exhaustive)
    return find_matches(
        counts[0], counts[1], corners, np.zeros_like(corners), np.full_like(corners, reach), search
    )


def _with_nan(image: ArrayLike) -> Array:
    masked: np.ma.MaskedArray = np.ma.asarray(image)
    return np.ma.filled(masked.astype(np.float32, copy=False), np.nan)


def to_counts(values: Array, low: float, high: float) -> Array:
    """Return the int16 counts that the kernels match: -1 where missing."""
    rows = np.require(values, np.float32, ["C", "W"]).reshape(-1, values.shape[-1])
    counts = np.empty(rows.shape, np.int16)
    no_gain = np.ones((1, rows.shape[1]), np.float32)
    per_unit = kernels.TOP_COUNT / float(high - low)
    fill_counts(rows, no_gain, float(low), per_unit, kernels.TOP_COUNT, counts)
    return counts.reshape(values.shape)


@dataclass(frozen=True)
class Search:
    size: int
    min_correlation: float = 0.8
    subpixel: bool = True
    euclidean: bool = False
    gap: int = 1
    exhaustive: bool = False

    @property
    def coarse_to_fine(self) -> bool:
        whole_surface = self.exhaustive or self.euclidean or self.gap > 1
        return not whole_surface and self.size >= _SMALLEST_HALVED_TRACER


def find_matches(
    initial: Array, later: Array, corners: Array, guess: Array, reach: Array, search: Search
) -> Matches:
    """Match tracers within ``reach`` of ``guess``. Those two and ``corners`` are (tracers, 2)."""
    matches, hindered = _match_tiles(initial, later, corners, guess, reach, search)
    # Where the edge or a gap hides part of the search, the true match may be hidden with it. The
    # match that was found then has to lead back to the tracer.
    unsure = np.flatnonzero(hindered & np.isfinite(matches.score[:, 0]))
    shift = matches.whole[unsure, 0]
    plain = replace(search, subpixel=False, gap=1, exhaustive=not search.coarse_to_fine)
    ends = corners[unsure] + shift
    back, _ = _match_tiles(later, initial, ends, -guess[unsure], reach[unsure], plain)
    lost = unsure[~(np.abs(back.shift[:, 0] + shift).max(1) <= 1)]
    for values in (matches.shift, matches.score):
        values[lost] = np.nan
        values[unsure, 1:] = np.nan
    return matches


def _match_tiles(
    initial: Array, later: Array, corners: Array, guess: Array, reach: Array, search: Search
) -> tuple[Matches, Array]:
    count = len(corners)
    initial = np.ascontiguousarray(initial)
    later = np.ascontiguousarray(later)
    size = search.size
    first = np.maximum(corners + guess - reach, 0)
    last = np.minimum(corners + guess + reach, np.subtract(later.shape, size))
    extent = np.maximum(last - first + 1, 0)
    areas = np.hstack([corners, first, extent])
    hindered = np.logical_or(*(extent < 2 * reach + 1).T)
    whole = np.zeros((count, kernels.CENTRES, 2), np.int64)
    fraction = np.zeros(whole.shape, np.float32)
    scores = np.full(whole.shape[:2], np.nan, np.float32)
    fits = np.full((count, 3), np.nan, np.float32)

    def match_tile(members: Array) -> None:
        own = areas[members]
        tops, lefts, heights, widths = own.T[kernels.SEARCH_ROW :]
        top = tops.min() // 2 * 2  # even, so that every tile is halved alike
        left = lefts.min() // 2 * 2
        bottom = (tops + heights).max() + size - 1
        right = (lefts + widths).max() + size - 1
        windows = halved = _windows(later[top:bottom, left:right], size)
        if search.coarse_to_fine:
            halved = _windows(halve_image(windows.counts), size // 2)
        scales = windows.scale[: bottom - top - size + 1, : right - left - size + 1]
        gaps = bool(np.isnan(scales.min()))
        least = -np.inf if search.euclidean else float(search.min_correlation)
        gap = search.gap if search.gap > 1 else None
        method = (not search.coarse_to_fine, search.euclidean or None, least, gap)
        room = _room(size, heights.max(), widths.max())
        tile_whole = whole[members]
        tile_fraction = fraction[members]
        tile_scores = scores[members]
        found = tile_whole, tile_fraction, tile_scores, hindered[members]
        kernels.match(initial, windows, halved, (top, left), own, gaps, room, *method, *found)
        if search.subpixel:
            refined = fits[members]
            refine(initial, later, own, size, tile_whole, tile_scores, tile_fraction, refined)
            fits[members] = refined
        whole[members], fraction[members], scores[members], hindered[members] = found

    possible = np.flatnonzero(np.minimum(*extent.T) >= 3)
    tile = corners[possible, 0] // _TILE * _MOST_TILES_ACROSS + corners[possible, 1] // _TILE
    order = np.argsort(tile, kind="stable")
    groups = np.split(possible[order], np.flatnonzero(np.diff(tile[order])) + 1)
    thread_map(match_tile, (group for group in groups if len(group)))
    shift = whole.astype(np.float32) + (fraction if search.subpixel else 0)
    shift[np.isnan(scores)] = np.nan
    return Matches(
        shift, scores, whole, fits[:, [FOCUS_ROW, FOCUS_COL]], fits[:, POSITION_ERROR]
    ), hindered


def _windows(piece: Array, size: int) -> Windows:
    """Return a piece of an image with its statistics, padded for the blocks that overhang it."""
    rows, columns = piece.shape
    counts = np.full((rows + ROWS, columns + COLUMNS + 2), -1, np.int16)
    counts[:rows, :columns] = piece
    mean, scale = np.zeros((2, *counts.shape), np.float32)
    window_statistics(counts, size, mean, scale)
    return Windows(counts, mean, scale)


def _room(size: int, height: int, width: int) -> kernels.Room:
    """Return the arrays in which a tracer is searched for, over an area up to this large."""
    pixels, half = (np.zeros((side, side + side % 2), np.int16) for side in (size, size // 2))
    surface, coarse = (
        np.full((height // step + ROWS + 2, width // step + COLUMNS + 2), np.nan, np.float32)
        for step in (1, 2)
    )
    peaks = np.empty(COARSE_PEAKS), np.empty(COARSE_PEAKS, np.int64)
    pending = np.empty((height * width, 2), np.int64)
    centres = np.empty(kernels.CENTRES), np.empty(kernels.CENTRES, np.int64)
    return kernels.Room(pixels, surface, *centres, Workspace(half, coarse, *peaks, pending))

"""Finds which of a product's pixels lies under each pixel of a map, once for each grid."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from nwcd.export.crs import parse_crs, to_degrees
from nwcd.geo.grid import Grid
from nwcd.geo.map_grid import MapGrid
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.store.bundle import load_bundle, save_bundle

CACHE_PATTERN = "mapping-*"
NOWHERE = -1  # in a mapping, a pixel that has no source
_KIND = "mapping"
_VERSION = 1
_KEY_DIGITS = 24
_BLOCK_PIXELS = 1 << 16
_POLE_DEG = 90


def mapping_of(source: Grid, target: MapGrid, cache: Path | None) -> Array:
    """Return, on the map, the flat index of the product's pixel that holds each centre."""
    if cache is None:
        return _remembered(source, target)
    key = hashlib.sha256(repr((source, target)).encode()).hexdigest()[:_KEY_DIGITS]
    path = cache / CACHE_PATTERN.replace("*", key)
    try:
        mapping = load_bundle(path, _KIND, _VERSION).arrays["pixels"]
    except (OSError, InputError):
        mapping = _find(source, target)
        save_bundle(path, _KIND, _VERSION, {}, {"pixels": mapping}, checksum=True)
    with suppress(OSError):
        path.touch()
    return mapping


def apply_mapping(mapping: Array, image: Array, fill: np.generic) -> Array:
    return np.append(image, fill).take(mapping)  # NOWHERE, as an index, is the last


def flat_index(row: Array, column: Array, grid: Grid) -> Array:
    """Return the index of the pixels that hold fractional positions, or NOWHERE."""
    row = np.floor(row + 0.5)
    column = np.floor(column + 0.5)
    inside = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    return np.where(inside, row * grid.columns + column, NOWHERE).astype(np.int32)


def _find(source: Grid, target: MapGrid) -> Array:
    if target.crs == MapGrid.of(source).crs:
        rows = (source.y0_m - target.y) / source.dy_m
        columns = (target.x - source.x0_m) / source.dx_m
        return flat_index(rows[:, None], columns, source)
    transformer = to_degrees(parse_crs(target.crs))
    mapping = np.empty(target.shape, np.int32)
    x, y = target.x, target.y
    height = max(_BLOCK_PIXELS // target.columns, 1)
    for top in range(0, target.rows, height):
        block = slice(top, top + height)
        lon, lat = transformer.transform(*np.meshgrid(x, y[block]))
        lat[np.abs(lat) > _POLE_DEG] = np.nan
        with np.errstate(invalid="ignore"):  # PROJ gives infinity off the Earth
            mapping[block] = flat_index(*source.pixel(lat, lon), source)
    return mapping


_remembered = lru_cache(maxsize=2)(_find)

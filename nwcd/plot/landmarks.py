"""Coasts, borders, parallels, meridians and sites, in a grid's pixels.

Lines are arrays of (column, row), in which a row of NaN lifts the pen. Whole numbers are pixel
centres. The coasts and borders are Natural Earth's, packed by tools/pack_borders.py.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple, Protocol

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array

STEPS_PER_DEGREE = 200  # of the packed coordinates
VERSION = 1
_FINEST_DETAIL = 1500  # points of a line are merged within this fraction of the map
_WIDEST_WITH_PROVINCES_M = 6e6
_SPACINGS_DEG = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20)
_MOST_LINES = 8
_SAMPLES = 65
_GRATICULE_POINTS = 1000
_LAST_PARALLEL_DEG = 80
_LABEL_GAP = 0.07  # of the map; lines crowd towards the limb
_NEAR_MIDDLE = 0.47  # of the map: beside the equator of a full disk, not on it


class Place(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...


class Label(NamedTuple):
    text: str
    column: float
    row: float
    on_edge: bool = False  # the left for a parallel, the bottom for a meridian


@dataclass(frozen=True)
class Landmarks:
    coasts: Array  # with the shores of large lakes
    countries: Array
    provinces: Array  # none on a map so wide that they would hide the weather
    graticule: Array
    latitudes: tuple[Label, ...]
    longitudes: tuple[Label, ...]


@lru_cache(maxsize=16)
def landmarks(grid: Grid) -> Landmarks:
    """Return the lines that cross a grid. They may reach beyond it."""
    lat, lon = _samples(grid)
    if not lat.size:
        nothing = np.zeros((0, 2))
        return Landmarks(nothing, nothing, nothing, nothing, (), ())
    parallels = {
        _degrees(level, "NS"): _project(grid, np.full(_GRATICULE_POINTS, level), _along(lon))
        for level in _levels(lat)
        if abs(level) <= _LAST_PARALLEL_DEG
    }
    meridians = {
        _degrees(level, "EW"): _project(grid, _along(lat), np.full(_GRATICULE_POINTS, level))
        for level in _levels(lon)
    }
    lift = np.full((1, 2), np.nan)
    graticule = [
        part for line in (*parallels.values(), *meridians.values()) for part in (line, lift)
    ]
    wide = max(grid.columns * grid.dx_m, grid.rows * grid.dy_m) > _WIDEST_WITH_PROVINCES_M
    return Landmarks(
        coasts=_lines(grid, "coasts"),
        countries=_lines(grid, "countries"),
        provinces=lift if wide else _lines(grid, "provinces"),
        graticule=_crossing(grid, np.concatenate([lift, *graticule])),
        latitudes=_labels(grid, parallels, axis=0),
        longitudes=_labels(grid, meridians, axis=1),
    )


def site_labels(grid: Grid, sites: Iterable[Place]) -> list[Label]:
    """Return the sites that lie on a grid."""
    labels = []
    for site in sites:
        point = _project(grid, np.array([site.lat]), np.array([site.lon]))
        if _inside(grid, point)[0]:
            labels.append(Label(site.name, *point[0].tolist()))
    return labels


def strokes(lines: Array) -> list[Array]:
    """Split lines where the pen is lifted."""
    drawn = np.concatenate([[False], np.isfinite(lines[:, 0]), [False]])
    starts, stops = np.flatnonzero(np.diff(drawn)).reshape(-1, 2).T
    return [
        lines[start:stop] for start, stop in zip(starts, stops, strict=True) if stop > start + 1
    ]


@cache
def _world(kind: str) -> Array:
    """Return rows of latitude and longitude, with NaN between lines."""
    with (files("nwcd.plot") / "borders.npz").open("rb") as file, np.load(file) as packed:
        if packed["version"] != VERSION:
            raise ValueError("nwcd/plot/borders.npz is of another release; install nwcd again")
        degrees = (np.cumsum(packed[kind], axis=1).T / STEPS_PER_DEGREE).astype(np.float32)
        return np.insert(degrees, np.cumsum(packed[f"{kind}_lengths"]), np.nan, axis=0)


def _lines(grid: Grid, kind: str) -> Array:
    world = _world(kind)
    lines = _crossing(grid, _project(grid, world[:, 0], world[:, 1]))
    cells = np.floor(lines * _FINEST_DETAIL / max(grid.shape))
    moved = np.ones(len(lines), bool)
    moved[1:] = (cells[1:] != cells[:-1]).any(axis=1)
    return np.asarray(lines[moved])


def _project(grid: Grid, lat_deg: Array, lon_deg: Array) -> Array:
    row, column = grid.pixel(lat_deg, lon_deg)
    return np.stack([column, row], axis=1)


def _inside(grid: Grid, points: Array) -> Array:
    column, row = points.T + 0.5
    return np.asarray((column >= 0) & (column <= grid.columns) & (row >= 0) & (row <= grid.rows))


def _crossing(grid: Grid, lines: Array) -> Array:
    """Keep the segments whose bounding boxes touch the grid."""
    least = np.minimum(lines[:-1], lines[1:])
    most = np.maximum(lines[:-1], lines[1:])
    touches = ((most >= -0.5) & (least <= (grid.columns - 0.5, grid.rows - 0.5))).all(axis=1)
    kept = np.append(touches, False) | np.append(False, touches)
    first_dropped = ~kept & np.append(False, kept[:-1])
    return np.asarray(np.where(kept[:, None], lines, np.nan)[kept | first_dropped])


def _samples(grid: Grid) -> tuple[Array, Array]:
    """Return places all over the grid. Longitudes run on across the date line."""
    rows = np.linspace(-0.5, grid.rows - 0.5, _SAMPLES)
    columns = np.linspace(-0.5, grid.columns - 0.5, _SAMPLES)
    lat, lon = grid.latlon(rows[:, None], columns)
    seen = np.isfinite(lat)
    return lat[seen], grid.longitude_deg + _wrapped(lon[seen] - grid.longitude_deg)


def _wrapped(lon_deg: Array | float) -> Array:
    return np.asarray((lon_deg + 180) % 360 - 180)


def _levels(degrees: Array) -> list[float]:
    span = np.ptp(degrees)
    every = next((step for step in _SPACINGS_DEG if span < _MOST_LINES * step), _SPACINGS_DEG[-1])
    numbers = np.arange(np.ceil(degrees.min() / every), np.floor(degrees.max() / every) + 1)
    return [round(float(number * every), 1) for number in numbers]


def _along(degrees: Array) -> Array:
    """Return steps over these degrees and beyond, as the samples fall short of the limb."""
    spare = np.ptp(degrees) / 4
    return np.linspace(degrees.min() - spare, degrees.max() + spare, _GRATICULE_POINTS)


def _degrees(level: float, hemispheres: str) -> str:
    level = round(float(_wrapped(level)), 1)
    letter = "" if abs(level) in (0, 180) else hemispheres[level < 0]
    return f"{abs(level):g}°{letter}"


def _labels(grid: Grid, lines: dict[str, Array], axis: int) -> tuple[Label, ...]:
    """Label each line at the left (axis 0) or bottom edge; or, if that is in space, midway."""
    size = np.array([grid.columns, grid.rows])
    edge = -0.5 if axis == 0 else grid.rows - 0.5
    edges = [_crossing_of(grid, line, axis, edge) for line in lines.values()]
    labels = [
        Label(text, float(point[0]), float(point[1]), on_edge=True)
        for text, point in zip(lines, edges, strict=True)
        if point is not None
    ]
    on_edge = 2 * len(labels) >= len(lines)
    if not on_edge:
        middles = [
            _crossing_of(grid, line, axis, _NEAR_MIDDLE * size[axis]) for line in lines.values()
        ]
        labels = [
            Label(text, *point.tolist())
            for text, point in zip(lines, middles, strict=True)
            if point is not None
        ]
    spaced: list[Label] = []
    for label in labels:
        last = spaced[-1] if spaced else Label("", np.inf, np.inf)
        gap = abs(label.row - last.row) if axis == 0 else abs(label.column - last.column)
        if gap > _LABEL_GAP * (grid.rows if axis == 0 else max(grid.shape)):
            spaced.append(label)
    return tuple(spaced)


def _crossing_of(grid: Grid, line: Array, axis: int, at: float) -> Array | None:
    """Return the point on the grid at which a line passes a column (axis 0) or a row."""
    beyond = line[:, axis] - at
    for index in np.flatnonzero(beyond[:-1] * beyond[1:] < 0):
        share = beyond[index] / (beyond[index] - beyond[index + 1])
        point = line[index] + share * (line[index + 1] - line[index])
        point[axis] = at
        if _inside(grid, point[None])[0]:
            return np.asarray(point)
    return None

"""Wind barbs on the status page's quick maps."""

from __future__ import annotations

import cmath

import numpy as np
from PIL import Image, ImageDraw

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.gridded_winds import GriddedWinds, node_places
from nwcd.model.winds import Winds
from nwcd.plot import frames
from nwcd.plot.colours import NO_DATA
from nwcd.plot.scales import PRESSURE

_KNOTS_PER_MS = 1.943844
_PENNANT_KNOTS = 50
_FEATHER_KNOTS = 10
_HALF_FEATHER_KNOTS = 5
_STEP_DEG = 0.01  # downwind, to find the direction on the map
# Lengths are in the map's pixels.
_APART = 30
_SHAFT = 28
_FEATHER = 10
_SPACING = 4.5
_CALM_RADIUS = 3
_HALO_WIDTH = 3
_DIMMING = 0.45  # of the image, so that the barbs stand out


def paint_winds(winds: Winds, grid: Grid, backdrop: Image.Image | None) -> Image.Image:
    """Draw the best wind in each part of the map, coloured by its pressure."""
    if backdrop is None:
        image = Image.new("RGB", frames.map_size(grid), NO_DATA)
    else:
        dimmed = backdrop.copy()
        dimmed.putpalette([int(part * _DIMMING) for part in backdrop.getpalette() or ()])
        image = frames.stretched(dimmed, grid)
    start = _places(grid, winds.lat_deg, winds.lon_deg)
    end = _places(grid, winds.end_lat_deg, winds.end_lon_deg)
    knots = _KNOTS_PER_MS * np.hypot(winds.u_ms, winds.v_ms)
    colours = PRESSURE.colours[PRESSURE.shade(winds.pressure_pa, 0)]
    pen = ImageDraw.Draw(image)
    for n in _spaced(start, np.nan_to_num(winds.qi_no_forecast)):
        shapes = barb(start[n], end[n], knots[n], southern=winds.lat_deg[n] < 0)
        _draw(pen, shapes, tuple(colours[n].tolist()), 2)
    return image


def layer_barbs(gridded: GriddedWinds, layer: int) -> Image.Image:
    """Return a layer's barbs on a transparent map, dark on light to show on any colour."""
    grid = gridded.grid
    known = np.isfinite(gridded.u_ms[layer])
    lat_deg, lon_deg = (degrees[known] for degrees in node_places(grid))
    u_ms = gridded.u_ms[layer][known]
    v_ms = gridded.v_ms[layer][known]
    bearing = np.arctan2(u_ms, v_ms)
    north_deg = _STEP_DEG * np.cos(bearing)
    east_deg = _STEP_DEG * np.sin(bearing) / np.cos(np.radians(lat_deg))
    start = _places(grid, lat_deg, lon_deg)
    end = _places(grid, lat_deg + north_deg, lon_deg + east_deg)
    knots = _KNOTS_PER_MS * np.hypot(u_ms, v_ms)
    image = Image.new("RGBA", frames.map_size(grid))
    pen = ImageDraw.Draw(image)
    for n in _spaced(start, np.zeros(len(start))):
        shapes = barb(start[n], end[n], knots[n], southern=lat_deg[n] < 0)
        _draw(pen, shapes, (255, 255, 255), _HALO_WIDTH)
        _draw(pen, shapes, (0, 0, 0), 1)
    return image


def barb(place: complex, downwind: complex, knots: float, *, southern: bool) -> list[list[complex]]:
    """Return lines and filled shapes, as points x + iy with y downwards. Calm is a diamond."""
    rounded = _HALF_FEATHER_KNOTS * round(knots / _HALF_FEATHER_KNOTS)
    if not rounded:
        return [[place + _CALM_RADIUS * corner for corner in (1, 1j, -1, -1j)]]
    # A barb points along the map, on which north is not straight up.
    upwind = cmath.rect(1, cmath.phase(place - downwind))
    pennants, rest = divmod(rounded, _PENNANT_KNOTS)
    feathers, half = divmod(rest, _FEATHER_KNOTS)
    across = _FEATHER * upwind * (-1j if southern else 1j)  # towards low pressure
    step = _SPACING * upwind
    at = place + _SHAFT * upwind
    shapes = [[place, at]]
    for _ in range(pennants):
        shapes.append([at, at + across, at - 1.5 * step])
        at -= 1.5 * step
    if pennants:
        at -= step
    for _ in range(feathers):
        shapes.append([at, at + across + step])
        at -= step
    if half:
        if rounded == _HALF_FEATHER_KNOTS:  # set in, or it might be read as a whole feather
            at -= step
        shapes.append([at, at + (across + step) / 2])
    return shapes


def _places(grid: Grid, lat_deg: Array, lon_deg: Array) -> Array:
    row, column = grid.pixel(lat_deg, lon_deg)
    x, y = frames.on_map(grid, np.stack([column, row], axis=1)).T
    return np.asarray(x + 1j * y)


def _spaced(places: Array, merit: Array) -> list[int]:
    """Choose the best first, and none so near to a chosen one that their barbs would cross."""
    left = np.argsort(-merit, kind="stable")
    left = left[np.isfinite(places[left])]
    chosen = []
    while left.size:
        chosen.append(int(left[0]))
        left = left[np.abs(places[left] - places[left[0]]) > _APART]
    return chosen


def _draw(
    pen: ImageDraw.ImageDraw, shapes: list[list[complex]], colour: tuple[int, ...], width: int
) -> None:
    for shape in shapes:
        points = [(point.real, point.imag) for point in shape]
        if len(points) > 2:
            pen.polygon(points, colour)
            pen.line([*points, points[0]], colour, width if width == _HALO_WIDTH else 1)
        else:
            pen.line(points, colour, width)

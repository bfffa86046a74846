"""Wind barbs on the status page's quick maps."""

from __future__ import annotations

import numpy as np
from PIL import Image, ImageDraw

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.winds import Winds
from nwcd.plot import frames
from nwcd.plot.scales import PRESSURE

_KNOTS_PER_MS = 1.943844
_PENNANT_KNOTS = 50
_FEATHER_KNOTS = 10
_HALF_FEATHER_KNOTS = 5
# Lengths are in the map's pixels.
_CELL = 32
_SHAFT = 24
_FEATHER = 9
_SPACING = 4
_CALM_RADIUS = 3
_DIMMING = 0.6  # of the image, so that the barbs stand out


def paint_winds(winds: Winds, grid: Grid, backdrop: Image.Image | None) -> Image.Image:
    """Draw the best wind in each cell of the map, coloured by its pressure."""
    if backdrop is None:
        image = Image.new("RGB", frames.map_size(grid), frames.NO_DATA)
    else:
        dimmed = backdrop.copy()
        dimmed.putpalette([int(part * _DIMMING) for part in backdrop.getpalette() or ()])
        image = frames.stretched(dimmed, grid)
    start = _places(grid, winds.lat_deg, winds.lon_deg)
    end = _places(grid, winds.end_lat_deg, winds.end_lon_deg)
    # A barb points along the map, on which north is not straight up.
    upwind = np.exp(1j * np.angle(np.nan_to_num(start - end)))
    knots = _KNOTS_PER_MS * np.hypot(winds.u_ms, winds.v_ms)
    colours = PRESSURE.colours[PRESSURE.shade(winds.pressure_pa, 0)]
    pen = ImageDraw.Draw(image)
    for n in _best(start, np.nan_to_num(winds.qi_no_forecast)):
        lines = barb(complex(start[n]), complex(upwind[n]), knots[n], winds.lat_deg[n] < 0)
        for line in lines:
            points = [(point.real, point.imag) for point in line]
            colour = tuple(colours[n].tolist())
            if len(points) > 2:
                pen.polygon(points, colour)
            else:
                pen.line(points, colour, 2)
    return image


def barb(place: complex, upwind: complex, knots: float, southern: bool) -> list[list[complex]]:
    """Return lines and filled shapes, as points x + iy with y downwards. Calm is a diamond."""
    rounded = _HALF_FEATHER_KNOTS * round(knots / _HALF_FEATHER_KNOTS)
    if not rounded:
        return [[place + _CALM_RADIUS * corner for corner in (1, 1j, -1, -1j)]]
    pennants, rest = divmod(rounded, _PENNANT_KNOTS)
    feathers, half = divmod(rest, _FEATHER_KNOTS)
    across = _FEATHER * upwind * (-1j if southern else 1j)  # towards low pressure
    step = _SPACING * upwind
    at = place + _SHAFT * upwind
    shapes = [[place, at]]
    for _ in range(pennants):
        shapes.append([at, at + across, at - 1.5 * step])
        at -= 2 * step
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


def _best(places: Array, merit: Array) -> Array:
    order = np.argsort(-merit, kind="stable")
    order = order[np.isfinite(places[order])]
    cells = places.real[order] // _CELL + 1j * (places.imag[order] // _CELL)
    return np.asarray(order[np.unique(cells, return_index=True)[1]])

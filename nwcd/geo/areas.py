"""pyresample's areas as grids. The areas are only asked, so pyresample is not imported."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from nwcd.geo.grid import Grid

_GEOSTATIONARY = "geostationary"
_SQUARE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Piece:
    """Some lines of an array, and how to turn them north up and west left."""

    grid: Grid
    lines: slice
    row_step: int  # -1 if they are stored from the south
    column_step: int  # -1 if they are stored from the east


def pieces_of(area: Any) -> list[Piece]:
    """Describe an area, or each of a stack. Raises ValueError unless they are geostationary."""
    pieces = []
    first_line = 0
    for part in getattr(area, "defs", None) or [area]:
        if getattr(part, "height", None) == 0:  # an HRV window outside the loaded lines
            continue
        pieces.append(_piece(part, first_line))
        first_line += part.height
    return pieces


def _piece(area: Any, first_line: int) -> Piece:
    mapping = area.crs.to_cf() if hasattr(area, "area_extent") else {}
    if mapping.get("grid_mapping_name") != _GEOSTATIONARY:
        raise ValueError("is not on a geostationary grid; give the scene before it is resampled")
    # PROJ keeps each length in a unit of its own.
    in_si = {
        term.name.lower(): term.value * term.unit_conversion_factor
        for term in area.crs.coordinate_operation.params
    }
    unit_m = area.crs.axis_info[0].unit_conversion_factor
    left, bottom, right, top = (float(edge) * unit_m for edge in area.area_extent)
    dx_m = abs(right - left) / area.width
    dy_m = abs(top - bottom) / area.height
    if abs(dy_m / dx_m - 1) > _SQUARE_TOLERANCE:
        raise ValueError(f"has pixels of {dx_m:.0f} by {dy_m:.0f} m, which are not square")
    grid = Grid(
        longitude_deg=float(mapping["longitude_of_projection_origin"]),
        height_m=in_si["satellite height"],
        a_m=mapping["semi_major_axis"],
        b_m=mapping["semi_minor_axis"],
        sweep=mapping["sweep_angle_axis"],
        x0_m=min(left, right) + dx_m / 2 - in_si.get("false easting", 0),
        y0_m=max(top, bottom) - dy_m / 2 - in_si.get("false northing", 0),
        dx_m=dx_m,
        dy_m=dy_m,
        rows=area.height,
        columns=area.width,
    )
    return Piece(
        grid,
        lines=slice(first_line, first_line + area.height),
        row_step=1 if top > bottom else -1,
        column_step=1 if right > left else -1,
    )

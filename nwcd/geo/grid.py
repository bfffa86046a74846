"""A north-up piece of a geostationary projection, and its navigation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nwcd.model.arrays import Array
from nwcd.model.instruments import Satellite

_SAME_LONGITUDE_DEG = 1e-3
_SAME_PLACE_PIXELS = 1 / 50
# A little over a half, so that a grid displaced by half a pixel always rounds the same way.
_ROUNDING = 0.51

Window = tuple[slice, slice]  # rows and columns


@dataclass(frozen=True)
class Grid:
    """Row 0 is north and column 0 is west. Whole row and column numbers are pixel centres."""

    longitude_deg: float
    height_m: float  # of the satellite above the equator
    a_m: float
    b_m: float
    sweep: str
    x0_m: float  # centre of column 0
    y0_m: float  # centre of row 0
    dx_m: float
    dy_m: float  # positive, though y falls with the row
    rows: int
    columns: int

    @classmethod
    def full_disk(cls, satellite: Satellite, longitude_deg: float | None = None) -> Grid:
        """Return the satellite's nominal full disk at infrared resolution."""
        size = satellite.disk_pixels
        pixels_to_nadir = size / 2 if satellite.traits.disk.centre_at_nadir else (size - 1) / 2
        edge_m = satellite.pixel_m * pixels_to_nadir
        return cls(
            longitude_deg=satellite.longitude_deg if longitude_deg is None else longitude_deg,
            height_m=satellite.height_m,
            a_m=satellite.a_m,
            b_m=satellite.b_m,
            sweep=satellite.sweep,
            x0_m=-edge_m,
            y0_m=edge_m,
            dx_m=satellite.pixel_m,
            dy_m=satellite.pixel_m,
            rows=size,
            columns=size,
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def x_m(self) -> Array:
        return self.x0_m + self.dx_m * np.arange(self.columns)

    @property
    def y_m(self) -> Array:
        return self.y0_m - self.dy_m * np.arange(self.rows)

    @property
    def proj(self) -> str:
        """The PROJ string, in the form that satpy's NWC SAF reader can parse."""
        return (
            f"+proj=geos +a={self.a_m:.6f} +b={self.b_m:.6f} +lon_0={self.longitude_deg:.6f}"
            f" +h={self.height_m:.6f} +sweep={self.sweep}"
        )

    def matches(self, other: Grid) -> bool:
        """Say whether the two have the same pixels, but for rounding."""
        corners = [(g.x0_m, g.y0_m, g.x_m[-1], g.y_m[-1]) for g in (self, other)]
        return (
            self.shape == other.shape
            and abs(self.longitude_deg - other.longitude_deg) < _SAME_LONGITUDE_DEG
            and np.allclose(corners[0], corners[1], rtol=0, atol=self.dx_m * _SAME_PLACE_PIXELS)
        )

    def corner_in(self, other: Grid) -> tuple[int, int]:
        """Return the other grid's row and column that are nearest to this one's first pixel."""
        row = (other.y0_m - self.y0_m) / other.dy_m
        column = (self.x0_m - other.x0_m) / other.dx_m
        return math.floor(row + _ROUNDING), math.floor(column + _ROUNDING)

    def overlap(self, other: Grid) -> tuple[Window, Window]:
        """Return the pixels shared with a grid as fine as this: in this one, and in the other."""
        top, left = other.corner_in(self)
        rows, other_rows = _shared(top, other.rows, self.rows)
        columns, other_columns = _shared(left, other.columns, self.columns)
        return (rows, columns), (other_rows, other_columns)

    def window(self, row: int, column: int, rows: int, columns: int) -> Grid:
        """Return the part that starts at a pixel. It may reach beyond this grid."""
        x0 = self.x0_m + column * self.dx_m
        y0 = self.y0_m - row * self.dy_m
        return replace(self, x0_m=x0, y0_m=y0, rows=rows, columns=columns)

    def around(self, lat_deg: float, lon_deg: float, rows: int, columns: int) -> Grid:
        """Return a window centred on a place. Raises ValueError if the place is out of sight."""
        row, column = self.pixel(lat_deg, lon_deg)
        if not np.isfinite(row):
            raise ValueError(
                f"latitude {lat_deg}, longitude {lon_deg} is out of sight of a satellite"
                f" at longitude {self.longitude_deg:g}"
            )
        first_row = round(float(row)) - rows // 2
        first_column = round(float(column)) - columns // 2
        return self.window(first_row, first_column, rows, columns)

    def refined(self, factor: int) -> Grid:
        """Return the same area with ``factor`` pixels along each pixel's side."""
        inset = (1 - 1 / factor) / 2
        return replace(
            self,
            x0_m=self.x0_m - inset * self.dx_m,
            y0_m=self.y0_m + inset * self.dy_m,
            dx_m=self.dx_m / factor,
            dy_m=self.dy_m / factor,
            rows=self.rows * factor,
            columns=self.columns * factor,
        )

    def coarsened(self, factor: int) -> Grid:
        """Undo `refined`, rounding so that all of a scan's channels give the same grid."""
        inset = (factor - 1) / 2
        return replace(
            self,
            x0_m=round(self.x0_m + inset * self.dx_m, 3),
            y0_m=round(self.y0_m - inset * self.dy_m, 3),
            dx_m=round(self.dx_m * factor, 6),
            dy_m=round(self.dy_m * factor, 6),
            rows=self.rows // factor,
            columns=self.columns // factor,
        )

    def latlon(
        self, row: ArrayLike, column: ArrayLike, height_m: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """Return latitude and longitude in degrees; NaN in space. The arguments broadcast.

        With ``height_m``, the place is that beneath a cloud so high: it is free of parallax.
        """
        x = (self.x0_m + self.dx_m * np.asarray(column, float)) / self.height_m
        y = (self.y0_m - self.dy_m * np.asarray(row, float)) / self.height_m
        # The line of sight as a unit vector: towards the Earth's centre, east and north.
        cos_x = np.cos(x)
        cos_y = np.cos(y)
        down = cos_x * cos_y
        east = np.sin(x) * (1.0 if self.sweep == "x" else cos_y)
        north = np.sin(y) * (cos_x if self.sweep == "x" else 1.0)
        a_m = self.a_m + height_m
        orbit = self.height_m + self.a_m
        squash = (a_m / (self.b_m + height_m)) ** 2
        quadratic = 1 + (squash - 1) * north**2
        with np.errstate(invalid="ignore"):
            root = np.sqrt((orbit * down) ** 2 - quadratic * (orbit**2 - a_m**2))
        reach = (orbit * down - root) / quadratic
        out = orbit - reach * down
        side = reach * east
        lat = np.degrees(np.arctan(squash * reach * north / np.sqrt(out**2 + side**2)))
        lon = np.degrees(np.arctan2(side, out)) + self.longitude_deg
        return lat, lon - 360 * np.floor((lon + 180) / 360)

    def pixel_steps(self, row: Array, column: Array) -> tuple[Array, Array]:
        """Return the metres of a step of one pixel down, and of one to the right; NaN in space.

        Each is on (east or north, place). It is the turn of the line of sight, carried along that
        line onto the ground's tangent plane.
        """
        x = ((self.x0_m + self.dx_m * column) / self.height_m).astype(np.float32)
        y = ((self.y0_m - self.dy_m * row) / self.height_m).astype(np.float32)
        sight, by_x, by_y = _line_of_sight(x, y, self.sweep)
        # From here on, lengths are in equatorial radii.
        orbit = self.height_m / self.a_m + 1
        squash = (self.a_m / self.b_m) ** 2
        down, east, north = sight
        off_axis = east**2 + squash * north**2
        with np.errstate(invalid="ignore"):
            root = np.sqrt(down**2 - (orbit**2 - 1) * off_axis)
        reach = (orbit * down - root) / (down**2 + off_axis)
        out = orbit - reach * down
        side = reach * east
        polar = squash * reach * north  # with those two, it is normal to the ground
        from_axis = np.sqrt(out**2 + side**2)
        cos_lat = from_axis / np.sqrt(from_axis**2 + polar**2)

        def on_ground(turn: Array, pixel_m: float) -> Array:
            rise = side * turn[1] + polar * turn[2] - out * turn[0]
            inwards, eastwards, northwards = turn + sight * (rise / root)
            step = (out * eastwards + side * inwards) / from_axis, northwards / cos_lat
            return np.asarray(np.stack(step) * (reach * (pixel_m * self.a_m / self.height_m)))

        return on_ground(by_y, -self.dy_m), on_ground(by_x, self.dx_m)

    def pixel(
        self, lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """Return the fractional row and column at which places are seen; NaN out of sight."""
        lat = np.radians(np.asarray(lat_deg, float))
        lon = np.radians(np.asarray(lon_deg, float) - self.longitude_deg)
        orbit = self.height_m + self.a_m
        flat = (self.b_m / self.a_m) ** 2
        normal = self.a_m / np.sqrt(1 - (1 - flat) * np.sin(lat) ** 2)
        across = (normal + height_m) * np.cos(lat)
        out = across * np.cos(lon)
        east = across * np.sin(lon)
        north = (normal * flat + height_m) * np.sin(lat)
        down = np.where(out * orbit > self.a_m**2, orbit - out, np.nan)
        if self.sweep == "x":
            x = np.arctan(east / np.hypot(down, north))
            y = np.arctan(north / down)
        else:
            x = np.arctan(east / down)
            y = np.arctan(north / np.hypot(down, east))
        row = (self.y0_m - y * self.height_m) / self.dy_m
        return row, (x * self.height_m - self.x0_m) / self.dx_m

    def metres(
        self, lat_deg: Array, lon_deg: Array, end_lat_deg: Array, end_lon_deg: Array
    ) -> tuple[Array, Array]:
        """Return how far east and north short steps lead on the ellipsoid, at their middles."""
        lat = np.radians((lat_deg + end_lat_deg) / 2)
        flat = (self.b_m / self.a_m) ** 2
        shrink = 1 - (1 - flat) * np.sin(lat) ** 2
        normal = self.a_m / np.sqrt(shrink)
        east = np.radians(end_lon_deg - lon_deg)
        east = (east - 2 * np.pi * np.rint(east / (2 * np.pi))) * normal * np.cos(lat)
        return east, np.radians(end_lat_deg - lat_deg) * normal * flat / shrink


def _line_of_sight(x: Array, y: Array, sweep: str) -> Array:
    """Return the unit vector (down, east, north) at two scan angles, and its change with each."""
    cos_x = np.cos(x)
    cos_y = np.cos(y)
    sin_x = np.sin(x)
    sin_y = np.sin(y)
    zero = np.zeros_like(x)
    if sweep == "x":
        sight = cos_x * cos_y, sin_x, cos_x * sin_y
        by_x = -sin_x * cos_y, cos_x, -sin_x * sin_y
        by_y = -cos_x * sin_y, zero, cos_x * cos_y
    else:
        sight = cos_x * cos_y, sin_x * cos_y, sin_y
        by_x = -sin_x * cos_y, cos_x * cos_y, zero
        by_y = -cos_x * sin_y, -sin_x * sin_y, cos_y
    return np.array([sight, by_x, by_y])


def _shared(offset: int, length: int, size: int) -> tuple[slice, slice]:
    """Cut a run that starts at ``offset`` to ``range(size)``. Count from 0, and from the run."""
    start = max(offset, 0)
    stop = max(min(offset + length, size), start)
    return slice(start, stop), slice(start - offset, stop - offset)

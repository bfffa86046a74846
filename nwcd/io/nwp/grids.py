"""Where a GRIB grid's points lie.

ecCodes' own coordinates ignore some scanning modes on some grids, so they are worked out here.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import eccodes
import numpy as np

from nwcd.io.nwp.messages import Field
from nwcd.io.nwp.scanning import Scanning
from nwcd.model.arrays import Array

Plane = Callable[[Array, Array], tuple[Array, Array]]  # from latitude and longitude to x and y

_SOUTH_POLE = 0x80  # in the projection centre flag
_GRIB1_TRUE_LATITUDE_DEG = 60  # of a polar stereographic grid
_ROUNDING_DEG = 2e-3  # GRIB 1 gives thousandths
_MOST_PARALLELS = 8000  # of a Gaussian grid, between pole and equator
_CENTRED = 0.1  # of a grid's size: how near its middle must be to the projection's origin


@dataclass(frozen=True)
class Axis:
    """Evenly spaced coordinates, from the grid's first point."""

    first: float
    spacing: float  # negative if they fall
    size: int

    @classmethod
    def between(cls, first: float, last: float, size: int) -> Axis:
        return cls(first, (last - first) / (size - 1), size)

    @property
    def span(self) -> float:
        return self.spacing * (self.size - 1)

    @property
    def middle(self) -> float:
        return self.first + self.span / 2

    @property
    def values(self) -> Array:
        return self.first + self.spacing * np.arange(self.size)


@dataclass(frozen=True)
class PlaneGrid:
    """A grid that is regular in a projection, or in rotated degrees."""

    plane: Plane
    x: Axis
    y: Axis


def longitudes(field: Field) -> Axis:
    """Return the columns of a grid that is given by its corners."""
    scanning = Scanning.of(field)
    columns = field.whole("Ni")
    first, last = _corners(field, "longitude")
    if _ends_where_it_began(scanning, first, last, by_columns=False):
        return Axis(first, scanning.x_sign * _increment(field, "i"), columns)
    span = _span_deg(field, scanning)
    return Axis.between(first, first + scanning.x_sign * span, columns)


def latitudes(field: Field) -> Axis:
    """Return the rows of a grid that is given by its corners."""
    scanning = Scanning.of(field)
    rows = field.whole("Nj")
    first, last = _corners(field, "latitude")
    if _ends_where_it_began(scanning, first, last, by_columns=True):
        return Axis(first, scanning.y_sign * _increment(field, "j"), rows)
    if (last - first) * scanning.y_sign <= 0:
        raise ValueError(
            f"its grid runs from latitude {first:g} to {last:g}, against its scanning mode"
        )
    return Axis.between(first, last, rows)


def row_latitudes(field: Field) -> Array:
    """Return the latitudes of a regular, Gaussian or reduced grid's rows, from the first."""
    if not field.text("gridType").endswith("_gg"):
        return latitudes(field).values
    parallels = field.whole("N")
    if not 0 < parallels <= _MOST_PARALLELS:
        raise ValueError(f"its Gaussian grid declares {parallels} parallels")
    every = np.array(list(eccodes.codes_get_gaussian_latitudes(parallels)))
    if Scanning.of(field).northward:
        every = every[::-1]
    first, _ = _corners(field, "latitude")
    start = int(np.argmin(np.abs(every - first)))
    rows = every[start : start + field.whole("Nj")]
    if len(rows) < field.whole("Nj"):
        raise ValueError(f"its rows pass the pole from latitude {first:g}, in its scanning mode")
    return rows


def reduced_points(field: Field) -> tuple[Array, Array]:
    """Return the latitude and longitude of each value of a grid whose rows differ in length."""
    scanning = Scanning.of(field)
    if field.whole("scanningMode") == 0:
        return field.array("latitudes"), field.array("longitudes")
    counts = field.array("pl").astype(int)
    span = _span_deg(field, scanning)
    round_the_globe = span + 360 / counts.max() >= 360 - _ROUNDING_DEG
    gaussian = field.text("gridType") == "reduced_gg"
    if scanning.by_columns or counts.sum() != field.points() or (gaussian and not round_the_globe):
        raise ValueError(
            f"nwcd does not read this reduced grid in scanning mode {field.whole('scanningMode')};"
            " put it on a regular grid first"
        )
    first, last = _corners(field, "longitude")
    rows = []
    for number, count in enumerate(counts):
        if round_the_globe:
            # Every row has a point on the western meridian, and ends a cell short of it.
            row = (last if scanning.westward else first) + np.linspace(0, 360, count, False)
            row = row[:: scanning.x_sign]
        else:
            row = first + scanning.x_sign * np.linspace(0, span, count)
        rows.append(row[::-1] if scanning.alternating and number % 2 else row)
    return np.repeat(row_latitudes(field), counts), np.concatenate(rows)


def rotated_grid(field: Field) -> PlaneGrid:
    if angle := field.number("angleOfRotationInDegrees", 0):
        raise ValueError(f"nwcd does not read grids turned about their own pole, here by {angle:g}")
    tilt = np.radians(90 + field.number("latitudeOfSouthernPoleInDegrees"))
    pole_lon = field.number("longitudeOfSouthernPoleInDegrees")
    columns = longitudes(field)

    def plane(lat_deg: Array, lon_deg: Array) -> tuple[Array, Array]:
        lat = np.radians(lat_deg)
        lon = np.radians(lon_deg - pole_lon)
        x = np.cos(lat) * np.cos(lon)
        y = np.cos(lat) * np.sin(lon)
        z = np.sin(lat)
        tilted_x = np.cos(tilt) * x + np.sin(tilt) * z
        tilted_z = np.cos(tilt) * z - np.sin(tilt) * x
        rotated_lon = np.degrees(np.arctan2(y, tilted_x))
        rotated_lat = np.degrees(np.arcsin(np.clip(tilted_z, -1, 1)))
        west = columns.middle - 180
        return (rotated_lon - west) % 360 + west, rotated_lat

    return PlaneGrid(plane, columns, latitudes(field))


def mercator_grid(field: Field) -> PlaneGrid:
    if angle := field.number("orientationOfTheGridInDegrees", 0) % 360:
        raise ValueError(f"nwcd does not read Mercator grids at an angle, here {angle:g} degrees")
    scanning = Scanning.of(field)
    lats = _corners(field, "latitude")
    lons = _corners(field, "longitude")
    middle = lons[0] + scanning.x_sign * _span_deg(field, scanning) / 2
    if _ends_where_it_began(scanning, *lons, by_columns=False):
        middle = lons[0]
    true_lat = field.number("LaDInDegrees")
    plane = _projection(field, f"+proj=merc +lon_0={middle} +lat_ts={true_lat}")
    x, y = plane(np.array(lats), np.array(lons))
    columns = Axis(x[0], scanning.x_sign * field.number("DiInMetres"), field.whole("Ni"))
    rows = Axis(y[0], scanning.y_sign * field.number("DjInMetres"), field.whole("Nj"))
    # The corners are exact, where the spacing is often rounded.
    if not _ends_where_it_began(scanning, *lons, by_columns=False):
        columns = Axis.between(x[0], x[1], columns.size)
    if not _ends_where_it_began(scanning, *lats, by_columns=True):
        latitudes(field)  # refuses corners that contradict the scanning mode
        rows = Axis.between(y[0], y[1], rows.size)
    return PlaneGrid(plane, columns, rows)


def lambert_grid(field: Field) -> PlaneGrid:
    first = field.number("Latin1InDegrees")
    second = field.number("Latin2InDegrees")
    origin = field.number("LaDInDegrees", first)
    in_the_south = field.number("latitudeOfFirstGridPointInDegrees") < 0
    if _about_south_pole(field) and in_the_south:  # some leave the parallels' sign to the flag
        first = -abs(first)
        second = -abs(second)
    if not min(first, second) <= origin <= max(first, second):
        origin = (first + second) / 2
    meridian = field.number("LoVInDegrees")
    cone = f"+proj=lcc +lon_0={meridian} +lat_0={origin} +lat_1={first} +lat_2={second}"
    return _from_first_point(field, _projection(field, cone))


def polar_grid(field: Field) -> PlaneGrid:
    true_lat: float = _GRIB1_TRUE_LATITUDE_DEG
    if field.whole("edition") == 2:
        true_lat = field.number("LaDInDegrees")
    sign = -1 if _about_south_pole(field) or true_lat < 0 else 1
    meridian = field.number("orientationOfTheGridInDegrees")
    stereographic = (
        f"+proj=stere +lon_0={meridian} +lat_0={sign * 90} +lat_ts={sign * abs(true_lat)}"
    )
    return _from_first_point(field, _projection(field, stereographic))


def _from_first_point(field: Field, plane: Plane) -> PlaneGrid:
    """Lay out a grid from its first point, which WMO defines as that of the first value.

    Some centres give the south-western corner in any scanning mode. That reading is taken only
    where it centres the grid on the projection's origin, which WMO's then cannot.
    """
    scanning = Scanning.of(field)
    lat = field.number("latitudeOfFirstGridPointInDegrees")
    lon = field.number("longitudeOfFirstGridPointInDegrees")
    x, y = map(float, plane(np.array(lat), np.array(lon)))
    columns = Axis(x, abs(field.number("DxInMetres")), field.whole("Ni"))
    rows = Axis(y, abs(field.number("DyInMetres")), field.whole("Nj"))
    from_south_west = all(abs(axis.middle) < _CENTRED * axis.span for axis in (columns, rows))

    def backward(axis: Axis) -> Axis:
        first = axis.first + axis.span if from_south_west else axis.first
        return replace(axis, first=first, spacing=-axis.spacing)

    if scanning.westward:
        columns = backward(columns)
    if not scanning.northward:
        rows = backward(rows)
    return PlaneGrid(plane, columns, rows)


def _projection(field: Field, definition: str) -> Plane:
    import pyproj

    if field.whole("earthIsOblate", 0):
        major = field.number("earthMajorAxisInMetres")
        minor = field.number("earthMinorAxisInMetres")
        earth = f"+a={major} +b={minor}"
    else:
        earth = f"+R={field.number('radius')}"
    project = pyproj.Proj(f"{definition} {earth}")
    return lambda lat, lon: project(lon, lat)


def _about_south_pole(field: Field) -> bool:
    return bool(field.whole("projectionCentreFlag", 0) & _SOUTH_POLE)


def _corners(field: Field, coordinate: str) -> tuple[float, float]:
    first = field.number(f"{coordinate}OfFirstGridPointInDegrees")
    last = field.number(f"{coordinate}OfLastGridPointInDegrees")
    return first, last


def _span_deg(field: Field, scanning: Scanning) -> float:
    first, last = _corners(field, "longitude")
    return (scanning.x_sign * (last - first)) % 360 or 360


def _ends_where_it_began(scanning: Scanning, first: float, last: float, by_columns: bool) -> bool:
    """An even number of alternating lines ends on the first point's side, not across from it."""
    same_side = abs(first - last) < _ROUNDING_DEG
    return scanning.alternating and scanning.by_columns == by_columns and same_side


def _increment(field: Field, axis: str) -> float:
    increment = field.number(f"{axis}DirectionIncrementInDegrees")
    if not 0 < increment < 360:
        raise ValueError("its grid gives neither its far corner nor its spacing")
    return increment

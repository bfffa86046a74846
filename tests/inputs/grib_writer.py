"""Writes one known atmosphere as GRIB, on any grid and in any scanning mode.

Positions and the turning of winds come from pyproj; nothing here uses nwcd.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

import eccodes
import numpy as np
import pyproj

RUN = datetime(2024, 6, 1, tzinfo=UTC)
LEVELS_HPA = (100, 200, 300, 400, 500, 600, 700, 850, 1000)
NAMES = ("t", "u", "v", "r", "gh", "sp", "orog", "skt")
GRAVITY = 9.80665
OROGRAPHY_M = 250.0
RADIUS_M = 6367470.0  # the sphere that both editions can name
WESTWARD, NORTHWARD, BY_COLUMNS, ALTERNATING = 128, 64, 32, 16
# A name's numbers in GRIB 2 (discipline, category, number), and in WMO's table 2 of GRIB 1.
_NUMBERS = {
    "t": ((0, 0, 0), 11),
    "u": ((0, 2, 2), 33),
    "v": ((0, 2, 3), 34),
    "r": ((0, 1, 1), 52),
    "q": ((0, 1, 0), 51),
    "gh": ((0, 3, 5), 7),
    "z": ((0, 3, 4), 6),
    "sp": ((0, 3, 0), 1),
    "orog": ((0, 3, 6), 8),
    "skt": ((0, 0, 0), 11),
}
_AT_SURFACE = ("sp", "orog", "skt")


def truth(lat, lon, pressure_pa, hours=0, offset=0):
    """Return each field by name. ``offset`` is added to temperature and wind, to mark a rival."""
    zero = np.zeros(np.broadcast(lat, lon, pressure_pa).shape)
    wave = np.sin(np.radians(lon) * 4) * np.cos(np.radians(lat))
    share = pressure_pa / 101325
    warmth = 20 * np.cos(np.radians(lat) * 2) + 3 * wave + 0.2 * hours + offset
    height = 44330.8 * (1 - share**0.190263) + zero
    return {
        "t": np.maximum(288.15 * share**0.190263, 216.65) + warmth,
        "u": 30 - 20 * share + 5 * np.sin(np.radians(lat) * 3) + offset + zero,
        "v": 8 * wave + offset + zero,
        "r": 20 + 50 * share + zero,
        "q": 0.006 * share**3 + zero,
        "gh": height,
        "z": height * GRAVITY,
        "sp": 98357 + zero,
        "orog": OROGRAPHY_M + zero,
        "skt": 288 + warmth + zero,
    }


@dataclass(frozen=True)
class ModelGrid:
    """Axes that run east and north in some plane, and that plane's way to longitude, latitude."""

    kind: str
    x: np.ndarray
    y: np.ndarray
    to_earth: Callable = lambda x, y: (x, y)
    keys: dict = field(default_factory=dict)


def _axis(middle, size, spacing):
    return middle + (np.arange(size) - (size - 1) / 2) * spacing


def lat_lon(centre=(47, 0), shape=(26, 31), spacing=1.0):
    """In all grids, ``centre`` is latitude and longitude, and ``shape`` is rows and columns."""
    x = _axis(centre[1], shape[1], spacing)
    return ModelGrid("regular_ll", x, _axis(centre[0], shape[0], spacing))


def gaussian(parallels=32):
    """A global grid, with this many rows between a pole and the equator."""
    sines, _ = np.polynomial.legendre.leggauss(2 * parallels)
    x = np.arange(4 * parallels) * 90 / parallels
    return ModelGrid("regular_gg", x, np.degrees(np.arcsin(sines)), keys={"N": parallels})


def rotated(centre=(47, 0), shape=(36, 41), spacing=0.75, south_pole=(-40, -25)):
    plane = pyproj.CRS(
        f"+proj=ob_tran +o_proj=longlat +o_lat_p={-south_pole[0]} +o_lon_p=0"
        f" +lon_0={south_pole[1]} +R={RADIUS_M}"
    )
    earth = pyproj.CRS(f"+proj=longlat +R={RADIUS_M}")
    to_earth = pyproj.Transformer.from_crs(plane, earth, always_xy=True).transform
    x, y = np.round(to_earth(centre[1], centre[0], direction="INVERSE"))
    keys = {
        "latitudeOfSouthernPoleInDegrees": float(south_pole[0]),
        "longitudeOfSouthernPoleInDegrees": float(south_pole[1] % 360),
    }
    columns = _axis(x, shape[1], spacing)
    return ModelGrid("rotated_ll", columns, _axis(y, shape[0], spacing), to_earth, keys)


def _projected(kind, definition, centre, shape, spacing, keys):
    project = pyproj.Proj(f"{definition} +R={RADIUS_M}")
    x, y = project(centre[1], centre[0])
    columns = _axis(x, shape[1], spacing)
    rows = _axis(y, shape[0], spacing)
    return ModelGrid(kind, columns, rows, lambda x, y: project(x, y, inverse=True), keys)


def lambert(centre=(47, 0), shape=(36, 41), spacing=80e3, meridian=None, parallels=None):
    meridian = centre[1] - 25 if meridian is None else meridian
    first, second = parallels or (centre[0], centre[0])
    keys = {
        "LoVInDegrees": float(meridian % 360),
        "Latin1InDegrees": float(first),
        "Latin2InDegrees": float(second),
        "LaDInDegrees": float(first),
        "projectionCentreFlag": 128 if first < 0 else 0,
        "DxInMetres": spacing,
        "DyInMetres": spacing,
    }
    definition = f"+proj=lcc +lon_0={meridian} +lat_0={first} +lat_1={first} +lat_2={second}"
    return _projected("lambert", definition, centre, shape, spacing, keys)


def polar(centre=(47, 0), shape=(36, 41), spacing=80e3, meridian=None):
    meridian = centre[1] + 40 if meridian is None else meridian
    sign = -1 if centre[0] < 0 else 1
    keys = {
        "orientationOfTheGridInDegrees": float(meridian % 360),
        "LaDInDegrees": 60.0 * sign,
        "projectionCentreFlag": 128 if sign < 0 else 0,
        "DxInMetres": spacing,
        "DyInMetres": spacing,
    }
    definition = f"+proj=stere +lon_0={meridian} +lat_0={90 * sign} +lat_ts={60 * sign}"
    return _projected("polar_stereographic", definition, centre, shape, spacing, keys)


def mercator(centre=(47, 0), shape=(36, 41), spacing=100e3):
    keys = {"LaDInDegrees": 20.0, "DiInMetres": spacing, "DjInMetres": spacing}
    definition = f"+proj=merc +lon_0={centre[1]} +lat_ts=20"
    return _projected("mercator", definition, centre, shape, spacing, keys)


@dataclass(frozen=True)
class Model:
    grid: ModelGrid = field(default_factory=lat_lon)
    edition: int = 2
    scanning: int = 0
    winds_along_grid: bool = False
    centre: int = 98
    process: int = 1
    run: datetime = RUN
    offset: float = 0  # see `truth`
    keys: dict = field(default_factory=dict)  # more ecCodes keys, such as `member` gives


def member(number, edition=2):
    """Return the keys of an ensemble's member; 0 is the control. GRIB 1's are ECMWF's."""
    if edition == 1:
        local = {"setLocalDefinition": 1, "localDefinitionNumber": 1, "marsStream": "enfo"}
        return local | {"marsType": "pf" if number else "cf", "perturbationNumber": number}
    return {
        "productDefinitionTemplateNumber": 1,
        "typeOfEnsembleForecast": 3 if number else 1,
        "perturbationNumber": number,
    }


def derived(code):
    """Return GRIB 2's keys for an ensemble's mean (0) or spread (2 or 4); code table 4.7."""
    return {"productDefinitionTemplateNumber": 2, "derivedForecast": code}


def write(path, model=None, step=0, **options):
    """Write the `messages` of one step, or of several, and return the path."""
    steps = np.atleast_1d(step).tolist()
    path.write_bytes(b"".join(m for n in steps for m in messages(model, n, **options)))
    return path


def messages(model=None, step=0, levels_hpa=LEVELS_HPA, names=NAMES, change=None):
    """Yield a message a field. ``change(name, hpa, values)`` returns the values to write."""
    model = model or Model()
    lat, lon, bearing = points(model)
    blank = _blank(model, step)
    for hpa in (*levels_hpa, None):
        values = truth(lat, lon, 100.0 * (hpa or 1000), step, model.offset)
        if model.winds_along_grid:
            east = values["u"]
            north = values["v"]
            values["u"] = east * np.cos(bearing) - north * np.sin(bearing)
            values["v"] = east * np.sin(bearing) + north * np.cos(bearing)
        for name in names:
            if (name in _AT_SURFACE) == (hpa is None):
                written = change(name, hpa, values[name]) if change else values[name]
                yield altered(blank, _field_keys(model.edition, name, hpa), written)


def altered(message, keys, values=None):
    """Return a message with other keys or values."""
    handle = eccodes.codes_new_from_message(message)
    try:
        for key, value in keys.items():
            if isinstance(value, np.ndarray):
                eccodes.codes_set_array(handle, key, value)
            else:
                eccodes.codes_set(handle, key, value)
        if values is not None:
            eccodes.codes_set(handle, "bitsPerValue", 16)
            eccodes.codes_set_values(handle, np.asarray(values, float))
        return eccodes.codes_get_message(handle)
    finally:
        eccodes.codes_release(handle)


def points(model):
    """Return latitude, longitude and the y axis's bearing in radians, in the file's order."""
    x, y = (_scanned(axis, model.scanning) for axis in np.meshgrid(*_axes(model)))
    lon, lat = model.grid.to_earth(x, y)
    ahead = model.grid.to_earth(x, y + 1e-4 * (model.grid.y[1] - model.grid.y[0]))
    bearing, _, _ = pyproj.Geod(a=RADIUS_M, b=RADIUS_M).inv(lon, lat, *ahead)
    return lat, lon, np.radians(np.nan_to_num(bearing))


def _axes(model):
    x = model.grid.x[::-1] if model.scanning & WESTWARD else model.grid.x
    y = model.grid.y if model.scanning & NORTHWARD else model.grid.y[::-1]
    return x, y


def _scanned(table, scanning):
    lines = (table.T if scanning & BY_COLUMNS else table).copy()
    if scanning & ALTERNATING:
        lines[1::2] = lines[1::2, ::-1].copy()
    return lines.ravel()


def _blank(model, step):
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{model.edition}")
    sample = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    keys = {} if "setLocalDefinition" in model.keys else {"deleteLocalDefinition": 1}
    keys["centre"] = model.centre
    if model.edition == 1:
        keys["table2Version"] = 2
    keys |= _grid_keys(model)
    keys |= {
        "generatingProcessIdentifier": model.process,
        "dataDate": int(f"{model.run:%Y%m%d}"),
        "dataTime": int(f"{model.run:%H%M}"),
        "step": step,
    }
    return altered(sample, keys | model.keys, np.zeros(model.grid.x.size * model.grid.y.size))


def _grid_keys(model):
    grid = model.grid
    x, y = _axes(model)
    in_degrees = grid.kind.endswith(("_ll", "_gg"))
    keys = {"gridType": grid.kind}
    if model.edition == 2:
        keys["shapeOfTheEarth"] = 0
    keys |= {"Ni": len(x), "Nj": len(y), **grid.keys}
    if model.edition == 1 and grid.kind != "mercator":
        keys.pop("LaDInDegrees", None)
    corners = {"First": (x[0], y[0])}
    if in_degrees or grid.kind == "mercator":
        corners["Last"] = (x[-1], y[-1])
    for name, corner in corners.items():
        lon, lat = corner if in_degrees else grid.to_earth(*corner)
        west = 0 if model.edition == 2 or grid.kind == "regular_gg" else -180
        keys[f"latitudeOf{name}GridPointInDegrees"] = float(lat)
        keys[f"longitudeOf{name}GridPointInDegrees"] = float((lon - west) % 360 + west)
    if in_degrees:
        keys["iDirectionIncrementInDegrees"] = float(abs(x[1] - x[0]))
    if grid.kind.endswith("_ll"):
        keys["jDirectionIncrementInDegrees"] = float(abs(y[1] - y[0]))
    increments_given = 128 if model.edition == 1 else 48
    keys["resolutionAndComponentFlags"] = increments_given + 8 * model.winds_along_grid
    keys["scanningMode"] = model.scanning
    return keys


def _field_keys(edition, name, hpa):
    (discipline, category, number), indicator = _NUMBERS[name]
    level_type = 100 if hpa else 1
    if edition == 1:
        return {
            "indicatorOfParameter": indicator,
            "indicatorOfTypeOfLevel": level_type,
            "level": hpa or 0,
        }
    return {
        "discipline": discipline,
        "parameterCategory": category,
        "parameterNumber": number,
        "typeOfFirstFixedSurface": level_type,
        "scaleFactorOfFirstFixedSurface": 0,
        "scaledValueOfFirstFixedSurface": 100 * (hpa or 0),
    }

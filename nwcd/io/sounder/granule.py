"""Reads a dwell or granule of soundings by its map of variable names."""

from __future__ import annotations

from collections.abc import Mapping
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from nwcd.config.sounder import FileMap
from nwcd.io.sounder.file import SwathFile, open_swath
from nwcd.model.arrays import Array
from nwcd.sounder.emissivity import Emissivity
from nwcd.sounder.fields import Profile, Soundings
from nwcd.sounder.on_grid import Granule
from nwcd.sounder.remap import Swath, on_sphere

_KINDS = {
    "latitude": "angle", "longitude": "angle", "time": "time", "pressure": "pressure",
    "humidity_pressure": "pressure",
    "ozone_pressure": "pressure", "hybrid_a": "pressure", "hybrid_b": "",
    "temperature": "temperature",
    "specific_humidity": "humidity", "mixing_ratio": "humidity", "ozone": "ozone",
    "surface_pressure": "pressure",
    "skin_temperature": "temperature", "orography": "height", "quality": "",
    "emissivity": "", "emissivity_wavelength": "wavelength",
}  # fmt: skip
_LEVELS = {
    "temperature": "pressure",
    "specific_humidity": "humidity_pressure",
    "mixing_ratio": "humidity_pressure",
    "ozone": "ozone_pressure",
}
_ESSENTIAL = (
    "latitude",
    "longitude",
    "time",
    "pressure",
    "temperature",
    "specific_humidity",
    "mixing_ratio",
)
_MAX_EMISSIVITY = 1.05  # a retrieval may overshoot 1 a little
_UM_PER_M = 1e6
_LEAST_ASPECT = 0.2  # of a 2 x 2 field: its extent along the track over that across
_PLAUSIBLE = {
    "temperature": (100, 350),
    "humidity": (-1e-4, 0.1),
    "ozone": (0, 1e-3),
    "pressure": (0, 120_000),
}


def read_granule(path: Path, maps: Mapping[str, FileMap]) -> Granule:
    """Raises InputError."""
    with open_swath(path) as file:
        name = _choose_map(file, maps)
        return _Reader(file, maps[name]).granule(name)


def _choose_map(file: SwathFile, maps: Mapping[str, FileMap]) -> str:
    """Choose by the file's name, or else the map of which it has the most variables."""
    named = [
        name
        for name, own in maps.items()
        if any(fnmatch(file.name, pattern) for pattern in own.files)
    ]
    present = {key for full in file.variables for key in (full, full.rpartition("/")[2])}
    lacking = {name: _lacking(maps[name], present) for name in named or maps}
    best = min(lacking, key=lambda name: len(lacking[name]))
    if lacking[best]:
        which = f"its map, {best}" if named else f"any map; the nearest is {best}"
        noun = "variables" if len(lacking[best]) > 1 else "variable"
        raise ValueError(f"it does not fit {which}: it lacks the {noun} {', '.join(lacking[best])}")
    return best


def _lacking(names: FileMap, present: set[str]) -> list[str]:
    wanted = [*(getattr(names, key) for key in _KINDS), *names.first_guess.values()]
    needed = [name for name in wanted if name and name not in names.optional]
    return [name for name in needed if name.strip("/") not in present]


class _Reader:
    def __init__(self, file: SwathFile, names: FileMap) -> None:
        self.file = file
        self.names = names
        latitude = file.find(names.latitude)
        self.sizes = {
            d: n for d, n in zip(latitude.dimensions, latitude.shape, strict=True) if n > 1
        }
        shape = tuple(self.sizes.values())
        if (
            len(shape) == 1
            and names.footprints_per_line
            and shape[0] % names.footprints_per_line == 0
        ):
            shape = (shape[0] // names.footprints_per_line, names.footprints_per_line)
        if len(shape) != 2:
            raise ValueError(
                f"its {names.latitude} is not lines of footprints; check the map's"
                f" footprints_per_line"
            )
        self.order = np.arange(shape[0] * shape[1]).reshape(shape)
        self.lacks: list[str] = []
        self.names = self.without_unusable()

    def without_unusable(self) -> FileMap:
        """Return the map less the optional variables that are absent or cannot be read."""
        names = self.names
        blank = {key: "" for key in _KINDS if not self.usable(key, getattr(names, key))}
        if "ozone_pressure" in blank and names.ozone in names.optional:
            blank["ozone"] = ""
        guessed = {key: name for key, name in names.first_guess.items() if self.usable(key, name)}
        return names.model_copy(update={**blank, "first_guess": guessed})

    def usable(self, key: str, name: str) -> bool:
        essential = key in _ESSENTIAL and name == getattr(self.names, key)
        if essential or name not in self.names.optional:
            return True
        if not any(f"/{path}".endswith(f"/{name.strip('/')}") for path in self.file.variables):
            return False
        try:
            self.table(key, name)
        except ValueError as error:
            self.lacks.append(f"{self.file.name}: {error}")
            return False
        return True

    def granule(self, map_name: str) -> Granule:
        names = self.names
        if names.fields_of_four:
            self.order = _unfolded(self.surface("latitude"), self.surface("longitude"), self.order)
        lat = self.surface("latitude")
        lon = self.surface("longitude")
        time = self.surface("time")
        ground = self.surface("surface_pressure")
        moisture = "specific_humidity" if names.specific_humidity else "mixing_ratio"
        profiles = {
            key: self.profile(key)
            for key in ("temperature", moisture, "ozone")
            if getattr(names, key)
        }
        good = (
            np.isin(self.surface("quality"), names.good_quality)
            if names.quality
            else np.ones(len(lat), bool)
        )
        good &= np.isfinite(profiles["temperature"]).any(1)
        guessed = {
            key: self.profile(key, names.first_guess[key])
            if key in names.first_guess
            else np.full_like(values, np.nan)
            for key, values in profiles.items()
        }
        for key, values in profiles.items():
            values[~good] = guessed[key][~good] if names.falls_back else np.nan
        skin = self.surface("skin_temperature")
        guessed_skin = np.full_like(skin, np.nan)
        if "skin_temperature" in names.first_guess:
            guessed_skin = self.surface("skin_temperature", names.first_guess["skin_temperature"])
        skin[~good] = guessed_skin[~good]
        lat[(np.abs(lat) > 90) | ~(np.abs(lon) <= 360)] = np.nan
        valid = np.isfinite(profiles["temperature"]).any(1) & np.isfinite(lat + time)
        guess = None
        if "temperature" in names.first_guess:
            if "ozone" not in names.first_guess:
                guessed.pop("ozone", None)
            guess = self.soundings(guessed, ground, guessed_skin)
        shape = self.order.shape
        return Granule(
            map_name,
            Swath(lat.reshape(shape), lon.reshape(shape), valid.reshape(shape)),
            time,
            first_guess=valid & ~good,
            soundings=self.soundings(profiles, ground, skin),
            guess=guess,
            emissivity=self.emissivity(good),
            lacks=tuple(self.lacks),
        )

    def soundings(self, profiles: Mapping[str, Array], ground: Array, skin: Array) -> Soundings:
        placed = {}
        for key, values in profiles.items():
            pressure = self.pressure(_LEVELS[key], key, values, ground)
            if key == "mixing_ratio":
                placed["specific_humidity"] = Profile(pressure, values / (1 + values))
            else:
                placed[key] = Profile(pressure, values)
        return Soundings(
            temperature=placed["temperature"],
            specific_humidity=placed["specific_humidity"],
            ozone=placed.get("ozone"),
            surface_pressure=ground,
            skin_temperature=skin,
            orography=self.surface("orography"),
        )

    def emissivity(self, good: Array) -> Emissivity | None:
        names = self.names
        if not (names.emissivity and names.emissivity_wavelength):
            return None
        values = self.profile("emissivity")
        wavelength_um = self.table("emissivity_wavelength") * _UM_PER_M
        if wavelength_um.shape[1] != values.shape[1]:
            raise ValueError(f"its {names.emissivity} does not go with its wavelengths")
        plausible = good[:, None] & (values > 0) & (values <= _MAX_EMISSIVITY)
        return Emissivity(wavelength_um, np.where(plausible, np.minimum(values, 1), np.nan))

    def surface(self, key: str, name: str = "") -> Array:
        if not (name := name or getattr(self.names, key)):
            return np.full(self.order.size, np.nan)
        if (values := self.table(key, name)).shape[1] != 1:
            raise ValueError(f"its {name} does not go with the footprints")
        return np.array(np.broadcast_to(values[:, 0], self.order.size))

    def profile(self, key: str, name: str = "") -> Array:
        values = self.table(key, name)
        if len(values) != self.order.size or values.shape[1] < 2:
            raise ValueError(
                f"its {name or getattr(self.names, key)} is not a profile for each footprint"
            )
        return values

    def pressure(self, key: str, of: str, values: Array, ground: Array) -> Array:
        key = key if getattr(self.names, key) else "pressure"
        levels = (
            self.table(key)
            if getattr(self.names, key)
            else self.table("hybrid_a") + self.table("hybrid_b") * ground[:, None]
        )
        if levels.shape[1] == values.shape[1] + 1:
            levels = (levels[:, 1:] + levels[:, :-1]) / 2
        if levels.shape[1] != values.shape[1]:
            raise ValueError(
                f"its {getattr(self.names, of)} has {values.shape[1]} levels, but there are"
                f" {levels.shape[1]} pressures"
            )
        return levels

    def table(self, key: str, name: str = "") -> Array:
        """Return (footprints, levels), whatever the order of the variable's dimensions.

        Either may be 1, for a variable that does not vary along it.
        """
        name = name or getattr(self.names, key)
        kind = _KINDS[key]
        values = (
            self.file.converted(name, kind, self.names.units.get(key))
            if kind
            else self.file.plain(name)
        )
        low, high = _PLAUSIBLE.get(kind, (-np.inf, np.inf))
        wrong = (values < low) | (values > high)
        if wrong.any() and wrong.sum() == np.isfinite(values).sum() and not self.names.falls_back:
            raise ValueError(f"its {name} has no plausible value; is its unit right?")
        values = np.where(wrong, np.nan, values)
        dimensions = self.file.find(name).dimensions
        own = [dimensions.index(d) for d in self.sizes if d in dimensions]
        if not own:
            return values.reshape(1, -1)
        values = np.moveaxis(values, own, range(len(own))).reshape(
            *(n if d in dimensions else 1 for d, n in self.sizes.items()), -1
        )
        spread = np.broadcast_to(values, (*self.sizes.values(), values.shape[-1]))
        return spread.reshape(self.order.size, -1)[self.order.ravel()]


def _unfolded(lat_deg: Array, lon_deg: Array, order: Array) -> Array:
    """Turn lines that list 2 x 2 fields, four footprints at a time, into twice as many lines."""
    lines, columns = order.shape
    if lines < 2 or columns % 4 or columns < 8:
        return order
    points = on_sphere(lat_deg, lon_deg).reshape(lines, -1, 4, 3)
    middles = points.mean(2)
    along, across = (
        np.nanmedian(
            np.einsum("lfkx,lfx->lfk", points - middles[:, :, None], np.gradient(middles, axis=n)),
            (0, 1),
        )
        for n in (0, 1)
    )
    if not np.ptp(along) > _LEAST_ASPECT * np.ptp(across):  # the four lie in a row
        return order
    pairs = [sorted(pair, key=across.__getitem__) for pair in np.argsort(along).reshape(2, 2)]
    return order.reshape(lines, -1, 4)[:, :, pairs].transpose(0, 2, 1, 3).reshape(2 * lines, -1)

"""Soundings and the model as fields on a region's grid (sSHAI report 3.2 to 3.4.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from nwcd.config.sounder import SounderSettings
from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.runtime.threads import in_blocks
from nwcd.sounder.boxes import box_means
from nwcd.sounder.emissivity import Emissivity
from nwcd.sounder.fields import Soundings, derive
from nwcd.sounder.remap import Swath, onto_grid

_PLACES_AT_ONCE = 16384
# Parts of the fields' names.
FIRST_GUESS = "fg_"
NORMALISED = "_normalised"
EMISSIVITY = "emissivity_"  # then the wavelength, in tenths of a micrometre
_GUESSED = (
    "temperature", "specific_humidity", "ozone", "skin_temperature",
    "tpw", "bl", "ml", "hl", "li", "ki", "shw", "toz",
)  # fmt: skip
_LEAST_SPREAD = 1e-6  # of the mean; less is rounding


class Status(IntEnum):
    """The values of ``status_flag``."""

    NO_PROFILE = 0
    PROFILE = 1
    FIRST_GUESS = 2
    CLOUDY = 3
    SPACE = 4


@dataclass(frozen=True)
class Granule:
    """All but the swath is flat, in the order of the swath's footprints."""

    map_name: str
    swath: Swath
    time_s: Array
    first_guess: Array
    soundings: Soundings
    guess: Soundings | None = None  # what the retrieval started from
    emissivity: Emissivity | None = None
    lacks: tuple[str, ...] = ()  # why optional variables were left out


@dataclass(frozen=True)
class Footprints:
    """A granule's fields, valid within one time window."""

    swath: Swath
    fields: dict[str, Array]
    first_guess: Array


def in_window(granule: Granule, start_s: float, settings: SounderSettings) -> Footprints:
    swath = granule.swath
    inside = _inside(granule, start_s, settings)
    with np.errstate(invalid="ignore"):
        fields = derive(granule.soundings, settings)
    fields["observation_time"] = granule.time_s
    if granule.emissivity:
        for wavelength_um in settings.emissivity_wavelengths_um:
            name = f"{EMISSIVITY}{round(10 * wavelength_um):03d}"
            fields[name] = granule.emissivity.at(wavelength_um)
    kept = Swath(swath.lat_deg, swath.lon_deg, swath.valid & inside)
    return Footprints(kept, fields, granule.first_guess)


def guess_in_window(
    granule: Granule, start_s: float, settings: SounderSettings
) -> Footprints | None:
    """Return the first guess, if there is one, also of the footprints without a retrieval."""
    if granule.guess is None:
        return None
    swath = granule.swath
    with np.errstate(invalid="ignore"):
        derived = derive(granule.guess, settings)
    fields = {FIRST_GUESS + name: derived[name] for name in _GUESSED if name in derived}
    known = np.asarray(np.isfinite(granule.guess.temperature.values).any(1))
    valid = known.reshape(swath.valid.shape) & _inside(granule, start_s, settings)
    return Footprints(Swath(swath.lat_deg, swath.lon_deg, valid), fields, known)


def _inside(granule: Granule, start_s: float, settings: SounderSettings) -> Array:
    end_s = start_s + settings.window.total_seconds()
    inside = (granule.time_s >= start_s) & (granule.time_s < end_s)
    inside = inside.reshape(granule.swath.valid.shape)
    # One line more, or the cells between two windows would be in neither.
    inside[:-1] |= inside[1:]
    return inside


def normalised(profiles: Array) -> Array:
    """Return (levels, rows, columns) less each level's mean, over its standard deviation."""
    result = np.full_like(profiles, np.nan)
    for level, values in zip(result, profiles, strict=True):
        known = np.isfinite(values)
        if known.any():
            own = values[known].astype(float)
            varies = own.std() > _LEAST_SPREAD * abs(own.mean())
            level[known] = (own - own.mean()) / own.std() if varies else 0
    return result


class Mosaic:
    """One or more granules on a grid. A field is remapped when asked for, to save memory."""

    def __init__(self, granules: Sequence[Footprints], grid: Grid) -> None:
        self._granules = granules
        self.weights = onto_grid([granule.swath for granule in granules], grid)
        self.names = list(dict.fromkeys(name for granule in granules for name in granule.fields))

    def field(self, name: str) -> Array:
        like = next(granule.fields[name] for granule in self._granules if name in granule.fields)
        parts = []
        for granule in self._granules:
            if name in granule.fields:
                parts.append(granule.fields[name])
            else:
                shape = (granule.swath.valid.size, *like.shape[1:])
                parts.append(np.full(shape, np.nan, like.dtype))
        return self.weights.apply(np.concatenate(parts))

    def status(self) -> Array:
        flags = np.concatenate([granule.first_guess for granule in self._granules])
        share = self.weights.apply(flags.astype(np.float32))
        return np.select(
            [share > 0.5, share <= 0.5], [Status.FIRST_GUESS, Status.PROFILE], Status.NO_PROFILE
        )


def model_fields(
    nwp: Nwp, grid: Grid, wanted: Array, settings: SounderSettings
) -> dict[str, Array]:
    """Return the fields on a grid, NaN but at the ``wanted`` flat indices."""

    def at(places: Array) -> dict[str, Array]:
        rows, columns = np.divmod(places, grid.columns)
        with np.errstate(invalid="ignore"):
            return derive(Soundings.of_model(nwp, *grid.latlon(rows, columns)), settings)

    def fill(start: int, stop: int) -> None:
        for name, values in at(wanted[start:stop]).items():
            fields[name][..., wanted[start:stop]] = values.T

    fields = {
        name: np.full((*sample.shape[1:], grid.rows * grid.columns), np.nan, np.float32)
        for name, sample in at(np.zeros(1, int)).items()
    }
    in_blocks(fill, len(wanted), _PLACES_AT_ONCE)
    return {
        name: values.reshape(*values.shape[:-1], *grid.shape) for name, values in fields.items()
    }


def infrared_where(shown: Array, infrared_k: Array, box: tuple[int, int]) -> Array:
    """Return the image's mean in the boxes that are ``shown``, and NaN in the others."""
    return np.where(shown, box_means(infrared_k, box), np.float32(np.nan))

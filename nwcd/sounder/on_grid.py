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
from nwcd.sounder.fields import Soundings, derive
from nwcd.sounder.remap import Swath, onto_grid

_PLACES_AT_ONCE = 16384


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


@dataclass(frozen=True)
class Footprints:
    """A granule's fields, valid within one time window."""

    swath: Swath
    fields: dict[str, Array]
    first_guess: Array


def in_window(granule: Granule, start_s: float, settings: SounderSettings) -> Footprints:
    end_s = start_s + settings.window.total_seconds()
    swath = granule.swath
    inside = ((granule.time_s >= start_s) & (granule.time_s < end_s)).reshape(swath.valid.shape)
    # One line more, or the cells between two windows would be in neither.
    inside[:-1] |= inside[1:]
    with np.errstate(invalid="ignore"):
        fields = derive(granule.soundings, settings)
    fields["observation_time"] = granule.time_s
    kept = Swath(swath.lat_deg, swath.lon_deg, swath.valid & inside)
    return Footprints(kept, fields, granule.first_guess)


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


def pge00_fields(
    nwp: Nwp, boxes: Grid, clear: Array | None, infrared_k: Array | None, settings: SounderSettings
) -> tuple[dict[str, Array], Array]:
    """Return PGE00's fields and status. ``clear`` and ``infrared_k`` are on the imager's pixels."""
    box = settings.pge00.box
    cloudy = np.zeros(boxes.shape, bool) if clear is None else box_means(clear, box) == 0
    withheld = cloudy & (settings.pge00.pixels == "clear")
    fields = model_fields(nwp, boxes, np.flatnonzero(~withheld), settings)
    known = np.isfinite(fields["surface_pressure"])
    status = np.select([withheld, known], [Status.CLOUDY, Status.PROFILE], Status.NO_PROFILE)
    if infrared_k is not None:
        fields["infrared"] = infrared_where(cloudy, infrared_k, box)
    return fields, status


def infrared_where(shown: Array, infrared_k: Array, box: tuple[int, int]) -> Array:
    """Return the image's mean in the boxes that are ``shown``, and NaN in the others."""
    return np.where(shown, box_means(infrared_k, box), np.float32(np.nan))

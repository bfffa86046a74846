"""The forward model, on arrays that are already in order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nwcd.model.arrays import Array
from nwcd.radiative import gases, table_format
from nwcd.radiative._kernels import transfer
from nwcd.runtime.threads import in_blocks

_PROFILES_IN_BLOCK = 1024


@dataclass(frozen=True)
class Columns:
    """Radiation in clear columns: float32 in mW m-2 sr-1 (cm-1)-1, after the profiles' own axes.

    A surface of emissivity e is seen as ``upwelling + surface_transmittance * (e B(skin) +
    (1 - e) downwelling)``. Levels below the ground repeat the values of the air at the ground.
    """

    channels: tuple[str, ...]
    pressure_pa: Array  # as given: rising
    # On (..., level, channel):
    transmittance: Array  # to space along the view, of what a black body at the level emits
    above: Array  # what the gas above the level sends to space
    overcast: Array  # above + transmittance * B(T): a black cloud at the level
    downward: Array  # the diffuse radiance that falls on the level
    # On (..., channel):
    surface_transmittance: Array
    upwelling: Array
    downwelling: Array


def simulate(
    satellite_id: str,
    channels: Sequence[str],
    pressure_pa: ArrayLike,
    temperature_k: ArrayLike,
    specific_humidity: ArrayLike,
    *,
    surface_pressure_pa: ArrayLike,
    skin_k: ArrayLike,
    zenith_deg: ArrayLike,
    ozone: ArrayLike | None = None,
    co2_ppm: float = gases.CO2_PPM,
    levels: bool = True,
) -> Columns:
    """Run the model. Profiles are (..., level) with the top first; all arguments broadcast.

    Gases are in kg/kg. Without ``levels`` only the surface's fields are filled, and the others
    have no levels. A profile that lacks a value above the ground, or is out of view, gives NaN.
    """
    zenith = np.abs(np.asarray(zenith_deg, np.float64))
    secant = np.where(zenith < 90, 1 / np.cos(np.radians(zenith)), np.nan)
    profiles = (pressure_pa, temperature_k, specific_humidity, np.nan if ozone is None else ozone)
    surfaces = (surface_pressure_pa, skin_k, secant)
    *shape, depth = np.broadcast_shapes(
        *(np.shape(values) for values in profiles), *((*np.shape(values), 1) for values in surfaces)
    )
    count = math.prod(shape)
    given = transfer.Profiles(
        *(_flat(values, (*shape, depth)).reshape(count, depth) for values in profiles),
        *(_flat(values, tuple(shape)) for values in surfaces),
    )
    on_levels = (count, depth if levels else 0, len(channels))
    on_ground = (count, len(channels))
    out = transfer.Radiances(
        transmittance=np.empty(on_levels, np.float32),
        above=np.empty(on_levels, np.float32),
        overcast=np.empty(on_levels, np.float32),
        downward=np.empty(on_levels, np.float32),
        surface_transmittance=np.empty(on_ground, np.float32),
        upwelling=np.empty(on_ground, np.float32),
        downwelling=np.empty(on_ground, np.float32),
    )
    if channels:
        spectrum = gases.spectrum(satellite_id, tuple(channels), float(co2_ppm))
        standard = np.ascontiguousarray(table_format.stored()["standard"].T)

        def solve(start: int, stop: int) -> None:
            transfer.solve(spectrum, standard, given, out, start, stop)

        in_blocks(solve, count, _PROFILES_IN_BLOCK)
    fields = {name: v.reshape((*shape, *v.shape[1:])) for name, v in out._asdict().items()}
    return Columns(tuple(channels), np.asarray(pressure_pa, np.float32), **fields)


def _flat(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return a copy of the one type for which the kernel is compiled."""
    return np.array(np.broadcast_to(values, shape), np.float32, order="C").reshape(-1)

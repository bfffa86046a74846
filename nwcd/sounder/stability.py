"""Precipitable water and stability indices."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwcd.model.arrays import Array
from nwcd.runtime.threads import in_blocks
from nwcd.sounder._kernels.columns import INDEX_NAMES, fill_indices, gas_mass

_PLACES_AT_ONCE = 4096
_UNITS = dict.fromkeys(("tpw", "bl", "ml", "hl"), "kg m-2") | {"li": "K", "ki": "degC", "shw": "K"}


def indices(
    pressure: ArrayLike,
    temperature: ArrayLike,
    specific_humidity: ArrayLike,
    *,
    surface_pressure: ArrayLike | None = None,
    mixed_layer: float = 10000,
) -> dict[str, Any]:
    """Return ``tpw``, ``bl``, ``ml``, ``hl`` (kg m-2), ``li``, ``shw`` (K) and ``ki`` (deg C).

    The profiles are in Pa, K and kg/kg, and broadcast, with the level as last axis in either
    order. Missing values are NaN or masked, and NaN in the result; pressures may repeat. Levels
    below ``surface_pressure`` are ignored; by default the ground is the lowest level with a value.
    DataArrays are broadcast by their dimensions' names, and give DataArrays without the level.

    ``bl``, ``ml`` and ``hl`` part the column at 850 and 500 hPa. ``li`` lifts the mean parcel of
    the lowest ``mixed_layer`` Pa, and ``shw`` that of 850 hPa, to 500 hPa, with the formulas
    of Bolton (1980). ``ki`` is (T850 - T500) + Td850 - (T700 - Td700). The sSHAI report lists them.
    """
    profiles = (pressure, temperature, specific_humidity)
    ground = np.inf if surface_pressure is None else surface_pressure
    if not any(np.ndim(profile) for profile in profiles) or not mixed_layer >= 0:
        raise ValueError("the profiles need a level axis, and mixed_layer must be 0 or more")
    if any(_is_labelled(given) for given in (*profiles, ground)):
        return _labelled_indices(profiles, ground, mixed_layer)
    return _plain_indices(profiles, ground, mixed_layer)


def column_mass(pressure_pa: Array, ratio: Array, surface_pa: Array) -> Array:
    """Return the kg m-2 of a gas over (places, levels), NaN unless the profile reaches 10 hPa."""
    pressure_pa = np.broadcast_to(pressure_pa, ratio.shape)
    return gas_mass(_packed(pressure_pa), _packed(ratio), _packed(surface_pa))


def _plain_indices(given: tuple[Any, ...], surface: Any, mixed_layer: float) -> dict[str, Array]:
    profiles = [_filled(profile) for profile in given]
    ground = _filled(surface)
    shape = np.broadcast_shapes(*(profile.shape for profile in profiles), (*ground.shape, 1))
    places = shape[:-1]
    count = int(np.prod(places))
    profiles = [np.broadcast_to(profile, shape).reshape(count, shape[-1]) for profile in profiles]
    ground = np.broadcast_to(ground, places).reshape(count)
    out = np.full((count, len(INDEX_NAMES)), np.nan)

    def compute(start: int, stop: int) -> None:
        p, t, q = (_packed(profile[start:stop]) for profile in profiles)
        fill_indices(p, t, q, _packed(ground[start:stop]), float(mixed_layer), out[start:stop])

    in_blocks(compute, count, _PLACES_AT_ONCE)
    return {name: out[:, n].reshape(places)[()] for n, name in enumerate(INDEX_NAMES)}


def _labelled_indices(profiles: tuple[Any, ...], ground: Any, mixed_layer: float) -> dict[str, Any]:
    """Lay the DataArrays out alike, compute, and label the results as their places are."""
    import xarray

    labelled = [profile for profile in profiles if _is_labelled(profile) and profile.ndim]
    levels = {profile.dims[-1] for profile in labelled}
    if len(levels) > 1:
        raise ValueError(f"the level must be each profile's last dimension, but these are {levels}")
    widest_first = sorted(labelled, key=lambda profile: -profile.ndim)
    planes = [profile.isel({profile.dims[-1]: 0}, drop=True) for profile in widest_first]
    if _is_labelled(ground):
        planes.append(ground)
    places = xarray.broadcast(*xarray.align(*planes, join="exact"))[0] if planes else None
    names = () if places is None else places.dims

    def laid_out(given: Any, dimensions: tuple[Any, ...]) -> Any:
        return given.variable.set_dims(dimensions).values if _is_labelled(given) else given

    plain = tuple(laid_out(profile, (*names, *levels)) for profile in profiles)
    found = _plain_indices(plain, laid_out(ground, names), mixed_layer)
    results = {}
    for name, values in found.items():
        # Plain arrays may have brought leading axes that no DataArray names.
        unnamed = tuple(f"dim_{axis}" for axis in range(np.ndim(values) - len(names)))
        results[name] = xarray.DataArray(
            values,
            coords=None if places is None else places.coords,
            dims=(*unnamed, *names),
            name=name,
            attrs={"units": _UNITS[name]},
        )
    return results


def _is_labelled(given: Any) -> bool:
    xarray = sys.modules.get("xarray")  # slow to import, and loaded by whoever has a DataArray
    return xarray is not None and isinstance(given, xarray.DataArray)


def _filled(given: Any) -> Array:
    return np.ma.filled(np.ma.asarray(given, float), np.nan)


def _packed(values: Array) -> Array:
    """Return the one type of array that the kernels are compiled for."""
    return np.array(values, float, order="C")

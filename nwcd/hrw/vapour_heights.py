"""Heights of clear-air vapour winds, from the forward model's weighting function."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nwcd.geo.angles import satellite_angles
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Scene
from nwcd.radiative import band, simulate

# The model's humidity is multiplied by each of these, to bracket the temperature that is seen.
_HUMIDITY_FACTORS = np.array([1 / 16, 1 / 4, 1, 4], np.float32)
_QUARTILES = (0.25, 0.5, 0.75)
# The weighting function's quartiles bound the middle half of what the channel sees. The level that
# moves is taken to lie anywhere between them, and a uniform spread has this standard deviation.
_ERROR_PER_WIDTH = 1 / np.sqrt(12)
_CELL_DEG = 0.25  # winds within such a cell share one run of the forward model
_CELLS_AT_ONCE = 4096  # bounds the memory


class VapourLevels(NamedTuple):
    pressure_pa: Array
    error_pa: Array


def vapour_levels(
    scene: Scene, channel: str, nwp: Nwp, lat_deg: Array, lon_deg: Array, seen_k: Array
) -> VapourLevels:
    """Return the median level of the weighting function, and its standard error.

    The model's humidity is scaled until the forward model gives the brightness temperature
    ``seen_k``, since a moist feature is seen higher up than the air around it. The weighting
    function is d(transmittance) / d(ln p). Results are NaN where the model does not reach.
    """
    cells = np.floor(np.column_stack([lat_deg, lon_deg]) / _CELL_DEG)
    _, first, cell = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    parts = np.split(first, range(_CELLS_AT_ONCE, len(first), _CELLS_AT_ONCE))
    trials = [_trials(scene, channel, nwp, lat_deg[part], lon_deg[part]) for part in parts]
    clear_k = np.concatenate([own_k for own_k, _ in trials])[cell]
    trials_pa = np.concatenate([own_pa for _, own_pa in trials], axis=1)[:, cell]
    # Moister air looks colder. Over an inversion it may not, and the driest match is taken.
    coldest_k = np.minimum.accumulate(clear_k, axis=-1)
    upper_pa, median_pa, lower_pa = _interpolated(-seen_k, -coldest_k, trials_pa)
    return VapourLevels(median_pa, _ERROR_PER_WIDTH * (lower_pa - upper_pa))


def _trials(
    scene: Scene, channel: str, nwp: Nwp, lat_deg: Array, lon_deg: Array
) -> tuple[Array, Array]:
    """Return the clear sky in K as (place, factor), and the same of each quartile in Pa."""

    def here(field: Array) -> Array:
        return nwp.at(field, lat_deg, lon_deg)[:, None]

    zenith_deg, _ = satellite_angles(scene.grid, lat_deg, lon_deg)
    ground_pa = here(nwp.surface_pressure_pa)
    skin_k = here(nwp.skin_temperature_k)
    columns = simulate(
        scene.satellite.id,
        [channel],
        nwp.pressure_pa,
        here(nwp.temperature_k),
        here(nwp.specific_humidity) * _HUMIDITY_FACTORS[:, None],
        surface_pressure_pa=ground_pa,
        skin_k=skin_k,
        zenith_deg=zenith_deg[:, None],
    )
    planck = band(scene.satellite.id, channel)
    from_ground = columns.surface_transmittance[..., 0] * planck.radiance(skin_k)
    clear_k = planck.temperature(columns.upwelling[..., 0] + from_ground)
    absorbed = 1 - columns.transmittance[..., 0]
    share_above = absorbed / absorbed[..., -1:]  # of the air's emission: the ground does not move
    log_levels = np.log(np.minimum(nwp.pressure_pa, ground_pa[..., None]))
    log_quartiles = [
        _interpolated(np.array(share), share_above, log_levels) for share in _QUARTILES
    ]
    return clear_k, np.exp(log_quartiles)


def _interpolated(wanted: Array, rising: Array, values: Array) -> Array:
    """Interpolate along the last axis, as `numpy.interp` does on one: the ends are held."""
    steps = np.maximum(np.diff(rising), np.finfo(np.float32).eps)
    passed = np.clip((wanted[..., None] - rising[..., :-1]) / steps, 0, 1)
    return np.asarray(values[..., 0] + (passed * np.diff(values)).sum(axis=-1))

"""The tables in which the kernel looks up absorption and emission, for a set of channels.

A channel is a weighted sum of two to eight terms, each of which obeys Beer's law.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from nwcd.geo.radiance import C1, C2
from nwcd.model.arrays import Array
from nwcd.radiative import names, table_format
from nwcd.radiative._kernels import transfer
from nwcd.radiative.bands import band
from nwcd.radiative.table_format import Absorber

CO2_PPM = 410.0  # the global mean of 2019; each 10 ppm cools 13.3 um by 0.2 K
_PER_MILLION = 1e-6
_LANES = 8  # the terms are padded to whole vectors of the processor


@lru_cache(maxsize=32)
def spectrum(satellite_id: str, channels: tuple[str, ...], co2_ppm: float) -> transfer.Spectrum:
    """Return the tables of these channels' terms."""
    satellite = names.satellite(satellite_id)
    counts = table_format.of_satellite(satellite, "counts")
    by_channel = np.split(np.arange(counts.sum()), np.cumsum(counts)[:-1])
    members = [by_channel[names.thermal_index(satellite, name)] for name in channels]
    wavenumber = table_format.of_satellite(satellite, "wavenumber")
    weight = table_format.of_satellite(satellite, "weight")
    emission = [
        _emission(satellite_id, name, wavenumber[terms], weight[terms])
        for name, terms in zip(channels, members, strict=True)
    ]
    packed = table_format.of_satellite(satellite, "absorption")[:, :, np.concatenate(members)]
    return transfer.Spectrum(
        first_term=np.cumsum([0, *map(len, members)]),
        pressure_pa=table_format.stored()["pressure_pa"].astype(np.float64),
        absorption=_padded(_absorption(packed, co2_ppm)),
        emission=_padded(np.concatenate(emission, axis=1)),
    )


def _emission(satellite_id: str, channel: str, wavenumber: Array, weight: Array) -> Array:
    """Share a black body's radiance in the channel among its terms, as (temperature, term)."""
    steps = np.arange(transfer.EMISSION_ROWS)[:, None]
    temperature_k = transfer.COLDEST_K + transfer.EMISSION_STEP_K * steps
    terms = weight * C1 * wavenumber**3 / np.expm1(C2 * wavenumber / temperature_k)
    whole = band(satellite_id, channel).radiance(temperature_k)
    return np.asarray(terms * whole / terms.sum(axis=1, keepdims=True))


def _absorption(packed: Array, co2_ppm: float) -> Array:
    """Return optical depths for each Pa, as (pressure, temperature, part, term)."""
    steps = np.arange(transfer.ABSORPTION_ROWS)
    temperature_k = transfer.ABSORPTION_COLDEST_K + transfer.ABSORPTION_STEP_K * steps
    coefficients = packed * np.reshape(table_format.STEPS, (-1, 1, 1, 1))
    pure = np.exp(
        np.polynomial.polynomial.polyval(table_format.coldness(temperature_k), coefficients)
    )
    parts = np.empty((transfer.PARTS, *pure.shape[1:]))
    carbon_dioxide = co2_ppm * _PER_MILLION * pure[Absorber.CARBON_DIOXIDE]
    self_broadening = pure[Absorber.VAPOUR_MOIST] - pure[Absorber.VAPOUR_DRY]
    parts[transfer.AIR] = pure[Absorber.MIXED] + carbon_dioxide
    parts[transfer.OZONE] = pure[Absorber.OZONE]
    parts[transfer.VAPOUR] = pure[Absorber.VAPOUR_DRY]
    parts[transfer.VAPOUR_SQUARED] = self_broadening / table_format.MOIST_SHARE
    return parts.transpose(2, 3, 0, 1)


def _padded(table: Array) -> Array:
    widths = [(0, 0)] * (table.ndim - 1) + [(0, -table.shape[-1] % _LANES)]
    return np.ascontiguousarray(np.pad(table, widths), np.float32)

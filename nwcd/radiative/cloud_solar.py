"""What a cloud layer reflects in the solar channels, and what the air above it adds and takes.

The table is libRadtran's, made by tools/tabulate_solar_clouds.py. Reflectances are fractions,
divided by the cosine of the sun's zenith.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.channels import Channel, Role
from nwcd.radiative._kernels.solar_layer import SolarCloud

_BAND_OF: dict[Role, int] = {"vis06": 0, "vis08": 1, "nir16": 2, "nir22": 3}
_SEA_LEVEL_PA = 101_325.0
_AIR_ALBEDO_PER_DEPTH = 0.9  # the spherical albedo of a thin Rayleigh layer, over its depth
_DEGREE = np.float32(np.pi / 180)


@dataclass(frozen=True)
class Angles:
    """The zeniths of sun and view, and the azimuth between them, from 0 (sun behind) to 180."""

    sun_deg: Array
    view_deg: Array
    azimuth_deg: Array


@cache
def solar_cloud(roles: tuple[Role, ...]) -> SolarCloud:
    """The table, with a band for each role. Its first thickness is no cloud at all."""
    stored = _stored()
    bands = [_BAND_OF[role] for role in roles]
    multiple = stored["multiple_steps"][bands].cumsum(axis=-1) * stored["reflectance_step"]
    multiple = np.insert(multiple, 0, 0, axis=3)
    albedo = np.insert(stored["albedo"][bands], 0, 0, axis=3)
    transmittance = np.insert(stored["transmittance"][bands], 0, 1, axis=3)
    fields = (
        stored["radius_um"],
        np.insert(stored["thickness"], 0, 0),
        stored["zenith_deg"],
        multiple.transpose(1, 4, 5, 6, 0, 2, 3),
        stored["phase_function"][bands].transpose(1, 3, 0, 2),
        transmittance.transpose(1, 4, 0, 2, 3),
        (albedo @ _hemisphere_weights(stored["zenith_deg"])).swapaxes(0, 1),
    )
    return SolarCloud(*(np.ascontiguousarray(field, np.float32) for field in fields))


class Air:
    """The air above a level, along the paths of sun and view. Arrays are of one shape."""

    def __init__(self, series: str, angles: Angles, pressure_pa: Array) -> None:
        self._series = series
        self._pressure_pa = pressure_pa
        self._sun = np.cos(angles.sun_deg * _DEGREE)
        self._view = np.cos(angles.view_deg * _DEGREE)
        sines = np.sin(angles.sun_deg * _DEGREE) * np.sin(angles.view_deg * _DEGREE)
        backward = self._sun * self._view + sines * np.cos(angles.azimuth_deg * _DEGREE)
        self._rayleigh_function = 0.75 * (1 + backward * backward)

    def removed(self, channel: Channel, percent: Array) -> Array:
        """The reflectance at the level, from a scene's values.

        Gas absorbs as in the standard atmosphere. Molecules scatter once into the view, and
        send half of what they take from a beam onwards.
        """
        air_mass = 1 / self._sun + 1 / self._view
        gas = np.polyval(_gas_polynomial(self._series, channel.role), self._pressure_pa)
        seen = percent / (100 * self._sun) * np.exp(gas * air_mass)
        depth = rayleigh_depth(channel, self._pressure_pa)
        two_way = 1 / ((1 + depth / (2 * self._sun)) * (1 + depth / (2 * self._view)))
        haze = self._rayleigh_function * depth / (4 * self._sun * self._view) * np.sqrt(two_way)
        lit = (seen - haze) / two_way
        return np.asarray(lit / (1 + _AIR_ALBEDO_PER_DEPTH * depth * lit), np.float32)


def rayleigh_depth(channel: Channel, pressure_pa: Array) -> Array:
    """The optical depth of so much air, after Hansen and Travis (1974), equation 2.29."""
    inverse_square = channel.wavelength_um**-2
    whole = 0.008569 * inverse_square**2 * (1 + 0.0113 * inverse_square)
    return pressure_pa * (whole / _SEA_LEVEL_PA)


def albedo_with_air(channel: Channel, albedo: Array, air_pa: Array) -> Array:
    """A surface's albedo together with that of the air between it and the cloud."""
    air = _AIR_ALBEDO_PER_DEPTH * rayleigh_depth(channel, air_pa)
    return albedo + air * (1 - albedo) ** 2


@cache
def _stored() -> dict[str, Array]:
    source = resources.files("nwcd.radiative") / "tables" / "cloud_solar.npz"
    with source.open("rb") as file, np.load(file) as table:
        return dict(table)


@cache
def _gas_polynomial(series: str, role: Role) -> Array:
    """The optical depth of absorption above a level, as a parabola in its pressure."""
    stored = _stored()
    depth = stored[f"gas_{series}_{role}"]
    return np.polyfit(stored["gas_pressure_pa"], depth, 2).astype(np.float32)


def _hemisphere_weights(zenith_deg: Array) -> Array:
    """Each zenith's share of the flux of isotropic light, by the trapezoidal rule."""
    squares = np.cos(np.radians(zenith_deg)) ** 2
    edges = np.concatenate([[1], (squares[1:] + squares[:-1]) / 2, [0]])
    return -np.diff(edges)

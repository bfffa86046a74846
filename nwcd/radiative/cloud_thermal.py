"""What a cloud layer emits, transmits and reflects in the thermal channels, with scattering.

The table is libRadtran's, made by tools/tabulate_thermal_clouds.py. An isothermal layer at T,
lit evenly by `below` and `above`, sends up

    emissivity * B(T) + transmittance * below + reflectance * above,

and the three shares add up to 1. So even the thickest cloud is not black: at 3.9 um, small
droplets reflect a fifth or more.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import ArrayLike

from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.instruments import SATELLITES


class Phase(IntEnum):
    """The index of a phase in the tables."""

    WATER = 0
    ICE = 1


@dataclass(frozen=True)
class ThermalCloud:
    """A cloud layer's shares, as float32 on (channel, phase, radius, thickness, view)."""

    channels: tuple[str, ...]
    radius_um: Array  # effective radius, on (phase, radius), rising
    thickness: Array  # optical thickness at 0.55 um, rising from 0
    view_cosine: Array  # of the zenith angle, rising in even steps to 1
    emissivity: Array
    transmittance: Array
    reflectance: Array

    def layer(
        self,
        channel: str,
        phase: Phase,
        radius_um: float,
        thickness: ArrayLike,
        view_cosine: ArrayLike,
    ) -> tuple[Array, Array, Array]:
        """Emissivity, transmittance and reflectance between the nodes; beyond them, the edge's."""
        from scipy.ndimage import map_coordinates

        thicknesses, cosines = np.broadcast_arrays(thickness, view_cosine)
        radius = _index(np.log(radius_um), np.log(self.radius_um[phase]))
        where = [
            np.full(thicknesses.size, radius),
            _index(thicknesses.ravel(), self.thickness),
            _index(cosines.ravel(), self.view_cosine),
        ]
        own = (self.channels.index(channel), phase)
        # Transmittance falls nearly exponentially with thickness.
        depth = -np.log(np.maximum(self.transmittance[own], _LEAST_TRANSMITTANCE))
        transmittance = np.exp(-map_coordinates(depth, where, order=1, mode="nearest"))
        reflectance = map_coordinates(self.reflectance[own], where, order=1, mode="nearest")
        transmittance = transmittance.reshape(thicknesses.shape)
        reflectance = reflectance.reshape(thicknesses.shape)
        return 1 - transmittance - reflectance, transmittance, reflectance

    def by_window(self, window: str, opacities: ArrayLike) -> tuple[Array, Array]:
        """Each channel's effective emissivity and reflectance, at those of the `window` channel.

        The effective emissivity, or opacity, is 1 - transmittance, so that the layer sends up
        `(1 - opacity) * below + opacity * B(T) - reflectance * (B(T) - above)`.
        Both results are on (channel, phase, radius, opacity, view).
        """
        wanted = np.asarray(opacities, np.float64)
        opacity = 1 - self.transmittance.astype(np.float64)
        channels, phases, radii, _, views = opacity.shape
        shape = (channels, phases, radii, wanted.size, views)
        effective = np.empty(shape, np.float32)
        reflectance = np.empty(shape, np.float32)
        depth = -np.log(np.maximum(1 - opacity, _LEAST_TRANSMITTANCE))
        wanted_depth = -np.log(np.maximum(1 - wanted, _LEAST_TRANSMITTANCE))
        for c, p, r, v in np.ndindex(channels, phases, radii, views):
            known = depth[self.channels.index(window), p, r, :, v]
            own_depth = np.interp(wanted_depth, known, depth[c, p, r, :, v])
            effective[c, p, r, :, v] = 1 - np.exp(-own_depth)
            reflectance[c, p, r, :, v] = np.interp(
                wanted_depth, known, self.reflectance[c, p, r, :, v]
            )
        return effective, reflectance


_LEAST_TRANSMITTANCE = 1e-7  # about the least that the table's 16-bit floats hold


def thermal_cloud(satellite_id: str, channels: Sequence[str]) -> ThermalCloud:
    """The table for some of a satellite's thermal channels, named as in its scenes."""
    satellite = SATELLITES[satellite_id]
    table = _spectral_table()
    weights = np.array(
        [_response(satellite.channel(name), table["wavelength_um"]) for name in channels]
    ).reshape(len(channels), table["wavelength_um"].size)
    transmittance = np.tensordot(weights, table["transmittance"], 1).astype(np.float32)
    reflectance = np.tensordot(weights, table["reflectance"], 1).astype(np.float32)
    # The first node is no cloud at all.
    transmittance = np.insert(transmittance, 0, 1, axis=3)
    reflectance = np.insert(reflectance, 0, 0, axis=3)
    return ThermalCloud(
        channels=tuple(channels),
        radius_um=table["radius_um"].astype(np.float32),
        thickness=np.insert(table["thickness"], 0, 0).astype(np.float32),
        view_cosine=table["view_cosine"].astype(np.float32),
        emissivity=1 - transmittance - reflectance,
        transmittance=transmittance,
        reflectance=reflectance,
    )


@cache
def _spectral_table() -> dict[str, Array]:
    source = resources.files("nwcd.radiative") / "tables" / "cloud_thermal.npz"
    with source.open("rb") as file, np.load(file) as table:
        return dict(table)


def _response(channel: Channel, wavelengths_um: Array) -> Array:
    """The weights of the table's wavelengths in a channel, taken as a triangle on its width."""
    if channel.solar:
        raise ValueError(f"{channel.name} is not a thermal channel")
    step_um = np.diff(wavelengths_um).min()
    reach_um = max(channel.width_um / 2, step_um)
    weights = np.maximum(1 - np.abs(wavelengths_um - channel.wavelength_um) / reach_um, 0)
    return weights / weights.sum()


def _index(values: ArrayLike, nodes: Array) -> Array:
    return np.interp(np.asarray(values), nodes, np.arange(nodes.size))

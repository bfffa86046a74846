"""What a slot would look like clear, or overcast at any level: the forward model on NWP's nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nwcd.clouds import background_nodes
from nwcd.clouds._kernels import bilinear
from nwcd.geo import thermo
from nwcd.model.arrays import Array
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Scene
from nwcd.radiative.bands import Band, band
from nwcd.radiative.columns import Columns, simulate


@dataclass(frozen=True)
class Background(Columns):
    """`Columns` on (lat, lon, ...), with the atmosphere that gave them. All values are finite.

    On levels below the ground, temperature and height are the NWP's extrapolations.
    """

    satellite_id: str
    lat0_deg: float
    dlat_deg: float
    lon0_deg: float
    dlon_deg: float
    # On (lat, lon, level):
    temperature_k: Array
    height_m: Array
    # On (lat, lon):
    surface_pressure_pa: Array
    skin_k: Array
    orography_m: Array
    vapour_kg_m2: Array
    covered: Array  # bool; where the NWP ends, the standard atmosphere fills in
    standard: bool  # there is no NWP
    skin_estimated: bool

    @classmethod
    def of(cls, scene: Scene, nwp: Nwp) -> Background:
        """Run the forward model for the scene's thermal channels."""
        thermal = [channel.name for channel in scene.satellite.channels if not channel.solar]
        air, covered = background_nodes.resample(nwp, scene.geometry)
        columns = simulate(
            scene.satellite.id,
            [name for name in thermal if name in scene.images],
            air.pressure_pa,
            air.temperature_k,
            air.specific_humidity,
            surface_pressure_pa=air.surface_pressure_pa,
            skin_k=air.skin_temperature_k,
            zenith_deg=background_nodes.zenith_deg(air, scene.grid),
            ozone=air.ozone,
        )
        return cls(
            **vars(columns),
            satellite_id=scene.satellite.id,
            lat0_deg=float(air.lat0_deg),
            dlat_deg=float(air.dlat_deg),
            lon0_deg=float(air.lon0_deg),
            dlon_deg=float(air.dlon_deg),
            temperature_k=air.temperature_k,
            height_m=air.height_m,
            surface_pressure_pa=air.surface_pressure_pa,
            skin_k=air.skin_temperature_k,
            orography_m=air.orography_m,
            vapour_kg_m2=_vapour_kg_m2(air),
            covered=covered,
            standard=nwp.standard,
            skin_estimated="skin temperature" in nwp.estimated,
        )

    @property
    def columns(self) -> Columns:
        return self

    def band(self, channel: str) -> Band:
        return band(self.satellite_id, channel)

    def locate(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Array, Array]:
        """Return float32 fractional indices, held within the nodes; NaN for a place that is NaN."""
        rows, columns = self.skin_k.shape
        half_width_deg = self.dlon_deg * (columns - 1) / 2
        east_deg = np.asarray(lon_deg, np.float32) - math.remainder(
            self.lon0_deg + half_width_deg, 360
        )
        east_deg -= 360 * np.rint(east_deg / 360)
        y = (np.asarray(lat_deg, np.float32) - self.lat0_deg) / self.dlat_deg
        x = (east_deg + half_width_deg) / self.dlon_deg
        return np.clip(y, 0, rows - 1), np.clip(x, 0, columns - 1)

    def at(self, field: Array, y: ArrayLike, x: ArrayLike) -> Array:
        """Interpolate a field on (lat, lon) bilinearly to the places that `locate` gave."""
        values = np.empty(np.shape(y), np.float32)
        nodes = np.array(field, np.float32, order="C")
        rows = np.require(y, np.float32, ["C", "W"]).reshape(-1)
        columns = np.require(x, np.float32, ["C", "W"]).reshape(-1)
        bilinear.sample(nodes, rows, columns, values.reshape(-1))
        return values

    def clear_k(
        self,
        channel: str,
        y: ArrayLike,
        x: ArrayLike,
        emissivity: ArrayLike,
        skin_offset_k: ArrayLike = 0,
    ) -> Array:
        """Return the clear sky's brightness temperature, over a skin that much warmer."""
        index = self.channels.index(channel)
        planck = self.band(channel)
        transmittance = self.surface_transmittance[..., index]
        sky = self.downwelling[..., index]
        mirror = self.at(self.upwelling[..., index] + transmittance * sky, y, x)
        if np.ndim(skin_offset_k) == 0:
            skin = planck.radiance(self.skin_k + np.asarray(skin_offset_k, np.float32))
            contrast = self.at(transmittance * (skin - sky), y, x)
        else:
            model_k = self.at(self.skin_k, y, x)
            warmer = planck.radiance(model_k + np.asarray(skin_offset_k, np.float32))
            warmer -= planck.radiance(model_k)
            contrast = self.at(transmittance * (planck.radiance(self.skin_k) - sky), y, x)
            contrast += self.at(transmittance, y, x) * warmer
        return planck.temperature(mirror + np.asarray(emissivity, np.float32) * contrast)


def _vapour_kg_m2(air: Nwp) -> Array:
    """Return the total column of water vapour."""
    pressure_pa = air.pressure_pa
    edges_pa = np.array([0, *(pressure_pa[1:] + pressure_pa[:-1]) / 2, np.inf], np.float32)
    thickness_pa = np.diff(np.minimum(edges_pa, air.surface_pressure_pa[..., None]))
    return np.asarray((air.specific_humidity * thickness_pa).sum(axis=-1) / thermo.GRAVITY)

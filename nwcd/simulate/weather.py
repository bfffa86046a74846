"""The simulated weather: uniform air, with cloud layers and vapour adrift in it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from nwcd.geo.thermo import GRAVITY, R_DRY, specific_from_relative
from nwcd.model.arrays import Array

SURFACE_PA = 101325.0
KM_PER_DEGREE = 111.2
SWIRL_KM = 1400.0  # the wavelength of a flow's meanders
_LAYER_DEPTH_PA = 6000.0  # the air this far above and below a layer moves with it
# The skin against the air at the surface.
_SKIN_EXCESS_K = 0.5
_LAND_AT_NIGHT_K = -2.0
_LAND_UNDER_SUN_K = 9.0  # added by an overhead sun


@dataclass(frozen=True)
class Air:
    surface_k: float = 290.0
    lapse_k_per_m: float = 0.0065
    tropopause_pa: float = 20000.0

    def temperature_k(self, pressure_pa: ArrayLike) -> Array:
        below = np.maximum(np.asarray(pressure_pa, float), self.tropopause_pa)
        exponent = R_DRY * self.lapse_k_per_m / GRAVITY
        return np.asarray(self.surface_k * (below / SURFACE_PA) ** exponent)

    def height_m(self, pressure_pa: ArrayLike) -> Array:
        pressure = np.asarray(pressure_pa, float)
        temperature = self.temperature_k(pressure_pa)
        isothermal = np.log(np.maximum(self.tropopause_pa / pressure, 1))
        lapse_part = (self.surface_k - temperature) / self.lapse_k_per_m
        return np.asarray(lapse_part + R_DRY * temperature / GRAVITY * isothermal)

    def relative_humidity(self, pressure_pa: ArrayLike) -> Array:
        """Return it over water, in %."""
        percent_at_pa = {
            0.5 * self.tropopause_pa: 1,
            1.25 * self.tropopause_pa: 28,
            60000: 38,
            SURFACE_PA: 75,
        }
        pressure = np.asarray(pressure_pa, float)
        return np.asarray(np.interp(pressure, list(percent_at_pa), list(percent_at_pa.values())))

    def specific_humidity(self, pressure_pa: ArrayLike) -> Array:
        relative = self.relative_humidity(pressure_pa)
        return specific_from_relative(relative, self.temperature_k(pressure_pa), pressure_pa)


@dataclass(frozen=True)
class Layer:
    """A broken sheet of cloud, carried by a steady wind without changing."""

    pressure_pa: float
    u_ms: float
    v_ms: float
    phase: Literal["liquid", "ice"] = "liquid"
    cover: float = 0.4  # the share of the sky
    optical_thickness: float = 15.0  # typical, away from the edges; about 1 is thin cirrus
    radius_um: float = 10.0
    relief_pa: float = 1200.0  # the standard deviation of the top's pressure
    scale: float = 1.0  # stretches the pattern
    swirl_ms: float = 0.0  # the amplitude of meanders added to the wind


@dataclass(frozen=True)
class Vapour:
    """Moist and dry patches in the middle and upper troposphere."""

    u_ms: float = 22.0
    v_ms: float = 7.0
    contrast: float = 0.35  # the standard deviation of the humidity's logarithm
    swirl_ms: float = 0.0
    pressure_pa: float = 38000.0  # where the model has this wind, unless a cloud layer is near


@dataclass(frozen=True)
class ModelErrors:
    """The standard deviations of the weather model's errors, which are smooth in space."""

    temperature_k: float = 0.0
    humidity: float = 0.0  # as a share of the relative humidity
    sea_skin_k: float = 0.0
    land_skin_k: float = 0.0
    wind_ms: float = 0.0  # of each component


# Round figures for a global model's first hours.
TYPICAL_ERRORS = ModelErrors(
    temperature_k=0.7, humidity=0.2, sea_skin_k=0.4, land_skin_k=2.0, wind_ms=2.0
)
STRATOCUMULUS = Layer(85000, 7.0, -4.0, cover=0.5)
ALTOCUMULUS = Layer(68000, 13.0, 2.0, cover=0.15, optical_thickness=20, scale=1.3)
CIRRUS = Layer(30000, 22.0, 7.0, "ice", 0.2, 1.5, 25, scale=1.6)
ANVIL = Layer(27000, 22.0, 7.0, "ice", 0.1, 30, 30, scale=1.8)


@dataclass(frozen=True)
class Weather:
    centre: tuple[float, float] = (30.0, -65.0)  # latitude and longitude of the patterns' origin
    epoch: datetime = datetime(2024, 6, 1, 16, tzinfo=UTC)  # keep slots within hours of this
    layers: tuple[Layer, ...] = (STRATOCUMULUS, ALTOCUMULUS, CIRRUS, ANVIL)
    vapour: Vapour = Vapour()
    air: Air = Air()
    seed: int = 1
    noise_k: float = 0.1  # of the instrument; reflectances get as many %
    skin_error_k: float = 0.0  # added to the model's skin temperature
    parallax: bool = True
    model_errors: ModelErrors = ModelErrors()
    bias_k: float = 0.0  # the standard deviation of the thermal channels' steady offsets
    gain_error: float = 0.0  # likewise of the solar channels' gains, as a share
    ragged: bool = False  # whether clouds fray, thin and sink towards their edges

    def plane_km(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Array, Array]:
        """Return places east and north of the centre, on the map that holds the patterns."""
        east = (np.asarray(lon_deg) - self.centre[1] + 180) % 360 - 180
        north = np.asarray(lat_deg) - self.centre[0]
        return east * KM_PER_DEGREE * np.cos(np.radians(self.centre[0])), north * KM_PER_DEGREE

    def wind(
        self, flow: Layer | Vapour, lat_deg: ArrayLike, lon_deg: ArrayLike
    ) -> tuple[Array, Array]:
        """Return the true eastward and northward wind of a layer, or of the vapour."""
        x, y = self.plane_km(lat_deg, lon_deg)
        u = flow.u_ms + flow.swirl_ms * np.cos(2 * np.pi * y / SWIRL_KM)
        v = flow.v_ms + flow.swirl_ms * np.sin(2 * np.pi * x / SWIRL_KM)
        u, v = np.broadcast_arrays(u, v)
        return u, v

    def wind_profile(
        self, pressure_pa: Array, lat_deg: ArrayLike, lon_deg: ArrayLike
    ) -> tuple[Array, Array]:
        """Return the wind on levels, as the last axis: each layer's near it, and linear between."""
        flows: list[Layer | Vapour] = list(self.layers)
        gaps = [abs(layer.pressure_pa - self.vapour.pressure_pa) for layer in self.layers]
        if min(gaps, default=np.inf) > _LAYER_DEPTH_PA:
            flows.append(self.vapour)
        flows.sort(key=lambda flow: flow.pressure_pa)
        levels = np.array([flow.pressure_pa for flow in flows])
        room = np.minimum(np.diff(levels, prepend=-np.inf, append=np.inf) / 3, _LAYER_DEPTH_PA)
        knots = np.column_stack([levels - room[:-1], levels + room[1:]]).ravel()
        shares = [np.interp(pressure_pa, knots, np.repeat(own, 2)) for own in np.eye(len(flows))]
        winds = np.array([self.wind(flow, lat_deg, lon_deg) for flow in flows])
        u, v = np.tensordot(winds, np.array(shares), (0, 0))
        return u, v

    def skin_temperature_k(self, land: ArrayLike, cos_sun: ArrayLike) -> Array:
        """Return the truth: land is cooler than the sea by night, and warmer by day."""
        daily = _LAND_UNDER_SUN_K * np.maximum(cos_sun, 0) + _LAND_AT_NIGHT_K
        return np.asarray(self.air.surface_k + _SKIN_EXCESS_K + np.asarray(land) * daily)

"""The clear sky that the model expects over sea and over land, before anything is learnt."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from nwcd.clouds._kernels.surface_fields import blend
from nwcd.geo.angles import satellite_angles
from nwcd.model.arrays import Array
from nwcd.model.channels import Role
from nwcd.radiative.emissivity import emissivity

if TYPE_CHECKING:
    from nwcd.clouds.background import Background
    from nwcd.config.cloud_mask import MaskSettings
    from nwcd.model.scene import Scene

_SKIN_STEP_K = 2.0  # for the slopes
_STANDARD_SKIN_ERROR_K = (4.0, 7.0)  # sea and land, which the standard atmosphere adds
_STANDARD_HUMIDITY_ERROR = 2.5
_ESTIMATED_SKIN_ERROR_K = 1.5  # added where the air's temperature stands in for the skin's
_UNRESOLVED_SHARE = 0.2  # of the skin's range over neighbouring nodes: coasts, fronts, mountains


@dataclass(frozen=True)
class Simulated:
    """The model's clear sky at some pixels. The mappings hold the thermal channels, by role."""

    clear_k: Mapping[Role, Array]
    skin_slope: Mapping[Role, Array]  # K for each K of skin temperature
    skin_k: Array
    skin_error_k: Array
    vapour_kg_m2: Array
    humidity_error: Array  # as a multiple of a forecast's


@dataclass(frozen=True)
class SurfaceModel:
    """The fields of `Simulated` on the model's nodes, as (sea or land, lat, lon, field)."""

    roles: tuple[Role, ...]
    fields: Array

    @classmethod
    def of(cls, scene: Scene, background: Background, settings: MaskSettings) -> SurfaceModel:
        roles = tuple(scene.satellite.channel(name).role for name in background.channels)
        y, x = np.indices(background.skin_k.shape, np.float32)
        lat = background.lat0_deg + background.dlat_deg * y
        lon = background.lon0_deg + background.dlon_deg * x
        zenith_deg, _ = satellite_angles(scene.grid, lat, lon)
        humidity_error = np.where(_unmodelled(background), _STANDARD_HUMIDITY_ERROR, 1)
        surfaces = []
        for land in (False, True):
            clear = []
            slopes = []
            for name, role in zip(background.channels, roles, strict=True):
                own = emissivity(role, land, zenith_deg)
                clear.append(background.clear_k(name, y, x, own))
                warmer = background.clear_k(name, y, x, own, _SKIN_STEP_K)
                slopes.append((warmer - clear[-1]) / _SKIN_STEP_K)
            error = _skin_error_k(background, settings, land)
            rest = [background.skin_k, error, background.vapour_kg_m2, humidity_error]
            surfaces.append(np.stack([*clear, *slopes, *rest], axis=-1))
        return cls(roles, np.array(surfaces, np.float32))

    def at(self, y: Array, x: Array, land: Array) -> Simulated:
        """Interpolate to pixels, given their fractional indices and their share of land."""
        *channels, skin_k, skin_error_k, vapour, humidity_error = blend(self.fields, y, x, land)
        count = len(self.roles)
        return Simulated(
            clear_k=dict(zip(self.roles, channels[:count], strict=True)),
            skin_slope=dict(zip(self.roles, channels[count:], strict=True)),
            skin_k=skin_k,
            skin_error_k=skin_error_k,
            vapour_kg_m2=vapour,
            humidity_error=humidity_error,
        )


def _unmodelled(background: Background) -> Array:
    """Return the nodes that hold the standard atmosphere."""
    return np.asarray(~background.covered | background.standard)


def _skin_error_k(background: Background, settings: MaskSettings, land: bool) -> Array:
    skin_k = background.skin_k
    skin_range = ndimage.maximum_filter(skin_k, 3) - ndimage.minimum_filter(skin_k, 3)
    variance = (settings.land_skin_error_k if land else settings.sea_skin_error_k) ** 2
    variance += _ESTIMATED_SKIN_ERROR_K**2 * background.skin_estimated
    standard_error = _STANDARD_SKIN_ERROR_K[land] * _unmodelled(background)
    return np.asarray(np.sqrt(variance + standard_error**2 + (_UNRESOLVED_SHARE * skin_range) ** 2))

"""The optical thickness, particle size and water path of sunlit clouds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.clouds._kernels.optics import BRIGHT_ALBEDO, Pixels, invert
from nwcd.clouds.albedo import SAMPLE_STEP, SurfaceAlbedo
from nwcd.clouds.background import Background
from nwcd.model.arrays import Array
from nwcd.model.scene import LAND, Image, Scene
from nwcd.radiative.cloud_solar import Air, Angles, albedo_with_air, rayleigh_depth, solar_cloud
from nwcd.runtime.threads import in_blocks

LOWEST_SUN_DEG = 82.0  # the table's edge, for the view's zenith too
_SATURATED_THICKNESS = 100.0
_DOUBTFUL_SUN_DEG = 70.0  # from here on, lit sides and shadows make flat clouds a poor model
_WATER_KG_M3 = 1000.0
_ICE_KG_M3 = 917.0
_UNKNOWN_TOP_PA = 70_000.0  # only the small correction for the air above depends on it
_BLOCK_PIXELS = 1 << 16


@dataclass(frozen=True)
class Optics:
    """Images, NaN or False where there is no cloud or nothing could be retrieved."""

    thickness: Array  # at 0.64 um
    radius_m: Array  # effective radius; NaN unless truly retrieved
    radius_assumed: Array  # bool: the thickness and the path rest on a radius that was not
    water_path_kg_m2: Array  # of liquid or of ice
    ice: Array  # bool, for every cloudy pixel, by night too
    doubtful: Array  # bool: made under a low sun, over snow, or where reflectance saturates


def retrieve_optics(
    scene: Scene,
    background: Background,
    cloudy: Array,
    ice: Array,
    top_pressure_pa: Array,
    snow: Array,
) -> Optics:
    """Fit a flat, uniform cloud to 0.6 um (else 0.8) and 1.6 um (else 2.2), where the sun is up.

    `ice` is the probability of ice. Where that is unsure, and only the less likely phase can
    give both reflectances, the result has that phase.
    """
    optics = Optics(
        thickness=np.full(cloudy.shape, np.nan, np.float32),
        radius_m=np.full(cloudy.shape, np.nan, np.float32),
        radius_assumed=np.zeros(cloudy.shape, bool),
        water_path_kg_m2=np.full(cloudy.shape, np.nan, np.float32),
        ice=cloudy & (ice >= 0.5),
        doubtful=np.zeros(cloudy.shape, bool),
    )
    visible = scene.by_role("vis06") or scene.by_role("vis08")
    absorbing = scene.by_role("nir16") or scene.by_role("nir22")
    if visible is None:
        return optics
    lit = scene.sun_zenith_deg <= LOWEST_SUN_DEG
    lit &= scene.geometry.satellite_zenith_deg <= LOWEST_SUN_DEG
    lit &= np.isfinite(visible.values)
    wanted = lit & cloudy
    if not wanted.any():
        return optics

    visible_role = visible.channel.role
    table = solar_cloud((visible_role, absorbing.channel.role if absorbing else "nir16"))
    ground = _Ground(scene, background, lit & ~cloudy, snow)
    visible_surface = ground.albedo(visible)
    absorbing_surface = ground.albedo(absorbing) if absorbing else None

    def retrieve_block(start: int, stop: int) -> None:
        index = np.flatnonzero(wanted[start:stop]) + start * cloudy.shape[1]
        tops = _Tops(scene, ground, index, top_pressure_pa)
        visible_reflectance, visible_albedo = tops.band(visible, visible_surface)
        if absorbing and absorbing_surface:
            absorbing_reflectance, absorbing_albedo = tops.band(absorbing, absorbing_surface)
        else:
            absorbing_reflectance = absorbing_albedo = np.full(index.size, np.nan, np.float32)
        pixels = Pixels(
            sun_deg=tops.angles.sun_deg,
            view_deg=tops.angles.view_deg,
            azimuth_deg=tops.angles.azimuth_deg,
            visible=visible_reflectance,
            absorbing=absorbing_reflectance,
            visible_albedo=visible_albedo,
            absorbing_albedo=absorbing_albedo,
            air_depth=rayleigh_depth(visible.channel, tops.pressure_pa),
            ice_probability=_picked(ice, index),
        )
        _store(optics, index, *invert(table, pixels))
        thickness = optics.thickness.take(index)
        doubtful = (pixels.sun_deg > _DOUBTFUL_SUN_DEG) | (visible_albedo > BRIGHT_ALBEDO)
        doubtful |= thickness > _SATURATED_THICKNESS
        optics.doubtful.put(index, doubtful & np.isfinite(thickness))

    in_blocks(retrieve_block, cloudy.shape[0], max(_BLOCK_PIXELS // cloudy.shape[1], 1))
    return optics


class _Ground:
    """The surface, as sampled every few pixels."""

    def __init__(self, scene: Scene, background: Background, clear: Array, snow: Array) -> None:
        rows, columns = clear.shape
        geometry = scene.geometry
        first = np.arange(0, rows, SAMPLE_STEP) * columns
        self._index = first[:, None] + np.arange(0, columns, SAMPLE_STEP)
        self._clear = clear.take(self._index)
        self.land = (geometry.surface & LAND) > 0
        self.snow = np.ascontiguousarray(snow, bool)
        lat_deg = _picked(geometry.lat_deg, self._index)
        lon_deg = _picked(geometry.lon_deg, self._index)
        y, x = background.locate(lat_deg, lon_deg)
        self.pressure_pa = background.at(background.surface_pressure_pa, y, x)
        self._air = Air(scene.satellite.traits.name, _angles(scene, self._index), self.pressure_pa)

    def albedo(self, image: Image) -> SurfaceAlbedo:
        percent = np.where(self._clear, _picked(image.values, self._index), np.nan)
        with np.errstate(all="ignore"):  # the air's paths mean nothing where the sun is down
            reflectance = self._air.removed(image.channel, percent)
        land = self.land.take(self._index)
        return SurfaceAlbedo(image.channel.role, reflectance, land, self.snow.take(self._index))


class _Tops:
    """Some cloudy pixels, by their flat index, with the air above and the ground below."""

    def __init__(self, scene: Scene, ground: _Ground, index: Array, top_pressure_pa: Array) -> None:
        self._index = index
        self._rows, self._columns = np.divmod(index.astype(np.uint32), ground.land.shape[1])
        self._land = ground.land.take(index)
        self._snow = ground.snow.take(index)
        top_pa = _picked(top_pressure_pa, index)
        top_pa[np.isnan(top_pa)] = _UNKNOWN_TOP_PA
        self.pressure_pa = top_pa
        ground_pa = ground.pressure_pa[self._rows // SAMPLE_STEP, self._columns // SAMPLE_STEP]
        self._below_pa = np.fmax(ground_pa - top_pa, 0)
        self.angles = _angles(scene, index)
        self._air = Air(scene.satellite.traits.name, self.angles, top_pa)

    def band(self, image: Image, surface: SurfaceAlbedo) -> tuple[Array, Array]:
        """The reflectance at the clouds' tops, and the albedo of all that lies under them."""
        reflectance = self._air.removed(image.channel, _picked(image.values, self._index))
        albedo = surface.at(self._rows, self._columns, self._land, self._snow)
        return reflectance, albedo_with_air(image.channel, albedo, self._below_pa)


def _picked(image: Array, index: Array) -> Array:
    return np.asarray(image.take(index), np.float32)


def _angles(scene: Scene, index: Array) -> Angles:
    geometry = scene.geometry
    turn_deg = _picked(scene.sun_azimuth_deg, index)
    turn_deg -= _picked(geometry.satellite_azimuth_deg, index)
    return Angles(
        sun_deg=_picked(scene.sun_zenith_deg, index),
        view_deg=_picked(geometry.satellite_zenith_deg, index),
        azimuth_deg=np.abs(turn_deg - 360 * np.rint(turn_deg / 360)),
    )


def _store(
    optics: Optics, index: Array, thickness: Array, radius_um: Array, retrieved: Array, ice: Array
) -> None:
    radius_m = radius_um * 1e-6
    density_kg_m3 = np.where(ice, np.float32(_ICE_KG_M3), np.float32(_WATER_KG_M3))
    optics.thickness.put(index, thickness)
    optics.radius_m.put(index, np.where(retrieved, radius_m, np.nan))
    optics.radius_assumed.put(index, np.isfinite(thickness) & ~retrieved)
    # For a cloud that is the same at all heights (Stephens 1978).
    optics.water_path_kg_m2.put(index, 2 / 3 * thickness * radius_m * density_kg_m3)
    optics.ice.put(index, ice)

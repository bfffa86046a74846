"""The cloud mask: learns the clear sky's bias, then tests every pixel against that clear sky."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nwcd.clouds.background import Background
from nwcd.clouds.clear_bias import SAMPLE_STEP, BiasMap, Sums, learn
from nwcd.clouds.departures import Departures, Pixels, Signal, find_departures
from nwcd.clouds.mask_memory import MaskMemory, find_context
from nwcd.clouds.mask_tests import TESTS, Bias, Context, cloud_probability, fired, score
from nwcd.clouds.surface import SurfaceModel
from nwcd.clouds.top_pixels import plausible
from nwcd.config.cloud_mask import MaskSettings
from nwcd.config.clouds import WINDOW_ROLES
from nwcd.model.arrays import Array
from nwcd.model.channels import Role
from nwcd.model.scene import COAST, LAND, Scene
from nwcd.runtime.threads import in_blocks

__all__ = ["TESTS", "Mask", "MaskMemory", "find_mask"]

_BAND_PIXELS = 1 << 15  # so that a band's arrays stay in the cache
_SOLAR_ROLES: tuple[Role, ...] = ("vis06", "nir13", "nir16")


@dataclass(frozen=True)
class Mask:
    """Arrays are (rows, columns)."""

    probability: Array  # of cloud, 0 to 1; NaN where no mask was made
    cloudy: Array
    snow: Array  # clear snow or ice, by day
    tests: Array  # uint16: the bits of the `TESTS` that found the cloud; 0 where clear
    clear_k: Mapping[str, Array]  # by channel, with the learnt bias; under cloud too
    used_time: bool  # whether the last slot was there to show change
    memory: MaskMemory


def find_mask(
    scene: Scene, background: Background, settings: MaskSettings, memory: MaskMemory | None = None
) -> Mask:
    """Return the mask of a scene that has a window channel. ``memory`` is an earlier mask's."""
    window = next(filter(None, map(scene.by_role, WINDOW_ROLES))).channel.name
    if memory and not (settings.memory_hours and memory.serves(scene, window)):
        memory = None
    earlier = memory
    step = memory.step_until(scene) if memory else ""
    if step:  # against the old bias, all clear sky would look like cloud
        memory = None
    recent = memory if memory and memory.is_recent(scene) else None
    model = SurfaceModel.of(scene, background, settings)
    shape = scene.grid.shape
    band_rows = SAMPLE_STEP * max(_BAND_PIXELS // (SAMPLE_STEP * scene.grid.columns), 1)

    def context_of(start: int, stop: int) -> Context:
        return find_context(scene, window, recent, slice(start, stop))

    contexts = in_blocks(context_of, scene.grid.rows, band_rows)
    sums: Sums = {}
    if settings.learn_bias:
        samples = _pixels(scene, background, model, np.s_[::SAMPLE_STEP, ::SAMPLE_STEP])
        remembered = memory.sums(scene, settings.memory_hours) if memory else {}
        with np.errstate(all="ignore"):
            sums = learn(find_departures(samples), _sampled(contexts), remembered)
    bias_map = BiasMap.of(sums) if sums else None

    probability = np.empty(shape, np.float32)
    cloudy = np.empty(shape, bool)
    snow = np.empty(shape, bool)
    tests = np.empty(shape, np.uint16)
    steadiness = np.zeros(shape, np.float32)
    clear_k = {name: np.empty(shape, np.float32) for name in background.channels}

    def mask_band(start: int, stop: int) -> None:
        rows = slice(start, stop)
        pixels = _pixels(scene, background, model, np.s_[rows, :])
        context = contexts[start // band_rows]
        biases = {}
        if bias_map:
            biases = bias_map.at(np.arange(start, stop), np.arange(shape[1]), pixels.land)
        with np.errstate(all="ignore"):
            departures = find_departures(pixels)
            scores = score(departures, context, biases)
        made = np.isfinite(departures.signals["skin"].value)
        made &= plausible(pixels.observed[pixels.window_role])  # or cloud would have no top
        probability[rows] = np.where(made, cloud_probability(scores), np.nan)
        cloudy[rows] = probability[rows] > settings.cloudy_probability
        snow[rows] = made & departures.like_snow & ~cloudy[rows]
        tests[rows] = fired(scores) * cloudy[rows]
        if context.steadiness is not None:
            steadiness[rows] = context.steadiness
        for name, role in zip(background.channels, model.roles, strict=True):
            clear_k[name][rows] = _corrected(role, pixels, departures, biases)

    in_blocks(mask_band, scene.grid.rows, band_rows)
    kept = MaskMemory.of(scene, window, sums, steadiness, tests)
    if earlier:
        kept = kept.after(earlier, step)
    return Mask(probability, cloudy, snow, tests, clear_k, recent is not None, kept)


def _pixels(
    scene: Scene, background: Background, model: SurfaceModel, where: tuple[slice, slice]
) -> Pixels:
    geometry = scene.geometry

    def part(values: Array) -> Array:
        return np.ascontiguousarray(values[where])

    surface = geometry.surface[where]
    land = np.where(surface & COAST, np.float32(0.5), (surface & LAND).astype(np.float32))
    y, x = background.locate(part(geometry.lat_deg), part(geometry.lon_deg))
    images = filter(None, map(scene.by_role, (*model.roles, *_SOLAR_ROLES)))
    return Pixels(
        observed={image.channel.role: part(image.values) for image in images},
        simulated=model.at(y, x, land),
        land=land,
        sun_zenith_deg=part(scene.sun_zenith_deg),
        satellite_zenith_deg=part(geometry.satellite_zenith_deg),
        azimuth_difference_deg=scene.sun_azimuth_deg[where] - geometry.satellite_azimuth_deg[where],
    )


def _sampled(bands: list[Context]) -> Context:
    """Join the bands' contexts at the pixels from which the bias is learnt."""
    return Context(
        **{
            name: np.concatenate([vars(band)[name][::SAMPLE_STEP, ::SAMPLE_STEP] for band in bands])
            for name, values in vars(bands[0]).items()
            if values is not None
        }
    )


def _corrected(
    role: Role, pixels: Pixels, departures: Departures, biases: Mapping[Signal, Bias]
) -> Array:
    """Return a channel's clear sky, with the skin's bias and the channel's own."""
    clear_k = pixels.simulated.clear_k[role]
    if "skin" in biases:
        clear_k = clear_k + departures.skin_ratio[role] * biases["skin"].mean
    if role in biases:
        clear_k = clear_k + biases[role].mean
    return clear_k

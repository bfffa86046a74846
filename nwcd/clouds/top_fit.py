"""The cloud top and its phase: each pixel's fit, pooled with its like and put on the profile."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np

from nwcd.clouds._kernels import top_neighbours
from nwcd.clouds._kernels.top_records import ICE, WATER, Fit
from nwcd.clouds.air_mass import air_bias_k
from nwcd.clouds.background import Background
from nwcd.clouds.ice_streaks import ice_streaks, ramp
from nwcd.clouds.top_levels import candidate_levels
from nwcd.clouds.top_pixels import Inputs, block_rows, channel_records, fit_pixels, plausible
from nwcd.clouds.top_placing import PHASE_APART, lift_overshoots, place
from nwcd.clouds.top_spectra import ERRORS, cloud_spectra
from nwcd.clouds.tops import Method, Tops
from nwcd.config.cloud_top import TopSettings
from nwcd.config.clouds import WINDOW_ROLES
from nwcd.model.arrays import Array
from nwcd.model.scene import Image, Scene
from nwcd.runtime.threads import in_blocks

_STRIDES = (1, 3)  # of the passes over 5 x 5 neighbours, which together reach 8 pixels
# The fit takes some 120 bytes a pixel, so a large scene is done in bands. These overlap by the
# reach of three poolings in turn, of phase, inversion and level, and of the line that is fitted.
_BAND_PIXELS = 1 << 22
_OVERLAP_ROWS = 3 * top_neighbours.POOL_REACH * sum(_STRIDES) + top_neighbours.LINE_REACH
_SUREST_ODDS = 8.0  # as a logarithm: the most that one pixel may say of the phase
_NEIGHBOURS_WEIGHT = 2.0  # in the phase, beside the pixel's own 1
_STREAK_ODDS = 6.0  # as a logarithm, for ice: streaks must outweigh the deck that they cross
# Ice that would be only a faint veil over a deck fits any deck, so the fit cannot refute it. These
# are its emissivity as a share of the deck's, from no doubt to full, and the odds then against it.
_VEIL_SHARE = (0.1, 0.04)
_VEIL_ODDS = 2.0
_LEAST_EMISSIVITY = 1e-3
_ALIKE_K = 5.0  # neighbours whose windows differ by more count less in the phase
_RELIEF = 0.3**2  # the variance of true tops between neighbours, in levels
_LEAST_VARIANCE = 1e-3


def fit_tops(
    scene: Scene,
    background: Background,
    cloudy: Array,
    clear_k: Mapping[str, Array],
    settings: TopSettings,
) -> Tops:
    """Fit a top to each ``cloudy`` pixel, with whichever thermal channels it has.

    ``clear_k`` is the bias-corrected clear sky by channel, under the cloud too.
    """
    images = _images(scene, background, clear_k)
    window = images[0]
    names = tuple(image.channel.name for image in images)
    spectra = cloud_spectra(scene.satellite.id, names)
    seen = plausible(window.values) & np.isfinite(scene.geometry.lat_deg)
    air_k = air_bias_k(scene.geometry, background, names[0], clear_k[names[0]])
    inputs = Inputs(
        scene=scene,
        background=background,
        images=images,
        spectra=spectra,
        levels=candidate_levels(background, spectra, air_k),
        cloudy=cloudy & seen & plausible(clear_k[window.channel.name]),
        clear=~cloudy & seen,
        clear_k=clear_k,
    )
    channels = channel_records(inputs, settings)
    rows = len(cloudy)
    bands = min(-(-cloudy.size // _BAND_PIXELS), rows)
    if bands == 1:
        return _fit_band(inputs, channels, settings)
    whole: dict[str, Array] = {}
    for start, stop in pairwise(rows * band // bands for band in range(bands + 1)):
        first = max(start - _OVERLAP_ROWS, 0)
        around = slice(first, min(stop + _OVERLAP_ROWS, rows))
        for name, own in vars(_fit_band(inputs.band(around), channels, settings)).items():
            if name not in whole:
                whole[name] = np.empty(cloudy.shape, own.dtype)
            whole[name][start:stop] = own[start - first : stop - first]
    return Tops(**whole)


def _fit_band(inputs: Inputs, channels: Array, settings: TopSettings) -> Tops:
    """Return the tops of a band of rows, as if it were the whole scene."""
    window = inputs.images[0]
    cloudy = inputs.cloudy
    streaks = ice_streaks(inputs.scene, window.values)
    planes = fit_pixels(inputs, channels, streaks, settings)
    ice_odds = _ice_odds(planes, streaks, window.values, settings)
    ice_probability = (1 + np.tanh(ice_odds / 2)) / 2
    del ice_odds, streaks
    ice = ice_probability > 0.5
    emissivity = _of_phase(planes, Fit.EMISSIVITY, ice)
    level, variance = _levels(planes, ice, emissivity, window.values, settings)
    if settings.pool:
        planes[Fit.LAYERED] = _pooled(planes[Fit.LAYERED], window.values, _STRIDES[0])

    def blank() -> Array:
        return np.full(cloudy.shape, np.nan, np.float32)

    tops = Tops(
        pressure_pa=blank(),
        temperature_k=blank(),
        height_m=blank(),
        pressure_error_pa=blank(),
        emissivity=emissivity,
        ice_probability=ice_probability,
        lower_pressure_pa=blank(),
        method=inputs.clear * np.uint16(Method.CLOUD_FREE),
    )
    tropopause_k = blank()

    def place_rows(start: int, stop: int) -> None:
        rows = slice(start, stop)
        place(inputs, planes, level, variance, rows, settings, tops, tropopause_k)

    in_blocks(place_rows, len(cloudy), block_rows(cloudy))
    lift_overshoots(window.values, tropopause_k, settings, tops)
    tops.method[:] |= (cloudy & _beside(inputs.clear)) * np.uint16(Method.EDGE)
    return tops


def _beside(clear: Array) -> Array:
    """Mark the pixels that share a side with a clear one."""
    beside = np.zeros_like(clear)
    for own, found in ((clear, beside), (clear.T, beside.T)):
        found[1:] |= own[:-1]
        found[:-1] |= own[1:]
    return beside


def window_image(scene: Scene) -> Image:
    """Return the channel that serves as the window."""
    for role in WINDOW_ROLES:
        if image := scene.by_role(role):
            return image
    raise ValueError("cloud tops need an infrared window channel, and the scene has none")


def _images(scene: Scene, background: Background, clear_k: Mapping[str, Array]) -> list[Image]:
    window = window_image(scene)
    others = [scene.by_role(role) for role in ERRORS if role != window.channel.role]
    simulated = set(background.channels) & set(clear_k)
    return [window, *(image for image in others if image and image.channel.name in simulated)]


def _of_phase(planes: Array, plane: Fit, ice: Array) -> Array:
    return np.where(ice, planes[plane + ICE], planes[plane + WATER])


def _pooled(values: Array, window_k: Array, stride: int) -> Array:
    out = np.empty_like(values)
    pool = partial(top_neighbours.pool_alike, values, window_k, _ALIKE_K, stride)
    in_blocks(lambda start, stop: pool(start, stop, out), len(values), block_rows(values))
    return out


def _pooled_odds(log_odds: Array, window_k: Array, settings: TopSettings) -> Array:
    """A cloud's thin rim says little of what it is, and so goes with the cloud within."""
    if not settings.pool:
        return log_odds.copy()
    around = np.clip(log_odds, -_SUREST_ODDS, _SUREST_ODDS)
    for stride in _STRIDES:
        around = _pooled(around, window_k, stride)
    return np.asarray(log_odds + _NEIGHBOURS_WEIGHT * around)


def _ice_odds(planes: Array, streaks: Array, window_k: Array, settings: TopSettings) -> Array:
    """Return the logarithm of the odds that each top is ice."""
    deck = np.maximum(planes[Fit.EMISSIVITY + WATER], _LEAST_EMISSIVITY)
    veil = ramp(planes[Fit.EMISSIVITY + ICE] / deck, *_VEIL_SHARE)
    own = planes[Fit.ICE_ODDS] - _VEIL_ODDS * veil
    return np.asarray(_pooled_odds(own, window_k, settings) + _STREAK_ODDS * streaks)


def _levels(
    planes: Array, ice: Array, emissivity: Array, window_k: Array, settings: TopSettings
) -> tuple[Array, Array]:
    """Choose each pixel's layer, and return its level there and that level's variance."""
    level = np.where(ice, planes[Fit.LEVEL + ICE] + PHASE_APART, planes[Fit.LEVEL + WATER])
    variance = _of_phase(planes, Fit.VARIANCE, ice)
    aloft_odds = np.where(ice, np.float32(np.nan), planes[Fit.ALOFT_ODDS])
    side_variance = np.zeros_like(variance)
    if (aloft_odds > -np.inf).any():
        aloft = _pooled_odds(aloft_odds, window_k, settings) > 0
        gap = planes[Fit.ALOFT_LEVEL] - planes[Fit.LEVEL + WATER]
        np.copyto(level, planes[Fit.ALOFT_LEVEL], where=aloft)
        np.copyto(variance, planes[Fit.ALOFT_VARIANCE], where=aloft)
        other_side = (1 + np.tanh(np.where(aloft, -aloft_odds, aloft_odds) / 2)) / 2
        np.copyto(side_variance, other_side * gap * gap, where=~ice)
    np.maximum(variance, _LEAST_VARIANCE, out=variance)
    if settings.pool:
        level, variance = _pooled_levels(level, variance, emissivity)
    # The side that was not chosen counts in the error, but only now: in the pooling it would pass
    # two layers for one, and draw a top under an inversion up towards the cloud above.
    return level, variance + side_variance


def _pooled_levels(level: Array, variance: Array, emissivity: Array) -> tuple[Array, Array]:
    def one_pass(level: Array, variance: Array, stride: int) -> tuple[Array, Array]:
        out = (np.empty_like(level), np.empty_like(level))
        pool = partial(
            top_neighbours.pool_levels, level, variance, emissivity, _RELIEF * stride, stride
        )
        in_blocks(lambda start, stop: pool(start, stop, *out), len(level), block_rows(level))
        return out

    for stride in reversed(_STRIDES):
        level, variance = one_pass(level, variance, stride)
    return level, variance

"""Each cloudy pixel's own fit, before it learns from its neighbours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nwcd.clouds._kernels import top_fit, top_neighbours
from nwcd.clouds._kernels.top_records import CHANNEL, COLUMN, HYPOTHESES, SLOTS, SUMMARY, WORK, Fit
from nwcd.clouds.background import Background
from nwcd.clouds.top_levels import Levels
from nwcd.clouds.top_spectra import ERRORS, WINDOW_ERRORS, Spectrum
from nwcd.config.cloud_top import TopSettings
from nwcd.model.arrays import Array
from nwcd.model.margin import cut_scene
from nwcd.model.scene import COAST, LAND, Image, Scene
from nwcd.radiative.bands import radiance_and_slope
from nwcd.runtime.threads import in_blocks

_BLOCK_PIXELS = 1 << 16  # so that a block's arrays stay in the cache
_LEAST_BLOCK_ROWS = 16
_NIGHT_DEG = 92.0  # the sun's zenith angle beyond which little of it reaches cloud at 3.9 um
_PLAUSIBLE_K = (150.0, 350.0)
# The error of the bias-corrected skin temperature under cloud.
_SEA_ERROR_K = 1.0
_LAND_ERROR_K = 2.5
_SAMPLE_STRIDE = 3  # of the clear pixels that measure the clear sky's error
_UNCHECKED_WEIGHT = 10  # the assumed error counts as so many sampled pixels
_UNDER_CLOUD_FACTOR = 1.5  # the clear sky is known less well under cloud than where it is seen
_MEDIAN_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class Inputs:
    """What the fit works on. The first of ``images`` and ``spectra`` is the window."""

    scene: Scene
    background: Background
    images: Sequence[Image]
    spectra: Sequence[Spectrum]
    levels: Levels
    cloudy: Array  # and with all that a fit needs
    clear: Array
    clear_k: Mapping[str, Array]

    def band(self, rows: slice) -> Inputs:
        """Return the same for some rows alone."""
        whole = self.scene
        grid = whole.grid.window(rows.start, 0, rows.stop - rows.start, whole.grid.columns)
        images = {  # `cut_scene` would leave out those that are blank here
            name: Image(own.channel, grid, own.values[rows], own.line_time_s[rows])
            for name, own in whole.images.items()
        }
        return replace(
            self,
            scene=replace(cut_scene(replace(whole, images={}), grid), images=images),
            images=[images[image.channel.name] for image in self.images],
            cloudy=self.cloudy[rows],
            clear=self.clear[rows],
            clear_k={name: own[rows] for name, own in self.clear_k.items()},
        )

    def locate(self, rows: slice) -> tuple[Array, Array]:
        """Return the places among the nodes of some rows' cloudy pixels."""
        geometry = self.scene.geometry
        cloudy = self.cloudy[rows]
        return self.background.locate(
            geometry.lat_deg[rows][cloudy], geometry.lon_deg[rows][cloudy]
        )


def block_rows(image: Array) -> int:
    """Return how many rows a thread takes at once."""
    return max(_BLOCK_PIXELS // int(image.shape[1]), _LEAST_BLOCK_ROWS)


def plausible(temperature_k: Array) -> Array:
    return np.asarray((temperature_k > _PLAUSIBLE_K[0]) & (temperature_k < _PLAUSIBLE_K[1]))


def fit_pixels(inputs: Inputs, channels: Array, streaks: Array, settings: TopSettings) -> Array:
    """Return the planes of `Fit` as images, NaN where there is no cloud."""
    planes = np.full((max(Fit) + 1, *inputs.cloudy.shape), np.nan, np.float32)
    nodes = inputs.levels.columns[..., None].view(np.float32)
    roles = [image.channel.role for image in inputs.images]
    vapour_slot = next((roles.index(role) for role in ("wv73", "wv62") if role in roles), 0)

    def fit(start: int, stop: int) -> None:
        rows = slice(start, stop)
        cloudy = inputs.cloudy[rows]
        y, x = inputs.locate(rows)
        if not len(y):
            return
        land = inputs.scene.geometry.surface[rows][cloudy] & (LAND | COAST) > 0
        seen_k = [image.values for image in inputs.images]
        clear_k = [inputs.clear_k[image.channel.name] for image in inputs.images]
        seen, seen_slope = _radiances(inputs, seen_k, rows)
        clear, clear_slope = _radiances(inputs, clear_k, rows)
        if "ir39" in roles:
            sunlit = inputs.scene.sun_zenith_deg[rows][cloudy] < _NIGHT_DEG
            seen[roles.index("ir39"), sunlit] = np.nan
        line_slope, line_variance = _lines(inputs, vapour_slot, rows)
        column = np.zeros(1, COLUMN)
        out = np.empty((len(planes), len(y)), np.float32)
        top_fit.fit_pixels(
            nodes,
            y,
            x,
            land,
            seen,
            seen_slope,
            clear,
            clear_slope,
            channels,
            vapour_slot,
            line_slope,
            line_variance,
            streaks[rows][cloudy],
            settings.temperature_error_k,
            _SEA_ERROR_K,
            _LAND_ERROR_K,
            column,
            column.view(np.float32),
            np.zeros(1, WORK),
            np.zeros(HYPOTHESES + 1, SUMMARY),
            out,
        )
        for plane, values in zip(planes, out, strict=True):
            plane[rows][cloudy] = values

    in_blocks(fit, len(inputs.cloudy), block_rows(inputs.cloudy))
    return planes


def _radiances(inputs: Inputs, images_k: Sequence[Array], rows: slice) -> tuple[Array, Array]:
    """Return the cloudy pixels' radiances and their slopes with temperature, on (slot, pixel)."""
    cloudy = inputs.cloudy[rows]
    radiance = np.full((SLOTS, np.count_nonzero(cloudy)), np.nan, np.float32)
    slope = np.empty_like(radiance)
    for slot, image_k in enumerate(images_k):
        band = inputs.background.band(inputs.spectra[slot].channel)
        temperature_k = image_k[rows][cloudy]
        temperature_k[~plausible(temperature_k)] = np.nan
        radiance[slot], slope[slot] = radiance_and_slope(band, temperature_k)
    return radiance, slope


def _lines(inputs: Inputs, vapour_slot: int, rows: slice) -> tuple[Array, Array]:
    """Return the local slope of vapour against window radiance, and its error's variance."""
    first = max(rows.start - top_neighbours.LINE_REACH, 0)
    around = slice(first, rows.stop + top_neighbours.LINE_REACH)
    window, vapour = (
        inputs.background.band(image.channel.name).radiance(image.values[around])
        for image in (inputs.images[0], inputs.images[vapour_slot])
    )
    slope = np.empty_like(window)
    variance = np.empty_like(window)
    top_neighbours.fit_lines(window, vapour, slope, variance)
    own = slice(rows.start - first, rows.stop - first)
    return slope[own][inputs.cloudy[rows]], variance[own][inputs.cloudy[rows]]


def channel_records(inputs: Inputs, settings: TopSettings) -> Array:
    """Return each slot's `CHANNEL`, with the errors that the whole scene's clear sky shows."""
    channels = np.zeros(SLOTS, CHANNEL)
    for slot, (image, spectrum) in enumerate(zip(inputs.images, inputs.spectra, strict=True)):
        errors = ERRORS[image.channel.role] if slot else WINDOW_ERRORS
        gas_k = _gas_error_k(inputs, slot, errors.unchecked_gas_k) if slot else 0.0
        slope = inputs.background.band(spectrum.channel).slope(300.0)
        channel = channels[slot]
        channel["bend"] = spectrum.bend
        channel["size"] = spectrum.size
        channel["opaque_error_k"] = spectrum.opaque_error_k
        channel["noise_k"] = errors.noise_k * settings.channel_error_scale
        channel["noise_radiance"] = errors.noise_at_300_k * slope * settings.channel_error_scale
        channel["gas_error_k"] = np.hypot(errors.gas_k, gas_k)
        channel["land_error_k"] = errors.land_k
    return channels


def _gas_error_k(inputs: Inputs, slot: int, unchecked_k: float) -> float:
    """Measure on the clear pixels how far a channel's clear sky is off, beyond the window's."""
    sample = np.s_[::_SAMPLE_STRIDE, ::_SAMPLE_STRIDE]
    clear = inputs.clear[sample]
    window, own = (
        image.values[sample][clear] - inputs.clear_k[image.channel.name][sample][clear]
        for image in (inputs.images[0], inputs.images[slot])
    )
    known = np.isfinite(window + own)
    count = np.count_nonzero(known)
    if not count:
        return unchecked_k
    alone_k = np.median(np.abs(own[known]))
    beside_window_k = np.median(np.abs(own - window)[known])
    measured_k = _UNDER_CLOUD_FACTOR * _MEDIAN_TO_DEVIATION * min(alone_k, beside_window_k)
    squares = count * measured_k**2 + _UNCHECKED_WEIGHT * unchecked_k**2
    return float(np.sqrt(squares / (count + _UNCHECKED_WEIGHT)))

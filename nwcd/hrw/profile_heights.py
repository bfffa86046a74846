"""Heights from brightness temperatures and the model's profile (HRW ATBD 2.2.2.5)."""

from __future__ import annotations

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.profiles import Profiles
from nwcd.hrw._kernels import profile_heights as kernels
from nwcd.hrw._kernels.codes import (
    CLEAR_TYPES,
    FRACTIONAL_TYPE,
    HIGH_TYPES,
    NO_TYPE,
    SEVERAL_CLOUDY_TYPES,
)
from nwcd.hrw.frame import Frame, Inputs
from nwcd.hrw.state import Tracers
from nwcd.model.arrays import Array
from nwcd.model.classes import by_class
from nwcd.model.scene import Scene
from nwcd.model.winds import HeightMethod

TOP_PA = 10_000.0
BOTTOM_PA = 100_000.0
_VISIBLE_SIGMA_FACTOR = 1.2
NO_METHOD = 255  # of a tracer whose level serves as a guess, but not for a wind
_TEMPERATURE_BY_TYPE = 2  # of USE_CLOUDTYPE
_LOWEST_HIGH_CLOUD_PA = 50_000.0
_LOW_TYPES = (5, 6)
_MEDIUM_TYPE = 7
_LAYER_OF_TYPE = np.full(256, kernels.NO_LAYER, np.uint8)
_LAYER_OF_TYPE[FRACTIONAL_TYPE] = kernels.FRACTIONAL_LAYER
_LAYER_OF_TYPE[list(_LOW_TYPES)] = kernels.LOW_LAYER
_LAYER_OF_TYPE[_MEDIUM_TYPE] = kernels.MEDIUM_LAYER
_LAYER_OF_TYPE[list(HIGH_TYPES)] = kernels.HIGH_LAYER


def with_profile_heights(
    tracers: Tracers, size: int, frame: Frame, inputs: Inputs, settings: HrwSettings
) -> Tracers:
    """Give tracers a temperature, pressure and cloud type. A visible one needs the window.

    With ``USE_CLOUDTYPE = 2`` the temperature is that of the tracer's highest cloud or, where there
    is no cloud type, of its coldest pixels. High cloud that still looks lower than 500 hPa is too
    thin to be placed, and gets `NO_METHOD`.
    """
    scene = inputs.scene
    channel = frame.channel
    image = scene.by_role("window") if channel.solar else scene.images[channel.name]
    fineness = frame.grid.rows // scene.grid.rows
    boxes = np.column_stack([tracers.top, tracers.left]) // fineness, max(size // fineness, 1)
    cloud_type = np.full(len(tracers), NO_TYPE, np.uint8)
    layers = np.empty((0, 0), np.uint8)
    if settings.USE_CLOUDTYPE and inputs.clouds.cloud_type is not None:
        classes = np.ascontiguousarray(inputs.clouds.cloud_type)
        cloud_type = kernels.cloud_types(classes, *boxes, channel.vapour)
        layers = by_class(_LAYER_OF_TYPE, classes)
    at_top = np.zeros(len(tracers), bool)
    pixels = np.full(len(tracers), kernels.ALL_PIXELS)
    if settings.USE_CLOUDTYPE == _TEMPERATURE_BY_TYPE:
        at_top = np.isin(cloud_type, settings.CLOUD_TYPE_LEVELS.of(channel)[0])
        pixels[~np.isin(cloud_type, CLEAR_TYPES)] = kernels.HIGHEST_CLOUD
        untyped = kernels.ALL_PIXELS if channel.vapour else kernels.COLDEST_PIXELS
        pixels[cloud_type == NO_TYPE] = untyped
    temperature = np.full(len(tracers), np.nan, np.float32)
    layer = np.full(len(tracers), kernels.NO_LAYER)
    if image is not None:
        sigmas = _VISIBLE_SIGMA_FACTOR if channel.solar else 0.0
        values = np.ascontiguousarray(image.values, np.float32)
        temperature, layer = kernels.temperatures(
            values, _vapour_k(scene, frame), layers, *boxes, pixels, at_top, sigmas
        )
    places = frame.grid.latlon(tracers.top + (size - 1) / 2, tracers.left + (size - 1) / 2)
    pressure = Profiles(inputs.nwp, *places).pressure_at_temperature(temperature, TOP_PA, BOTTOM_PA)
    typed_layer = _LAYER_OF_TYPE[cloud_type]
    cloud_type[(typed_layer != kernels.NO_LAYER) & (layer > typed_layer)] = SEVERAL_CLOUDY_TYPES
    too_thin = (layer == kernels.HIGH_LAYER) & (pressure > _LOWEST_HIGH_CLOUD_PA)
    method = np.select(
        [too_thin, ~at_top, np.isin(cloud_type, CLEAR_TYPES)],
        [NO_METHOD, HeightMethod.PROFILE_BASE, HeightMethod.PROFILE_TOP_CLEAR_AIR],
        HeightMethod.PROFILE_TOP,
    )
    return tracers.with_columns(
        pressure_pa=pressure, temperature_k=temperature, cloud_type=cloud_type, height_method=method
    )


def _vapour_k(scene: Scene, frame: Frame) -> Array:
    """Return the vapour image that shows up thin cloud in the window; empty if there is none."""
    image = scene.by_role("wv62") or scene.by_role("wv69") or scene.by_role("wv73")
    if image is None or frame.channel.vapour:
        return np.empty((0, 0), np.float32)
    return np.ascontiguousarray(image.values, np.float32)

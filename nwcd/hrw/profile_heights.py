"""Heights from brightness temperatures and the model's profile (HRW ATBD 2.2.2.5)."""

from __future__ import annotations

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.profiles import Profiles
from nwcd.hrw._kernels import profile_heights as kernels
from nwcd.hrw._kernels.codes import (
    CLEAR_TYPES,
    NO_TYPE,
)
from nwcd.hrw.frame import Frame, Inputs
from nwcd.hrw.state import Tracers
from nwcd.model.winds import HeightMethod

TOP_PA = 10_000.0
BOTTOM_PA = 100_000.0
_VISIBLE_SIGMA_FACTOR = 1.2


def with_profile_heights(
    tracers: Tracers, size: int, frame: Frame, inputs: Inputs, settings: HrwSettings
) -> Tracers:
    """Give tracers a temperature, pressure and cloud type. A visible one needs the window."""
    scene = inputs.scene
    solar = frame.channel.solar
    image = scene.by_role("window") if solar else scene.images[frame.channel.name]
    fineness = frame.grid.rows // scene.grid.rows
    boxes = np.column_stack([tracers.top, tracers.left]) // fineness, max(size // fineness, 1)
    cloud_type = np.full(len(tracers), NO_TYPE, np.uint8)
    if settings.USE_CLOUDTYPE and inputs.clouds.cloud_type is not None:
        cloud_type = kernels.cloud_types(inputs.clouds.cloud_type, *boxes, frame.channel.vapour)
    tops = settings.CLOUD_TYPE_LEVELS.of(frame.channel)[0] if settings.USE_CLOUDTYPE == 2 else ()
    at_top = np.isin(cloud_type, tops)
    temperature = np.full(len(tracers), np.nan, np.float32)
    if image is not None:
        sigmas = _VISIBLE_SIGMA_FACTOR if solar else 0.0
        temperature = kernels.temperatures(image.values, *boxes, at_top, sigmas)
    places = frame.grid.latlon(tracers.top + (size - 1) / 2, tracers.left + (size - 1) / 2)
    top_method = np.where(
        np.isin(cloud_type, CLEAR_TYPES),
        HeightMethod.PROFILE_TOP_CLEAR_AIR,
        HeightMethod.PROFILE_TOP,
    )
    return tracers.with_columns(
        pressure_pa=Profiles(inputs.nwp, *places).pressure_at_temperature(
            temperature, TOP_PA, BOTTOM_PA
        ),
        temperature_k=temperature,
        cloud_type=cloud_type,
        height_method=np.where(at_top, top_method, HeightMethod.PROFILE_BASE),
    )

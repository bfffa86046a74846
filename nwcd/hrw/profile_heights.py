"""Heights from brightness temperatures and the model's profile (HRW spec 2.2.2.5)."""

from __future__ import annotations

import numpy as np

from nwcd.config.hrw import HrwSettings
from nwcd.geo.profiles import Profiles
from nwcd.hrw.frame import Frame, Inputs
from nwcd.hrw.state import Tracers
from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel, kernel

TOP_PA, BOTTOM_PA = 10_000.0, 100_000.0
CLEAR_TYPES = (1, 2, 3, 4, 22)
_VISIBLE_SIGMA_FACTOR = 1.2
_TOP_IN_CLEAR_AIR, _TOP, _BASE = 0, 1, 3
_COLDEST_CLASS_K = 150


def with_profile_heights(
    tracers: Tracers, size: int, frame: Frame, inputs: Inputs, settings: HrwSettings
) -> Tracers:
    """Give tracers a temperature, pressure and cloud type. A visible one needs the window."""
    scene, solar = inputs.scene, frame.channel.solar
    image = scene.by_role("window") if solar else scene.images[frame.channel.name]
    fineness = frame.grid.rows // scene.grid.rows
    boxes = np.column_stack([tracers.top, tracers.left]) // fineness, max(size // fineness, 1)
    cloud_type = np.full(len(tracers), 255, np.uint8)
    if settings.USE_CLOUDTYPE and inputs.clouds.cloud_type is not None:
        cloud_type = _cloud_types(inputs.clouds.cloud_type, *boxes, frame.channel.vapour)
    tops = settings.CLOUD_TYPE_LEVELS.of(frame.channel)[0] if settings.USE_CLOUDTYPE == 2 else ()
    at_top = np.isin(cloud_type, tops)
    temperature = np.full(len(tracers), np.nan, np.float32)
    if image is not None:
        temperature = _temperatures(image.values, *boxes, at_top, _VISIBLE_SIGMA_FACTOR * solar)
    places = frame.grid.latlon(tracers.top + (size - 1) / 2, tracers.left + (size - 1) / 2)
    top_method = np.where(np.isin(cloud_type, CLEAR_TYPES), _TOP_IN_CLEAR_AIR, _TOP)
    return tracers.with_columns(
        pressure_pa=Profiles(inputs.nwp, *places).pressure_at_temperature(
            temperature, TOP_PA, BOTTOM_PA
        ),
        temperature_k=temperature,
        cloud_type=cloud_type,
        height_method=np.where(at_top, top_method, _BASE),
    )


@fast_kernel
def _temperatures(image: Array, corners: Array, size: int, at_top: Array, sigmas: float) -> Array:
    out, histogram = np.empty(len(corners), np.float32), np.empty(256, np.int32)
    sums, squares = np.empty(size, np.float32), np.empty(size, np.float32)
    for n in range(len(corners)):
        top, left = corners[n, 0], corners[n, 1]
        base = image[top, left]
        sums[:], squares[:] = 0, 0
        for r in range(top, top + size):
            line = image[r, left:]
            for c in range(size):
                sums[c] += line[c] - base
                squares[c] += (line[c] - base) ** 2
        mean = sums.sum() / size**2
        out[n] = base + mean + sigmas * np.sqrt(max(squares.sum() / size**2 - mean * mean, 0.0))
        if at_top[n] and not np.isnan(out[n]):
            histogram[:] = 0
            for r in range(top, top + size):
                for value in image[r, left : left + size]:
                    histogram[min(max(int(value) - _COLDEST_CLASS_K, 1), 254)] += 1
            for k in range(1, 255):  # the coldest 1 K class with three pixels, after smoothing
                if histogram[k] and histogram[k - 1] + 2 * histogram[k] + histogram[k + 1] >= 12:
                    out[n] = _COLDEST_CLASS_K + k + 0.5
                    break
    return out


@kernel
def _cloud_types(classes: Array, corners: Array, size: int, vapour: bool) -> Array:
    """Return the commonest class where it clearly leads, and else 21, 22 or 23 (Table 5).

    Outside the vapour channels, 2.5% of cloud is enough to be what is tracked.
    """
    out, counts = np.full(len(corners), 255, np.uint8), np.empty(256, np.int32)
    for n in range(len(corners)):
        counts[:16] = 0
        for r in range(corners[n, 0], corners[n, 0] + size):
            for value in classes[r, corners[n, 1] : corners[n, 1] + size]:
                counts[value] += 1
        counts[0] = first = second = 0
        for k in range(1, 16):
            if counts[k] > counts[first]:
                first, second = k, first
            elif counts[k] > counts[second]:
                second = k
        cloudy = counts[5:16].sum()
        if first and 2 * counts[first] >= 3 * counts[second]:
            out[n] = 23 if first < 5 and not vapour and 40 * cloudy >= size * size else first
        elif first:
            out[n] = 21 if min(first, second) >= 5 else 22 if max(first, second) < 5 else 23
    return out

"""The cloud top: its temperature, put on the model's profile."""

from __future__ import annotations

import numpy as np

from nwcd.clouds.cloud_type import FRACTIONAL, MEDIUM, THICK, THIN
from nwcd.clouds.flags import bits, shared_flags
from nwcd.clouds.intercept import at_pixels
from nwcd.clouds.view import HIGHEST_PA, View
from nwcd.geo._kernels.profiles import profile_at
from nwcd.geo.radiance import brightness_k, planck
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

METHODS = (
    "cloud_free",
    "opaque",
    "vapour_intercept",
    "assumed_emissivity",
    "limited_by_tropopause",
    "under_inversion",
)
_EMISSIVITY = np.array([1] * THIN + [0.25, 0.5, 0.8, 0.45, 0.45] + [1] * 240, np.float32)
_BOUNDARY_LAYER_PA = 25_000.0


def cloud_top(view: View, cloud_type: Array, intercepts: Array) -> dict[str, Array]:
    kind, window, wavelength = (
        cloud_type[view.rows],
        view.window,
        view.window_image.channel.wavelength_um,
    )
    made, cloudy = kind != 255, (kind >= 5) & (kind != 255)
    thin, tropopause = (kind >= THIN) & made, view.model("tropopause_k")
    # Vapour above a low cloud cools it by a part of what it takes from the ground.
    lowness = np.clip((window - view.model("t500")) / (view.clear_k - view.model("t500")), 0, 1)
    opaque = window + 0.04 * np.minimum(view.slant_vapour, 100) * lowness**2
    seen, clear = (
        planck(wavelength, window),
        planck(wavelength, np.maximum(view.clear_k, window + 2)),
    )
    assumed = brightness_k(wavelength, np.maximum(clear - (clear - seen) / _EMISSIVITY[kind], 1e-3))
    assumed = np.clip(assumed, tropopause + 5, view.model("t500") - 5)
    intercept = at_pixels(intercepts, view.rows, window.shape[1])
    fitted = thin & (intercept < view.model("t500") + 3) & (intercept > tropopause - 8)
    aloft = np.minimum(np.where(fitted, np.maximum(intercept, tropopause), assumed), window)
    temperature = np.where(cloudy, np.where(thin, aloft, opaque), np.nan).astype(np.float32)
    nwp = view.nwp
    profiles = nwp.temperature_k, nwp.height_m, nwp.pressure_pa, view.model("ground_pa")
    pressure, height, capped, under = _place(
        *profiles, view.y, view.x, temperature, (kind <= MEDIUM) | (kind == FRACTIONAL)
    )
    amount = np.clip((clear - seen) / (clear - planck(wavelength, temperature)), 0, 1)
    status = bits(~cloudy, under, cloudy & (kind < FRACTIONAL), False, False, thin & (kind > THICK))
    method = bits(~cloudy, cloudy & ~thin, fitted, thin & ~fitted, capped, under)
    return {
        "ctth_pres": pressure,
        "ctth_alti": height,
        "ctth_tempe": temperature,
        "ctth_effectiv": np.where(thin, amount, temperature * 0 + 1),
        "ctth_method": np.where(made, method, np.uint16(32768)),
        "ctth_status_flag": np.where(made, status, np.uint16(32768)),
        **shared_flags(
            "ctth", view, made, (kind == FRACTIONAL) | (thin & ~fitted), (), ("wv62", "wv73")
        ),
    }


@kernel
def _place(
    temperatures: Array,
    heights: Array,
    levels: Array,
    ground: Array,
    ys: Array,
    xs: Array,
    wanted: Array,
    low: Array,
) -> tuple[Array, Array, Array, Array]:
    """Return pressure, height, and whether the tropopause or an inversion decided them.

    Low cloud takes the crossing nearest the ground, and other cloud the first below the
    tropopause. Low cloud that is colder than the base of an inversion is put at that base.
    """
    pressure, height = np.full_like(wanted, np.nan), np.full_like(wanted, np.nan)
    capped, under = np.zeros(wanted.shape, np.bool_), np.zeros(wanted.shape, np.bool_)
    t, logs = np.empty(len(levels), np.float32), np.log(levels)
    top = min(np.searchsorted(levels, HIGHEST_PA), len(levels) - 1)
    for r in range(wanted.shape[0]):
        for c in range(wanted.shape[1]):
            cloud, y, x = wanted[r, c], ys[r, c], xs[r, c]
            if np.isnan(cloud + ground[r, c]):
                continue
            profile_at(temperatures, y, x, t)
            bottom = len(levels) - 1
            while bottom > top + 1 and levels[bottom - 1] >= ground[r, c]:  # type: ignore[operator]
                bottom -= 1
            coldest = bottom
            for k in range(bottom - 1, top - 1, -1):  # type: ignore[operator]
                coldest = k if t[k] < t[coldest] - 0.2 else coldest
            k, share = (bottom, 0.0) if cloud > t[coldest] else (coldest, 0.0)
            capped[r, c] = cloud <= t[coldest]
            for step in range(0 if capped[r, c] else bottom - coldest):
                m = bottom - 1 - step if low[r, c] else coldest + step
                if (t[m] - cloud) * (t[m + 1] - cloud) <= 0 and t[m] != t[m + 1]:
                    k, share = m, (cloud - t[m]) / (t[m + 1] - t[m])
                    break
                shallow = levels[m + 1] > ground[r, c] - _BOUNDARY_LAYER_PA
                if (
                    low[r, c]
                    and shallow
                    and m + 1 < bottom
                    and t[m] > t[m + 1]
                    and 0 < t[m + 1] - cloud < 5
                ):
                    k, under[r, c] = m + 1, True
                    break
            below = min(k + 1, len(levels) - 1)
            level = min(logs[k] + share * (logs[below] - logs[k]), np.log(ground[r, c]))
            j, i = int(y + 0.5), int(x + 0.5)
            pressure[r, c] = np.exp(level)
            height[r, c] = heights[j, i, k] + 29.3 * t[k] * (
                logs[k] - level
            )  # the hypsometric equation
    return pressure, height, capped, under

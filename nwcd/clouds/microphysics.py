"""The phase and, by day, the optical thickness, particle size and water path of clouds."""

from __future__ import annotations

import numpy as np

from nwcd.clouds.cloud_type import FRACTIONAL, THIN
from nwcd.clouds.flags import bits, choose, shared_flags
from nwcd.clouds.view import View
from nwcd.model.arrays import Array
from nwcd.runtime.jit import kernel

LIQUID, ICE, MIXED, CLEAR, UNDEFINED = range(1, 6)
_HOMOGENEOUS_FREEZING_K = 238
_LOW_SUN_DEG = 75
_THICKEST = 150
# For liquid and for ice: asymmetry; density in kg m-3; absorption at 1.6 um for each um of radius;
# the least, usual and greatest radius in um.
_OPTICS = np.array([[0.85, 1000, 7e-4, 3, 10, 30], [0.77, 917, 2.2e-3, 8, 28, 70]])


def microphysics(view: View, cloud_type: Array, top_k: Array) -> dict[str, Array]:
    kind, top = cloud_type[view.rows], top_k[view.rows]
    made, cloudy = kind != 255, (kind >= 5) & (kind != 255)
    visible, near = (
        np.where(view.sun_deg < _LOW_SUN_DEG, view.reflectance(r), np.nan) / 100
        for r in ("vis06", "nir16")
    )
    # Ice absorbs more than water at 1.6 um, and less at 8.7 um than in the window.
    ratio, warm = (
        np.where(visible > 0.3, near / visible, np.nan),
        view.channel("ir87") - view.window,
    )
    phase = choose(
        MIXED,
        (~made, 255),
        (~cloudy, CLEAR),
        (np.isnan(top), UNDEFINED),
        ((kind >= THIN) | (top < _HOMOGENEOUS_FREEZING_K), ICE),
        ((top > 268) | (kind == FRACTIONAL) | (ratio > 0.75), LIQUID),
        ((ratio < 0.5) | (warm > 0.2), ICE),
        ((warm < -0.8) | (top > 255), LIQUID),
    )
    thickness, radius_um = _optics(visible, near, view.land, phase)
    path = (
        2
        / 3
        * thickness
        * radius_um
        * 1e-6
        * np.where(phase == ICE, *_OPTICS[::-1, 1].astype(np.float32))
    )
    sized = np.isfinite(near)
    return {
        "cmic_phase": phase,
        "cmic_cot": thickness,
        "cmic_reff": np.where(sized, radius_um * 1e-6, np.nan),
        "cmic_lwp": np.where(phase == ICE, np.nan, path),
        "cmic_iwp": np.where(phase == ICE, path, np.nan),
        "cmic_status_flag": np.where(
            made,
            bits(~cloudy, cloudy & np.isnan(thickness), np.isfinite(thickness) & ~sized),
            np.uint16(32768),
        ),
        **shared_flags(
            "cmic",
            view,
            made,
            (phase == MIXED) | (kind == FRACTIONAL),
            ("vis06", "nir16"),
            ("ir87",),
        ),
    }


@kernel
def _absorbing_reflectance(
    co_albedo: float, asymmetry: float, thickness: float, ground: float
) -> float:
    """The two-stream reflectance of a cloud over a surface."""
    forward = 1 - (1 - co_albedo) * asymmetry
    similarity = np.sqrt(co_albedo / forward)
    endless = (1 - similarity) / (1 + similarity)
    fading = np.exp(-2 * np.sqrt(3 * co_albedo * forward) * thickness)
    return (endless * (1 - endless * ground) - (endless - ground) * fading) / (
        1 - endless * ground - endless * (endless - ground) * fading
    )


@kernel
def _optics(visible: Array, near: Array, land: Array, phase: Array) -> tuple[Array, Array]:
    """Take the thickness from 0.6 um, where nothing is absorbed, then the radius from 1.6 um."""
    thickness, radius = np.full_like(visible, np.nan), np.full_like(visible, np.nan)
    for r in range(visible.shape[0]):
        for c in range(visible.shape[1]):
            if phase[r, c] > MIXED or np.isnan(visible[r, c]):
                continue
            asymmetry, _, absorption, small, usual, large = _OPTICS[1 if phase[r, c] == ICE else 0]
            ground, ground_near = (0.12, 0.22) if land[r, c] else (0.05, 0.02)
            depth = 1 / max(1 - visible[r, c], 1e-3) - 1 / (1 - ground)
            thickness[r, c] = tau = min(
                max(depth / (np.sqrt(3) / 2 * (1 - asymmetry)), 0.1), _THICKEST
            )
            for _ in range(0 if np.isnan(near[r, c]) or tau < 2 else 7):
                usual = np.sqrt(small * large)
                if (
                    _absorbing_reflectance(absorption * usual, asymmetry, tau, ground_near)
                    > near[r, c]
                ):
                    small = usual
                else:
                    large = usual
            radius[r, c] = usual
    return thickness, radius

"""The cloud mask: a pixel is cloudy if any threshold test fires, unless it is snow."""

from __future__ import annotations

import numpy as np

from nwcd.clouds.flags import bits, choose, shared_flags
from nwcd.clouds.view import View
from nwcd.model.arrays import Array

TESTS = (
    "window",
    "split_window",
    "ice_at_8.7um",
    "droplets_at_3.9um",
    "cirrus_at_3.9um",
    "sunlight_at_3.9um",
    "visible",
    "texture",
)
_NO_METHOD = 0b111 << 8  # for dust, ash and smoke


def split_window_excess(view: View) -> Array:
    """Return by how much the 11 - 12 um difference exceeds what vapour can explain, in K."""
    # Warm scenes may hold much more vapour than a coarse or old model says.
    by_warmth = np.clip(np.float32(0.0035) * np.maximum(view.window - 264, 0) ** 2, 0.3, 8)
    from_vapour = np.maximum(
        np.minimum(0.05 * view.slant_vapour, 3.5), by_warmth * view.air_mass**0.4
    )
    return np.asarray(view.window - view.channel("split") - from_vapour - 1.1)


def cloud_mask(view: View) -> dict[str, Array]:
    land = (view.land | view.coast).astype(np.float32)
    deficit, near = view.clear_k - view.window, view.channel("ir39") - view.window
    # Models know the sea's temperature far better than the land's.
    margin = 4 + 4 * land + 8 * view.nwp.standard
    # SEVIRI's 3.9 um band reaches into carbon dioxide's, which cools it along slant paths.
    absorbed = view.air_mass * view.scene.satellite.traits.ir39_absorption_k
    visible, bright = (
        view.reflectance("vis06"),
        14 + 18 * land + 10 * ~view.day + 2 * (view.air_mass - 1),
    )
    coldest, warmest = view.around(view.window_image)
    tests = (
        deficit > margin,
        split_window_excess(view) > 0,
        view.channel("ir87") - view.window > 0.3,
        view.night
        & (-near > absorbed + np.where(deficit > margin / 3, 0.8, 2 + land))
        & (view.window > 245),
        view.night & (near > 3.5 + 0.03 * view.slant_vapour),
        view.day & ~view.glint & (near > (12 + 14 * land) * np.sqrt(view.cos_sun)) & (deficit > -3),
        ~view.glint & (visible > bright) & (deficit > -6),
        ~view.coast
        & (warmest - view.window > 1.2 + 4 * land)
        & (warmest - coldest > 1.5 + 5 * land),
    )
    fired = bits(*tests)
    snow = (
        view.day
        & (visible > 25)
        & (view.reflectance("nir16") < 0.35 * visible)
        & (view.clear_k < 277)
    )
    snow &= (view.window < 277) & (deficit < 10) & ~tests[1] & ~(near > 10 * view.cos_sun + 3)
    made, cloudy = np.isfinite(deficit), (fired > 0) & ~snow
    doubtful = np.where(
        cloudy, (fired & (fired - 1) == 0) & (deficit < 2 * margin), deficit > 0.6 * margin
    )
    return {
        "cma": choose(0, (~made, 255), (cloudy, 1)),
        "cma_cloudsnow": choose(0, (~made, 255), (cloudy, 1), (snow, 3)),
        "cma_dust": choose(2, (~made, 255)),
        "cma_volcanic": choose(2, (~made, 255)),
        "cma_testlist1": np.where(made, fired, np.uint16(32768)),
        "cma_status_flag": np.where(
            made, bits(view.model("inversion") > 0.5) | _NO_METHOD, np.uint16(32768)
        ),
        **shared_flags("cma", view, made, doubtful, ("vis06", "nir16"), ("ir39", "ir87", "split")),
    }

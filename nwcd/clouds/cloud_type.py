"""The cloud type: opaque cloud by the model's level temperatures, thin cloud by its signatures."""

from __future__ import annotations

import numpy as np

from nwcd.clouds.flags import bits, choose, shared_flags
from nwcd.clouds.intercept import at_pixels
from nwcd.clouds.mask import split_window_excess
from nwcd.clouds.view import View
from nwcd.model.arrays import Array

VERY_LOW, LOW, MEDIUM, HIGH, VERY_HIGH, FRACTIONAL, THIN, MODERATE, THICK, OVER_LOWER = range(5, 15)


def cloud_type(view: View, cloudsnow: Array, intercepts: Array) -> dict[str, Array]:
    mask, window = cloudsnow[view.rows], view.window
    t850, t700, t500, tropopause = map(view.model, ("t850", "t700", "t500", "tropopause_k"))
    split, excess = window - view.channel("split"), split_window_excess(view)
    ice = view.channel("ir87") - window
    # The edges of low cloud are thin too, but they neither look like ice nor show in the vapour.
    seen_high = at_pixels(intercepts, view.rows, window.shape[1]) < np.minimum(t500, window - 6)
    lets_through = (excess > -0.4) | (ice > -0.3) | ((window < t700) & (split > 1.2))
    thin = (ice > 0.6) | (lets_through & seen_high) | ((window < t500) & (split > 1.8))
    thin &= window > tropopause + 8
    cover = (view.clear_k - window) / (view.clear_k - (t500 + tropopause) / 2)
    over_lower = thin & view.day & (view.reflectance("vis06") > 45 + 50 * cover)
    coldest, warmest = view.around(view.window_image)
    broken = (window > t850 + 2) & ((excess > 0) | (warmest - coldest > 3))
    broken |= (window - coldest > 3) & (warmest - window > 2)  # the rim of something higher
    made, cloudy = mask != 255, mask == 1
    kind = choose(
        VERY_LOW,
        (~made, 255),
        (~cloudy, 2 - view.land + 2 * (mask == 3)),
        (over_lower, OVER_LOWER),
        (thin, THIN + (cover > 0.3) + (cover > 0.6)),
        (window < (t500 + tropopause) / 2, VERY_HIGH),
        (window < t500, HIGH),
        (window < t700, MEDIUM),
        (broken, FRACTIONAL),
        (window < 0.8 * t850 + 0.2 * t700, LOW),
    )
    status = bits(view.model("inversion") > 0.5, True, False, False, True, ~view.day)
    return {
        "ct": kind,
        "ct_cumuliform": choose(5, (~made, 255), (~cloudy, 4)),
        "ct_multilayer": choose(
            3,
            (~made, 255),
            (~cloudy, 2),
            (over_lower, 1),
            (view.day & np.isfinite(view.channel("vis06")), 0),
        ),
        "ct_status_flag": np.where(made, status, np.uint16(32768)),
        **shared_flags("ct", view, made, kind == FRACTIONAL, ("vis06",), ("ir87", "split", "wv73")),
    }

"""Finds a step in one window channel's calibration, from one slot to the next.

Cloud, vapour and the ground's warming each move all the windows. So a step shows as clear pixels
that have changed in one of them, nearly all the same way, and in no other.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from nwcd.config.clouds import WINDOW_ROLES
from nwcd.model.arrays import Array
from nwcd.model.scene import Scene

_SAMPLES = np.s_[::6, ::6]
_ROLES = (*WINDOW_ROLES, "ir87")  # 8.7 um is only a witness, as fog and dust can move it alone
_UNCHANGED_K = 0.25
_LEAST_STEP_K = 0.4
_LEAST_SAMPLES = 50
_AGREEING_SHARE = 0.8


def clear_windows_k(scene: Scene, cloudy: Array | bool = False) -> dict[str, Array]:
    """Return a sample of each window channel, by name: NaN under cloud."""
    hidden = np.broadcast_to(cloudy, scene.grid.shape)[_SAMPLES]
    return {
        name: np.where(hidden, np.float32(np.nan), image.values[_SAMPLES])
        for name, image in scene.images.items()
        if image.channel.role in _ROLES
    }


def find_step(scene: Scene, earlier_k: Mapping[str, Array]) -> str:
    """Return which channel has stepped since `clear_windows_k` gave ``earlier_k``, or ""."""
    change_k = {
        name: now_k - earlier_k[name]
        for name, now_k in clear_windows_k(scene).items()
        if name in earlier_k
    }
    for name, own_k in change_k.items():
        unchanged = [np.abs(k) < _UNCHANGED_K for other, k in change_k.items() if other != name]
        if not unchanged or scene.images[name].channel.role not in WINDOW_ROLES:
            continue
        alone_k = own_k[np.all(unchanged, axis=0) & np.isfinite(own_k)]
        if alone_k.size < _LEAST_SAMPLES:
            continue
        step_k = np.median(alone_k)
        if np.mean(np.sign(step_k) * alone_k > _LEAST_STEP_K) >= _AGREEING_SHARE:
            return f"{name} has stepped by {step_k:+.1f} K against the other window channels"
    return ""

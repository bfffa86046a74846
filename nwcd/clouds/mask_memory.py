"""What the mask hands to the next slot, and what change in time says of each pixel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from nwcd.clouds.calibration_step import clear_windows_k, find_step
from nwcd.clouds.clear_bias import COUNT, Sums
from nwcd.clouds.departures import Signal
from nwcd.clouds.mask_tests import Bit, Context
from nwcd.model.arrays import Array
from nwcd.model.scene import COAST, LAND, Scene

_VERSION = 1
_SUMS = "sums_"
_CLEAR = "clear_"
_FORGOTTEN_SAMPLES = 0.01  # in the fullest cell
_RECOVERED_SHARE = 0.25  # of the clear sky that there was before a step in calibration
_HOUR_S = 3600.0
_LONGEST_INTERVAL_S = 1900.0  # for change in time: two of the slowest scans

# The most that clear ground changes, by noise and in an hour.
_NOISE_K = 0.3
_SEA_DRIFT_K = 0.5
_NIGHT_LAND_DRIFT_K = 2.0
_DAY_LAND_DRIFT_K = 5.0
_STEADY_S = 1200.0  # for this long unchanged, a pattern is the ground's
# Between these zenith angles of the sun, neither reflectance nor 3.9 um shows low cloud well.
_TWILIGHT_DEG = (80.0, 93.0)
_LOW_CLOUD_TESTS = sum(
    1 << bit for bit in (Bit.DROPLETS_39, Bit.SUNLIGHT_39, Bit.VISIBLE, Bit.PERSISTENCE)
)
_PERSISTING_CHANGE_K = 1.0  # as in Derrien and Le Gleau (2010)


@dataclass(frozen=True)
class MaskMemory:
    """Named arrays and JSON scalars. One of another version, satellite or grid is passed over."""

    arrays: Mapping[str, Array]
    scalars: Mapping[str, str | float]

    @classmethod
    def of(
        cls, scene: Scene, window: str, sums: Sums, steadiness: Array, tests: Array
    ) -> MaskMemory:
        arrays = {f"{_SUMS}{signal}": own for signal, own in sums.items()}
        arrays["window_k"] = scene.images[window].values
        arrays["steady_percent"] = np.rint(100 * steadiness).astype(np.uint8)
        arrays["tests"] = tests
        for name, clear_k in clear_windows_k(scene, tests > 0).items():
            arrays[f"{_CLEAR}{name}"] = clear_k
        return cls(arrays, {**_identity(scene, window), "slot_s": scene.slot.timestamp()})

    def after(self, earlier: MaskMemory, step: str) -> MaskMemory:
        """Note a new step in calibration, or an earlier one whose clear sky has not come back."""
        if step:
            clear_before = earlier._clear_share
        else:
            step = earlier.step
            clear_before = float(earlier.scalars.get("clear_before_step", 0))
            if self._clear_share >= _RECOVERED_SHARE * clear_before:
                return self
        noted: dict[str, str | float] = {"step": step, "clear_before_step": clear_before}
        return MaskMemory(self.arrays, {**self.scalars, **noted})

    @property
    def _clear_share(self) -> float:
        clear = (self.arrays["tests"] == 0) & np.isfinite(self.arrays["window_k"])
        return float(clear.mean())

    @property
    def step(self) -> str:
        """The step in calibration that puts this memory's mask in doubt, or ""."""
        return str(self.scalars.get("step", ""))

    def step_until(self, scene: Scene) -> str:
        """Return the step in calibration between this memory and a later scene, or ""."""
        earlier_k = {
            name.removeprefix(_CLEAR): own
            for name, own in self.arrays.items()
            if name.startswith(_CLEAR)
        }
        return find_step(scene, earlier_k)

    def age_s(self, scene: Scene) -> float:
        return scene.slot.timestamp() - float(self.scalars["slot_s"])

    def serves(self, scene: Scene, window: str) -> bool:
        """Return whether this is of an earlier slot of the same pixels."""
        same = all(self.scalars.get(key) == own for key, own in _identity(scene, window).items())
        return same and self.age_s(scene) > 0

    def is_recent(self, scene: Scene) -> bool:
        """Return whether it is young enough to show change in time."""
        return self.age_s(scene) <= _LONGEST_INTERVAL_S

    def sums(self, scene: Scene, lifetime_hours: float) -> Sums:
        """Return the clear sky's sums, faded by their age."""
        left = np.float32(np.exp(-self.age_s(scene) / (lifetime_hours * _HOUR_S)))
        return {
            cast(Signal, name.removeprefix(_SUMS)): left * own
            for name, own in self.arrays.items()
            if name.startswith(_SUMS) and left * own[COUNT].max() > _FORGOTTEN_SAMPLES
        }


def _identity(scene: Scene, window: str) -> dict[str, str | float]:
    return {
        "version": _VERSION,
        "satellite": scene.satellite.id,
        "grid": repr(scene.grid),
        "window": window,
    }


def find_context(scene: Scene, window: str, recent: MaskMemory | None, rows: slice) -> Context:
    """Return what the neighbours, and the last slot if there is one, say of a band of rows."""
    with_rim = np.clip(np.arange(rows.start - 1, rows.stop + 1), 0, scene.grid.rows - 1)
    window_k = scene.images[window].values[with_rim]
    surface = scene.geometry.surface[with_rim]
    off_coast_k = np.where(surface & COAST, np.nan, window_k)
    contrast_k = _warmest_pair(off_coast_k) - window_k[1:-1]
    range_k = _greatest_around(off_coast_k) + _greatest_around(-off_coast_k)
    if recent is None:
        return Context(contrast_k, range_k)
    interval_s = recent.age_s(scene)
    sun_deg = scene.sun_zenith_deg[rows]
    dusk_deg, night_deg = _TWILIGHT_DEG
    land_drift = np.where(
        sun_deg > night_deg, np.float32(_NIGHT_LAND_DRIFT_K), np.float32(_DAY_LAND_DRIFT_K)
    )
    drift_k = np.where(surface[1:-1] & (LAND | COAST), land_drift, _SEA_DRIFT_K)
    drift_k *= interval_s / _HOUR_S
    cooling_k = recent.arrays["window_k"][with_rim] - window_k
    change_k = _greatest_around(np.abs(cooling_k))
    # 1 up to the most that clear ground changes, and 0 from twice that.
    unchanged = np.fmin(np.fmax(2 - change_k / (_NOISE_K + drift_k), 0), 1)
    steady_before = recent.arrays["steady_percent"][rows] * np.float32(0.01)
    steadiness = np.minimum(steady_before + interval_s / _STEADY_S, unchanged)
    tests_before = recent.arrays["tests"][rows]
    persistent = (
        (tests_before & _LOW_CLOUD_TESTS > 0) & (sun_deg > dusk_deg) & (sun_deg < night_deg)
    )
    persistent &= np.abs(cooling_k[1:-1]) < _PERSISTING_CHANGE_K
    # Ground from which a warm cloud has gone cools too, so only clear pixels' cooling counts.
    onset_k = (cooling_k[1:-1] - drift_k) * (tests_before == 0)
    return Context(contrast_k, range_k, onset_k, steadiness, persistent)


def _warmest_pair(with_rim: Array) -> Array:
    """Return the greatest mean of two opposite neighbours, for all rows but the first and last."""
    padded = np.pad(with_rim, ((0, 0), (1, 1)), "edge")
    above = padded[:-2]
    level = padded[1:-1]
    below = padded[2:]
    straight = np.fmax(above[:, 1:-1] + below[:, 1:-1], level[:, :-2] + level[:, 2:])
    diagonal = np.fmax(above[:, :-2] + below[:, 2:], above[:, 2:] + below[:, :-2])
    return np.asarray(np.fmax(straight, diagonal) / 2)


def _greatest_around(with_rim: Array) -> Array:
    """Return the greatest value in each 3 x 3, for all rows but the first and the last."""
    upright = np.fmax(np.fmax(with_rim[:-2], with_rim[1:-1]), with_rim[2:])
    greatest = upright.copy()
    np.fmax(greatest[:, 1:], upright[:, :-1], out=greatest[:, 1:])
    np.fmax(greatest[:, :-1], upright[:, 1:], out=greatest[:, :-1])
    return np.asarray(greatest)

"""Tells a channel's drift from the model's errors, in the clear sky's departures.

Each cell is held against its own usual departure, so a steady bias and moving clouds count for
nothing. What is left is a drift if the other channels do not explain it, and most cells share it.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from nwcd.clouds.clear_departures import ClearDepartures, LastView
from nwcd.config.drift import DriftSettings
from nwcd.model.arrays import Array

_SEEN_SLOPE = 0.05  # a channel with a lower skin slope does not see the surface
_SKIN_DOUBT = 0.25  # of what the skin explains: slopes are the model's, and low air warms too
_AGREEING_SHARE = 0.8  # of the cells, which must show at least half the drift that raises the alarm


@dataclass(frozen=True)
class DriftState:
    """What one slot hands to the next."""

    clear_bits: Array
    # On (surface, cell, channel), and NaN until seen:
    last_k: Array
    usual_k: Array
    from_runs_k: Array  # the part of the departure's change that came with new NWP runs
    simulated_k: Array
    # By channel:
    run_s: Array  # of the NWP that gave ``simulated_k``, in seconds since 1970
    drift_k: Array  # as last judged
    streak: Array  # the judged slots running that showed a drift
    raised: Array

    @property
    def last_view(self) -> LastView:
        return LastView(self.clear_bits, self.last_k)

    @classmethod
    def fresh(cls, departures: ClearDepartures) -> DriftState:
        shape = departures.median_k.shape
        count = len(departures.channels)
        return cls(
            clear_bits=departures.clear_bits,
            last_k=departures.median_k,
            usual_k=np.full(shape, np.nan),
            from_runs_k=np.zeros(shape),
            simulated_k=np.full(shape, np.nan),
            run_s=np.full(count, np.nan),
            drift_k=np.zeros(count),
            streak=np.zeros(count, np.int64),
            raised=np.zeros(count, bool),
        )


class _Verdict(NamedTuple):
    drift_k: float
    significance: float  # 0 unless it is a drift


def follow_drift(
    earlier: DriftState,
    departures: ClearDepartures,
    run_s: float,
    cadence: timedelta,
    settings: DriftSettings,
) -> tuple[DriftState, Array]:
    """Return the slot's state, and each channel's drift in K: NaN where it cannot be judged."""
    seen_k = np.where(departures.count >= settings.min_cell_pixels, departures.median_k, np.nan)
    change_k = seen_k - earlier.usual_k
    from_runs_k = _from_runs_k(earlier, departures, run_s, change_k)
    drift_k, drifting = _judge_channels(change_k - from_runs_k, departures, settings)

    judged = np.isfinite(drift_k)
    streak = np.where(judged, (earlier.streak + 1) * drifting, earlier.streak)
    back = np.abs(drift_k) < settings.clear_k
    raised = (earlier.raised | (streak >= settings.slots)) & (drifting | ~back)
    last_drift_k = np.where(judged, drift_k, earlier.drift_k)

    # A cell that is seen for the first time already holds the drift so far.
    first = np.isnan(earlier.usual_k)
    weight = min(cadence / timedelta(days=settings.reference_days), 1) * np.isfinite(change_k)
    learnt_k = earlier.usual_k + weight * np.nan_to_num(change_k)
    simulated = np.isfinite(departures.simulated_k)
    state = DriftState(
        clear_bits=departures.clear_bits,
        last_k=departures.median_k,
        usual_k=np.where(first, seen_k - last_drift_k, learnt_k),
        from_runs_k=np.where(first, 0, (1 - weight) * from_runs_k),
        simulated_k=np.where(simulated, departures.simulated_k, earlier.simulated_k),
        run_s=np.where(simulated.any(axis=(0, 1)), run_s, earlier.run_s),
        drift_k=last_drift_k,
        streak=streak,
        raised=raised,
    )
    return state, drift_k


def _from_runs_k(
    earlier: DriftState, departures: ClearDepartures, run_s: float, change_k: Array
) -> Array:
    """Add a new run's jump, measured on the simulation so that it hides no step of the imager."""
    new_run = earlier.run_s != run_s
    if not new_run.any():
        return earlier.from_runs_k
    jump_k = np.nan_to_num(earlier.simulated_k - departures.simulated_k) * new_run
    total_k = earlier.from_runs_k + jump_k
    # A run that only undoes the last one's growing error leaves nothing to explain.
    expected_k = earlier.last_k - earlier.usual_k + jump_k
    expected_k = np.where(np.isnan(expected_k), change_k, expected_k)
    with_jumps = np.nansum((expected_k - total_k) ** 2, axis=-1, keepdims=True)
    without = np.nansum(expected_k**2, axis=-1, keepdims=True)
    return np.where(without < with_jumps, 0, total_k)


def _judge_channels(
    change_k: Array, departures: ClearDepartures, settings: DriftSettings
) -> tuple[Array, Array]:
    """Return each channel's drift, and whether it counts.

    The plainest drift is taken first, and its channel no longer serves to judge the others.
    """
    count = len(departures.channels)
    drift_k = np.full(count, np.nan)
    drifting = np.zeros(count, bool)
    while not drifting.all():
        verdicts = {}
        for channel in np.flatnonzero(~drifting).tolist():
            witnesses = ~drifting & (np.arange(count) != channel)
            verdicts[channel] = _judge(change_k, departures, channel, witnesses, settings)
            drift_k[channel] = verdicts[channel].drift_k
        worst = max(verdicts, key=lambda channel: verdicts[channel].significance)
        if verdicts[worst].significance == 0:
            break
        drifting[worst] = True
    return drift_k, drifting


def _judge(
    change_k: Array,
    departures: ClearDepartures,
    channel: int,
    witnesses: Array,
    settings: DriftSettings,
) -> _Verdict:
    known = np.isfinite(change_k) & witnesses
    others_k = np.where(known, change_k, 0)
    slopes = np.where(known & (departures.skin_slope > _SEEN_SLOPE), departures.skin_slope, 0)
    slope = departures.skin_slope[..., channel]

    # The skin's error, by least squares from the other channels. NaN if none of them sees it.
    information = (slopes**2).sum(axis=-1)
    information[information == 0] = np.nan
    gain = np.where(slope > _SEEN_SLOPE, slope / information, 0)
    from_skin_k = gain * (slopes * others_k).sum(axis=-1)
    own_k = change_k[..., channel] - from_skin_k
    doubt_k = _SKIN_DOUBT * np.abs(from_skin_k)
    if departures.vapour[channel]:  # an error of humidity moves its neighbours the same way
        alike_k = np.sign(own_k)[..., None] * others_k * departures.vapour
        doubt_k += alike_k.max(axis=-1)

    usable = np.isfinite(own_k)
    sea, land = usable
    if sea.sum() >= settings.min_cells:
        land[:] = False
    if usable.sum() < settings.min_cells:
        return _Verdict(np.nan, 0)
    drift_k = float(np.median(own_k[usable]))
    sure_k = (np.sign(drift_k) * own_k - doubt_k)[usable]
    shared = np.mean(sure_k >= settings.raise_k / 2) >= _AGREEING_SHARE
    if np.median(sure_k) < settings.raise_k or not shared:
        return _Verdict(drift_k, 0)
    noise_gain = np.sqrt(1 + np.median((gain * slope)[usable]))
    return _Verdict(drift_k, abs(drift_k) / float(noise_gain))

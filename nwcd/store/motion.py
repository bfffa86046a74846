"""Stores a motion in a slot's working folder, for the jobs of the fields that share it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from nwcd.exim.motion import Motion, Past
from nwcd.exim.step import Step
from nwcd.geo.grid import Grid
from nwcd.store.bundle import load_bundle, save_bundle

_VERSION = 1


def save_motion(work: Path, name: str, motion: Motion) -> None:
    arrays = {"status": motion.status}
    for n, step in enumerate(motion.steps):
        arrays[f"backward{n}"] = step.backward
        if step.forward is not None:
            arrays[f"forward{n}"] = step.forward
    meta: dict[str, Any] = {"steps": [(step.spacing, step.fills_gaps) for step in motion.steps]}
    meta["delay_minutes"] = motion.delay_minutes
    if past := motion.past:
        arrays["past"] = past.step.backward
        meta["past"] = {
            "channel": past.channel,
            "slot": past.slot.isoformat(),
            "analysis_slot": past.analysis_slot.isoformat(),
            "minutes": past.minutes,
            "spacing": past.step.spacing,
        }
    save_bundle(work / f"motion-{name}", "motion", _VERSION, meta, arrays)


def load_motion(work: Path, name: str, grid: Grid, leads_minutes: Sequence[int]) -> Motion:
    """Map a motion that was found on this grid for these leads."""
    bundle = load_bundle(work / f"motion-{name}", "motion", _VERSION)
    arrays = bundle.arrays
    steps = [
        Step(arrays[f"backward{n}"], spacing, arrays.get(f"forward{n}"), fills)
        for n, (spacing, fills) in enumerate(bundle.meta["steps"])
    ]
    past = None
    if about := bundle.meta.get("past"):
        past = Past(
            channel=about["channel"],
            slot=datetime.fromisoformat(about["slot"]),
            analysis_slot=datetime.fromisoformat(about["analysis_slot"]),
            minutes=about["minutes"],
            step=Step(arrays["past"], about["spacing"]),
        )
    delay = bundle.meta.get("delay_minutes", 0.0)
    return Motion(grid, leads_minutes, steps, arrays["status"], past=past, delay_minutes=delay)

"""When the images were really scanned, which need not be at the same point of every slot."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import datetime

import numpy as np

from nwcd.exim.dense import MOST_IMAGES
from nwcd.model.scene import Scene

_JITTER = 0.01  # of the interval: scans that differ by less keep the same schedule


def scan_times_s(scenes: Iterable[Scene], channel: str) -> dict[datetime, float]:
    """Return, by slot, when a channel's middle line was scanned, in seconds since 1970."""
    return {
        scene.slot: float(np.median(scene.images[channel].line_time_s))
        for scene in scenes
        if channel in scene.images
    }


def delays_minutes(
    scanned_s: Mapping[datetime, float], interval_minutes: float
) -> dict[datetime, float]:
    """Return how much later in its slot each scan was than the promptest of the newest three."""
    offsets = {slot: (time - slot.timestamp()) / 60 for slot, time in scanned_s.items()}
    newest = sorted(offsets, reverse=True)[:MOST_IMAGES]
    usual = min((offsets[slot] for slot in newest), default=0)
    return {
        slot: offset - usual if abs(offset - usual) > _JITTER * interval_minutes else 0.0
        for slot, offset in offsets.items()
    }

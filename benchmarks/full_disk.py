"""A simulated FCI full disk with the default channels, on two workers."""

from __future__ import annotations

from dataclasses import replace

from benchmarks.common import Figure
from benchmarks.scenes import NOON, Scene
from nwcd.simulate.feed import Feed

LONG = True


def scene() -> Scene:
    return Scene(Feed(replace(NOON, centre=(0, 0)), (), None, "MTI1", "fci_l1c", "full_disk"), 2)


def run() -> list[Figure]:
    cost = scene().cost(2)
    return [
        Figure("Last file to last product", cost.seconds, "s", None, 600, str(cost)),
        Figure("Peak memory of all processes", cost.peak_mb / 1000, "GB", None, 12),
    ]

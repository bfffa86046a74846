"""A simulated FCI full disk with the default channels, on two workers, beside the release."""

from __future__ import annotations

from dataclasses import replace

from benchmarks.common import Figure
from benchmarks.release import release_tree
from benchmarks.scenes import NOON, Scene
from nwcd.simulate.feed import Feed

LONG = True


def scene() -> Scene:
    weather = replace(NOON, centre=(0, 0))
    feed = Feed(weather, (), size=None, satellite="MTI1", format="fci_l1c", sector="full_disk")
    return Scene(feed, slots=2)


def run() -> list[Figure]:
    with release_tree() as tree:
        disk = scene()
        release = disk.cost(workers=2, tree=tree)
    cost = disk.cost(workers=2)
    return [
        cost.beside(release, "The full disk", at_most=0.85),
        Figure("Last file to last product", cost.seconds, "s", at_most=600),
        Figure("Peak memory of all processes", cost.peak_mb / 1000, "GB", at_most=8),
    ]

"""The budget scene: MSG, 1019 x 2200, five wind channels with HRV, clouds and seven forecasts."""

from __future__ import annotations

from benchmarks.common import Figure
from benchmarks.scenes import msg_scene

LONG = True


def run() -> list[Figure]:
    scene = msg_scene((1019, 2200))
    two = scene.cost(workers=2)
    one = scene.cost(workers=1)
    tenth = msg_scene((322, 696)).cost(workers=2)
    return [
        Figure("Winds kept", two.winds, "", at_least=50_000),
        Figure("Last file to last product", two.seconds, "s", at_most=45, detail=str(two)),
        Figure("Peak memory of all processes", two.peak_mb / 1000, "GB", at_most=3),
        Figure(
            "Two workers",
            one.seconds / two.seconds,
            "x as fast as one",
            at_least=1.7,
            detail=str(one),
        ),
        Figure(
            "Ten times the area",
            two.seconds / tenth.seconds,
            "x the time",
            at_most=11,
            detail=str(tenth),
        ),
        Figure("Ten times the area", two.peak_mb / tenth.peak_mb, "x the memory", at_most=11),
    ]

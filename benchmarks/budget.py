"""The budget scene, beside the release on the same files.

It is MSG, 1019 x 2200, with five wind channels including HRV, clouds and seven forecasts.
"""

from __future__ import annotations

import math

from benchmarks.common import Figure, agree
from benchmarks.release import release_tree
from benchmarks.scenes import budget_size, msg_scene

LONG = True
_FORECASTS = [f"EXIM-{field}" for field in ("IR108", "WV062", "VIS06", "CMA", "CT", "CTTH", "CMIC")]
# The GeoTIFFs are of every variable and lead.
_MEMBERS_AND_GEOTIFFS = f"""
exim.members = 12
exim.ensemble_fields = ["IR108", "CMA"]
exports = [{{products = {_FORECASTS}, format = "geotiff"}}]
"""
_ENSEMBLES = {"EXIM-ENS-IR108", "EXIM-ENS-CMA"}


def run() -> list[Figure]:
    rows, columns = budget_size()
    with release_tree() as tree:
        scene = msg_scene((rows, columns))
        release = scene.cost(workers=2, tree=tree)
    two = scene.cost(workers=2)
    more = scene.cost(workers=2, more_settings=_MEMBERS_AND_GEOTIFFS)
    agree(more.products >= _ENSEMBLES, "an ensemble is missing")
    one = scene.cost(workers=1)
    shrink = math.sqrt(10)
    tenth = msg_scene((round(rows / shrink), round(columns / shrink))).cost(workers=2)
    return [
        two.beside(release, "The same products", at_most=0.8),
        more.beside(release, "With two ensembles and the forecasts' GeoTIFFs", at_most=1.2),
        Figure("Winds kept", two.winds, "", at_least=50_000),
        Figure("Last file to last product", two.seconds, "s", at_most=45),
        Figure("Peak memory of all processes", two.peak_mb / 1000, "GB", at_most=2),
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
            at_most=10,
            detail=str(tenth),
        ),
        Figure("Ten times the area", two.peak_mb / tenth.peak_mb, "x the memory", at_most=11),
    ]

"""What growth and decay add to the time of a forecast, on real images and one core."""

from __future__ import annotations

import numpy as np

import nwcd
from benchmarks.common import Figure, agree, shared, timed
from nwcd.config.exim import EximSettings
from nwcd.exim import find_motion, forecast
from nwcd.model.arrays import Array
from nwcd.model.scene import Scene
from nwcd.runtime.memory import reuse_freed_arrays
from nwcd.runtime.threads import use_threads

CHANNEL = "WV073"


def run() -> list[Figure]:
    use_threads(1)
    reuse_freed_arrays()  # as in the daemon's workers
    *scenes, later = map(_north, ("1200", "1215", "1230", "1330"))
    plain_s, moved = timed(lambda: _an_hour_on(scenes, growth=False))
    growing_s, grown = timed(lambda: _an_hour_on(scenes, growth=True))
    truth = later.images[CHANNEL].values
    errors = [np.sqrt(np.nanmean((made - truth) ** 2)) for made in (grown, moved)]
    agree(errors[0] < errors[1], "growth and decay make the forecast worse")
    detail = (
        f"{growing_s:.2f} against {plain_s:.2f} s; RMSE {errors[0]:.2f} against {errors[1]:.2f} K"
    )
    unit = "x the time of the motion and four leads"
    return [Figure("With growth and decay", growing_s / plain_s, unit, None, 1.5, detail)]


def _north(time: str) -> Scene:
    folder = shared() / "data/cases/msg1-20170201-north/import/Sat_data"
    files = folder.glob(f"*-20170201{time}-*")
    return nwcd.open_scene(files, centre=(25.0, 41.5), size=(1019, 2200))


def _an_hour_on(scenes: list[Scene], *, growth: bool) -> Array:
    settings = EximSettings(growth=growth)
    motion = find_motion(scenes, field=CHANNEL, settings=settings)
    made = forecast(scenes[-1], motion, CHANNEL, settings=settings)
    *_, last = made.frames()
    packing = made.variable_attributes["brightness_temperature"]
    counts = last["brightness_temperature"]
    values = counts * packing["scale_factor"] + packing["add_offset"]
    return np.where(counts == packing["_FillValue"], np.nan, values)

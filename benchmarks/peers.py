"""What a user without nwcd would run: satpy to read, and pysteps to forecast."""

from __future__ import annotations

import contextlib
import io
import warnings
from typing import Any

import cv2
import dask
import numpy as np
from satpy import Scene

from benchmarks.common import shared
from nwcd.model.arrays import Array

with contextlib.redirect_stdout(io.StringIO()):
    from pysteps import extrapolation, motion, nowcasts

NORTH = "msg1-20170201-north"
# Chosen on the scenes on which nwcd was fitted; see docs/forecasts.md.
STEPS_SETTINGS = {
    "n_cascade_levels": 6,
    "ar_order": 1,
    "noise_stddev_adj": "fixed",
    "mask_method": None,
    "probmatching_method": "cdf",
    "vel_pert_method": None,
    "kmperpixel": 2,
    "timestep": 10,
}
cv2.setNumThreads(1)
warnings.simplefilter("ignore")


def read_north(time: str) -> Array:
    """Return 1019 x 2200 real water vapour pixels of the slot at HHMM."""
    files = (shared() / "data/cases" / NORTH / "import/Sat_data").glob(f"*20170201{time}*")
    with dask.config.set(scheduler="synchronous"):
        scene = Scene(reader="seviri_l1b_hrit", filenames=list(map(str, files)))
        scene.load(["WV_073"])
        return np.array(scene["WV_073"][2228:3247, 756:2956].values[::-1, ::-1], np.float32)


def pysteps_forecast(images: list[Array]) -> Array:
    """Return four leads by Lucas-Kanade and semi-Lagrangian extrapolation."""
    flow = motion.get_method("lk")(np.array(images))
    return extrapolation.get_method("semilagrangian")(
        images[-1], flow, 4, allow_nonfinite_values=True
    )


def proesmans(images: Array) -> Array:
    return motion.get_method("proesmans")(images[-2:].astype(float))


def steps_members(
    images: Array, flow: Array, steps: int | list[int], members: int, **changes: Any
) -> Array:
    """Return STEPS' (members, steps, rows, columns) from brightness temperature images.

    STEPS is made for rain, so cold is turned into much, and every pixel counts as wet.
    """
    warmest = images.max() + 1
    settings = STEPS_SETTINGS | changes
    with contextlib.redirect_stdout(io.StringIO()):
        made = nowcasts.get_method("steps")(
            warmest - images[-settings["ar_order"] - 1 :].astype(float),
            flow,
            steps,
            members,
            precip_thr=0,
            seed=1,
            **settings,
        )
    return warmest - made

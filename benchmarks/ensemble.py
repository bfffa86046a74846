"""Twelve members beside twelve of pysteps' STEPS, on one core. Both are given their motion."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

import nwcd
from benchmarks.common import Figure, agree, shared, timed
from benchmarks.peers import NORTH, proesmans, steps_members
from nwcd.config.configuration import Operator
from nwcd.config.exim import EximSettings
from nwcd.exim import Motion, find_motion, forecast_ensemble
from nwcd.io.netcdf.ensemble_writer import write_ensemble
from nwcd.io.netcdf.forecast_writer import Heading
from nwcd.model.scene import Scene
from nwcd.runtime.threads import use_threads

CHANNEL = "WV073"
MEMBERS = 12
SHAPE = (512, 512)  # STEPS would take minutes over the whole case


def run() -> list[Figure]:
    use_threads(1)
    *scenes, later = map(_scene, ("1200", "1215", "1230", "1330"))
    images = np.array([scene.images[CHANNEL].values for scene in scenes])
    flow = proesmans(images)
    theirs, peer = timed(lambda: steps_members(images, flow, 4, MEMBERS), 1)
    motion = find_motion(scenes, field=CHANNEL)
    settings = EximSettings(members=MEMBERS, write_members=True)
    ensemble = forecast_ensemble(scenes[-1], motion, CHANNEL, settings=settings)
    ours, own = timed(ensemble.to_xarray)
    with_file, _ = timed(lambda: _write(scenes[-1], motion, settings))

    means = own["brightness_temperature_mean"].values[-1], peer[:, -1].mean(axis=0)
    both = np.isfinite(means[0] + means[1])
    truth = later.images[CHANNEL].values
    errors = [np.sqrt(np.mean((mean - truth)[both] ** 2)) for mean in means]
    agree(errors[0] <= errors[1], "nwcd's mean is the worse")
    detail = (
        f"{ours:.2f} s, or {with_file:.2f} s into a file, against {theirs:.2f} s;"
        f" RMSE of the mean {errors[0]:.2f} against {errors[1]:.2f} K"
    )
    return [Figure("Twelve members", theirs / ours, "x as fast as STEPS", 5, detail=detail)]


def _scene(time: str) -> Scene:
    files = (shared() / "data/cases" / NORTH / "import/Sat_data").glob(f"*20170201{time}*")
    return nwcd.open_scene(sorted(files), centre=(30, 30), size=SHAPE)


def _write(scene: Scene, motion: Motion, settings: EximSettings) -> None:
    ensemble = forecast_ensemble(scene, motion, CHANNEL, settings=settings)
    heading = Heading(
        CHANNEL, "MSG1", "north", "VISIR", scene.slot, scene.coverage_s, scene.grid, Operator()
    )
    with tempfile.TemporaryDirectory() as folder:
        write_ensemble(Path(folder), heading, ensemble)

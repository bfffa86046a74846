"""The ensemble's skill on the small real cases, beside STEPS', by the shared folder's own tool."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.common import Figure, copy_case, shared
from benchmarks.daemon import running
from benchmarks.peers import proesmans, steps_members
from nwcd.model.arrays import Array

LONG = True
NAME = "brightness_temperature"
MEMBERS = 12
CADENCE_MINUTES = 10
LEADS_MINUTES = (30, 60)
SCORED_SLOTS = (1, 3)
_CLASSES = 10  # of probability, in the reliability diagram
_TARGETS = {"crps": (None, 0.74), "spread": (0.8, 1.2), "sharpness": (0.85, 1.15)}
_MOST_ERROR_OF_MEAN = {"30": 0.53, "60": 0.62}


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        cases = sorted((shared() / "data/cases").glob("goes16-20[12][90]*"))
        roots = [copy_case(case.name, Path(folder)) for case in cases]
        for root in roots:
            config = root / "nwcd.toml"
            keys = f"[exim]\nmembers = {MEMBERS}\nwrite_members = true"
            config.write_text(config.read_text().replace("[exim]", keys))
            with running(root, "--once", watch_memory=False) as daemon:
                daemon.wait("daemon_stopped")
        ours = scores(roots)
        theirs = scores([with_steps(root) for root in roots])
        figures = [figure for lead in LEADS_MINUTES for figure in cloud_figures(roots, lead)]
    for lead, own in ours.items():
        targets = _TARGETS | {"mean": (None, _MOST_ERROR_OF_MEAN[lead])}
        for name, bounds in targets.items():
            peer = f"STEPS: {theirs[lead][name]}"
            figures.append(Figure(f"{name} at +{lead}", own[name], "", *bounds, peer))
    return figures


def scores(roots: list[Path]) -> dict[str, dict[str, float]]:
    command = [sys.executable, shared() / "tools/score_ensemble.py", *roots]
    return json.loads(subprocess.check_output(command).splitlines()[-1])


def with_steps(root: Path) -> Path:
    """Return a copy of a case in which STEPS' members stand in for nwcd's, where scored."""
    copy = Path(shutil.copytree(root, root.with_name(f"{root.name}-steps")))
    sys.path.append(str(shared() / "tools"))
    from score_exim import cut, observations

    for channel in ("IR112", "WV062"):
        seen = observations(root, channel, CADENCE_MINUTES)
        slots = sorted(seen)
        for index in SCORED_SLOTS:
            pattern = f"export/EXIM/*-ENS-{channel}_*_{slots[index]:%Y%m%dT%H%M%S}Z.nc"
            with netCDF4.Dataset(next(copy.glob(pattern)), "r+") as file:
                x, y = (np.array(file[name][:]) for name in ("nx", "ny"))
                images = np.array([cut(seen[slot], x, y) for slot in slots[index - 1 : index + 1]])
                steps = [lead // CADENCE_MINUTES for lead in LEADS_MINUTES]
                members = steps_members(images, proesmans(images), steps, MEMBERS)
                for lead, made in zip(LEADS_MINUTES, members.swapaxes(0, 1), strict=True):
                    place = list(file["lead"][:]).index(lead)
                    file[NAME][:, place] = np.ma.array(np.nan_to_num(made), mask=np.isnan(made))
    return copy


def cloud_figures(roots: list[Path], lead: int) -> list[Figure]:
    """Score the probability of cloud against the later CMA, pooled over every slot."""
    samples = []
    for root in roots:
        singles = sorted(root.glob("export/EXIM/*EXIM-CMA_*Z.nc"))
        for single, later in zip(singles, singles[lead // CADENCE_MINUTES :], strict=False):
            ensemble = single.with_name(single.name.replace("EXIM-", "EXIM-ENS-"))
            probability = _read(ensemble, "cloud_probability", lead)
            samples.append([probability, _read(single, "cma", lead), _read(later, "cma", 0)])
    pooled = np.concatenate(samples, axis=1)
    probability, mask, seen = pooled[:, np.isfinite(pooled).all(axis=0)]
    brier = np.mean((probability - seen) ** 2) / np.mean((mask - seen) ** 2)
    classes = np.minimum(probability * _CLASSES, _CLASSES - 1).astype(int)
    bias = np.bincount(classes, probability - seen) / np.bincount(classes)
    return [
        Figure(f"Brier score at +{lead}", brier, "of the single forecast's", at_most=0.75),
        Figure(f"Reliability at +{lead}", abs(bias).max(), "off at worst", at_most=0.1),
    ]


def _read(path: Path, name: str, lead: int) -> Array:
    with netCDF4.Dataset(path) as file:
        return file[name][list(file["lead"][:]).index(lead)].astype(float).filled(np.nan).ravel()

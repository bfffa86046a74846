"""The mask against libRadtran's clouds, labelled contrails and observers."""

import functools
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import nwcd
from nwcd.clouds.background import Background
from nwcd.clouds.cloud_mask import find_mask
from nwcd.config.cloud_mask import MaskSettings
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.scene import COAST, LAND

RADIATIVE = ("amazon", "plains", "storm-track", "stratocumulus", "trades")
LABELLED_SLOT = 4
HATTERAS = "cases/goes16-20191110-hatteras-lowcloud"


@functools.cache
def read_case(root, slots):
    scans = defaultdict(list)
    for path in (root / "import/Sat_data").iterdir():  # by the minute in their names
        scans[re.search(r"\d{14}", path.name)[0][:11]].append(path)
    starts = sorted(scans)
    scenes = [nwcd.open_scene(scans[starts[slot]]) for slot in slots]
    return scenes, nwcd.open_nwp((root / "import/NWP_data").iterdir(), scenes[-1])


def last_mask(scenes, nwp):
    background = Background.of(scenes[-1], nwp)
    memory = None
    for scene in scenes:
        mask = find_mask(scene, background, MaskSettings(), memory)
        memory = mask.memory
    return mask


def radiative_scores(shared, alter=lambda scenes, nwp: nwp):
    found = []
    false = []
    for name in RADIATIVE:
        root = shared / f"data/truth/radiative-{name}"
        scenes, nwp = read_case(root, (1, 2))
        cloudy = last_mask(scenes, alter(scenes, nwp)).cloudy
        with np.load(root / "truth.npz") as truth:
            thickness = np.where(truth["over_low_cloud"], np.nan, truth["optical_thickness"])
        found.append(cloudy[thickness > 0.3])
        false.append(cloudy[thickness == 0])
    return np.concatenate(found).mean(), np.concatenate(false).mean()


def test_libradtrans_clouds_are_found_and_its_clear_sky_is_clear(shared):
    found, false = radiative_scores(shared)
    assert found >= 0.97
    assert false <= 0.03


@pytest.mark.parametrize("shift_k", [-3, 3])
def test_a_wrong_skin_temperature_costs_little(shared, shift_k):
    def shifted(scenes, nwp):
        return replace(nwp, skin_temperature_k=nwp.skin_temperature_k + np.float32(shift_k))

    found, false = radiative_scores(shared, shifted)
    assert found >= 0.95
    assert false <= 0.03


def test_without_nwp_most_cloud_is_still_told_from_clear_sky(shared):
    found, false = radiative_scores(
        shared, lambda scenes, _: standard_atmosphere(scenes[0].geometry)
    )
    assert found >= 0.9
    assert false <= 0.1


def test_contrails_are_cloudy(shared):
    cloudy = []
    for path in sorted(shared.glob("data/cases/*/contrails.npz")):
        with np.load(path) as labels:
            contrail = labels["contrail"]
        if contrail.any():
            cloudy.append(last_mask(*read_case(path.parent, (LABELLED_SLOT,))).cloudy[contrail])
    assert np.concatenate(cloudy).mean() >= 0.9


def test_the_mask_agrees_with_german_observers(shared):
    root = shared / "data/truth/msg3-20131112-germany-fog"
    row, column, *cover = np.loadtxt(root / "observers.csv", delimiter=",", skiprows=1).T[3:]
    cloudy = last_mask(*read_case(root, (0,))).cloudy[row.astype(int), column.astype(int)]
    assert cloudy[np.min(cover, 0) >= 75].mean() >= 0.94
    assert cloudy[np.max(cover, 0) <= 25].mean() <= 0.12


def test_cold_land_and_the_gulf_streams_edge_are_clear(shared):
    """The boxes were read from the imagery, in which rivers and the front stand still."""
    scenes, nwp = read_case(shared / "data" / HATTERAS, (3, 4))
    cloudy = last_mask(scenes, nwp).cloudy
    land = scenes[-1].geometry.surface & (LAND | COAST) > 0
    assert cloudy[30:][land[30:]].mean() < 0.05
    assert cloudy[100:135, :60].mean() < 0.05  # across the front
    assert cloudy[110:135, 115:145].mean() > 0.9  # a deck over the Gulf Stream


def test_the_gaps_beside_tropical_convection_are_clear(shared):
    root = shared / "data/cases/goes16-20191008-tehuantepec-convection"
    scenes, nwp = read_case(root, (3, 4))
    cloudy = last_mask(scenes, nwp).cloudy
    window_k = scenes[-1].images["IR112"].values
    assert cloudy[window_k > np.percentile(window_k, 97)].mean() < 0.1
    assert cloudy[window_k < 285].all()

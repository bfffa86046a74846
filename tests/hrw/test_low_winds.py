"""Low and medium winds on real images, and on those that libRadtran computed."""

import re
from itertools import groupby, islice, pairwise

import numpy as np
import pytest
from scipy import ndimage

import nwcd

SETTINGS = nwcd.HrwSettings(QI_THRESHOLD_USEFORECAST=0, USE_PARALLAXCORRECTION=0)
PATCH_PIXELS = 64
FIRST_PATCH = (6, 10)


def start_of(path):
    return re.search(r"_s(\d{11})", path.name)[1]


def slots_of(case, count):
    """Yield the window's winds for each pair of a case's first slots, and the two images."""
    files = sorted((case / "import/Sat_data").iterdir(), key=start_of)
    slots = []
    clouds = winds = None
    for _, own in islice(groupby(files, start_of), count):
        scene = nwcd.open_scene(list(own), cadence_minutes=10)
        nwp = nwcd.open_nwp(sorted((case / "import/NWP_data").iterdir()), scene)
        clouds = nwcd.clouds.retrieve(scene, nwp, history=clouds)
        slots.append((scene, nwp, clouds))
    for (earlier, _, before), later in pairwise(slots):
        winds = nwcd.hrw.find_winds(
            earlier, *later, settings=SETTINGS, history=winds, earlier_clouds=before
        )
        yield winds.product.winds, [scene.images["IR112"].values for scene in (earlier, later[0])]


def within(winds, rows, columns):
    inside = (winds.row >= rows[0]) & (winds.row < rows[1])
    return inside & (winds.col >= columns[0]) & (winds.col < columns[1])


# The boxes, as rows and columns, were drawn on the images.
def test_hatteras_has_low_winds_by_night_and_none_on_its_coast_or_the_gulf_stream(shared):
    ((winds, images),) = slots_of(shared / "data/cases/goes16-20191110-hatteras-lowcloud", 2)
    below = winds.pressure_pa > 50000
    assert (winds.pressure_pa > 70000).sum() > 25
    assert (below & within(winds, (100, 160), (85, 155))).sum() > 50
    assert (below & within(winds, (20, 105), (185, 236))).sum() > 50
    assert not within(winds, (65, 115), (0, 105)).any()  # the Outer Banks and the sounds
    assert not within(winds, (40, 85), (90, 140)).any()  # the shelf, out to the front
    assert not within(winds, (115, 140), (0, 50)).any()  # the front
    change_k = ndimage.maximum_filter(np.abs(images[1] - images[0]), 13)
    assert change_k[np.rint(winds.row).astype(int), np.rint(winds.col).astype(int)].min() > 0.7


@pytest.mark.long
def test_argentina_has_winds_all_along_its_lower_deck(shared):
    for winds, _ in slots_of(shared / "data/cases/goes16-20200117-argentina-midlevel", 4):
        below = winds.pressure_pa > 45000
        for left in range(10, 210, 50):
            assert (below & within(winds, (80, 176), (left, left + 50))).sum() >= 5
        assert not within(winds, (150, 176), (170, 228)).any()  # clear ground


@pytest.mark.long
def test_the_mid_atlantic_s_cirrus_gives_no_low_winds(shared):
    for winds, _ in slots_of(shared / "data/cases/goes16-20190922-midatlantic-multilayer", 4):
        assert len(winds) > 80
        assert winds.pressure_pa.max() < 40000


@pytest.mark.long
def test_nearly_every_radiative_patch_has_a_good_wind(shared):
    served = {True: [], False: []}
    for case in sorted((shared / "data/truth").glob("radiative-*")):
        *_, (winds, _) = slots_of(case, 3)
        truth = np.load(case / "truth.npz")
        thickness = truth["optical_thickness"]
        rows, columns = np.indices(thickness.shape)
        patch = (rows - FIRST_PATCH[0]) // PATCH_PIXELS * 100
        patch += (columns - FIRST_PATCH[1]) // PATCH_PIXELS
        _, nearest = ndimage.distance_transform_edt(thickness == 0, return_indices=True)
        at = tuple(nearest[:, np.rint(winds.row).astype(int), np.rint(winds.col).astype(int)])
        good = np.abs(winds.pressure_pa / 100 - truth["top_hpa"][at]) < 150
        for ice, found in served.items():
            own = np.unique(patch[(truth["ice"] == ice) & (thickness > 0.5)])
            found.extend(np.isin(own, patch[at][good]))
    assert np.mean(served[True]) == 1
    assert np.mean(served[False]) >= 0.85

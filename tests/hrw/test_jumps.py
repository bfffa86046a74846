"""A jump of the whole image, and earlier images that were poor."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from scipy import ndimage

from nwcd.config.exim import EximSettings
from nwcd.config.load import make_config
from nwcd.exim import find_motion
from nwcd.hrw import find_winds
from nwcd.hrw.chain import winds_of_slot
from nwcd.hrw.frame import Inputs
from nwcd.hrw.terrain import Terrain
from nwcd.model.product import CloudFields
from nwcd.model.scene import LAND
from nwcd.model.winds import ChannelWinds, Sectors, Winds
from nwcd.products.hrw.bufr_jobs import _within
from nwcd.simulate.memory import nwp_of, scene_of
from nwcd.store.workspace import load_nwp
from tests.hrw.test_files import subsets
from tests.support import LIGHT, SMALL, exported, make_root, nwcd, read, run_jobs

FEED = replace(SMALL, size=(160, 192))
TEXTURE = ndimage.gaussian_filter(np.random.default_rng(2).normal(size=FEED.size), 3, mode="wrap")
SETTINGS = make_config({"satellite": "GOES16", "hrw": {"QI_THRESHOLD_USEFORECAST": 0}}).hrw
GROUND_ROWS = 64
LATITUDE = 5001  # BUFR's descriptor
ISLANDS = (np.indices(FEED.size) % 16 < 11).all(axis=0)


def picture(down, right):
    return np.roll(250 + 12 * TEXTURE / TEXTURE.std(), (down, right), (0, 1)).astype(np.float32)


def scene_with(number, values):
    scene = scene_of(FEED, number)
    return replace(scene, images={"IR112": replace(scene.images["IR112"], values=values)})


def jumps_of(pictures, model_u_ms=None, ground=False):
    """Return the jump that is found in each image after the first, in whole pixels."""
    state = None
    jumps = []
    for number, values in enumerate(pictures):
        scene = scene_with(number, values)
        nwp = nwp_of(FEED, scene)
        if model_u_ms:
            nwp = replace(nwp, u_ms=np.full_like(nwp.u_ms, model_u_ms[number]))
        clouds = CloudFields()
        if ground:
            types = np.full(FEED.size, 7, np.uint8)
            types[:GROUND_ROWS] = 1
            clouds = CloudFields(cloud_type=types)
            land = np.where(ISLANDS, LAND, 0).astype(np.uint8)
            scene = replace(scene, geometry=replace(scene.geometry, surface=land))
        inputs = Inputs(scene, nwp, clouds, Terrain.of(nwp), nwp)
        found, state = winds_of_slot("IR112", inputs, SETTINGS, state)
        jumps += [(round(own.jump_rows), round(own.jump_columns)) for own in found]
    return jumps


@pytest.mark.parametrize("jump", [(0, 1), (-1, 0), (1, -1), (4, 7)])
@pytest.mark.parametrize("stays", [True, False])
def test_a_jump_is_found_and_so_is_its_return(jump, stays):
    offsets = np.outer([0, 0, 1, stays, stays], jump)
    pictures = [picture(down, 6 * n + right) for n, (down, right) in enumerate(offsets)]
    back = (0, 0) if stays else (-jump[0], -jump[1])
    assert jumps_of(pictures) == [(0, 0), jump, back, (0, 0)]


def test_neither_a_poor_model_nor_a_change_that_it_foresaw_is_a_jump():
    steady = [picture(0, 6 * n) for n in range(4)]
    assert jumps_of(steady, model_u_ms=[0, 0, 0, 8]) == [(0, 0)] * 3
    faster = [picture(0, right) for right in (0, 6, 13, 20)]
    assert jumps_of(faster, model_u_ms=[0, 0, 3.6, 3.6]) == [(0, 0)] * 3


def test_a_wrong_verdict_does_not_last():
    faster = [picture(0, right) for right in (0, 6, 13, 20, 27)]
    assert jumps_of(faster)[2:] == [(0, 0)] * 2


def over_ground(right):
    values = picture(0, right)
    values[:GROUND_ROWS] = (265 + picture(0, 0) / 10 + ndimage.gaussian_filter(10.0 * ISLANDS, 1))[
        :GROUND_ROWS
    ]
    return values


def test_landmarks_tell_a_change_of_wind_from_a_jump_even_in_the_first_pair():
    assert jumps_of([over_ground(n) for n in (0, 6, 13)], ground=True) == [(0, 0)] * 2
    assert jumps_of([over_ground(0), np.roll(over_ground(6), 1, 0)], ground=True) == [(1, 0)]


def test_cloud_that_the_mask_has_missed_is_no_landmark():
    assert jumps_of([picture(0, 3 * n) for n in range(3)], ground=True) == [(0, 0)] * 2


@pytest.mark.parametrize("method", ["dense", "amv"])
def test_a_forecast_does_not_carry_a_jump_on(method):
    scenes = [scene_with(n, picture(0, right)) for n, right in enumerate((0, 6, 13, 19))]
    winds = find_winds(*scenes[:2])
    for last in (2, 3):
        winds = find_winds(scenes[last - 1], scenes[last], history=winds)
        assert set(winds.to_xarray()["image_jump"].values) == {last == 2}
        settings = EximSettings(motion=method, leads=[30])
        (step,) = find_motion(scenes[: last + 1], winds, settings=settings).steps
        assert abs(np.median(step.displacement(FEED.size)[1])) == pytest.approx(18, abs=0.15)


def notes_of(result, event):
    return [note.fields for note in result.notes if note.event.name == event]


def test_a_real_image_that_jumps_is_logged_flagged_and_kept_from_bufr(copy_case):
    root = copy_case("goes16-20191008-tehuantepec-convection")
    paths = list((root / "import/Sat_data").iterdir())
    scans = sorted({path.name.split("_s")[1][:11] for path in paths})
    for path in paths:
        number = scans.index(path.name.split("_s")[1][:11])
        if number > 4:
            path.unlink()
        elif number == 2 or (number > 2 and "C14" not in path.name):  # only IR112 goes back
            with netCDF4.Dataset(path, "r+") as file:
                file.set_auto_maskandscale(False)
                file["Rad"][:] = np.roll(file["Rad"][:], 1, axis=1)
    results = run_jobs(root, lambda name: "EXIM" not in name)
    slots = sorted({slot for slot, _ in results})
    jumped = {
        (slots.index(slot), note["channel"]): (round(note["rows"]), round(note["columns"]))
        for (slot, _), result in results.items()
        for note in notes_of(result, "image_jumped")
    }
    bands = ("IR112", "WV062", "WV070", "WV074")
    assert jumped == {(2, band): (0, 1) for band in bands} | {(3, "IR112"): (0, -1)}
    for number, band in jumped:
        assert "has jumped" in results[slots[number], f"HRW-{band}"].degraded[-1]

    _, before, every, one, after = map(read, exported(root, "HRW"))
    assert set(before["image_jump"]) == set(after["image_jump"]) == {0}
    assert set(every["image_jump"]) == {1}
    np.testing.assert_array_equal(one["image_jump"], one["satellite_channel"] == 16)
    assert np.isnan(one["wind_prev_id"]).all()
    assert not (read(exported(root, "HRW", "HRW-TRAJ")[-1])["image_jump"] == 1).any()
    for job in ("HRW-BUFR-IWWG", "HRW-BUFR-NWC", "HRW-BUFR-TRAJ"):
        written = [results[slot, job] for slot in slots[1:]]
        assert [len(result.outputs) for result in written] == [1, 0, 1, 1]
        withheld = [sum(n["winds"] for n in notes_of(r, "winds_withheld")) for r in written]
        assert withheld == [0, len(every["lat"]), one["image_jump"].sum(), 0]
    for path in results[slots[4], "HRW-BUFR-IWWG"].outputs:
        path.unlink()
    sent = subsets(root, "WINDIWWG")
    assert len(sent) == (one["image_jump"] == 0).sum()


def test_winds_without_nwp_are_withheld_with_a_warning(tmp_path):
    make_root(tmp_path, LIGHT.replace('"NCF"', '"IWWG"'), slots=range(2))
    for path in (tmp_path / "import/NWP_data").iterdir():
        path.unlink()
    result = run_jobs(tmp_path, lambda name: "EXIM" not in name)[SMALL.slot(1), "HRW-BUFR-IWWG"]
    (note,) = result.notes
    assert (note.event.name, note.event.level) == ("winds_withheld", "warning")
    assert not result.outputs


def test_winds_beyond_the_nwp_are_withheld(tmp_path, monkeypatch):
    def southern_half(work):
        nwp = load_nwp(work)
        lat_deg = nwp.lat0_deg + nwp.dlat_deg * np.arange(len(nwp.temperature_k))
        nwp.temperature_k[lat_deg > SMALL.weather.centre[0]] = np.nan
        return nwp

    monkeypatch.setattr("nwcd.products.hrw.bufr_jobs.load_nwp", southern_half)
    make_root(tmp_path, LIGHT.replace('"NCF"', '"NCF", "NWC", "IWWG"'), slots=range(3))
    results = run_jobs(tmp_path, lambda name: "EXIM" not in name)
    nwcd("bufr-tables", "--root", tmp_path)
    every = len(read(exported(tmp_path, "HRW")[-1])["lat"])
    for job, product in (("IWWG", "WINDIWWG"), ("NWC", "WIND"), ("TRAJ", "TRAJ")):
        (note,) = notes_of(results[SMALL.slot(2), f"HRW-BUFR-{job}"], "winds_withheld")
        each = None if product == "WIND" else 1  # its subsets hold many winds
        sent = [lat for own in subsets(tmp_path, product) for lat in own[LATITUDE][:each]]
        assert "beyond the NWP" in note["reason"]
        assert 0.2 * every < len(sent) == every - note["winds"] < 0.8 * every
        assert max(sent) < SMALL.weather.centre[0] + 0.1


def test_a_trajectory_reaches_bufr_from_where_it_last_entered_the_nwp():
    nwp = nwp_of(FEED, scene_of(FEED, 0))
    lat_deg, lon_deg = FEED.weather.centre
    ids = np.repeat([5, 3, 4], [4, 2, 2])
    outside = np.array([0, 1, 0, 0, 0, 1, 0, 0])
    columns = {"trajectory_id": ids, "end_lat_deg": lat_deg - 60 * outside, "end_time_s": range(8)}
    sectors = Sectors.of(8, **columns, end_lon_deg=lon_deg)
    winds = Winds.of(3, **sectors.take(np.array([3, 5, 7])).columns())

    def within(steps):
        found = ChannelWinds("IR112", "BS", FEED.slot(0), 24, 3, winds, sectors, steps, (0, 0))
        return _within(found, nwp)

    assert within(Sectors.of(0)).trajectories.end_time_s.tolist() == [2, 3, 6, 7]
    mixed = within(sectors.take(np.array([1, 3, 4, 5, 6, 7])))
    assert mixed.winds.trajectory_id.tolist() == [4]
    assert mixed.steps.end_time_s.tolist() == mixed.trajectories.end_time_s.tolist() == [6, 7]


def test_winds_with_heights_from_an_incomplete_run_are_withheld(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "nwcd.products.hrw.netcdf_jobs.load_nwp",
        lambda work: replace(load_nwp(work), doubtful=True),
    )
    make_root(tmp_path, LIGHT.replace('"NCF"', '"IWWG"'), slots=range(2))
    result = run_jobs(tmp_path, lambda name: "EXIM" not in name)[SMALL.slot(1), "HRW-BUFR-IWWG"]
    (note,) = notes_of(result, "winds_withheld")
    assert "incomplete model run" in note["reason"]
    assert not result.outputs


def test_a_poor_earlier_image_is_named_in_the_later_slots(tmp_path):
    make_root(tmp_path, feed=FEED, slots=[0])
    (path,) = (tmp_path / "import/Sat_data").iterdir()
    with netCDF4.Dataset(path, "r+") as file:
        file["DQF"][:100] = 3
    FEED.write(tmp_path, [1, 2, 3])
    results = run_jobs(tmp_path)
    for job, expected in (("HRW-IR112", [1, 0, 0]), ("EXIM-MOTION-IR112", [1, 1, 0])):
        lacks = [" ".join(results[FEED.slot(n), job].degraded) for n in (1, 2, 3)]
        assert [
            f"poor image, of {FEED.slot(0):%Y-%m-%dT%H:%M}" in lack for lack in lacks
        ] == expected

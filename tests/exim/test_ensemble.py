"""The ensemble's noise, its members, and its file."""

import tracemalloc
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import xarray

import nwcd
from nwcd.config.configuration import Operator
from nwcd.config.exim import EximSettings
from nwcd.exim import find_motion, forecast, forecast_ensemble
from nwcd.exim.ensemble_members import Lead, image_members, mask_members
from nwcd.exim.ensemble_noise import draw_noise
from nwcd.io.netcdf.ensemble_writer import write_ensemble
from nwcd.io.netcdf.forecast_writer import Heading

SLOT = datetime(2020, 1, 1, tzinfo=UTC)
CASE = "data/cases/goes16-20191112-tennessee-front/import/Sat_data"
NAME = "brightness_temperature"


def errors_of(slot, count):
    noise = draw_noise(slot, count, (120, 150))
    return np.array([noise.of_member(member) for member in range(count)])


def an_hour(shape, position_error=2.0):
    nodes = tuple(-(-length // 4) for length in shape)
    way = np.zeros((2, *nodes), np.float32)
    return Lead(1, draw_noise(SLOT, 12, nodes), way, np.full(nodes, position_error, np.float32))


@pytest.mark.parametrize("count", [2, 3, 5, 12, 51])
def test_any_number_of_members_is_balanced_at_every_place(count):
    errors = errors_of(SLOT, count)
    np.testing.assert_allclose(errors.mean(axis=0), 0, atol=1e-5)
    variance = errors.var(axis=0)
    assert (variance if count > 4 else variance.mean()) == pytest.approx(1, abs=0.2)


def test_the_slot_is_the_seed():
    np.testing.assert_array_equal(errors_of(SLOT, 5), errors_of(SLOT, 5))
    assert abs(errors_of(SLOT, 5) - errors_of(SLOT + timedelta(minutes=5), 5)).mean() > 0.5


def test_a_member_is_cloudier_colder_and_brighter_in_the_same_places():
    cloudy = np.zeros((61, 83), np.float32)
    cloudy[20:40, 25:60] = 1
    lead = an_hour(cloudy.shape)
    masks = np.array(list(mask_members(cloudy, lead)))
    cold = np.array(list(image_members(290 - 40 * cloudy, cloudy, lead, 1, solar=False)))
    bright = np.array(list(image_members(50 + 40 * cloudy, cloudy, lead, 1, solar=True)))
    np.testing.assert_allclose(290 - cold, bright - 50, atol=0.01)
    unsure = masks.std(axis=0) > 0
    departures = [(members - members.mean(axis=0))[:, unsure].ravel() for members in (masks, cold)]
    assert np.corrcoef(*departures)[0, 1] < -0.5


@pytest.mark.parametrize("fineness", [2, 3, 4])
def test_a_finer_channel_has_the_same_members(fineness):
    rows, columns = np.indices((41, 50))
    image = (30 + 20 * np.sin(rows / 4) * np.cos(columns / 5)).astype(np.float32)
    fine = image.repeat(fineness, 0).repeat(fineness, 1)
    lead = an_hour(image.shape)
    usual = next(image_members(image, None, lead, 1, solar=True))
    finer = next(image_members(fine, None, lead, fineness, solar=True))
    averaged = finer.reshape(41, fineness, 50, fineness).mean(axis=(1, 3))
    assert abs(averaged - usual).mean() < 0.2 * abs(usual - image).mean()


@pytest.fixture(scope="module")
def scenes(shared):
    files = sorted((shared / CASE).glob("*C14_*"))
    return [nwcd.open_scene([path], cadence_minutes=10) for path in files[:5]]


@pytest.fixture(scope="module")
def motion(scenes):
    return find_motion(scenes[:2], settings=EximSettings(leads=(30,)))


def written(folder, scene, motion, members):
    settings = EximSettings(members=members, write_members=True)
    ensemble = forecast_ensemble(scene, motion, "IR112", settings=settings)
    about = scene.slot, scene.coverage_s, scene.grid, Operator()
    return ensemble, write_ensemble(folder, Heading("IR112", "GOES16", "a", "NR", *about), ensemble)


def test_the_file_holds_the_members_and_their_mean_and_spread(scenes, motion, tmp_path):
    ensemble, path = written(tmp_path, scenes[1], motion, 7)
    file = xarray.load_dataset(path, decode_timedelta=False).drop_vars("geostationary")
    xarray.testing.assert_equal(file, ensemble.to_xarray().drop_vars("geostationary"))
    assert list(tmp_path.iterdir()) == [path]
    assert file.attrs["members"] == 7
    members = file[NAME].astype(float)
    assert members.dims == ("realization", "lead", "ny", "nx")
    most = members.count("realization") >= 4
    mean = members.mean("realization").where(most)
    np.testing.assert_allclose(file[f"{NAME}_mean"], mean, atol=0.011)
    spread = members.std("realization", ddof=1).where(most)
    np.testing.assert_allclose(file[f"{NAME}_spread"], spread, atol=0.015)
    np.testing.assert_allclose(members[3, 0], scenes[1].images["IR112"].values, atol=0.006)


def test_on_a_real_front_the_mean_is_better_and_the_spread_tells_the_error(scenes, motion):
    truth = scenes[4].images["IR112"].values
    single = forecast(scenes[1], motion, "IR112").to_xarray()[NAME].values[1]
    made = forecast_ensemble(scenes[1], motion, "IR112").to_xarray()
    assert NAME not in made
    mean, spread = (made[f"{NAME}_{what}"].values[1] for what in ("mean", "spread"))
    known = np.isfinite(single + spread)
    error, spread = (mean - truth)[known], spread[known]
    assert np.mean(error**2) < np.mean((single - truth)[known] ** 2)
    assert 0.7 < np.sqrt(np.mean(spread**2) / np.mean(error**2)) < 1.4
    sure = spread < np.median(spread)
    assert abs(error[~sure]).mean() > 1.1 * abs(error[sure]).mean()


def test_members_do_not_pile_up_in_memory(scenes, motion, tmp_path):
    peaks = []
    for members in (3, 3, 40):  # the first loads the kernels
        tracemalloc.start()
        written(tmp_path, scenes[1], motion, members)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_what_has_no_ensemble_is_refused(scenes, motion):
    with pytest.raises(ValueError, match="a channel or of CMA, not of CT"):
        forecast_ensemble(scenes[1], motion, "CT")
    with pytest.raises(ValueError, match="one member has no spread"):
        EximSettings(members=1)
    with pytest.raises(ValueError, match="CT is neither"):
        EximSettings(ensemble_fields=("CT",)).resolved(scenes[0].satellite, None, 10, "builtin")

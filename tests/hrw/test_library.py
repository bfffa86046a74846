"""The library's winds: against known motion, its own steps, and the daemon's files."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import nwcd
import nwcd.clouds
from nwcd import hrw
from nwcd.config.hrw import HrwSettings
from nwcd.simulate.feed import Feed
from nwcd.simulate.memory import nwp_of, scene_of
from nwcd.simulate.weather import Layer, Weather
from tests.hrw.scenes import CHANNELS
from tests.support import exported, run_jobs

LAYER = Layer(60000, 14, 3, optical_thickness=20)
FEED = Feed(Weather(layers=(LAYER,)), CHANNELS[1:], (100, 120))


@pytest.fixture(scope="module")
def scenes():
    return [scene_of(FEED, number) for number in range(3)]


def test_two_scenes_alone_give_the_known_motion(scenes):
    winds = hrw.find_winds(*scenes[:2])
    assert len(winds) > 50
    assert np.median(np.hypot(winds.u_ms - LAYER.u_ms, winds.v_ms - LAYER.v_ms)) < 0.5
    dataset = winds.to_xarray()
    assert dataset.wind_speed.units == "m s-1"
    xr.testing.assert_identical(dataset, hrw.find_winds(*scenes[:2], channel="c14").to_xarray())


def test_the_steps_give_what_find_winds_gives(scenes):
    earlier, later, _ = scenes
    nwp = nwp_of(FEED, later)
    clouds = nwcd.clouds.retrieve(later, nwp)
    first = hrw.prepare(earlier, nwp, clouds)
    np.testing.assert_allclose(first.to_xarray().image, earlier.images["IR112"].values, atol=0.05)
    tracers = hrw.find_tracers(first)
    tracks = hrw.track_tracers(tracers, hrw.prepare(later, nwp, clouds))
    assert tracks.to_xarray().sizes["observations"] == len(tracers) > 50
    vectors = hrw.compute_vectors(tracks)
    assert vectors.to_xarray().air_pressure.isnull().all()
    with pytest.raises(ValueError, match="takes the result of assess_quality"):
        hrw.filter_winds(vectors)
    for step in (hrw.assign_heights, hrw.flag_orography, hrw.assess_quality, hrw.filter_winds):
        vectors = step(vectors)
        assert abs(vectors.to_xarray().air_pressure.median() - LAYER.pressure_pa) < 2500
    whole = hrw.find_winds(earlier, later, nwp, clouds)
    xr.testing.assert_identical(hrw.link_trajectories(vectors).to_xarray(), whole.to_xarray())


def test_detailed_winds_go_on_from_their_history(scenes):
    settings = HrwSettings(CDET=1)
    history = hrw.find_winds(*scenes[:2], settings=settings)
    detailed = hrw.find_winds(*scenes[1:], settings=settings, history=history).detailed.to_xarray()
    assert set(detailed.segment_x_pix.values) == {12}
    assert detailed.number_of_trajectory_points.max() == 3


def test_a_wrong_call_says_what_is_wrong(scenes):
    first, second, third = scenes
    history = hrw.find_winds(first, second)
    for message, pair, keywords in [
        ("not in order", (second, first), {}),
        ("not in order", (first, first), {}),
        ("different grids", (first, scene_of(Feed(FEED.weather, ("IR112",), (60, 60)), 1)), {}),
        ("VIS08 is missing", (first, second), {"channel": "VIS08"}),
        ("IR112 is missing", (replace(first, images={}), second), {}),
        ("IR085 gives no winds", (first, second), {"channel": "IR085"}),
        ("history's winds are of", (first, third), {"history": history}),
        ("another CDET", (second, third), {"history": history, "settings": HrwSettings(CDET=1)}),
        ("no other method", (first, second), {"settings": HrwSettings(KEEPDEFAULTPROCEDURE=1)}),
    ]:
        with pytest.raises(ValueError, match=message):
            hrw.find_winds(*pair, **keywords)


def test_three_real_slots_give_the_daemons_values(copy_case):
    root = copy_case("goes16-20191112-tennessee-front")
    scans = {}
    for path in (root / "import/Sat_data").iterdir():
        scans.setdefault(path.name.split("_s")[1][:11], []).append(path)
    scans = [scans[start] for start in sorted(scans)]
    for path in (path for scan in scans[3:] for path in scan):
        path.unlink()
    config = (root / "nwcd.toml").read_text()
    (root / "nwcd.toml").write_text(config.replace('"IR112", "WV062", "WV070", "WV074"', '"IR112"'))
    run_jobs(root, lambda name: "EXIM" not in name)

    scenes = [nwcd.open_scene(scan) for scan in scans[:3]]
    nwps = [nwcd.open_nwp(sorted((root / "import/NWP_data").iterdir()), s) for s in scenes]
    clouds = []
    for scene, nwp in zip(scenes, nwps, strict=True):
        clouds.append(nwcd.clouds.retrieve(scene, nwp, history=clouds[-1] if clouds else None))
    settings = HrwSettings(QI_THRESHOLD_USEFORECAST=0)
    start = {"earlier_nwp": nwps[0], "earlier_clouds": clouds[0]}
    first = hrw.find_winds(*scenes[:2], nwps[1], clouds[1], settings=settings, **start)
    second = hrw.find_winds(*scenes[1:], nwps[2], clouds[2], settings=settings, history=first)
    assert second.to_xarray().wind_prev_id.notnull().any()
    for dataset, path in [
        (first.to_xarray(), exported(root, "HRW")[1]),
        (second.to_xarray(), exported(root, "HRW")[2]),
        (second.trajectories_to_xarray(), exported(root, "HRW", "HRW-TRAJ")[2]),
    ]:
        written = xr.load_dataset(path)
        written.attrs = {"featureType": written.featureType}
        xr.testing.assert_identical(dataset, written)

"""What a slot makes of, and says about, images with missing pixels and uneven segments."""

import struct
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pytest

import nwcd
from nwcd.config.configuration import Config, Region
from nwcd.config.input import default_cadence
from nwcd.config.load import load_config
from nwcd.geo.grid import Grid
from nwcd.io.satellite.completeness import cover, missing
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.model.instruments import SATELLITES
from nwcd.simulate.ahi import hrit_disk, write_hrit
from nwcd.simulate.observe import observe
from nwcd.store.layout import Layout
from nwcd.store.workspace import load_image_lacks, load_scene
from tests.inputs.feeds import FEEDS, WIND
from tests.support import (
    LIGHT,
    SMALL,
    components,
    exported,
    make_root,
    named,
    read,
    run_jobs,
    run_once,
)

FCI = replace(FEEDS["fci"][0], channels=["IR105"], size=(60, 60))


def configured(feed, size=None, more=""):
    centre = list(feed.weather.centre)
    return f"""
        satellite = "{feed.satellite}"
        channels = {list(feed.channels)}
        regions = [{{id = "r", centre = {centre}, size = {list(size or feed.size)}}}]
        clouds.source = "none"
        {more}
    """


def decoded(root, feed):
    """Return the result of decoding the feed's last channel, and the slot's working folder."""
    results = run_jobs(root, lambda name: name.startswith(("SETUP", "SAT-")))
    work = Layout(root).work("r", feed.slot(0))
    return results[feed.slot(0), f"SAT-{feed.channels[-1]}"], work


def spoil(root, variable, where, value):
    for path in Layout(root).satellite_input.iterdir():
        with h5py.File(path, "r+") as file:
            values = file[variable][()]
            values[where] = value
            file[variable][...] = values


def place(grid, row, column):
    return tuple(float(angle) for angle in grid.latlon(row, column))


@pytest.mark.parametrize(
    ("variable", "where", "value", "lost", "lacks"),
    [
        ("DQF", np.s_[:, 10:], 3, 0.9, ("90% of IR112 is fill or flagged",)),
        ("DQF", np.s_[10:], 2, 0.9, ("90% of IR112 is fill or flagged",)),
        ("DQF", np.s_[:5, :10], 2, 0.005, ()),
        ("Rad", np.s_[:], 1500, 1, ("IR112 is constant",)),
    ],
)
def test_valid_pixels_are_counted(tmp_path, variable, where, value, lost, lacks):
    make_root(tmp_path, configured(SMALL), slots=[0])
    spoil(tmp_path, variable, where, value)
    result, work = decoded(tmp_path, SMALL)
    assert result.degraded == load_image_lacks(work, "IR112") == lacks
    assert result.figures.lost_share == pytest.approx(lost)
    assert bool(load_scene(work).images) == (lost < 1)


def test_a_region_that_reaches_outside_the_sector_is_degraded(tmp_path):
    make_root(tmp_path, configured(SMALL, (160, 200)), slots=[0])
    result, _ = decoded(tmp_path, SMALL)
    assert result.degraded == ("69% of the region is outside the sector",)
    assert result.figures.lost_share == pytest.approx(1 - 100 * 100 / (160 * 200))


def test_the_log_tells_of_a_striped_image_which_gives_no_product(tmp_path):
    feed = replace(SMALL, channels=["IR112", "WV062"])
    config = LIGHT.replace('["IR112"]', '["IR112", "WV062"]').replace('"none"', '"builtin"')
    make_root(tmp_path, config, feed, [0])
    (path,) = Layout(tmp_path).satellite_input.glob("*C14_*")
    with h5py.File(path, "r+") as file:
        file["Rad"][::4] = file["Rad"][::4] // 2
    log = run_once(tmp_path)
    (slot,) = named(log, "slot_done")
    assert (slot["status"], slot["completeness"]) == ("degraded", 0.5)
    assert "IR112 is striped" in slot["lacks"]
    assert named(log, "channel_implausible", channel="IR112")
    assert not exported(tmp_path, "CMA")


@pytest.mark.parametrize(("hour", "lacks"), [(5, ()), (17, ("VIS06 has no valid pixel",))])
def test_a_blank_visible_channel_is_a_fault_only_by_day(tmp_path, hour, lacks):
    weather = replace(SMALL.weather, centre=(20, -74), epoch=SMALL.weather.epoch.replace(hour=hour))
    feed = replace(SMALL, weather=weather, channels=["VIS06"], size=(40, 40))
    make_root(tmp_path, configured(feed), feed, [0])
    spoil(tmp_path, "DQF", np.s_[:], 3)
    result, _ = decoded(tmp_path, feed)
    assert result.degraded == lacks
    assert result.figures.lost_share == len(lacks)


def test_a_missing_segment_counts_once(tmp_path):
    disk = Grid.full_disk(SATELLITES["HIMA09"])
    feed = FEEDS["hsd"][0]
    weather = replace(feed.weather, centre=place(disk, 2200, 2700))
    feed = replace(feed, weather=weather, channels=["IR112"], size=(80, 60))
    make_root(tmp_path, configured(feed), feed, [0])
    next(Layout(tmp_path).satellite_input.glob("*S0410*")).unlink()
    result, _ = decoded(tmp_path, feed)
    assert result.degraded == ("missing IR112 segment 4",)
    assert result.figures.lost_share == pytest.approx(0)


@pytest.mark.parametrize(
    ("flag", "more", "lost"),
    [(1, "", 0.5), (8, "", 0.5), (32 + 64, "", 0), (8, "input.fci_quality_mask = 1", 0)],
)
def test_fci_pixel_quality_is_applied(tmp_path, flag, more, lost):
    make_root(tmp_path, configured(FCI, more=more), FCI, [0])
    spoil(tmp_path, "data/ir_105/measured/pixel_quality", np.s_[:, ::2], flag)
    result, work = decoded(tmp_path, FCI)
    assert np.isnan(load_scene(work).images["IR105"].values).mean() == lost
    assert result.degraded == (("50% of IR105 is fill or flagged",) if lost else ())


@pytest.mark.parametrize("edge", [5568 - 3758, 5568 - 3898])  # 1 km is cut south, then north of it
def test_a_region_on_an_fci_chunks_edge_has_all_its_fine_rows(tmp_path, edge):
    disk = Grid.full_disk(SATELLITES["MTI1"])
    weather = replace(FCI.weather, centre=place(disk, edge, 2784))
    feed = replace(FCI, weather=weather, channels=["IR105", "VIS08"], size=(48, 24))
    files = feed.write_scan(tmp_path, 0)
    arrivals = [inspect_satellite(path) for path in files]
    needed = []
    for row in (edge - 10, edge + 10):
        centre = place(disk, row, 2784)
        scene = nwcd.open_scene(files, ["VIS08"], centre, (20, 20))
        assert np.isfinite(scene.finest("VIS08").values).all()
        region = Region(id="r", centre=centre, size=(20, 20))
        assert len(cover(arrivals, "IR105", region).files) == 1
        needed.append(min(cover([file], "VIS08", region).share or 1 for file in arrivals))
    assert sorted(needed) == [1 / 40, 1]  # one of the two needs a row of the next chunk


@pytest.mark.parametrize(("more", "number"), [("", 1023), ("input.wmo_satellite_id = 73", 73)])
def test_a_later_mtg_imager_is_read_and_its_number_never_guessed(tmp_path, more, number):
    feed = replace(FCI, satellite="MTI2")
    make_root(tmp_path, configured(feed, more=more), feed, [0])
    set_up, decode = run_jobs(tmp_path, lambda name: name in ("SETUP", "SAT-IR105")).values()
    assert not decode.degraded
    assert ("satellite_number_unknown" in str(set_up.notes)) == (not more)
    config = load_config(tmp_path / "nwcd.toml")
    assert config.input.wmo_id(config.platform) == number


def test_each_rapid_scan_has_its_own_cadence():
    assert default_cadence("rapid_scan", SATELLITES["MTI3"]) == 2.5
    assert default_cadence("rapid_scan", SATELLITES["MSG4"]) == 5
    assert default_cadence(None, SATELLITES["MTI1"]) == 10


def test_slots_of_two_and_a_half_minutes_have_their_own_names_and_true_winds(tmp_path):
    feed = replace(FEEDS["fci_hrfi_rapid"][0], cadence_minutes=2.5)
    more = 'sector = "rapid_scan"\ncadence_minutes = 2.5\nhrw.OUTPUT_FORMAT = "NCF"'
    make_root(tmp_path, configured(feed, more=more), feed, [1, 2, 3])
    assert not any(result.degraded for result in run_jobs(tmp_path).values())
    files = exported(tmp_path, "HRW")
    assert [path.stem[-7:] for path in files] == ["120230Z", "120500Z", "120730Z"]
    u, v = components(read(files[-1]))
    assert (np.median(u), np.median(v)) == pytest.approx((WIND.u_ms, WIND.v_ms), abs=1)


@pytest.mark.parametrize("fineness", [1, 2], ids=["HimawariCast", "EUMETCast"])
def test_himawari_hrit_waits_only_for_the_segments_that_it_needs(tmp_path, fineness):
    disk = hrit_disk().refined(fineness)
    feed = FEEDS["ahi_hrit"][0]
    centre = place(disk, 1100 * fineness + 25, disk.columns // 2)  # just inside segment 5
    scan = replace(feed.scan(0), window=disk.around(*centre, 48, 48))
    scan = replace(scan, start=scan.start.replace(hour=2))
    weather = replace(feed.weather, centre=centre, epoch=scan.start)
    files = list(write_hrit(tmp_path, scan, observe(weather, scan, ["VIS06", "IR112"])))
    arrivals = [inspect_satellite(path) for path in files if path.name.endswith("005")]
    config = Config(satellite="HIMA09", channels=("VIS06", "IR112"))
    region = Region(id="r", centre=centre, size=(40, 40))
    assert missing(arrivals, config, region) == []
    scene = nwcd.open_scene([file.path for file in arrivals], centre=centre, size=(40, 40))
    assert scene.grid.dx_m == pytest.approx(4000 / fineness, abs=1)
    assert all(np.isfinite(image.values).all() for image in scene.images.values())


def test_an_hsd_file_without_a_timeline_is_dated_by_its_first_line(tmp_path):
    feed = replace(FEEDS["hsd"][0], channels=["IR112"], size=(20, 20))
    (path,) = feed.write_scan(tmp_path, 1)
    sound = nwcd.open_scene(path, centre=feed.weather.centre, size=feed.size)
    data = bytearray(path.read_bytes())
    struct.pack_into("<H", data, 44, 65535)
    path.write_bytes(data)
    scene = nwcd.open_scene(path, centre=feed.weather.centre, size=feed.size)
    assert scene.slot == feed.slot(1)
    assert np.array_equal(scene.images["IR112"].values, sound.images["IR112"].values)


@pytest.mark.parametrize("case", ["abi_conus", "hrit", "fci_compressed"])
def test_zipped_files_give_the_same_pixels(tmp_path, case):
    feed, _, options = FEEDS[case]
    feed = replace(feed, channels=feed.channels[:1], size=(20, 20))
    files = feed.write_scan(tmp_path, 0, **options)
    for path in files:
        with zipfile.ZipFile(f"{path}.zip", "w") as archive:
            archive.write(path, path.name)
    plain, zipped = (
        nwcd.open_scene(paths, feed.channels, feed.weather.centre, feed.size).images[
            feed.channels[0]
        ]
        for paths in (files, [f"{path}.zip" for path in files])
    )
    assert np.array_equal(zipped.values, plain.values)


def test_space_and_the_ground_beside_hrvs_window_are_no_faults(tmp_path):
    feed = FEEDS["hrit"][0]
    disk = Grid.full_disk(SATELLITES[feed.satellite])
    weather = replace(feed.weather, centre=place(disk, 1500, 110))
    feed = replace(feed, weather=weather, size=(20, 120))
    make_root(tmp_path, configured(feed), feed, [0])
    results = run_jobs(tmp_path, lambda name: name.startswith(("SETUP", "SAT-"))).values()
    assert not any(result.degraded or result.figures.lost_share for result in results)
    scene = load_scene(Layout(tmp_path).work("r", feed.slot(0)))
    assert np.isnan(scene.images["IR108"].values).any()
    assert "HRVIS" not in scene.images

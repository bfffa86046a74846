"""Satellite files, real and simulated, against satpy."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from nwcd.config.configuration import Region
from nwcd.config.input import InputSettings
from nwcd.config.load import make_config
from nwcd.io.satellite.assemble import assemble
from nwcd.io.satellite.completeness import choose_scan, cover, missing, sector_grid
from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.model.images import averaged
from nwcd.model.instruments import SATELLITES
from nwcd.simulate.observe import observe
from tests.inputs.feeds import FEEDS, assert_agrees_with_satpy
from tests.support import SMALL

REAL = [
    ("files/abi/*", "abi_l1b", "WV062", (40, -95)),
    (
        "cases/goes16-20221002-conus/import/Sat_data/*_s20222751101170_*",
        "abi_l1b",
        "WV074",
        (45, -125),
    ),
    ("files/ahi/*", "ahi_hsd", "IR104", None),
    ("files/seviri/*201001191200*", "seviri_l1b_hrit", "IR108", (55, 5)),
    ("files/seviri/*201001191200*", "seviri_l1b_hrit", "IR039", (55, 5)),
    ("files/seviri/*201001191200*", "seviri_l1b_hrit", "IR134", (55, 5)),
    ("files/seviri/*201604281230*", "seviri_l1b_hrit", "VIS06", (55, 9)),
    ("files/seviri/*201604281230*", "seviri_l1b_hrit", "HRVIS", (67, 9)),
    (
        "cases/msg1-20170201-north/import/Sat_data/*201702011215*",
        "seviri_l1b_hrit",
        "WV073",
        (25, 41.5),
    ),
]


def image_of(paths, name, window, settings=InputSettings()):  # noqa: B008
    scan = [inspect_satellite(path) for path in paths]
    files = cover(scan, name, Region(id="all")).files
    found = assemble(
        files,
        scan,
        SATELLITES[scan[0].satellite].channel(name),
        window(sector_grid(scan)),
        settings,
    )
    assert not found.rejected
    return found.image


@pytest.mark.parametrize(("pattern", "reader", "name", "centre"), REAL)
def test_real_files_agree_with_satpy(shared, pattern, reader, name, centre):
    paths = sorted((shared / "data").glob(pattern))
    assert paths
    image = image_of(
        paths, name, lambda sector: sector.around(*centre, 300, 400) if centre else sector
    )
    assert_agrees_with_satpy(image, paths, reader)


@pytest.mark.parametrize("case", FEEDS)
def test_simulated_files_hold_their_truth_for_nwcd_and_for_satpy(tmp_path, case):
    feed, reader, options = FEEDS[case]
    feed = replace(feed, size=(24, 32))
    paths = feed.write_scan(tmp_path, 0, **options)
    truth = observe(feed.weather, feed.scan(0), feed.channels)
    for name in feed.channels:
        image = image_of(
            paths, name, lambda sector: sector.around(*feed.weather.centre, *feed.size)
        )
        true = truth[name]
        # HRFI has finer pixels than the simulated truth.
        fineness = 2 if options.get("hrfi") else true.channel.fineness
        assert image.values.shape == (24 * fineness, 32 * fineness)
        compared = averaged(image, true.grid)
        assert compared.grid.matches(true.grid)
        assert np.nanmax(np.abs(compared.values - true.values)) < 0.1  # half of a coarse count
        assert np.isfinite(compared.values).mean() > 0.95
        np.testing.assert_allclose(compared.line_time_s, true.line_time_s, rtol=0, atol=0.1)
        if reader:
            assert_agrees_with_satpy(image, paths, reader)


@pytest.mark.parametrize(("worst", "lost"), [(0, 4), (1, 3), (4, 1)])
def test_abis_quality_flag_is_applied(tmp_path, worst, lost):
    (path,) = SMALL.write_scan(tmp_path, 0)
    with netCDF4.Dataset(path, "r+") as file:
        file["DQF"][0, :5] = np.arange(5)
    assert (
        np.isnan(
            image_of(
                [path], "IR112", lambda sector: sector, InputSettings(worst_abi_quality=worst)
            ).values
        ).sum()
        == lost
    )


def test_a_region_waits_only_for_its_own_segments_and_the_headers(shared):
    paths = sorted(
        (shared / "data/cases/msg1-20170201-disk/import/Sat_data").glob("*201702011200*")
    )
    region = {"id": "r", "centre": [30, 41.5], "size": [400, 400]}
    config = make_config({"satellite": "MSG1", "channels": ["WV073"], "regions": [region]})

    def lacking(*kept):
        scan = [
            inspect_satellite(path) for path in paths if any(word in path.name for word in kept)
        ]
        return missing(choose_scan(scan, config), config, config.regions[0])

    assert lacking("PRO", "EPI", "-000006", "-000007") == []
    assert lacking("PRO", "-000006", "-000007") == ["the epilogue"]
    assert lacking("PRO", "EPI", "-000005", "-000007", "-000008") == ["WV073 segment 6"]


def test_partial_hrfi_does_not_win_over_whole_fdhsi(tmp_path):
    feed = replace(FEEDS["fci"][0], channels=["IR105"], size=(150, 16))
    whole = feed.write_scan(tmp_path, 0)
    fine = feed.write_scan(tmp_path, 0, hrfi=True)
    region = Region(id="r", centre=feed.weather.centre, size=(150, 16))
    found = cover([inspect_satellite(path) for path in (*whole, fine[0])], "IR105", region)
    assert len(whole) > 1
    assert {file.path for file in found.files} == set(whole)


def test_the_full_disk_is_taken_where_several_sectors_arrive(tmp_path):
    small, conus = (
        inspect_satellite(replace(SMALL, sector=s).write_scan(tmp_path, 0)[0])
        for s in ("mesoscale_1", "conus")
    )
    config = make_config({"satellite": "GOES16"})
    assert choose_scan([small], config) == (small,)
    assert choose_scan([small], config, ["full_disk"]) == ()
    assert choose_scan([small, conus], make_config({"satellite": "GOES16", "sector": "M1"})) == (
        small,
    )

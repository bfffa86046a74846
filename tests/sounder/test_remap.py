"""`nwcd remap` on a real Sentinel-5P orbit, against pyresample."""

import netCDF4
import numpy as np
import xarray
from pyresample import SwathDefinition, kd_tree

from nwcd.cli.remap import remap
from nwcd.io.netcdf.gridded_reader import open_gridded
from tests.support import cf_errors, nwcd, read

NAME = "methane_mixing_ratio"


def test_an_orbit_goes_onto_a_region_and_back(shared, tmp_path):
    (orbit,) = (shared / "data/files/sounder").glob("*S5P*")
    region, back = tmp_path / "region.nc", tmp_path / "back.nc"
    place = "--satellite", "MSG4", "--centre", "15,20", "--size", "700,600"
    nwcd("remap", orbit, *place, "--variable", NAME, "-o", region)
    with netCDF4.Dataset(orbit) as file:
        lat, lon, values = (
            file[f"PRODUCT/{name}"][0].filled(np.nan) for name in ("latitude", "longitude", NAME)
        )
    with open_gridded(region) as file:
        target = SwathDefinition(*file.grid.latlon(*np.indices(file.grid.shape))[::-1])
    known, ours = np.isfinite(values), read(region)[NAME]
    source = SwathDefinition(lon[known].astype(float), lat[known].astype(float))
    theirs = kd_tree.resample_custom(
        source,
        values[known],
        target,
        20_000,
        lambda m: 1 / (m**2 + 1),
        4,
        fill_value=np.nan,
        reduce_data=False,
    )
    made = np.isfinite(ours)
    assert made.sum() > 20_000
    assert np.isfinite(theirs[made]).all()
    assert np.std((ours - theirs)[made]) < 0.15 * np.std(ours[made])
    assert abs(np.mean((ours - theirs)[made])) < 0.1
    nwcd("remap", region, "--onto", orbit, "-o", back)
    error = read(back)[NAME] - values
    assert np.isfinite(error).sum() > 5000
    assert np.nanstd(error) < 0.25 * np.std(ours[made])
    assert cf_errors(region) == cf_errors(back) == []
    assert "ozone" in nwcd("remap", orbit, *place, "--variable", "ozone", expect=1).stderr


def test_the_real_granules_quality_codes_stay_codes_both_ways(shared, tmp_path):
    (granule,) = (shared / "data/files/sounder").glob("NUCAPS*")
    region, back = tmp_path / "region.nc", tmp_path / "back.nc"
    names = ["Quality_Flag", "MW_Surface_Class", "ncld_Per_FOV", "Skin_Temperature"]
    place = {"satellite": "GOES16", "centre": "29,-86", "size": "400,1200"}
    remap([granule], region, names, per_line=30, root=tmp_path, **place)
    remap([region], back, onto=granule, per_line=30, root=tmp_path)
    own, there, again = read(granule), read(region), read(back)
    for name in names[:3]:
        assert set(there[name][np.isfinite(there[name])]) <= set(own[name])
        known = np.isfinite(again[name].ravel())
        assert known.sum() > 40
        np.testing.assert_array_equal(again[name].ravel()[known], own[name][known])
    assert len(np.unique(there["Quality_Flag"])) == 4  # with NaN
    assert len(np.unique(there["Skin_Temperature"])) > 1000
    assert cf_errors(region) == cf_errors(back) == []


def test_the_mean_counts_each_orbit_once_and_takes_the_commonest_class(tmp_path):
    def granule(name, south, lines, gas, bits):
        lat, lon = np.mgrid[0:lines, 0:21] * 0.1 + np.array([south, -1])[:, None, None]
        fields = {"lat": lat, "lon": lon, "gas": 0 * lat + gas, "kind": 0 * lat + (lon > 0)}
        fields["bits"] = np.full(lat.shape, bits, "u4")
        xarray.Dataset({k: (("y", "x"), v) for k, v in fields.items()}).to_netcdf(tmp_path / name)
        return tmp_path / name

    wide = 2**31 + 1
    files = [
        granule("1a.nc", -1, 10, 10, wide),  # one orbit in two granules, with a seam between
        granule("1b.nc", 0, 11, 10, wide),
        granule("2.nc", -1, 21, 20, wide),
        granule("3.nc", 0.3, 8, 60, 4),
    ]
    place = {"satellite": "MSG4", "centre": "0,0", "size": "50,50"}
    remap(files, tmp_path / "mean.nc", mean=True, nearest=["kind"], root=tmp_path, **place)
    mean = read(tmp_path / "mean.nc")
    assert set(zip(mean["gas"].flat, mean["gas_count"].flat, strict=True)) == {(15, 2), (30, 3)}
    assert (mean["gas"][0] == 30).all()
    assert set(mean["bits"].flat) == {wide}
    assert set(mean["kind"].flat) == {0, 1}
    assert cf_errors(tmp_path / "mean.nc") == []

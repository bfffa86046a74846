"""`nwcd remap` on a real Sentinel-5P orbit, against pyresample."""

import netCDF4
import numpy as np
from pyresample import SwathDefinition, kd_tree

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

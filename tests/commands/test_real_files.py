"""`nwcd check` and `nwcd exim` on files that others wrote."""

import shutil

import netCDF4
import numpy as np
import pytest

from tests.support import nwcd, read

CRR = "data/files/nwcgeo/S_NWC_CRR_MSG4_Europe-VISIR_20180601T{}00Z.nc"


def test_check_reads_every_real_file(shared):
    folder = shared / "data/files"
    patterns = ("abi/*", "ahi/*", "seviri/*", "grib/*", "nwcgeo/*.nc", "sounder/NUCAPS*")
    paths = [
        path for pattern in patterns for path in folder.glob(pattern) if "wafs" not in path.name
    ]
    said = nwcd("check", *paths).stdout
    assert all(path.name in said for path in paths)
    assert "lacks" in nwcd("check", folder / "grib/aifs-single-t500.grib2").stdout


def test_rain_forecasts_reach_the_csi_of_pysteps(shared, tmp_path):
    from pysteps import extrapolation, motion

    paths = [shared / CRR.format(time) for time in (1200, 1215, 1245, 1315)]
    first, second, *later = (read(path)["crr_intensity"] for path in paths)
    (made,) = nwcd("exim", *paths[:2], "--leads", "30,60", "-o", tmp_path).stdout.split()
    ours = read(made)["crr_intensity"][-2:]
    pair = np.nan_to_num([first, second])
    theirs = extrapolation.get_method("semilagrangian")(
        pair[1], motion.get_method("LK")(pair), [2, 4]
    )
    for lead, observed in enumerate(later):
        rain = observed >= 1
        own, peer, still = (
            ((f >= 1) & rain).sum() / ((f >= 1) | rain).sum()
            for f in (ours[lead], theirs[lead], second)
        )
        print(f"CSI: nwcd {own:.3f}, pysteps {peer:.3f}, persistence {still:.3f}")
        assert own >= peer > still
    with netCDF4.Dataset(made) as forecast, netCDF4.Dataset(paths[1]) as source:
        assert forecast["crr_intensity"].dtype == source["crr_intensity"].dtype
        assert forecast["crr_intensity"].scale_factor == source["crr_intensity"].scale_factor
        np.testing.assert_equal(forecast["crr_pal"][:].data, source["crr_pal"][:].data)


def test_a_damaged_product_is_refused_and_the_rest_forecast(shared, tmp_path):
    paths = [shared / CRR.format(time) for time in (1200, 1215)]
    damaged = tmp_path / "S_NWC_CT_MSG4_Europe-VISIR_20180601T121500Z.nc"
    damaged.write_bytes(paths[0].read_bytes()[:20_000])
    done = nwcd("exim", *paths, damaged, "--leads", "15", "-o", tmp_path, expect=1)
    assert damaged.name in done.stderr
    assert "EXIM-CRR" in done.stdout


@pytest.mark.parametrize("pattern", ["CT_MSG4*", "CTTH*", "CRR-Ph*"])
def test_real_products_are_drawn(shared, tmp_path, pattern):
    (path,) = (shared / "data/files/nwcgeo").glob(f"S_NWC_{pattern}")
    nwcd("plot", shutil.copy(path, tmp_path), "-o", tmp_path / "a.png")
    assert (tmp_path / "a.png").stat().st_size > 50_000

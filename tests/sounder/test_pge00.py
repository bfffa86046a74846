"""PGE00 on real GRIB files, against plain NumPy on what ecCodes decodes."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime

import eccodes
import numpy as np
from scipy.interpolate import RegularGridInterpolator

from tests.support import LIGHT, SMALL, cf_errors, exported, make_root, read, run_jobs

CONFIG = LIGHT + "[sounder.pge00]\nenabled = true\nbox = [5, 4]\n"


def pge00(root, grib, time):
    weather = replace(SMALL.weather, centre=(37, -24), epoch=time)
    make_root(root, CONFIG, None)
    replace(SMALL, weather=weather).write_scan(root / "import/Sat_data", 0)
    shutil.copy(grib, root / "import/NWP_data")
    run_jobs(root, lambda name: name in ("SETUP", "PGE00"))
    (path,) = exported(root, "sSHAI", "PGE00")
    assert cf_errors(path) == []
    return read(path)


def sampled(grib, product):
    """Return each field at the product's pixels, by name, level and valid time; and `pv`."""
    fields, pv = {}, None
    with grib.open("rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            keys = ("shortName", "level", "validityDate", "validityTime", "Nj", "Ni")
            *key, rows, columns = (eccodes.codes_get(handle, name) for name in keys)
            lat, lon, values = (
                eccodes.codes_get_array(handle, name).reshape(rows, columns)
                for name in ("latitudes", "longitudes", "values")
            )
            at = RegularGridInterpolator((lat[:, 0], lon[0]), values)
            fields[tuple(key)] = at(
                (product["lat"], (product["lon"] - lon.min()) % 360 + lon.min())
            )
            pv = eccodes.codes_get_array(handle, "pv") if eccodes.codes_get(handle, "NV") else pv
            eccodes.codes_release(handle)
    return fields, pv


def test_137_hybrid_levels(shared, tmp_path):
    grib = shared / "data/files/grib/forecast_ml.grib"
    product = pge00(tmp_path, grib, datetime(2018, 11, 15, 12, tzinfo=UTC))
    fields, pv = sampled(grib, product)
    t, q = (np.array([fields[name, n, 20181115, 1200] for n in range(1, 138)]) for name in "tq")
    assert product["tpw"].shape == (20, 25)
    for row, column in ((0, 0), (7, 19), (19, 24)):
        half = pv[:138] + pv[138:] * np.exp(fields["lnsp", 1, 20181115, 1200][row, column])
        full, wanted = np.log((half[1:] + half[:-1]) / 2), np.log(100 * product["level"])
        found = {
            name: product[name][..., row, column]
            for name in ("temperature", "specific_humidity", "tpw", "surface_pressure")
        }
        np.testing.assert_allclose(found["surface_pressure"], half[-1], atol=10)
        np.testing.assert_allclose(
            found["temperature"], np.interp(wanted, full, t[:, row, column]), atol=0.1
        )
        np.testing.assert_allclose(
            found["specific_humidity"], np.interp(wanted, full, q[:, row, column]), rtol=0.03
        )
        np.testing.assert_allclose(
            found["tpw"], q[:, row, column] @ np.diff(half) / 9.80665, rtol=0.01
        )


def test_two_steps_are_blended_in_time(shared, tmp_path):
    grib = shared / "data/files/grib/pl_regular_ll.grib"
    product = pge00(tmp_path, grib, datetime(2024, 6, 3, 14, tzinfo=UTC))
    fields, _ = sampled(grib, product)
    before, after = (fields["t", 500, 20240603, time] for time in (1200, 1800))
    assert np.abs(after - before).max() > 0.2
    np.testing.assert_allclose(product["temperature"][5], before + (after - before) / 3, atol=0.02)


def test_clear_pixels_alone_with_an_image_for_the_rest(tmp_path):
    config = CONFIG.replace('"none"', '"builtin"').replace("[5, 4]", "[1, 1]")
    make_root(
        tmp_path, config + 'pixels = "clear"\n[sounder]\ninfrared_channel = "IR112"', slots=[0]
    )
    run_jobs(tmp_path)
    product, cloudy = (
        read(exported(tmp_path, "sSHAI", "PGE00")[0]),
        read(exported(tmp_path, "CMA")[0])["cma"] == 1,
    )
    assert 0.2 < cloudy.mean() < 0.8
    assert (np.isnan(product["tpw"]) == cloudy).all()
    assert (np.isfinite(product["infrared"]) == cloudy).all()

"""Sounder files through the daemon: a real granule, and simulated dwells."""

import shutil

import netCDF4
import numpy as np
import pytest
import xarray
from PIL import Image

from tests.daemon import faulty
from tests.support import (
    LIGHT,
    SMALL,
    Daemon,
    cf_errors,
    eventually,
    exported,
    make_root,
    named,
    nwcd,
    read,
    run_once,
)

REGION = (
    '[sounder]\nwait_seconds = 0.2\n[[regions]]\nid = "r"\ncentre = [{}, {}]\nsize = [{}, {}]\n'
)
HALF = np.linspace(0, 1, 21)


def warmth(lat, lon):
    return 290 + 5 * np.sin(np.radians(lat) * 20) + 4 * np.cos(np.radians(lon) * 15)


def write_dwell(root, name, south, west, *, flipped=False, hole=False, without=None, second=0):
    lat, lon = np.mgrid[0:160, 0:160] * 0.04 + np.array([south, west])[:, None, None]
    sigma, flags = (HALF[1:] + HALF[:-1]) / 2, np.zeros(lat.shape)
    flags[40:60, 40:60] = hole
    plane, turn = ("y", "x"), np.s_[:: 1 - 2 * flipped, :: 1 - 2 * flipped]
    fields = {
        "latitude": (lat, "degrees_north"),
        "longitude": ((lon + 180) % 360 - 180, "degrees_east"),
        "temperature": (warmth(lat, lon)[..., None] * sigma**0.19, "K"),
        "specific_humidity": (0 * lat[..., None] + 10 * sigma**3, "g/kg"),
        "ozone": (0 * lat[..., None] + 1e-7 / sigma, "kg/kg"),
        "surface_pressure": (0 * lat + 950, "hPa"),
        "skin_temperature": (warmth(lat, lon), "K"),
        "orography": (0 * lat + 500, "m"),
        "quality_flag": (flags, "1"),
    }
    variables = {
        key: ((*plane, "level")[: v.ndim], v[turn].astype("f4"), {"units": unit})
        for key, (v, unit) in fields.items()
    }
    variables |= {
        "hybrid_a": ("half", 95000 * (HALF - HALF**2), {"units": "Pa"}),
        "hybrid_b": ("half", HALF**2),
        "time": (
            (),
            SMALL.slot(0).timestamp() + 60 + second,
            {"units": "seconds since 1970-01-01"},
        ),
    }
    variables.pop(without, None)
    xarray.Dataset(variables).to_netcdf(path := root / f"import/Sounder_data/IRS_{name}.nc")
    return path


def test_the_real_nucaps_granule_gives_a_product_and_a_picture(shared, tmp_path):
    (granule,) = (shared / "data/files/sounder").glob("NUCAPS*")
    make_root(tmp_path, LIGHT + REGION.format(29, -86, 400, 1200), None)
    shutil.copy(granule, tmp_path / "import/Sounder_data")
    assert named(run_once(tmp_path), "sounder_done", status="ok")
    (path,) = exported(tmp_path, "sSHAI")
    product = read(path)
    with netCDF4.Dataset(granule) as file:
        good = file["Quality_Flag"][:] == 0
        own = [
            np.interp(500, p, t)
            for p, t in zip(file["Pressure"][good], file["Temperature"][good], strict=True)
        ]
    middle = product["temperature"][list(product["level"]).index(500)]
    assert np.isfinite(middle).sum() > 2000
    assert min(own) - 0.1 < np.nanmin(middle) < np.nanmax(middle) < max(own) + 0.1
    assert 220 < np.nanmedian(product["toz"]) < 350
    assert 15 < np.nanmedian(product["tpw"]) < 50
    assert cf_errors(path) == []
    nwcd("plot", path, "-o", tmp_path / "soundings.png")
    assert np.std(Image.open(tmp_path / "soundings.png")) > 20


@pytest.mark.parametrize(("satellite", "west"), [("GOES16", -71), ("GOES18", 174)])
def test_dwells_rebuild_a_smooth_field_in_any_order_of_arrival(tmp_path, satellite, west):
    config = LIGHT.replace("GOES16", satellite) + REGION.format(
        30, (west + 186) % 360 - 180, 560, 400
    )
    config = config.replace("[sounder]", "[sounder]\nextrapolate_below_ground = true")
    dwells = [
        {"name": "a", "south": 24, "west": west, "hole": True},
        {"name": "b", "south": 24, "west": west + 6, "flipped": True, "second": 10},
        {"name": "c", "south": 30, "west": west, "flipped": True, "second": 20},
        {"name": "d", "south": 30, "west": west + 6, "second": 30},
        {"name": "far", "south": -30, "west": west},
    ]
    once, live = (make_root(tmp_path / name, config, None) for name in ("once", "live"))
    for dwell in dwells:
        write_dwell(once, **dwell)
    run_once(once)
    with Daemon(live) as daemon:
        for count, dwell in enumerate(dwells[3::-1], 1):
            write_dwell(live, **dwell)
            daemon.wait("sounder_done", count)
    product = read(exported(once, "sSHAI")[0])
    np.testing.assert_equal(read(exported(live, "sSHAI")[0]), product)
    lat, east = product["lat"], (product["lon"] - west) % 360
    inside = (abs(lat - 30.18) < 6.1) & (abs(east - 6.18) < 6.1)
    from_hole = np.maximum(abs(lat - 25.98), abs(east - 1.98))
    for level, sigma in ((5, 500 / 950), (-1, 1000 / 950)):
        error = product["temperature"][level] - warmth(lat, east + west) * sigma**0.19
        assert np.abs(error[inside & (from_hole > 0.45)]).max() < 0.2
        assert np.isnan(error[from_hole < 0.4]).all()
    assert (from_hole < 0.4).sum() > 20


def test_bad_or_stuck_soundings_do_not_delay_the_imager_and_are_resumed(tmp_path):
    root = make_root(tmp_path / "root", LIGHT + REGION.format(30, -65, 100, 100))
    (tmp_path / "combine_soundings").write_text("hang")
    with Daemon(root, command=faulty.COMMAND, FAULTS=str(tmp_path)) as daemon:
        daemon.deliver(0)
        unfit = write_dwell(root, "unfit", 27, -68, without="temperature")
        assert "temperature" in daemon.wait("input_rejected", file=str(unfit))["reason"]
        write_dwell(root, "good", 27, -68)
        eventually(lambda: not (tmp_path / "combine_soundings").read_text())
        assert daemon.deliver(1)["winds"] > 10
        assert not daemon.events("sounder_done")
        daemon.kill()
    with Daemon(root) as daemon:
        daemon.wait("sounder_done", status="ok")
        product = read(exported(root, "sSHAI")[0])
        daemon.reload(LIGHT + "rescan_seconds = 0.1\nretention.products_hours = 1e-4\n")
        eventually(lambda: not exported(root, "sSHAI"), 30)
    model = SMALL.weather.air.temperature_k(50_000)
    np.testing.assert_allclose(
        product["diff_temperature"][5], product["temperature"][5] - model, atol=0.1
    )
    assert np.isfinite(product["diff_tpw"]).all()


def test_an_iasi_swath_is_read_by_its_map_with_its_first_guess(tmp_path):
    line, spot = np.mgrid[0:8, 0:40]
    lat = 28 + 0.5 * line + 0.25 * np.isin(spot % 4, (1, 2))
    lon = -67.5 + 0.5 * (spot // 4) + 0.25 * (spot % 4 < 2)
    levels, cube = np.linspace(5000, 101_000, 25), ("along", "across", "level")
    t, q = (
        warmth(lat, lon)[..., None] * (levels / 1e5) ** 0.19,
        0 * lat[..., None] + 1e-3 + 0 * levels,
    )
    variables = {
        "lat": (cube[:2], lat, {"units": "degrees_north"}),
        "lon": (cube[:2], lon, {"units": "degrees_east"}),
        "record_start_time": (
            "along",
            60.0 + np.arange(8),
            {"units": f"seconds since {SMALL.slot(0):%F %T}"},
        ),
        "surface_pressure": (cube[:2], 0 * lat + 1e5, {"units": "Pa"}),
        "surface_z": (cube[:2], 0 * lat, {"units": "m"}),
        "flag_itconv": (cube[:2], np.where(line < 4, 5, 0)),
        "atmospheric_temperature": (cube, t + 50 * (line >= 4)[..., None], {"units": "K"}),
        "fg_atmospheric_temperature": (cube, t, {"units": "K"}),
    }
    variables |= {
        f"pressure_levels_{of}": ("level", levels, {"units": "Pa"}) for of in ("temp", "humidity")
    }
    variables |= {
        f"{fg}atmospheric_water_vapor": (cube, q, {"units": "kg/kg"}) for fg in ("", "fg_")
    }
    make_root(tmp_path, LIGHT + REGION.format(30, -65, 100, 100), None)
    xarray.Dataset(variables).to_netcdf(tmp_path / "import/Sounder_data/W_XX_IASI.nc")
    run_once(tmp_path)
    product = read(exported(tmp_path, "sSHAI")[0])
    truth = warmth(product["lat"], product["lon"]) * 0.5**0.19
    assert np.abs(product["temperature"][5] - truth).max() < 0.25
    assert set(product["status_flag"].ravel()) == {1, 2}

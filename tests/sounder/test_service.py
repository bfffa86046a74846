"""Sounder files through the daemon: a real granule, and simulated dwells."""

import shutil

import netCDF4
import numpy as np
import pytest
import xarray
from PIL import Image
from scipy.spatial import KDTree

from nwcd.config.load import load_config
from nwcd.config.sounder import SounderSettings
from nwcd.io.sounder.granule import read_granule
from nwcd.io.sounder.inspect import inspect_sounder
from nwcd.products.contract import Request
from nwcd.products.sshai.jobs import combine_soundings
from nwcd.store.layout import Layout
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


@pytest.fixture(scope="module")
def nucaps(shared, tmp_path_factory):
    """The real granule, and a root that has made its products in boxes of 2 x 2."""
    (granule,) = (shared / "data/files/sounder").glob("NUCAPS*")
    config = LIGHT + REGION.format(29, -86, 401, 1201).replace("]\n", "]\nbox = [2, 2]\n", 1)
    root = make_root(tmp_path_factory.mktemp("nucaps") / "root", config, None)
    shutil.copy(granule, root / "import/Sounder_data")
    assert named(run_once(root), "sounder_done", status="ok")
    return granule, root


def at_footprints(granule, lat, lon):
    """Return the footprints that have a pixel within 3 km, and those pixels' flat indices."""
    own = read(granule)
    distance, pixels = KDTree(np.c_[lat.ravel(), lon.ravel()]).query(
        np.c_[own["Latitude"], own["Longitude"]]
    )
    near = distance < 0.03
    return {name: v[near] for name, v in own.items() if v.shape[:1] == near.shape}, pixels[near]


def assert_mostly_known_and_close(ours, theirs, tolerance):
    known = np.isfinite(ours)
    assert known.sum() >= 10
    np.testing.assert_allclose(ours[known], theirs[known], atol=tolerance)


def test_satpy_loads_the_ishai_file_at_the_right_place(nucaps):
    from satpy import Scene
    from satpy.enhancements.enhancer import get_enhanced_image

    granule, root = nucaps
    (path,) = exported(root, "iSHAI")
    product = read(exported(root, "sSHAI")[0])
    names = {name: name for name in ("tpw", "bl", "ml", "hl", "li", "ki", "shw", "toz")}
    names["skt"] = "skin_temperature"
    scene = Scene([str(path)], reader="nwcsaf-geo")
    scene.load([f"ishai_{diff}{name}" for name in names for diff in ("", "diff")])
    for short, name in names.items():
        np.testing.assert_array_equal(scene[f"ishai_{short}"], product[name])
        assert np.isnan(scene[f"ishai_diff{short}"]).all()  # there is no NWP
    lon, lat = scene["ishai_skt"].attrs["area"].get_lonlats()
    np.testing.assert_allclose([lat, lon], [product["lat"], product["lon"]], atol=1e-3)
    own, pixels = at_footprints(granule, lat, lon)
    skin = scene["ishai_skt"].values.flat[pixels]
    assert_mostly_known_and_close(skin, own["Skin_Temperature"], 0.1)
    water = scene["ishai_tpw"].assign_attrs(standard_name="total_precipitable_water")
    assert len(get_enhanced_image(water).pil_image().convert("RGBA").getcolors()) > 10
    assert cf_errors(path) == []


def test_the_first_guess_emissivity_and_normalised_profiles_lie_beside_the_retrieval(nucaps):
    granule, root = nucaps
    product = read(exported(root, "sSHAI")[0])
    own, pixels = at_footprints(granule, product["lat"], product["lon"])
    pairs = zip(own["Pressure"], own["FG_Temperature"], strict=True)
    guess = np.array([np.interp(500, p, t) for p, t in pairs])
    assert_mostly_known_and_close(product["fg_temperature"][5].flat[pixels], guess, 0.1)
    assert np.isfinite(product["fg_tpw"]).sum() > np.isfinite(product["tpw"]).sum()
    assert 220 < np.nanmedian(product["fg_toz"]) < 350
    assert set(product["status_flag"].ravel()) == {0, 1}
    pairs = zip(own["IR_Emis_Freq"], own["IR_Surface_Emis"], strict=True)
    emissivity = np.array([np.interp(1e4 / 8.7, at[e > 0], e[e > 0]) for at, e in pairs])
    assert_mostly_known_and_close(product["emissivity_087"].flat[pixels], emissivity, 1e-3)
    for name in ("temperature", "specific_humidity"):
        level = product[name][5]
        expected = (level - np.nanmean(level)) / np.nanstd(level)
        np.testing.assert_allclose(product[f"{name}_normalised"][5], expected, atol=1e-4)


def test_the_real_nucaps_granule_gives_a_product_and_a_picture(nucaps, tmp_path):
    granule, root = nucaps
    (path,) = exported(root, "sSHAI")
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
        ishai = read(exported(root, "iSHAI")[0])
        daemon.reload(LIGHT + "rescan_seconds = 0.1\nretention.products_hours = 1e-4\n")
        eventually(lambda: not exported(root, "sSHAI"), 30)
    model = SMALL.weather.air.temperature_k(50_000)
    np.testing.assert_allclose(
        product["diff_temperature"][5], product["temperature"][5] - model, atol=0.1
    )
    assert np.isfinite(product["diff_tpw"]).all()
    np.testing.assert_array_equal(ishai["ishai_difftpw"], product["diff_tpw"])


@pytest.mark.parametrize("names", [["lost"], ["lost", "good"]])
def test_a_granule_that_is_damaged_after_its_inspection_degrades_its_window(tmp_path, names):
    root = make_root(tmp_path, LIGHT + REGION.format(30, -65, 100, 100), None)
    config = load_config(root / "nwcd.toml")
    files = tuple(inspect_sounder(write_dwell(root, name, 27, -68), config) for name in names)
    files[0].path.write_bytes(b"cut")
    request = Request(config, Layout(root), config.regions[0], SMALL.slot(0), files=files)
    result = combine_soundings(request)
    assert "sSHAI lacks IRS_lost.nc, which was refused" in result.degraded
    assert bool(result.outputs) == ("good" in names)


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
    xarray.Dataset(variables).to_netcdf(tmp_path / "bare_IASI.nc")
    bare = read_granule(tmp_path / "bare_IASI.nc", SounderSettings().maps)
    assert (bare.soundings.ozone, bare.emissivity, bare.lacks) == (None, None, ())
    variables |= {
        "pressure_levels_ozone": ("level", levels, {"units": "Pa"}),
        "atmospheric_ozone": (cube, 0 * q + 2e-7, {"units": "kg/kg"}),
        "fg_atmospheric_ozone": (cube, 0 * q + 1e-7, {"units": "kg/kg"}),
        "surface_temperature": (cube[:2], 0 * lat + 300, {"units": "K"}),
        "fg_surface_temperature": (cube[:2], 0 * lat + 295, {"units": "K"}),
        "surface_emissivity_wavelengths": ("new", [8.0, 10.0, 12.0], {"units": "micron"}),
        "surface_emissivity": ((*cube[:2], "new"), 0 * q[..., :3] + [0.8, 0.9, 1.0]),
    }
    odd = variables | {"surface_temperature": (cube[:2], 0 * lat + 80, {"units": "degF"})}
    xarray.Dataset(odd).to_netcdf(tmp_path / "odd_IASI.nc")
    (lack,) = read_granule(tmp_path / "odd_IASI.nc", SounderSettings().maps).lacks
    assert "odd_IASI.nc: its surface_temperature is in 'degF'" in lack
    make_root(tmp_path, LIGHT + REGION.format(30, -65, 100, 100), None)
    xarray.Dataset(variables).to_netcdf(tmp_path / "import/Sounder_data/W_XX_IASI.nc")
    run_once(tmp_path)
    product = read(exported(tmp_path, "sSHAI")[0])
    truth = warmth(product["lat"], product["lon"]) * 0.5**0.19
    assert np.abs(product["temperature"][5] - truth).max() < 0.25
    assert set(product["status_flag"].ravel()) == {1, 2}
    assert np.abs(product["fg_temperature"][5] - truth).max() < 0.25
    for row, skin, ozone, emissivity in ((-1, 300, 2e-7, 0.94), (0, 295, 1e-7, np.nan)):
        np.testing.assert_allclose(product["skin_temperature"][row], skin)
        np.testing.assert_allclose(product["ozone"][5, row], ozone, rtol=1e-5)
        np.testing.assert_allclose(product["emissivity_108"][row], emissivity, rtol=1e-5)
    assert np.isnan(product["emissivity_039"]).all()

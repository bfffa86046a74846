"""GRIB: real files against ecCodes, and one known atmosphere on every kind of grid and level."""

from datetime import UTC, datetime, timedelta

import eccodes
import numpy as np
import pytest

from nwcd.config.load import make_config
from nwcd.geo.grid import Grid
from nwcd.geo.profiles import Profiles
from nwcd.io.nwp.choice import brackets, choose_nwp
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.messages import fields
from nwcd.io.nwp.model import model_at
from nwcd.io.nwp.regrid import regridding
from nwcd.io.nwp.steps import steps_of
from nwcd.model.instruments import SATELLITES
from nwcd.model.scene import Geometry
from nwcd.simulate.grib import message
from nwcd.simulate.weather import Air
from tests.support import LIGHT, SMALL, make_root, run_jobs

AIR, CONFIG, RUN = Air(), make_config({"satellite": "MSG3"}), datetime(2024, 6, 1, tzinfo=UTC)
LEVELS = np.array([100, 200, 300, 400, 500, 600, 700, 850, 1000]) * 100.0


def corners(south, west, north, east, columns, rows, **more):
    names = ("latitudeOfFirst", "longitudeOfFirst", "latitudeOfLast", "longitudeOfLast")
    steps = {
        "iDirectionIncrementInDegrees": (east - west) % 360 / (columns - 1),
        "jDirectionIncrementInDegrees": abs(north - south) / (rows - 1),
    }
    ends = {
        f"{name}GridPointInDegrees": float(value)
        for name, value in zip(names, (south, west, north, east), strict=True)
    }
    return {
        **more,
        "Ni": columns,
        "Nj": rows,
        "jScansPositively": int(north > south),
        **ends,
        **steps,
    }


LAMBERT = {
    "gridType": "lambert", "shapeOfTheEarth": 6, "Nx": 70, "Ny": 70, "jScansPositively": 1,
    "LaDInDegrees": 50.0, "Latin1InDegrees": 50.0,
    "Latin2InDegrees": 50.0, "LoVInDegrees": 330.0, "DxInMetres": 40000.0, "DyInMetres": 40000.0,
    "latitudeOfFirstGridPointInDegrees": 38.0, "longitudeOfFirstGridPointInDegrees": 343.0,
}  # fmt: skip
ROTATED = corners(
    -12,
    2,
    20,
    30,
    57,
    65,
    gridType="rotated_ll",
    latitudeOfSouthernPoleInDegrees=-45.0,
    longitudeOfSouthernPoleInDegrees=335.0,
)
GRIDS = {
    "regular": ("regular_ll_sfc_grib2", corners(60, 345, 35, 15, 31, 26)),
    "edition_1_from_south": ("regular_ll_sfc_grib1", corners(35, -15, 60, 15, 31, 26)),
    "global": ("regular_ll_sfc_grib2", corners(90, 0, -90, 358, 180, 91)),
    "gaussian": ("regular_gg_sfc_grib2", {}),
    "reduced": ("reduced_gg_pl_48_grib2", {}),
    "lambert": ("regular_ll_sfc_grib2", LAMBERT),
    "rotated": ("regular_ll_sfc_grib2", ROTATED),
}


def truth(lat, lon, pressure, hours=0):
    wave = np.sin(np.radians(lon) * 4)
    return (
        AIR.temperature_k(pressure) - 0.3 * (lat - 47) + 3 * wave + hours,
        30 - pressure / 4000 + 0 * lat,
        8 * wave + 0 * pressure,
    )


def places(sample, keys):
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    size = keys.get("Ni", keys.get("Nx", 0)) * keys.get(
        "Nj", keys.get("Ny", 0)
    ) or eccodes.codes_get(handle, "numberOfDataPoints")
    eccodes.codes_set_values(handle, np.zeros(size))
    return eccodes.codes_get_array(handle, "latitudes"), eccodes.codes_get_array(
        handle, "longitudes"
    )


def messages(
    grid="regular", hours=0, run=RUN, hybrid=False, humidity="r", height="gh", packing=None, **keys
):
    sample, layout = GRIDS[grid]
    layout = layout | keys
    lat, lon = places(sample, layout)
    layout |= {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": run.hour * 100, "step": hours}
    turn = 0 * lat
    if grid in ("lambert", "rotated"):  # the bearing of the grid's x axis, from its own points
        shape, layout["uvRelativeToGrid"] = (-1, layout.get("Ni", layout.get("Nx"))), 1
        north, east = (
            np.gradient(lat.reshape(shape), axis=1),
            np.gradient(np.unwrap(lon.reshape(shape), period=360), axis=1),
        )
        turn = np.arctan2(north, east * np.cos(np.radians(lat.reshape(shape)))).ravel()
    half = np.linspace(0, 1, 31)
    a, b = 101325 * (half - half**2), half**2
    for number, pressure in enumerate(101325 * (half[1:] + half[:-1]) / 2 if hybrid else LEVELS, 1):
        t, u, v = truth(lat, lon, pressure, hours)
        values = {
            "t": t,
            "u": u * np.cos(turn) + v * np.sin(turn),
            "v": v * np.cos(turn) - u * np.sin(turn),
        }
        values[humidity] = 0 * t + (
            AIR.relative_humidity(pressure) if humidity == "r" else AIR.specific_humidity(pressure)
        )
        level = {"typeOfLevel": "isobaricInhPa", "level": int(pressure / 100)}
        if hybrid:
            level = {
                "typeOfLevel": "hybrid",
                "level": number,
                "PVPresent": 1,
                "pv": np.append(a, b),
            }
        else:
            values[height] = 0 * t + AIR.height_m(pressure) * (9.80665 if height == "z" else 1)
        for name, field in values.items():
            made = message(layout | level | {"shortName": name}, field, sample)
            yield repacked(made, packing) if packing else made
    for name, value in (("sp", 101325), ("z", 0)):
        yield message(
            layout | {"typeOfLevel": "surface", "shortName": name}, 0 * lat + value, sample
        )


def repacked(data, packing):
    handle = eccodes.codes_new_from_message(data)
    eccodes.codes_set(handle, "packingType", packing)
    return eccodes.codes_get_message(handle)


def model(folder, paths, time=RUN, centre=(47, 0), satellite="MSG3"):
    grid = Grid.full_disk(SATELLITES[satellite]).around(*centre, 60, 100)
    lat, lon = (angle.astype("f4") for angle in grid.latlon(*np.indices(grid.shape)))
    bracket = next(brackets(steps_of(map(inspect_nwp, paths)), time, CONFIG))
    return (
        model_at(bracket, time, Geometry(grid, lat, lon, lat, lat, lat), CONFIG, folder / "cache"),
        lat[::9, ::9].ravel(),
        lon[::9, ::9].ravel(),
    )


def assert_true_profile(nwp, lat, lon, hours=0):
    profiles = Profiles(nwp, lat, lon)
    for pressure in (30000.0, 50000.0, 85000.0):
        at = np.full(len(lat), pressure)
        found = [
            profiles.at_pressure(field, at) for field in (nwp.temperature_k, nwp.u_ms, nwp.v_ms)
        ]
        np.testing.assert_allclose(found, truth(lat, lon, at, hours), atol=0.15)
        np.testing.assert_allclose(
            profiles.at_pressure(nwp.height_m, at),
            AIR.height_m(pressure),
            rtol=0.02 + 0.005 * hours,
        )
        np.testing.assert_allclose(
            profiles.at_pressure(nwp.specific_humidity, at),
            AIR.specific_humidity(pressure),
            rtol=0.12 + 0.12 * hours,
        )


def written(path, parts):
    path.write_bytes(b"".join(parts))
    return path


@pytest.mark.parametrize(
    "options",
    [
        *({"grid": name} for name in GRIDS),
        {"hybrid": True, "humidity": "q"},
        {"humidity": "q", "height": "z"},
        {"packing": "grid_ccsds"},
        {"packing": "grid_jpeg"},
    ],
    ids=str,
)
def test_every_grid_level_and_packing_gives_the_same_profile(tmp_path, options):
    assert_true_profile(*model(tmp_path, [written(tmp_path / "anything", messages(**options))]))


def test_a_region_across_the_date_line(tmp_path):
    path = written(tmp_path / "a", messages(**corners(60, 165, 35, 195, 31, 26)))
    assert_true_profile(*model(tmp_path, [path], centre=(47, 180), satellite="HIMA09"))


def test_steps_are_blended_in_time_however_they_are_filed(tmp_path):
    parts = [*messages(hours=0, humidity="q"), *messages(hours=6, humidity="q")]
    together, apart = (
        [written(tmp_path / "run", parts)],
        [written(tmp_path / f"field-{n}", [part]) for n, part in enumerate(parts)],
    )
    for paths in (together, apart):
        assert_true_profile(*model(tmp_path, paths, RUN + timedelta(hours=2)), hours=2)


def test_the_newest_run_that_brackets_the_slot_is_chosen(tmp_path):
    later = RUN + timedelta(hours=6)
    old = [inspect_nwp(written(tmp_path / f"old{h}", messages(hours=h))) for h in (6, 9)]
    new = [inspect_nwp(written(tmp_path / f"new{h}", messages(hours=h, run=later))) for h in (0, 3)]
    slot = later + timedelta(hours=1)
    assert choose_nwp([*old, *new], slot, CONFIG).run == later
    assert choose_nwp([*old, new[0]], slot, CONFIG).run == RUN
    assert "no run brackets" in choose_nwp(old, slot + timedelta(hours=5), CONFIG).stale
    assert choose_nwp(old, slot + timedelta(days=2), CONFIG).absent


def test_a_model_that_covers_part_of_the_region_says_so(tmp_path):
    make_root(tmp_path, LIGHT, None)
    SMALL.write_scan(tmp_path / "import/Sat_data", 0)
    written(
        tmp_path / "import/NWP_data/west",
        messages(run=SMALL.slot(0), **corners(40, 280, 20, 295, 16, 21)),
    )
    result = run_jobs(tmp_path)[SMALL.slot(0), "NWP"]
    assert [
        note.fields["percent"] for note in result.notes if note.event.name == "nwp_partial"
    ] == [pytest.approx(50, abs=5)]


def test_real_values_agree_with_eccodes_nearest_points(shared):
    paths = [path for path in (shared / "data/files/grib").iterdir() if "wafs" not in path.name]
    assert len(paths) > 14
    for path in paths:
        with path.open("rb") as file:
            handle = eccodes.codes_grib_new_from_file(file)
        lat, lon, values = (
            eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes", "values")
        )
        for _, field in fields(path):
            for n in np.random.default_rng(0).integers(0, len(lat), 3):
                near = eccodes.codes_grib_find_nearest(handle, lat[n], lon[n])[0]["value"]
                found = regridding(field, lat[[n]], lon[[n]]).apply(field.values())
                assert found == pytest.approx(near, abs=0.01 * np.ptp(values), rel=1e-6), path.name
            break


@pytest.mark.parametrize(
    ("name", "satellite", "centre"),
    [("gfs.t12z.pgrbf120.2p5deg.grib2", "MSG3", (45, 0)), ("eta.grb", "GOES16", (40, -75))],
)
def test_real_profiles_and_grid_relative_winds(shared, tmp_path, name, satellite, centre):
    path, nearest = shared / "data/files/grib" / name, {}
    eccodes.codes_grib_multi_support_on()
    with path.open("rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            if (eccodes.codes_get(handle, "typeOfLevel"), eccodes.codes_get(handle, "level")) == (
                "isobaricInhPa",
                300,
            ):
                nearest[eccodes.codes_get(handle, "shortName")] = eccodes.codes_grib_find_nearest(
                    handle, *centre
                )[0]
            eccodes.codes_release(handle)
    eccodes.codes_grib_multi_support_off()
    nwp, place = (
        model(tmp_path, [path], inspect_nwp(path).start, centre, satellite)[0],
        nearest["t"],
    )
    profiles = Profiles(nwp, np.array([place["lat"]]), np.array([place["lon"]]))
    t, z, u, v = (
        profiles.at_pressure(f, np.array([30000.0]))[0]
        for f in (nwp.temperature_k, nwp.height_m, nwp.u_ms, nwp.v_ms)
    )
    turn = np.sin(np.radians(25)) * np.radians(place["lon"] % 360 - 265) * (name == "eta.grb")
    wind = complex(nearest["u"]["value"], nearest["v"]["value"]) * np.exp(-1j * turn)
    assert (t, z / 20, u, v) == pytest.approx(
        (place["value"], nearest["gh"]["value"] / 20, wind.real, wind.imag), abs=0.7
    )

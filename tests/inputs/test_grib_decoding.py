"""One known atmosphere comes back from every grid, scanning mode and naming, or is refused."""

import bz2
import gzip
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from nwcd.geo.vertical import complete
from nwcd.io.nwp.decode import Messages, decode
from nwcd.io.nwp.identity import Identity, identify
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.nwp.messages import fields
from nwcd.io.nwp.regrid import regridding
from nwcd.model.errors import InputError
from nwcd.model.nwp_quantities import Quantity, Vertical
from tests.inputs import grib_writer as grib
from tests.inputs.grib_writer import Model, altered, messages, truth, write

LEVELS_PA = 100.0 * np.array(grib.LEVELS_HPA)
GRIDS = {
    "lat_lon": (grib.lat_lon, (47, 0)),
    "gaussian": (lambda centre: grib.gaussian(), (47, 0)),
    "rotated": (grib.rotated, (47, 0)),
    "lambert_north": (grib.lambert, (47, 0)),
    "lambert_south": (lambda centre: grib.lambert(centre, parallels=(-20, -45)), (-33, 150)),
    "polar_north": (grib.polar, (55, -100)),
    "polar_south": (grib.polar, (-45, 20)),
    "mercator": (grib.mercator, (15, 178)),
}


def axes(centre):
    return centre[0] + np.linspace(-4, 4, 5), centre[1] + np.linspace(-5, 5, 6)


def offsets_of(path):
    return tuple(offset for offset, _ in fields(path))


def decoded(path, centre=(47, 0), offsets=None, belongs=None):
    source = Messages(path, offsets or offsets_of(path), belongs)
    return decode([source], Vertical.PRESSURE, SimpleNamespace(axes=axes(centre)))


def assert_true(step, centre=(47, 0), note=""):
    lat, lon = (axis.ravel() for axis in np.meshgrid(*axes(centre), indexing="ij"))
    wanted = truth(lat, lon, 50000.0)
    for name, quantity in {"t": Quantity.TEMPERATURE, "u": Quantity.U, "v": Quantity.V}.items():
        found = step.profiles[quantity][50000]
        np.testing.assert_allclose(found, wanted[name], atol=0.06, err_msg=f"{name} {note}")


def only_field(tmp_path, message):
    path = tmp_path / "one"
    path.write_bytes(message)
    return (field for _, field in fields(path))


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("name", GRIDS)
def test_every_scanning_mode_and_wind_flag_on_every_grid(tmp_path, name, edition):
    make, centre = GRIDS[name]
    grid = make(centre)
    flags = np.random.default_rng(edition).permutation(16) < 12
    for mode, along_grid in zip(range(0, 256, 16), flags.tolist(), strict=True):
        model = Model(grid, edition, mode, along_grid)
        path = write(tmp_path / "a", model, levels_hpa=[500], names="tuv")
        assert_true(decoded(path, centre), centre, f"in mode {mode}")


@pytest.mark.parametrize("mode", [0, 128, 192])
def test_a_centred_grid_whose_first_point_is_its_south_western_corner(tmp_path, mode):
    grid = grib.lambert(meridian=0)
    lat, lon, _ = grib.points(Model(grid, scanning=64))
    corner = {
        "latitudeOfFirstGridPointInDegrees": lat[0],
        "longitudeOfFirstGridPointInDegrees": lon[0] % 360,
    }
    for keys in ({}, corner):
        model = Model(grid, 2, mode, winds_along_grid=True, keys=keys)
        assert_true(decoded(write(tmp_path / "a", model, levels_hpa=[500])))


def test_alternate_rows_whose_last_point_is_that_of_the_last_value(tmp_path):
    model = Model(scanning=16, keys={"longitudeOfLastGridPointInDegrees": 345.0})
    assert_true(decoded(write(tmp_path / "a", model, levels_hpa=[500])))


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("mode", [0, 16, 64, 128, 208])
def test_a_reduced_gaussian_grid_in_other_scanning_modes(tmp_path, edition, mode):
    import eccodes

    handle = eccodes.codes_grib_new_from_samples(f"reduced_gg_pl_48_grib{edition}")
    lat = eccodes.codes_get_array(handle, "latitudes")
    lon = eccodes.codes_get_array(handle, "longitudes")
    ends = np.cumsum(eccodes.codes_get_array(handle, "pl"))[:-1]
    sample = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    rows = np.split(truth(lat, lon, 50000.0)["t"], ends)
    keys = {"scanningMode": mode}
    if mode & grib.NORTHWARD:
        rows = rows[::-1]
        keys["latitudeOfFirstGridPointInDegrees"] = lat[-1]
        keys["latitudeOfLastGridPointInDegrees"] = lat[0]
    if mode & grib.WESTWARD:
        rows = [row[::-1] for row in rows]
        keys["longitudeOfFirstGridPointInDegrees"] = lon.max()
        keys["longitudeOfLastGridPointInDegrees"] = 0.0
    if mode & grib.ALTERNATING:
        rows[1::2] = [row[::-1] for row in rows[1::2]]
    reader = only_field(tmp_path, altered(sample, keys, np.concatenate(rows)))
    field = next(reader)
    found = regridding(field, *axes((47, 20))).apply(field.values())
    wanted = truth(*np.meshgrid(*axes((47, 20)), indexing="ij"), 50000.0)["t"]
    np.testing.assert_allclose(found, wanted.ravel(), atol=0.05)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (Model(keys={"scanningMode": 8}), "staggered rows"),
        (Model(keys={"scanningMode": 64}), "against its scanning mode"),
        (Model(grib.rotated(), keys={"angleOfRotationInDegrees": 10.0}), "about their own pole"),
    ],
)
def test_a_grid_that_cannot_be_placed_is_refused_by_name(tmp_path, model, cause):
    with pytest.raises(InputError, match=cause):
        decoded(write(tmp_path / "a", model, levels_hpa=[500]))


@pytest.mark.parametrize(
    "model",
    [
        Model(edition=1, centre=99, keys={"table2Version": 253}),
        Model(edition=1, centre=233, keys={"table2Version": 253}),
        Model(edition=1, centre=78),
        Model(edition=1, centre=215),
        Model(edition=1, centre=250, keys={"table2Version": 3}),
        Model(edition=2, centre=250),
    ],
)
@pytest.mark.parametrize("height", ["gh", "z"])
def test_wmo_numbers_name_the_fields_of_any_centre(tmp_path, model, height):
    names = ("t", "u", "v", "q", height, "sp", "orog", "skt")
    step = decoded(write(tmp_path / "a", model, names=names))
    found, estimated = complete(step, LEVELS_PA)
    assert_true(step)
    assert not estimated
    assert found["height_m"][:, 4] == pytest.approx(5574, abs=2)
    assert found["orography_m"] == pytest.approx(250, abs=0.1)


def above_ground(value, decimals):
    return {
        "typeOfFirstFixedSurface": 103,
        "scaleFactorOfFirstFixedSurface": decimals,
        "scaledValueOfFirstFixedSurface": value,
    }


@pytest.mark.parametrize(
    ("edition", "keys", "quantity"),
    [
        (2, above_ground(15, 1), Quantity.SCREEN_TEMPERATURE),
        (2, above_ground(2, 0), Quantity.SCREEN_TEMPERATURE),
        (2, above_ground(0, 0), Quantity.SKIN_TEMPERATURE),
        (2, above_ground(15, 0), None),
        (2, {"typeOfSecondFixedSurface": 8}, None),
        (1, {"indicatorOfTypeOfLevel": 105, "level": 1}, Quantity.SCREEN_TEMPERATURE),
        (1, {"indicatorOfTypeOfLevel": 125, "level": 150}, Quantity.SCREEN_TEMPERATURE),
        (1, {"indicatorOfTypeOfLevel": 105, "level": 802}, None),
    ],
)
def test_temperatures_near_the_ground(tmp_path, edition, keys, quantity):
    message = next(messages(Model(edition=edition, centre=74), names=["skt"]))
    wanted = quantity and Identity(quantity, Vertical.SURFACE, 0)
    assert list(map(identify, only_field(tmp_path, altered(message, keys)))) == [wanted]


@pytest.mark.parametrize(("metres", "vertical"), [(250, "surface"), (25_000, "hybrid")])
def test_geopotential_on_the_first_model_level(tmp_path, metres, vertical):
    keys = {"typeOfLevel": "hybrid", "level": 1, "PVPresent": 1, "pv": np.linspace(0, 1, 8)}
    message = altered(next(messages(names=["z"])), keys, np.full(26 * 31, metres * grib.GRAVITY))
    assert [identify(field).vertical for field in only_field(tmp_path, message)] == [vertical]


def changing(wanted, change, at=None):
    return lambda name, hpa, values: (
        change(values) if name == wanted and at in (None, hpa) else values
    )


def test_humidity_as_a_fraction_is_that_in_per_cent(tmp_path):
    fraction = write(tmp_path / "a", change=changing("r", lambda r: r / 100))
    dry_aloft = write(tmp_path / "b", change=changing("r", lambda r: r / 100, at=100))
    wanted = complete(decoded(write(tmp_path / "c")), LEVELS_PA)[0]["specific_humidity"]
    found = complete(decoded(fraction), LEVELS_PA)[0]["specific_humidity"]
    np.testing.assert_allclose(found, wanted, rtol=1e-4)
    found = complete(decoded(dry_aloft), LEVELS_PA)[0]["specific_humidity"]
    np.testing.assert_allclose(found[:, 1:], wanted[:, 1:], rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "change", "at", "cause"),
    [
        ("t", lambda t: t - 273.15, None, r"temperature at 100 hPa is -\d+"),
        ("t", lambda t: 0 * t + 250, None, "temperature at 1000 hPa is 250 K, as everywhere"),
        ("t", lambda t: 0 * t + 9999, 500, "temperature at 500 hPa is 9999 K"),
        ("t", lambda t: t + 90, 200, "temperature at 200 hPa"),
        ("u", lambda u: 0 * u + 250, 300, "u wind at 300 hPa is 250 m/s"),
        ("r", lambda r: 0 * r, None, "relative humidity at 1000 hPa is 0"),
        ("q", lambda q: 1000 * q, None, "specific humidity"),
        ("gh", lambda z: 16_000 - z, None, "height at 100 hPa lies .* below that at 200 hPa"),
        ("gh", lambda z: z * grib.GRAVITY, None, "height at 100 hPa"),
        ("z", lambda z: z / grib.GRAVITY, None, "geopotential at 100 hPa"),
        ("orog", lambda z: 100 * z, None, "orography is 25000 m"),
        ("orog", lambda z: z * grib.GRAVITY, None, r"orography lies \+220\d m"),
        ("sp", lambda p: p / 100, None, "surface pressure is 983.57 Pa"),
        ("skt", lambda t: t - 273.15, None, "skin temperature"),
    ],
)
def test_an_impossible_atmosphere_is_refused_with_its_file(tmp_path, name, change, at, cause):
    sound = write(tmp_path / "sound", names=set(grib.NAMES) - {name})
    bad = write(tmp_path / "bad", names=[name], change=changing(name, change, at))
    sources = [Messages(path, offsets_of(path)) for path in (sound, bad)]
    with pytest.raises(InputError, match=f"impossible atmosphere: its {cause}") as raised:
        decode(sources, Vertical.PRESSURE, SimpleNamespace(axes=axes((47, 0))))
    assert raised.value.file == str(bad)


@pytest.mark.parametrize("pack", [bz2.compress, gzip.compress])
def test_a_packed_file_is_read_and_named_as_delivered(tmp_path, pack):
    plain = b"".join(messages(levels_hpa=[500]))
    path = tmp_path / "a.packed"
    path.write_bytes(pack(plain))
    assert_true(decoded(path))
    path.write_bytes(pack(plain[:-9]))
    with pytest.raises(InputError, match="cut short") as raised:
        inspect_nwp(path)
    assert raised.value.file == str(path)


def test_a_file_replaced_since_its_inspection_gives_no_fields(tmp_path):
    path = write(tmp_path / "a")
    offsets = offsets_of(path)
    later = replace(Model(), run=grib.RUN.replace(hour=6))
    for model, levels in ((Model(grib.lambert()), [500]), (Model(), [100]), (later, None)):
        write(path, model, levels_hpa=levels or grib.LEVELS_HPA)
        with pytest.raises(InputError, match="changed since it was inspected"):
            decoded(path, offsets=offsets, belongs=lambda field: field.time("data") == grib.RUN)


def test_a_file_that_is_emptied_while_it_is_read_is_an_error(tmp_path):
    path = write(tmp_path / "a")
    reader = fields(path, offsets_of(path))
    next(reader)
    path.write_bytes(b"")
    with pytest.raises(ValueError, match="changed since it was inspected"):
        next(reader)

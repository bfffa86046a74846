"""Sondes and satellite winds in layouts that no real file at hand has, and bad files."""

import gzip
import os
import signal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nwcd.config.load import make_config
from nwcd.io.nwp.inspect import inspect_nwp
from nwcd.io.sondes import bufr_decoder, read_references
from nwcd.io.sondes.inspect import inspect_sonde
from nwcd.model.errors import InputError
from nwcd.verify.input_files import identify
from tests.inputs.sonde_writer import LAUNCH, LAUNCH_S, SITE, message, temp

NAN = np.nan
IGRA = b"""\
#USM00072357 2024 03 01 00 2315    4 ncdc-nws ncdc-gts  351808  -974378
21     0 100000B  100   176B  260   197   180    15
10  1730  50000  5600B -150B-9999 -9999   270   205
30 -9999  -9999  2850 -9999 -9999 -9999    90   100
20  2000  45000 -9999  -200B-9999 -9999 -8888 -8888
#USM00072357 2024 03 09 12 9999    1 ncdc-gts           351808  -974378
10 -9999  25000 10400B -500B-9999 -9999   360   300
"""
WYOMING = b"""<HTML><H2>03808 Camborne Observations at 00Z 01 Mar 2024</H2><PRE>
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT   THTA   THTE   THTV
    hPa     m      C      C      %    g/kg    deg   knot     K      K      K
 1000.0     -5
  250.0  10400  -50.0                         270    100  331.6         331.6
</PRE><H3>Station information and sounding indices</H3><PRE>
 Station latitude: 50.22
 Station longitude: -5.32
</PRE>
"""
WYOMING_CSV = b"""\
time,longitude,latitude,pressure_hPa,geopotential height_m,wind direction_degree,wind speed_m/s
2024-02-29 23:15:00,-5.3200,50.2200,1001.5,88,   ,
2024-02-29 23:45:00,-4.9000,50.3000, 250.0,10400,270,40.5
"""


@pytest.fixture
def read(tmp_path):
    def read(contents, *span):
        path = tmp_path / "delivery"
        path.write_bytes(contents)
        return read_references(path, *span)

    return read


@pytest.mark.parametrize("sequence", [309050, 309052, 309057])
def test_a_balloon_is_followed_across_the_date_line(read, sequence):
    drift = {"longitudeDisplacement": [0, NAN, 0.4], "latitudeDisplacement": [0, NAN, -0.2]}
    whole = temp(
        [1e5, 5e4, 2.5e4], [1, 2, 3], sequence, longitude=179.9, timePeriod=[0, NAN, 2000], **drift
    )
    winds = read(whole).winds
    assert_allclose(winds.lon_deg, [179.9, -179.9, -179.7])
    assert_allclose(winds.lat_deg, [50, 49.9, 49.8])
    assert_allclose(winds.time_s - LAUNCH_S, [0, 1000, 2000], atol=1e-3)
    assert_allclose(winds.u_ms, [1, 2, 3])


def pilot(heights_m):
    levels = {"geopotentialHeight": heights_m, "windDirection": [180] * len(heights_m)}
    levels["windSpeed"] = [7] * len(heights_m)
    return message([309051], [0], [len(heights_m)], **LAUNCH, **SITE, **levels)


def test_heights_alone_take_the_standard_atmosphere(read):
    winds = read(pilot([5574, 10363])).winds
    assert_allclose(winds.pressure_pa, [50000, 25000], atol=10)
    assert winds.standard_pressure.all()


def test_heights_take_the_pressures_of_the_same_ascent(read):
    scale_height_m = 7000  # of an isothermal atmosphere, far colder than the standard one
    pressures_pa = np.array([85000, 70000, 50000])
    heights_m = scale_height_m * np.log(1e5 / pressures_pa)
    whole = temp(pressures_pa, [NAN] * 3, nonCoordinateGeopotentialHeight=heights_m)
    winds = read(whole + pilot([3500, 9000])).winds
    assert winds.pressure_pa[0] == pytest.approx(1e5 * np.exp(-3500 / scale_height_m), abs=200)
    assert list(winds.standard_pressure) == [False, True]


@pytest.mark.parametrize("compressed", [0, 1])
def test_each_subset_is_a_sonde(read, compressed):
    if compressed:
        values = LAUNCH | SITE | {"stationNumber": [1, 2], "latitude": [50, 60]}
        for level, pressure_pa in ((1, 85000), (2, 30000)):
            values[f"#{level}#pressure"] = pressure_pa
            values[f"#{level}#windDirection"] = 270
            values[f"#{level}#windSpeed"] = [level, 10 + level]
        factors = [0], [2]
    else:
        values = {key: [value] * 2 for key, value in (LAUNCH | SITE).items()}
        values |= {"stationNumber": [1, 2], "latitude": [50, 60], "windDirection": [270] * 5}
        values |= {"pressure": [85000, 30000, 85000, 30000, 100], "windSpeed": [1, 2, 11, 12, NAN]}
        factors = [0, 0], [2, 3]
    header = {"numberOfSubsets": 2, "compressedData": compressed}
    found = read(message([309052], *factors, header=header, **values))
    assert found.stations == ("03001", "03002")
    assert list(found.winds.profile) == [0, 0, 1, 1]
    assert_allclose(found.winds.lat_deg, [50, 50, 60, 60])
    assert_allclose(found.winds.u_ms, [1, 2, 11, 12])


@pytest.mark.parametrize(
    ("operator", "cancel"),
    [([201130], [201000]), ([204002, 31021], [204000]), ([207001], [207000])],
)
def test_operators_leave_the_levels_in_line(read, operator, cancel):
    level = [7004, *operator, 11003, 11004, *cancel]
    descriptors = [301001, 301011, 301012, 301021, 100000 + 1000 * len(level), 31001, *level]
    levels = {"pressure": [85000, 30000], "u": [1, 2], "v": [-3, -4]}
    winds = read(message(descriptors, [2], **LAUNCH, **SITE, **levels)).winds
    assert list(winds.pressure_pa) == [85000, 30000]
    assert_allclose([winds.u_ms, winds.v_ms], [[1, 2], [-3, -4]])


def test_parts_of_an_ascent_are_one_sonde_and_a_correction_wins(read):
    parts = [
        temp([85000, 50000], [1, 2]),
        temp([85000], [9], blockNumber=NAN, shipOrMobileLandStationIdentifier="DBLK"),
        temp([85000, 50000, 5000], [NAN, 3, 4]),
    ]
    bulletins = [b"\x01\r\r\n411\r\r\nIUSD40 OKLI 292300\r\r\n%b\r\r\n\x03" % p for p in parts]
    found = read(gzip.compress(b"".join(bulletins)))
    assert found.stations == ("03808", "DBLK")
    assert_allclose(found.winds.u_ms, [1, 3, 4, 9])


def test_tables_later_than_eccodes_own_are_no_obstacle(read):
    whole = bytearray(temp([85000], [5]))
    whole[21] = 99  # the master table's version
    assert_allclose(read(whole).winds.u_ms, [5])


def test_igra(read):
    found = read(IGRA.replace(b"\n", b"\r\n"))
    winds = found.winds
    assert list(found.launch_time_s) == [LAUNCH_S, LAUNCH_S + 8 * 86400 + 12.75 * 3600]
    assert list(winds.profile) == [0, 0, 0, 1]
    assert_allclose(winds.pressure_pa, [1e5, 71600, 5e4, 2.5e4], atol=100)
    assert not winds.standard_pressure.any()
    assert_allclose([winds.u_ms, winds.v_ms], [[0, -10, 20.5, 0], [1.5, 0, 0, -30]], atol=1e-5)
    assert winds.time_s[2] == LAUNCH_S + 17 * 60 + 30
    assert_allclose([winds.lat_deg[0], winds.lon_deg[0]], [35.1808, -97.4378])
    assert len(read(IGRA, (LAUNCH_S, LAUNCH_S)).stations) == 1
    assert len(read(IGRA, (0, 1)).winds) == 0


def test_igra_without_elapsed_times_takes_the_nominal_time(read):
    untimed = IGRA.replace(b"10  1730", b"10 -9999").replace(b"20  2000", b"20 -9999")
    assert set(read(untimed).winds.time_s[:3]) == {LAUNCH_S + 45 * 60}


def test_wyoming_pages_with_blank_cells(read):
    found = read(WYOMING + WYOMING.replace(b"00Z", b"12Z"))
    assert found.stations == ("03808", "03808")
    assert list(found.winds.time_s - LAUNCH_S) == [2700, 2700 + 43200]
    assert_allclose(found.winds.u_ms, 51.4444, atol=1e-4)


def test_wyoming_csv_follows_the_balloon(read):
    found = read(WYOMING_CSV)
    winds = found.winds
    assert list(found.launch_time_s) == [LAUNCH_S]
    assert list(winds.time_s) == [LAUNCH_S + 1800]
    assert_allclose([winds.lon_deg, winds.pressure_pa, winds.u_ms], [[-4.9], [25000], [40.5]])


def synop():
    wind = {"pressure": 85000, "windDirection": 90, "windSpeed": 3}
    descriptors = [301001, 301011, 301012, 301021, 7004, 11001, 11002]
    return message(descriptors, header={"dataCategory": 0}, **LAUNCH, **SITE, **wind)


def with_local_descriptor():
    return temp([85000], [5]).replace(b"\xc9\x34", b"\x3f\xfa")  # 3 09 052 becomes 0 63 250


BAD_MESSAGES = {
    "cut short": lambda: temp([85000], [5])[:-20],
    "neither sondes nor satellite winds": synop,
    "descriptor 063250": with_local_descriptor,
    "none of ecCodes' tables": lambda: temp([85000], [5]).replace(b"\xc9\x34", b"\xff\xfa"),
    "no time": lambda: temp([85000], [5], day=30),
    "no position": lambda: temp([85000], [5], latitude=NAN),
    "no wind": lambda: temp([85000], [NAN], stationNumber=1),
}


@pytest.mark.parametrize("cause", BAD_MESSAGES)
def test_a_bad_message_loses_only_itself(read, cause):
    bad = BAD_MESSAGES[cause]()
    found = read(temp([50000], [1]) + bad + temp([50000], [2], hour=11))
    assert_allclose(found.winds.u_ms, [1, 2])
    (problem,) = found.problems
    assert cause in problem
    with pytest.raises(InputError, match=f"delivery.*{cause}"):
        read(bad)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "empty"),
        (b"BUFR\0", "cut short"),
        (b"\x89PNG\r\n", "it is a PNG picture"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "cannot be read as HRW netCDF"),
        (b"Can't get 03808 Observations", "holds no sondes or winds"),
        (IGRA[:176], "has 2 of its 4 levels"),
        (WYOMING[:330], "no position"),
        (WYOMING_CSV[:-12], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_cause(read, contents, cause):
    with pytest.raises(InputError, match=f"delivery.*{cause}"):
        read(contents)


def test_a_stranger_among_the_sondes_is_named(tmp_path):
    path = tmp_path / "picture"
    path.write_bytes(b"\x89PNG\r\n")
    with pytest.raises(InputError, match="it is a PNG picture, which nwcd does not take"):
        inspect_sonde(path)


def test_a_decoder_that_has_died_is_replaced(read):
    whole = temp([85000], [5])
    read(whole)
    os.kill(bufr_decoder._children[os.getpid()]._process.pid, signal.SIGKILL)
    found = read(whole)
    assert (len(found.winds), found.problems) == (1, [])


def test_random_damage_is_read_or_refused(read):
    random = np.random.default_rng(0)
    refused = 0
    for whole in (temp([85000, 50000], [1, 2]), IGRA, WYOMING, WYOMING_CSV):
        for _ in range(25):
            damaged = np.frombuffer(whole, np.uint8).copy()
            damaged[random.integers(len(whole), size=3)] = random.integers(256, size=3)
            try:
                winds = read(damaged.tobytes()).winds
            except InputError:
                refused += 1
                continue
            assert np.isfinite(winds.time_s + winds.pressure_pa + winds.u_ms + winds.v_ms).all()
            assert (np.abs(winds.lat_deg) <= 90).all()
    assert 10 < refused < 90


@pytest.mark.parametrize(
    "make", [lambda: temp([85000], [5]), lambda: IGRA, lambda: WYOMING, lambda: WYOMING_CSV]
)
def test_sondes_are_checked_and_told_their_folder(tmp_path, make):
    path = tmp_path / "delivery"
    path.write_bytes(make())
    assert "levels with wind" in identify(path, None)[0]
    with pytest.raises(InputError, match="belongs in import/Sonde_data"):
        inspect_nwp(path, make_config({"satellite": "GOES16"}))

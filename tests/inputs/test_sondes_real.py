"""The real files of sondes and satellite winds, against pybufrkit."""

from collections import defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pybufrkit.decoder import Decoder, generate_bufr_message

from nwcd.io.sondes import read_references
from nwcd.io.sondes.inspect import inspect_sonde
from nwcd.model.errors import InputError


def subsets(path):
    """Yield each subset as pybufrkit reads it: pairs of a descriptor and a value."""
    for message in generate_bufr_message(Decoder(), path.read_bytes()):
        data = message.template_data.value
        for descriptors, values in zip(
            data.decoded_descriptors_all_subsets, data.decoded_values_all_subsets, strict=True
        ):
            yield [
                (descriptor.id, np.nan if value is None else value)
                for descriptor, value in zip(descriptors, values, strict=True)
            ]


def by_descriptor(subset):
    found = defaultdict(list)
    for descriptor, value in subset:
        found[descriptor].append(value)
    return found


def time_s(found):
    text = "{}-{:02}-{:02}T{:02}:{:02}".format(*(found[code][0] for code in range(4001, 4006)))
    return np.datetime64(text, "s").astype(float) + (found[4006] or [0])[0]


def assert_wind(winds, direction_deg, speed_ms):
    assert_allclose(winds.u_ms, speed_ms * np.sin(np.radians(direction_deg + 180)), atol=1e-4)
    assert_allclose(winds.v_ms, speed_ms * np.cos(np.radians(direction_deg + 180)), atol=1e-4)


def icao_pressure_pa(height_m):
    return np.select(
        [height_m < 11e3, height_m < 20e3, height_m < 32e3],
        [
            101325 * (1 - height_m / 44330.77) ** 5.25588,
            22632.04 * np.exp((11e3 - height_m) / 6341.62),
            5474.88 * (1 + (height_m - 20e3) / 216650) ** -34.1632,
        ],
        868.016 * (1 + (height_m - 32e3) / 81660.7) ** -12.2011,
    )


def test_every_file_is_read_whole(shared):
    for folder in ("sondes", "soundings", "amv", "bufr"):
        paths = sorted((shared / "data/files" / folder).iterdir())
        assert paths
        for path in paths:
            found = read_references(path)
            assert len(found.winds) > 40
            assert not found.problems
            assert found.kind == ("sonde" if folder.startswith("so") else "winds")


@pytest.mark.parametrize("name", ["IUSD40_OKLI", "IUSK73_AMMC_040000", "pilo_91", "temp_101"])
def test_sondes_equal_pybufrkits(shared, name):
    path = shared / f"data/files/sondes/{name}.bufr"
    found = read_references(path)
    expected = list(subsets(path))
    assert len(found.stations) == len(expected)
    for number, subset in enumerate(expected):
        given = by_descriptor(subset)
        count = len(given[11001])
        level = defaultdict(lambda count=count: np.zeros(count))
        level.update({code: np.array(values[:count]) for code, values in given.items()})
        from_height = np.isnan(level[7004])
        pressure_pa = np.where(from_height, icao_pressure_pa(level[10003] / 9.80665), level[7004])
        rows = np.flatnonzero(np.isfinite(level[11001] + level[11002] + pressure_pa))
        rows = rows[np.argsort(-pressure_pa[rows], kind="stable")]
        winds = found.winds.take(found.winds.profile == number)

        assert found.stations[number] == f"{given[1001][0]:02}{given[1002][0]:03}"
        assert found.launch_time_s[number] == time_s(given)
        assert_wind(winds, level[11001][rows], level[11002][rows])
        assert_allclose(winds.pressure_pa, pressure_pa[rows], rtol=1e-4 * from_height.any())
        assert (winds.standard_pressure == from_height[rows]).all()
        assert (winds.time_s == time_s(given) + level[4086][rows]).all()
        assert_allclose(winds.lat_deg, given[5001][0] + level[5015][rows], rtol=0, atol=1e-9)
        assert_allclose(winds.lon_deg, given[6001][0] + level[6015][rows], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "label", "application", "wavelength_um"),
    [
        ("amv/amv2_87", 1032, 1, 6.25),
        ("amv/goes_87", 1032, 3, 3.9),
        ("bufr/amv-noaa-20", 1044, 5, 10.763),  # it has no index with the forecast
    ],
)
def test_satellite_winds_equal_pybufrkits(shared, name, label, application, wavelength_um):
    path = shared / f"data/files/{name}.bufr"
    winds = read_references(path).winds
    expected = list(subsets(path))
    given = [by_descriptor(subset) for subset in expected]

    def first(descriptor):
        return np.array([subset[descriptor][0] for subset in given])

    assert_wind(winds, first(11001), first(11002))
    assert_allclose(winds.lat_deg, first(5001), rtol=0, atol=1e-9)
    assert_allclose(winds.lon_deg, first(6001), rtol=0, atol=1e-9)
    assert list(winds.pressure_pa) == list(first(7004))
    assert list(winds.time_s) == [time_s(subset) for subset in given]
    assert list(winds.quality) == [s[s.index((label, application)) + 1][1] for s in expected]
    assert_allclose(winds.wavelength_um, wavelength_um, rtol=1e-4)


def test_a_wyoming_sounding_has_its_printed_values(shared):
    path = shared / "data/files/soundings/94578.2008111612.txt"
    found = read_references(path)
    lowest = found.winds.take(slice(3))
    assert found.stations == ("94578",)
    assert list(lowest.pressure_pa) == [101400, 100000, 97800]
    assert_wind(lowest, np.array([165, 155, 143]), np.array([10, 17, 23]) * 0.514444)
    assert (lowest.lat_deg[0], lowest.lon_deg[0]) == (-27.38, 153.13)
    assert inspect_sonde(path).start.isoformat() == "2008-11-16T12:00:00+00:00"


def test_satellite_winds_are_no_sondes(shared):
    with pytest.raises(InputError, match="satellite winds, not sondes"):
        inspect_sonde(shared / "data/files/amv/goes_87.bufr")


@pytest.mark.long
def test_a_message_that_crashes_eccodes_loses_only_itself(shared, tmp_path):
    whole = (shared / "data/files/amv/goes_87.bufr").read_bytes()
    path = tmp_path / "winds"
    path.write_bytes(whole[:112] + bytes([56, 68]) + whole[114:])  # a descriptor of the first
    found = read_references(path)
    assert len(found.winds) == 280 - 128
    (problem,) = found.problems
    assert problem.startswith("message 1: ")

"""The tropopause, overshoots and inversions, on profiles worked by hand."""

import numpy as np
import pytest

from nwcd.clouds.top_levels import under_inversions
from nwcd.clouds.tropopause import overshoot_k, overshoot_m, tropopause_pa

HEIGHT_M = np.arange(22_000, -1, -500, dtype=np.float32)
PRESSURE_PA = 100_000 * np.exp(-HEIGHT_M / 7_000)


def tropopause_km(corners):
    """``corners`` gives the temperature in K at some heights in km."""
    temperature_k = np.interp(HEIGHT_M / 1000, list(corners), list(corners.values()))
    return -7 * np.log(tropopause_pa(PRESSURE_PA, temperature_k, HEIGHT_M) / 100_000)


@pytest.mark.parametrize(
    ("corners", "expected_km"),
    [
        pytest.param({0: 288, 11: 216.5, 22: 216.5}, 11, id="standard"),
        pytest.param({0: 300, 16.5: 192, 22: 210}, 16.5, id="tropical"),
        pytest.param({0: 270, 8: 218, 22: 200}, 8, id="winter, coldest far above"),
        pytest.param({0: 245, 2.5: 255, 8.5: 215, 22: 215}, 8.5, id="deep ground inversion"),
        pytest.param({0: 288, 6: 249, 6.5: 249, 12: 213, 22: 213}, 12, id="thin stable layer"),
        pytest.param({0: 288, 10: 223, 13: 223, 16: 208, 22: 215}, 10, id="double"),
        pytest.param({0: 260, 8: 208, 22: 173}, 8, id="polar night, never under 2 K/km"),
    ],
)
def test_the_tropopause_is_the_wmos(corners, expected_km):
    assert tropopause_km(corners) == pytest.approx(expected_km, abs=0.01)


def test_a_turret_overshoots_and_its_cold_anvil_does_not():
    window_k = np.full((41, 41), 205, np.float32)
    window_k[20, 20] = 194
    colder_k = overshoot_k(window_k, np.full_like(window_k, 212))
    assert overshoot_m(colder_k[20, 20]) == pytest.approx(11 / 7.34e-3, rel=0.01)
    assert np.count_nonzero(colder_k > 0.1) == 1


def inversions(*temperatures_k):
    height_m = 300.0 * np.arange(len(temperatures_k))
    return under_inversions(np.array(temperatures_k, float), height_m, 11 * height_m)


def test_cloud_goes_on_cooling_into_a_smoothed_inversion():
    found = inversions(292, 289.5, 287, 288, 289, 290, 288, 286)
    assert found.cloud_k == pytest.approx([292, 289.5, 287, 284.87, 282.74, 290, 288, 286])
    assert found.capped.tolist() == [0, 0, 1, 1, 1, 0, 0, 0]
    assert found.aloft.tolist() == [0, 0, 0, 0, 0, 1, 1, 1]


def test_an_inversion_on_the_ground_keeps_its_temperatures():
    found = inversions(270, 274, 278, 276, 274)
    assert found.cloud_k.tolist() == [270, 274, 278, 276, 274]
    assert not found.capped.any()
    assert found.aloft.tolist() == [0, 0, 1, 1, 1]


def test_a_plain_profile_has_no_inversion():
    found = inversions(290, 288, 286, 284)
    assert found.cloud_k.tolist() == [290, 288, 286, 284]
    assert not found.aloft.any()

"""Each wind's stated error against its true one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

from nwcd.geo.profiles import Profiles
from nwcd.hrw.wind_errors import with_level_errors
from nwcd.model.winds import Winds
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import TYPICAL_ERRORS, Layer, Vapour, Weather
from tests.hrw.scenes import CHANNELS, inputs_of, winds_of


def jet(pressure_pa):
    """Return a wind that grows from 6 m/s near the ground to 40 m/s at 200 hPa, and veers."""
    u = 6 + 34 * np.exp(-(((pressure_pa - 20000) / 25000) ** 2))
    return u, 6 - pressure_pa / 10000


def sheared_feed(seed):
    layers = (
        Layer(85000, *jet(85000), cover=0.4),
        Layer(60000, *jet(60000), cover=0.2, optical_thickness=20),
        Layer(33000, *jet(33000), "ice", 0.2, 3, 25, scale=1.5),
    )
    weather = Weather(
        layers=layers,
        vapour=Vapour(*jet(38000)),
        seed=seed,
        model_errors=TYPICAL_ERRORS,
        bias_k=0.3,
        ragged=True,
    )
    return Feed(weather, CHANNELS[1:], (200, 240))


def with_wind(inputs, profile):
    nwp = inputs.nwp
    u, v = (np.full(nwp.u_ms.shape, part, "f4") for part in profile(nwp.pressure_pa))
    return replace(inputs, nwp=replace(nwp, u_ms=u, v_ms=v))


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_errors_rank_the_true_ones_in_a_sheared_flow_and_have_their_size():
    found, _ = winds_of(sheared_feed(1), change=lambda inputs: with_wind(inputs, jet))
    winds = found[0].winds
    u, v = jet(winds.pressure_pa)
    true = np.hypot(winds.u_ms - u, winds.v_ms - v)
    stated = winds.wind_error_ms
    rank = spearmanr(stated, true).statistic
    thirds = [rms(part) for part in np.array_split(true[np.argsort(stated)], 3)]
    print(f"{len(winds)} winds; stated {rms(stated):.2f}, true {rms(true):.2f} m/s")
    print(f"rank correlation {rank:.2f}; true RMS by thirds {np.round(thirds, 2)}")
    assert len(winds) > 200
    assert 1 / 1.5 < rms(stated) / rms(true) < 1.5
    assert rank > 0.3
    assert thirds == sorted(thirds)
    np.testing.assert_allclose(stated, np.hypot(winds.u_error_ms, winds.v_error_ms), rtol=1e-5)


def test_a_level_error_in_even_shear_gives_their_product():
    inputs = with_wind(inputs_of(sheared_feed(1), 0), lambda pa: (pa / 2500, 0 * pa))
    winds = Winds.of(1, pressure_pa=50000, u_error_ms=1.5, v_error_ms=0.5)
    profiles = Profiles(inputs.nwp, np.array([30.0]), np.array([-65.0]))
    errors = with_level_errors(winds, np.array([5000.0]), profiles)
    assert errors["u_error_ms"] == pytest.approx(2.5, abs=0.03)  # 2 m/s from the level
    assert errors["v_error_ms"] == pytest.approx(0.5)

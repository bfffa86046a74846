"""The winds against the simulator's truth."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pyproj
import pytest

from nwcd.hrw.terrain import Terrain
from nwcd.model.wind_values import run_lengths
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import Layer, Weather
from tests.hrw.scenes import CHANNELS, CROSSING, HIGH, LOW, winds_of

GEOD = pyproj.Geod(ellps="GRS80")


@pytest.mark.parametrize("hours", [0, 12])
@pytest.mark.parametrize(
    "layer", [LOW, Layer(60000, 14, 3, optical_thickness=20), replace(HIGH, cover=0.4)]
)
def test_winds_are_within_half_a_metre_a_second_and_25_hpa(layer, hours):
    weather = Weather(layers=(layer,), skin_error_k=3, epoch=Weather.epoch + timedelta(hours=hours))
    winds = winds_of(Feed(weather, CHANNELS[1:], (160, 200)))[0][0].winds
    error = np.sqrt(np.mean((winds.u_ms - layer.u_ms) ** 2 + (winds.v_ms - layer.v_ms) ** 2))
    height = np.sqrt(np.mean((winds.pressure_pa - layer.pressure_pa) ** 2))
    print(f"{len(winds)} winds, {error:.2f} m/s, {height / 100:.0f} hPa")
    assert len(winds) > 180
    assert error < 0.5
    assert height < 2500


@pytest.mark.parametrize("band", ["IR112", "VIS08"])
def test_crossing_layers_keep_their_own_motion_and_pressure(band):
    winds = winds_of(CROSSING, band, 3)[0][0].winds
    own = [
        (np.hypot(winds.u_ms - layer.u_ms, winds.v_ms - layer.v_ms) < 1.5)
        & (np.abs(winds.uncorrected_pressure_pa - layer.pressure_pa) < 5000)
        for layer in (LOW, HIGH)
    ]
    print(f"{own[0].sum()} low and {own[1].sum()} high of {len(winds)}")
    assert min(own[0].sum(), own[1].sum()) > 20
    assert np.mean(own[0] | own[1]) >= 0.95


def test_parallax_puts_a_high_cloud_near_the_limb_at_its_true_place():
    feed = Feed(
        Weather((55.0, -45.0), layers=(replace(HIGH, cover=0.4),)), CHANNELS[1:], (120, 160)
    )
    winds, seen = (winds_of(feed, USE_PARALLAXCORRECTION=n)[0][0].winds for n in (1, 0))
    grid = feed.window
    height = float(feed.weather.air.height_m(HIGH.pressure_pa))
    # The truth: where the line from the satellite through the pixel reaches the cloud's height.
    cartesian = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
    lon, lat = pyproj.Proj(grid.proj)(
        grid.x0_m + winds.col * grid.dx_m, grid.y0_m - winds.row * grid.dy_m, inverse=True
    )
    ground = np.array(cartesian.transform(lon, lat, 0 * lon))
    satellite = np.array(cartesian.transform(-75, 0, grid.height_m))
    share = 1e-3
    for _ in range(5):
        true_lon, true_lat, reached = cartesian.transform(
            *(ground + share * (satellite[:, None] - ground)), direction="INVERSE"
        )
        share *= height / reached
    true = np.array(grid.pixel(true_lat, true_lon))
    assert np.hypot(*(grid.pixel(winds.lat_deg, winds.lon_deg) - true)).max() < 1
    assert np.hypot(*(grid.pixel(seen.lat_deg, seen.lon_deg) - true)).min() > 3


def test_trajectories_run_for_five_sectors_and_end_within_a_pixel():
    layer = Layer(60000, 11, 0, optical_thickness=20)
    feed = Feed(Weather(layers=(layer,)), CHANNELS[1:], (140, 180))
    sectors = winds_of(feed, slots=6)[0][0].trajectories
    lengths = run_lengths(sectors)
    last = (np.cumsum(lengths) - 1)[lengths == 5]
    first = sectors.take(last - 4)
    end = sectors.take(last)
    lon, lat, _ = GEOD.fwd(
        first.lon_deg,
        first.lat_deg,
        np.full(len(last), 90),
        layer.u_ms * (end.end_time_s - first.start_time_s),
    )
    missed = np.hypot(
        *np.subtract(
            feed.window.pixel(lat, lon), feed.window.pixel(end.end_lat_deg, end.end_lon_deg)
        )
    )
    assert len(last) > 100
    assert missed.max() < 1
    np.testing.assert_allclose(sectors.lat_deg[last], sectors.end_lat_deg[last - 1], atol=0.005)


def test_a_slow_cloud_near_a_ridge_is_flagged_and_dropped_but_not_over_the_sea():
    feed = Feed(
        Weather(layers=(Layer(80000, 4, 1, optical_thickness=20),)), CHANNELS[1:], (120, 160)
    )

    def ridge(inputs):
        lon = inputs.nwp.lon0_deg + inputs.nwp.dlon_deg * np.arange(inputs.nwp.orography_m.shape[1])
        heights = (inputs.nwp.orography_m + 2150 * (np.abs((lon + 65) % 1.5) < 0.3)).astype("f4")
        return replace(inputs, terrain=Terrain.of(replace(inputs.nwp, orography_m=heights)))

    flagged = winds_of(feed, change=ridge, USE_TOPO=1)[0][0].winds
    at_sea = winds_of(feed)[0][0].winds
    assert len(flagged) == len(at_sea) > 50
    assert set(flagged.orographic_index) <= {2, 3}
    assert set(at_sea.orographic_index) == {6}
    assert len(winds_of(feed, change=ridge)[0][0].winds) == 0

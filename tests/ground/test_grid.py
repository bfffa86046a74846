"""Navigation, against PROJ."""

import numpy as np
import pyproj
import pytest

from nwcd.geo.grid import Grid
from nwcd.model.instruments import SATELLITES


@pytest.mark.parametrize("satellite", ["MSG4", "MTI1", "GOES18", "HIMA09"])
def test_places_agree_with_proj(satellite):
    grid = Grid.full_disk(SATELLITES[satellite])
    row, column = np.random.default_rng(1).uniform(0, grid.rows, (2, 2000))
    lat, lon = grid.latlon(row, column)
    x = grid.x0_m + column * grid.dx_m
    y = grid.y0_m - row * grid.dy_m
    true_lon, true_lat = pyproj.Proj(grid.proj)(x, y, inverse=True)
    earth = np.isfinite(true_lat)
    assert 0.6 < earth.mean() < 0.85
    assert np.array_equal(np.isfinite(lat), earth)
    np.testing.assert_allclose(lat[earth], true_lat[earth], atol=1e-5)
    np.testing.assert_allclose(lon[earth], true_lon[earth], atol=1e-5)
    back = grid.pixel(true_lat[earth], true_lon[earth])
    np.testing.assert_allclose(back, (row[earth], column[earth]), atol=1e-4)


def test_the_far_side_is_out_of_sight():
    grid = Grid.full_disk(SATELLITES["MSG3"])
    assert np.isnan(grid.pixel(10, 170)).all()
    with pytest.raises(ValueError, match="out of sight"):
        grid.around(10, 170, 100, 100)


def test_a_refined_grid_covers_the_same_area():
    grid = Grid.full_disk(SATELLITES["MSG3"]).around(42, 0, 10, 20)
    fine = grid.refined(3)
    assert fine.shape == (30, 60)
    np.testing.assert_allclose(fine.latlon(1, 58), grid.latlon(0, 19))

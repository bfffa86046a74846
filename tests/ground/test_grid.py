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


@pytest.mark.parametrize("satellite", ["MSG4", "MTI1", "GOES18", "HIMA09"])
def test_a_pixels_steps_agree_with_projs_geodesics(satellite):
    grid = Grid.full_disk(SATELLITES[satellite])
    projection = pyproj.Proj(grid.proj)

    def place(row, column):
        return projection(grid.x0_m + column * grid.dx_m, grid.y0_m - row * grid.dy_m, inverse=True)

    row, column = np.random.default_rng(2).uniform(0.17, 0.83, (2, 500)) * grid.rows
    for step, (down, right) in zip(grid.pixel_steps(row, column), np.eye(2) / 100, strict=True):
        ends = *place(row, column), *place(row + down, column + right)
        azimuth_deg, _, metres = pyproj.Geod(a=grid.a_m, b=grid.b_m).inv(*ends)
        true = 100 * metres * [np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))]
        assert (np.hypot(*(step - true)) < 1e-3 * np.hypot(*true)).all()
    assert np.isnan(grid.pixel_steps(np.zeros(1), np.zeros(1))).all()

"""Gridded winds, against flows whose divergence and vorticity on the sphere are known."""

from datetime import UTC, datetime
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr

import nwcd
from nwcd.config.gridded_winds import GriddedWindSettings
from nwcd.config.load import make_config
from nwcd.geo.grid import Grid
from nwcd.hrw.gridding import grid_sectors
from nwcd.io.bulletin import Bulletin
from nwcd.io.netcdf.gridded_winds import write_gridded_winds
from nwcd.model.errors import ConfigError, InputError
from nwcd.model.gridded_winds import QUANTITIES, node_places
from nwcd.model.instruments import SATELLITES
from nwcd.model.winds import Winds
from nwcd.plot.files import draw_file
from nwcd.products.registry import jobs_of
from tests.support import cf_errors

RADIUS_M = 6_371_000
HIGH, MEDIUM, LOW = range(3)
PIXELS = 240


def window(satellite="GOES16", lat=30, lon=-80):
    return Grid.full_disk(SATELLITES[satellite]).around(lat, lon, PIXELS, PIXELS)


def sample(grid, flow, count=1200, noise_ms=0.0, gross=0.0):
    """Return high winds at random places."""
    random = np.random.default_rng(1)
    lat, lon = grid.latlon(*random.uniform(0, PIXELS, (2, count)))
    errors = random.normal(0, noise_ms, (2, count))
    errors += (random.random(count) < gross) * random.uniform(0, 40, (2, count))
    u, v = np.array(flow(np.radians(lat), np.radians(lon))) + errors
    return Winds.of(count, lat_deg=lat, lon_deg=lon, u_ms=u, v_ms=v, pressure_pa=25_000)


def spreading(lat0_deg, lon0_deg, speed, turned=False):
    """Return the flow away from a place, or anticlockwise round it, at speed(arc)."""
    lat0, lon0 = np.radians([lat0_deg, lon0_deg])

    def flow(lat, lon):
        east = np.cos(lat0) * np.sin(lon - lon0)
        north = np.sin(lat) * np.cos(lat0) * np.cos(lon - lon0) - np.cos(lat) * np.sin(lat0)
        sine = np.hypot(east, north)
        scale = speed(np.arcsin(sine)) / sine
        return (-north * scale, east * scale) if turned else (east * scale, north * scale)

    return flow


def steady(lat, lon):
    return np.full_like(lat, 20), np.zeros_like(lat)


@pytest.mark.parametrize(
    "place", [("GOES16", 0, -75), ("GOES16", -50, -60), ("HIMA09", 35, 180), ("GOES18", 10, -180)]
)
@pytest.mark.parametrize("turned", [False, True])
def test_a_source_gives_its_divergence_and_a_solid_rotation_its_vorticity(place, turned):
    rate = 1e-4
    grid = window(*place)
    flow = spreading(*place[1:], lambda arc: rate / 2 * RADIUS_M * np.sin(arc), turned)
    found = grid_sectors(sample(grid, flow, noise_ms=1, gross=0.1), grid)
    fields = (found.divergence_per_s[HIGH], found.vorticity_per_s[HIGH])
    own, other = fields[::-1] if turned else fields
    assert np.isfinite(own).mean() > 0.9
    assert np.sqrt(np.nanmean((own - rate) ** 2)) < 0.05 * rate
    assert np.abs(own[3:-3, 3:-3] - rate).max() < 0.1 * rate
    assert np.sqrt(np.nanmean(other**2)) < 0.05 * rate


def test_an_outflow_500_km_wide_keeps_its_peak():
    peak = 1e-4
    width = 250_000 / RADIUS_M  # where the divergence has fallen to 1/e

    def speed(arc):
        return peak * RADIUS_M * width**2 * (1 - np.exp(-((arc / width) ** 2))) / (2 * arc)

    grid = window()
    found = grid_sectors(sample(grid, spreading(30, -80, speed)), grid)
    assert np.nanmax(found.divergence_per_s) == pytest.approx(peak, rel=0.1)


def test_winds_of_constant_components_have_the_spheres_metric_terms():
    grid = window(lat=55)
    found = grid_sectors(sample(grid, lambda lat, lon: (30 + 0 * lat, 20 + 0 * lat)), grid)
    inner = (HIGH, slice(6, -6), slice(6, -6))
    metric = (np.tan(np.radians(node_places(found.grid)[0])) / RADIUS_M)[inner[1:]]
    np.testing.assert_allclose(found.divergence_per_s[inner], -20 * metric, rtol=0.02)
    np.testing.assert_allclose(found.vorticity_per_s[inner], 30 * metric, rtol=0.02)
    np.testing.assert_allclose(found.u_ms[inner], 30, atol=0.05)
    np.testing.assert_allclose(found.v_ms[inner], 20, atol=0.05)


def test_shear_between_clouds_side_by_side_is_no_divergence():
    grid = window(lat=0)
    winds = sample(grid, steady)
    pressure = np.where(winds.lon_deg < -80, 20_000, 35_000)
    winds = winds.with_columns(pressure_pa=pressure, u_ms=50 - pressure / 1000)
    found = grid_sectors(winds, grid)
    # A plane through this step of 15 m/s would give 1.2e-4.
    assert np.nanmax(np.abs(found.divergence_per_s)) < 2e-5


def test_the_divergences_error_is_that_of_the_noise():
    grid = window(lat=0)
    found = grid_sectors(sample(grid, steady, noise_ms=2), grid)
    ratio = np.sqrt(np.nanmean((found.divergence_per_s / found.divergence_error_per_s) ** 2))
    assert 1 / 1.5 < ratio < 1.5


def test_it_is_void_where_there_are_no_winds():
    grid = window()
    winds = sample(grid, steady)
    winds = winds.with_columns(image_jump=winds.lon_deg > -80)
    found = grid_sectors(winds, grid)
    _, lon = node_places(found.grid)
    for quantity in QUANTITIES.values():
        values = getattr(found, quantity.field)
        assert np.isnan(values[[MEDIUM, LOW]]).all()
        assert np.isnan(values[HIGH][lon > -79.4]).all()
        assert np.isfinite(values[HIGH][lon < -80.3]).mean() > 0.9


def test_winds_in_a_line_give_a_wind_but_no_derivatives():
    lon = np.linspace(-82, -78, 50)
    winds = Winds.of(50, lat_deg=30, lon_deg=lon, u_ms=10, v_ms=0, pressure_pa=85_000)
    found = grid_sectors(winds, window())
    assert np.nanmean(found.u_ms[LOW]) == pytest.approx(10, abs=0.01)
    assert np.isnan(found.divergence_per_s).all()


def test_a_lone_cluster_of_winds_gives_a_wind_but_no_derivatives():
    # Nine winds 35 km apart, whose eastern three err by 10 m/s, would give 1.4e-4 at a few nodes.
    north, east = np.mgrid[-1:2, -1:2].reshape(2, -1)
    places = {"lat_deg": 30 + 0.32 * north, "lon_deg": -80 + 0.37 * east}
    winds = Winds.of(9, **places, u_ms=20 + 10 * (east > 0), v_ms=0, pressure_pa=25_000)
    found = grid_sectors(winds, window(), GriddedWindSettings())
    assert np.isfinite(found.u_ms).any()
    assert np.isnan([found.divergence_per_s, found.vorticity_per_s]).all()


def test_the_library_grids_all_channels_and_scales_of_one_slot():
    grid = window()
    winds = sample(grid, steady, 300)

    def field(rows, slot=0, detailed=None):
        scene = SimpleNamespace(grid=grid, slot=slot)
        return SimpleNamespace(winds=winds.take(rows), scene=scene, detailed=detailed)

    settings = nwcd.GriddedWindSettings(radius_km=200)
    first = field(slice(100), detailed=field(slice(100, 200)))
    found = nwcd.hrw.grid_winds(first, field(slice(200, 300)), settings=settings)
    np.testing.assert_array_equal(found.count, grid_sectors(winds, grid, settings).count)
    with pytest.raises(ValueError, match="different slots"):
        nwcd.hrw.grid_winds(first, field(slice(9), slot=1))


def written(folder, count, **settings):
    config = make_config({"satellite": "GOES16", "gridded_winds": settings})
    grid = window()
    found = grid_sectors(sample(grid, steady, count), grid, config.gridded_winds)
    slot = datetime(2024, 6, 1, tzinfo=UTC)
    source = Bulletin(config, "all", slot, "BS", grid, (slot.timestamp(),) * 2, ())
    write_gridded_winds(folder / "gridded.nc", found, source)
    return folder / "gridded.nc", found


@pytest.mark.parametrize("count", [0, 300])
def test_the_file_is_cf_and_can_be_drawn_with_winds_or_without(tmp_path, count):
    path, found = written(tmp_path, count, layer_edges_hpa=[400, 100])
    assert cf_errors(path) == []
    with xr.open_dataset(path) as file:
        for name, variable in found.to_xarray().drop_vars("geostationary").items():
            xr.testing.assert_equal(file[name].drop_vars("time"), variable)
        assert file["layer_bounds"].values.tolist() == [[10_000, 40_000]]
        assert bool(file["divergence"].notnull().any()) == bool(count)
    assert draw_file(path, tmp_path / "gridded.png").stat().st_size > 10_000


def test_a_later_format_is_refused_by_name(tmp_path):
    path, _ = written(tmp_path, 0)
    with netCDF4.Dataset(path, "a") as file:
        file.nwcd_format_version = 99
    with pytest.raises(InputError, match="version 99"):
        draw_file(path, tmp_path / "gridded.png")


def test_the_job_is_an_option_in_the_background_that_the_pictures_await():
    base = {"satellite": "GOES16", "daemon": {"pictures": True}}
    assert "HRW-GRID" not in [job.name for job in jobs_of(make_config(base))]
    config = make_config(base | {"gridded_winds": {"enabled": True}})
    jobs = {job.name: job for job in jobs_of(config)}
    assert jobs["HRW-GRID"].background
    assert "HRW-GRID" in jobs["PICTURES"].awaits


def test_settings_that_can_give_nothing_are_refused():
    with pytest.raises(ValueError, match="400 is given twice"):
        GriddedWindSettings(layer_edges_hpa=(100, 400, 400))
    with pytest.raises(ConfigError, match="AMV_BANDS"):
        make_config(
            {"satellite": "GOES16", "hrw": {"AMV_BANDS": []}, "gridded_winds": {"enabled": True}}
        )

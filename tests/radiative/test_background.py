"""The forward model on a scene's nodes, against the same model run at single pixels."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from nwcd.clouds.background import Background
from nwcd.geo import thermo
from nwcd.geo.angles import satellite_angles
from nwcd.geo.grid import Grid
from nwcd.model.instruments import SATELLITES
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Geometry, Image, Scene
from nwcd.radiative import clear_sky

SLOT = datetime(2024, 1, 1, tzinfo=UTC)
CHANNELS = ("WV062", "IR096", "IR112")
LEVELS = 100.0 * np.array([50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 850, 925, 1000])
SIDE = 120


def scene_at(lat_deg, lon_deg):
    satellite = SATELLITES["HIMA09"]
    grid = Grid.full_disk(satellite).around(lat_deg, lon_deg, SIDE, SIDE)
    lat, lon = (angle.astype(np.float32) for angle in grid.latlon(*np.indices(grid.shape)))
    zeros = np.zeros(grid.shape, np.float32)
    geometry = Geometry(grid, lat, lon, *satellite_angles(grid, lat, lon), zeros.astype(np.uint8))
    images = {
        name: Image(satellite.channel(name), grid, zeros, np.zeros(SIDE))
        for name in ("VIS06", *CHANNELS)
    }
    return Scene(satellite, SLOT, geometry, zeros, zeros, images, {})


def model_around(lat_deg, lon_deg, step_deg):
    offsets = np.arange(-7.5, 7.51, step_deg)
    north, east = np.meshgrid(offsets, offsets, indexing="ij")
    warming = 0.5 * east - 0.7 * north
    ones = np.ones((*north.shape, len(LEVELS)))
    ground_pa = 93_000 + 900 * north
    fields = {
        "temperature_k": thermo.standard_temperature_k(LEVELS) + warming[..., None],
        "u_ms": ones,
        "v_ms": ones,
        "height_m": thermo.standard_height_m(LEVELS) * ones,
        "specific_humidity": 0.008 * (LEVELS / 1e5) ** 3 * ones,
        "surface_pressure_pa": ground_pa,
        "skin_temperature_k": 287 + warming,
        "orography_m": thermo.standard_height_m(ground_pa),
    }
    single = {name: values.astype(np.float32) for name, values in fields.items()}
    return Nwp(lat_deg - 7.5, step_deg, lon_deg - 7.5, step_deg, LEVELS, run=SLOT, **single)


@pytest.mark.parametrize(("lon_deg", "step_deg"), [(150, 2.5), (150, 0.1), (180, 0.5)])
def test_the_nodes_give_what_each_pixel_would(lon_deg, step_deg):
    scene = scene_at(35, lon_deg)
    nwp = model_around(35, lon_deg, step_deg)
    background = Background.of(scene, nwp)
    place = (scene.geometry.lat_deg[::9, ::9], scene.geometry.lon_deg[::9, ::9])
    y, x = background.locate(*place)
    assert background.channels == CHANNELS
    assert background.covered.all()
    assert background.skin_k.size < 1000
    for channel in CHANNELS:
        for offset_k in (0, np.full(y.shape, 6.0)):
            direct = clear_sky(
                "HIMA09",
                channel,
                LEVELS,
                nwp.at(nwp.temperature_k, *place),
                nwp.at(nwp.specific_humidity, *place),
                surface_pressure=nwp.at(nwp.surface_pressure_pa, *place),
                skin_temperature=nwp.at(nwp.skin_temperature_k, *place) + offset_k,
                zenith=scene.geometry.satellite_zenith_deg[::9, ::9],
                emissivity=0.95,
            )
            seen = background.clear_k(channel, y, x, 0.95, offset_k)
            assert seen == pytest.approx(direct, abs=0.15)
    worked = 0.008 * 1e5 / 4 * (background.surface_pressure_pa / 1e5) ** 4 / thermo.GRAVITY
    assert background.vapour_kg_m2 == pytest.approx(worked, rel=0.01)


def test_the_standard_atmosphere_fills_in_where_the_model_ends():
    nwp = model_around(35, 150, 0.5)
    nwp.temperature_k[:, 16:] = np.nan
    background = Background.of(scene_at(35, 150), nwp)
    lon_deg = background.lon0_deg + background.dlon_deg * np.arange(background.covered.shape[1])
    assert (background.covered == (lon_deg < 150.1)).all()
    assert np.isfinite(background.overcast).all()
    assert not Background.of(scene_at(-20, 120), nwp).covered.any()


def test_ozone_held_below_its_last_level_is_not_believed():
    scene = scene_at(35, 150)
    nwp = model_around(35, 150, 2.5)
    held = np.where(LEVELS < 10_000, 3.3e-6, 1.1e-6) * np.ones_like(nwp.height_m)
    place = (np.float32([2]), np.float32([2]))
    climate_k = Background.of(scene, nwp).clear_k("IR096", *place, 1)
    seen_k = Background.of(scene, replace(nwp, ozone=held)).clear_k("IR096", *place, 1)
    assert 0 < abs(seen_k - climate_k) < 2


def test_space_has_no_value():
    background = Background.of(scene_at(35, 150), model_around(35, 150, 2.5))
    y, x = background.locate([np.nan, 35], [np.nan, 150])
    assert np.isnan(background.clear_k("IR112", y, x, 1)).tolist() == [True, False]

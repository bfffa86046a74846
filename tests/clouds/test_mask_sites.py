"""The mask's per-pixel step against NOAA's CLAVR-x, at nine sites in winter."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import nwcd
from nwcd.clouds.departures import Pixels, find_departures
from nwcd.clouds.mask_tests import Context, cloud_probability, score
from nwcd.clouds.surface import Simulated, emissivity
from nwcd.config.cloud_mask import MaskSettings
from nwcd.geo import thermo
from nwcd.geo.angles import satellite_angles, sun_angles
from nwcd.radiative import band, simulate

THERMAL = {
    "IR039": "temp_3_75um_nom",
    "IR085": "temp_8_5um_nom",
    "IR112": "temp_11_0um_nom",
    "IR123": "temp_12_0um_nom",
    "IR133": "temp_13_3um_nom",
}
SOLAR = {"vis06": "refl_0_65um_nom", "nir13": "refl_1_38um_nom", "nir16": "refl_1_60um_nom"}
GFS_VALID = datetime(2011, 1, 15, 12, tzinfo=UTC)
RANGE_OF_NINE = 3.0  # standard deviations


def read_sites(shared):
    """Return the table, and its rows as the mask's input."""
    table = np.genfromtxt(
        shared / "data/truth/goes16-20190102-sites.csv", delimiter=",", names=True, dtype=None
    )
    lat = table["lat"]
    lon = table["lon"]
    images = (shared / "data/truth/radiative-plains/import/Sat_data").glob("*C14*")
    scene = nwcd.open_scene([min(images)])
    gfs = shared / "data/files/grib/gfs.t12z.pgrbf120.2p5deg.grib2"
    sites = replace(scene.geometry, lat_deg=lat[None], lon_deg=lon[None])
    nwp = nwcd.open_nwp(gfs, replace(scene, geometry=sites, slot=GFS_VALID))
    node = tuple(np.rint(index).astype(int) for index in nwp.locate(lat, lon))
    zenith, azimuth = satellite_angles(scene.grid, lat, lon)
    _, sun_azimuth = sun_angles(table["time"].astype("datetime64[s]").astype(float), lat, lon)
    skin_k = table["air_temperature"] + 273.15
    ground_pa = 100.0 * table["surface_pressure"]
    humidity = nwp.specific_humidity[node]
    above_ground = nwp.pressure_pa < ground_pa[:, None]
    vapour = (humidity * above_ground * np.gradient(nwp.pressure_pa)).sum(-1) / thermo.GRAVITY

    cos_sun = np.cos(np.radians(table["solar_zenith_angle"]))
    observed = {role: table[column] * cos_sun for role, column in SOLAR.items()}
    clear_k = {}
    slopes = {}
    profiles = (nwp.pressure_pa, nwp.temperature_k[node], humidity)
    ground = {"surface_pressure_pa": ground_pa, "skin_k": skin_k, "zenith_deg": zenith}
    air = simulate("GOES16", list(THERMAL), *profiles, **ground, levels=False)
    for index, (name, column) in enumerate(THERMAL.items()):
        role = scene.satellite.channel(name).role
        observed[role] = table[column]
        planck = band("GOES16", name)
        own = emissivity(role, True, zenith)
        leaving = (
            own * planck.radiance([skin_k, skin_k + 1]) + (1 - own) * air.downwelling[:, index]
        )
        seen = air.upwelling[:, index] + air.surface_transmittance[:, index] * leaving
        clear_k[role], warmer_k = planck.temperature(seen)
        slopes[role] = warmer_k - clear_k[role]
    skin_error_k = np.full_like(skin_k, MaskSettings().land_skin_error_k)
    pixels = Pixels(
        observed,
        Simulated(clear_k, slopes, skin_k, skin_error_k, vapour, humidity_error=1),
        land=np.ones_like(skin_k),
        sun_zenith_deg=table["solar_zenith_angle"],
        satellite_zenith_deg=zenith,
        azimuth_difference_deg=sun_azimuth - azimuth,
    )
    # The table has no neighbours, so their standard deviation stands in for the contrast.
    spread_k = table["temp_11_0um_nom_stddev_3x3"]
    return table, pixels, Context(spread_k, RANGE_OF_NINE * spread_k)


@pytest.mark.filterwarnings("ignore:.*(NWP|model)")
def test_the_mask_agrees_with_clavrx_by_day_and_by_night(shared):
    table, pixels, context = read_sites(shared)
    departures = find_departures(pixels)
    cloudy = cloud_probability(score(departures, context)) > 0.5
    theirs = table["cloud_probability"] > 0.5
    day = table["solar_zenith_angle"] < 80
    night = table["solar_zenith_angle"] > 90
    assert (cloudy == theirs)[day].mean() >= 0.85
    assert (cloudy == theirs)[night].mean() >= 0.85
    assert (cloudy == theirs)[~day & ~night].mean() >= 0.8

    snow = departures.like_snow & ~cloudy
    assert snow.sum() > 100
    assert (table["surface_albedo"][snow] > 0.5).mean() > 0.9

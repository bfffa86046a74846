"""The simulated weather as the scene and model that the jobs would decode, without any file."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.geo.angles import sun_angles
from nwcd.geo.geometry import make_geometry
from nwcd.model.atmosphere import LADDER_PA, Nodes
from nwcd.model.images import averaged
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Scene
from nwcd.simulate.feed import Feed
from nwcd.simulate.observe import land_mask, observe
from nwcd.simulate.sky import cos_sun
from nwcd.simulate.weather import SURFACE_PA


def scene_of(feed: Feed, number: int) -> Scene:
    scan = feed.scan(number)
    geometry = make_geometry(feed.window, land_mask())
    images = observe(feed.weather, scan, feed.channels)
    sun = sun_angles(scan.time_s(scan.window.y_m)[:, None], geometry.lat_deg, geometry.lon_deg)
    coarse = {name: averaged(image, scan.window) for name, image in images.items()}
    fine = {name: image for name, image in images.items() if image.channel.fineness > 1}
    return Scene(scan.satellite, scan.start, geometry, *sun, coarse, fine)


def nwp_of(feed: Feed, scene: Scene) -> Nwp:
    weather = feed.weather
    nodes = Nodes.over(scene.geometry, (0, 0, 0.25, 0.25), 100_000)
    lat, lon = (axis.ravel() for axis in np.meshgrid(*nodes.axes, indexing="ij"))
    air = weather.air
    flat = np.zeros(len(lat))
    u, v = weather.wind_profile(LADDER_PA, lat, lon)
    skin = weather.skin_temperature_k(
        land_mask().at(lat, lon), cos_sun(lat, lon, np.array([scene.slot.timestamp()]))
    )
    fields = {
        "u_ms": u,
        "v_ms": v,
        "temperature_k": flat[:, None] + air.temperature_k(LADDER_PA),
        "height_m": flat[:, None] + air.height_m(LADDER_PA),
        "specific_humidity": flat[:, None] + air.specific_humidity(LADDER_PA),
        "surface_pressure_pa": flat + SURFACE_PA,
        "skin_temperature_k": skin + weather.skin_error_k,
        "orography_m": flat,
    }
    nwp = nodes.nwp(
        LADDER_PA, {name: values.astype(np.float32, order="C") for name, values in fields.items()}
    )
    return replace(nwp, run=weather.epoch)

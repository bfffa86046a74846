"""The simulated weather as the scene and model that the jobs would decode, without any file."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.geo.angles import sun_angles
from nwcd.geo.geometry import make_geometry
from nwcd.geo.thermo import specific_from_relative
from nwcd.model.atmosphere import LADDER_PA, Nodes
from nwcd.model.images import averaged
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Scene
from nwcd.simulate.feed import Feed
from nwcd.simulate.forecast_model import model_step
from nwcd.simulate.observe import land_mask, observe
from nwcd.simulate.weather import SURFACE_PA

_SPACING_DEG = 0.25
_MOST_NODES = 100_000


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
    nodes = Nodes.over(scene.geometry, (0, 0, _SPACING_DEG, _SPACING_DEG), _MOST_NODES)
    lat, lon = (axis.ravel() for axis in np.meshgrid(*nodes.axes, indexing="ij"))
    step = model_step(weather, LADDER_PA, lat, lon, scene.slot)
    humidity = specific_from_relative(step.relative_humidity, step.temperature_k, LADDER_PA)
    flat = np.zeros(len(lat))
    fields = {
        "u_ms": step.u_ms,
        "v_ms": step.v_ms,
        "temperature_k": step.temperature_k,
        "height_m": step.height_m,
        "specific_humidity": humidity,
        "surface_pressure_pa": flat + SURFACE_PA,
        "skin_temperature_k": step.skin_k,
        "orography_m": flat,
    }
    nwp = nodes.nwp(
        LADDER_PA, {name: values.astype(np.float32, order="C") for name, values in fields.items()}
    )
    return replace(nwp, run=weather.epoch)

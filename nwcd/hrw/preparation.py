"""The first step: a scene's channel, with all else that its winds need (HRW ATBD 2.2.2.2)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from nwcd.config.aliases import channel_name
from nwcd.config.hrw import HrwSettings
from nwcd.hrw.frame import Inputs, make_frame, sunlit_percent
from nwcd.hrw.results import (
    PreparedImage,
)
from nwcd.hrw.terrain import Terrain
from nwcd.model.atmosphere import standard_atmosphere
from nwcd.model.nwp import Nwp
from nwcd.model.product import CloudFields, Product
from nwcd.model.scene import Scene


class CloudProducts(Protocol):
    """What the winds take of the result of ``nwcd.clouds.retrieve``."""

    @property
    def products(self) -> Mapping[str, Product]: ...
    @property
    def fields(self) -> CloudFields: ...


def prepare(
    scene: Scene,
    nwp: Nwp | None = None,
    clouds: CloudProducts | None = None,
    *,
    channel: str | None = None,
    settings: HrwSettings | None = None,
    cadence_minutes: float | None = None,
) -> PreparedImage:
    """Make one channel ready for tracers and tracking (HRW ATBD 2.2.2.2).

    Pixels that are badly seen or lit are left out. The arguments are those of ``find_winds``.
    ``cadence_minutes``, by default the satellite's usual one, tells mixed scanning of a rapid scan.
    """
    band = _band(scene, chosen_channel(channel, settings))
    settings = (settings or HrwSettings()).model_copy(update={"AMV_BANDS": (band,)})
    cadence = cadence_minutes or scene.satellite.cycle_minutes
    settings = settings.resolved(scene.satellite, None, cadence, "builtin")
    if settings.ELEVATION_FILE and settings.USE_TOPO:
        raise ValueError("ELEVATION_FILE is for the daemon; the library takes the NWP's orography")
    if too_dark(scene, band, settings):
        raise ValueError(
            f"{band} gives no winds: less than FRAC_DAY_SCENE = {settings.FRAC_DAY_SCENE:g}%"
            " of the scene is sunlit"
        )
    if nwp is None:
        nwp = standard_atmosphere(scene.geometry)
    elif not np.isfinite(nwp.locate(scene.geometry.lat_deg, scene.geometry.lon_deg)[0]).any():
        raise ValueError("the NWP does not reach the scene; open it for this scene")
    fields = CloudFields()
    if clouds is not None:
        if not all(product.grid.matches(scene.grid) for product in clouds.products.values()):
            raise ValueError("the clouds are not on the scene's grid")
        fields = clouds.fields
    validates = nwp.analysis if settings.NWPVAL_ANALYSIS else not nwp.standard
    inputs = Inputs(scene, nwp, fields, Terrain.of(nwp), nwp if validates else None)
    return prepare_inputs(band, inputs, settings)


def prepare_inputs(band: str, inputs: Inputs, settings: HrwSettings) -> PreparedImage:
    """As ``prepare``, from inputs that are complete and settings that are resolved."""
    frame = make_frame(inputs.scene, inputs.scene.finest(band), settings)
    return PreparedImage(inputs, frame, settings)


def too_dark(scene: Scene, band: str, settings: HrwSettings) -> bool:
    solar = scene.satellite.channel(band).solar
    return solar and sunlit_percent(scene, settings) < settings.FRAC_DAY_SCENE


def lacking_products(clouds: CloudFields, settings: HrwSettings) -> list[str]:
    """Return the cloud products that the configured heights need, and that are not there."""
    if not settings.DEFINECONTRIBUTIONS or settings.TRACKING != "CC":
        return []
    needed = {"CT": clouds.cloud_type, "CTTH": clouds.pressure_pa}
    if settings.USE_MICROPHYSICS:
        needed["CMIC"] = clouds.phase
    return [name for name, field in needed.items() if field is None]


def chosen_channel(channel: str | None, settings: HrwSettings | None) -> str | None:
    """Return the channel that is asked for, by name or as the only one of ``AMV_BANDS``."""
    if channel is not None or settings is None or not settings.AMV_BANDS:
        return channel
    if len(settings.AMV_BANDS) > 1:
        raise ValueError(f"give channel=, to choose one of {', '.join(settings.AMV_BANDS)}")
    return settings.AMV_BANDS[0]


def _band(scene: Scene, channel: str | None) -> str:
    satellite = scene.satellite
    possible = satellite.traits.hrw.bands
    present = [name for name in possible if name in scene.images]
    held = f"the scene of {scene.slot:%Y-%m-%d %H:%M} has {', '.join(scene.images) or 'none'}"
    if channel is None:
        if not present:
            raise ValueError(f"winds need one of the channels {', '.join(possible)}; {held}")
        # The infrared window if it is there; else a channel that works by night too.
        channels = map(satellite.channel, present)
        return min(channels, key=lambda own: (own.role != "window", own.solar)).name
    band = channel_name(channel, satellite)
    if band not in possible:
        raise ValueError(
            f"{channel} gives no winds on {satellite.id}; choose from {', '.join(possible)}"
        )
    if band not in present:
        raise ValueError(f"the channel {band} is missing: {held}")
    return band

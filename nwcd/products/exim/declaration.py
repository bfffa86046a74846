"""A job for each motion, and two or three for each field that is extrapolated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from nwcd.config.configuration import Config
from nwcd.config.exim import VISIBLE_PRODUCTS
from nwcd.model.product import CLOUD_PRODUCTS, RAIN_PRODUCTS
from nwcd.products.contract import Declaration, Job
from nwcd.products.hrw.declaration import winds_job
from nwcd.products.imagery.declaration import SETUP, decoding_job
from nwcd.products.margin.declaration import margin_job, margin_needs

VISIBLE_GROUP = "VIS"
INFRARED_GROUP = "IR"


def _jobs(config: Config) -> Iterator[Job]:
    items = (*config.exim.channels, *config.exim.products)
    for motion in dict.fromkeys(motion_of(config, item) for item in items):
        guide: tuple[str, ...] = (_source(motion),) if config.exim.motion == "dense" else ()
        winds = map(winds_job, witness_bands(config, motion))
        clouds = () if is_vapour(config, motion) else ("CMA", "CTTH")
        margin = margin_needs(config, motion)
        for name in high_cloud_channels(config, motion):
            guide += (decoding_job(name), margin_job(name))
        yield Job(
            name=f"EXIM-MOTION-{motion}",
            function="nwcd.products.exim.motion_job:find_motion",
            item=motion,
            requires=(SETUP,),
            awaits=tuple(dict.fromkeys((*guide, *winds, *clouds, *margin))),
            follows=tuple(dict.fromkeys((*guide, *margin))),
        )
    ensembles = []
    for item in items:
        masked = item in config.exim.channels and not is_vapour(config, item)
        margin = margin_needs(config, item)
        single = Job(
            name=f"EXIM-{item}",
            function="nwcd.products.exim.forecast_job:forecast",
            item=item,
            requires=(_source(item), f"EXIM-MOTION-{motion_of(config, item)}"),
            awaits=("CMA", *margin) if masked else margin,
            # A channel's growth is measured from its earlier image.
            follows=(_source(item), *margin) if item in config.exim.channels else (),
        )
        yield single
        if config.exim.members and item in config.exim.ensemble_fields:
            function = "nwcd.products.exim.ensemble_job:forecast_ensemble"
            ensembles.append(replace(single, name=f"EXIM-ENS-{item}", function=function))
    yield from ensembles  # after the single forecasts, which are more urgent
    for item in items:
        yield Job(
            name=f"EXIM-VERIFY-{item}",
            function="nwcd.products.exim.verify_job:verify_forecasts",
            item=item,
            requires=(_source(item),),
            follows=(f"EXIM-{item}", *(job.name for job in ensembles if job.item == item)),
        )


def motion_of(config: Config, item: str) -> str:
    """Name the motion that moves a channel or product.

    With ``dense`` that is the field on which it is measured; with ``amv`` a water vapour channel
    or one of the two groups of fields.
    """
    exim = config.exim
    satellite = config.platform
    if is_vapour(config, item):
        return item
    solar = [name for name in exim.channels if satellite.channel(name).solar]
    if exim.motion == "amv":
        apart = exim.visible_layers != exim.infrared_layers
        return VISIBLE_GROUP if apart and item in (*solar, *VISIBLE_PRODUCTS) else INFRARED_GROUP
    if item in solar:
        # The 1.3 um channel sees no low cloud, so it neither leads nor follows the others.
        alike = [name for name in solar if satellite.channel(name).role != "nir13"]
        return alike[0] if item in alike else item
    window = satellite.by_role("window")
    if item not in RAIN_PRODUCTS and window and window.name in config.channels:
        return window.name
    return item


def high_cloud_channels(config: Config, motion: str) -> tuple[str, ...]:
    """Return the channels from which a motion takes that of high cloud; often none."""
    satellite = config.platform
    if motion not in satellite.channel_names or satellite.channel(motion).solar:
        return ()
    names = config.exim.high_cloud_channels(satellite)
    return names if set(names) <= set(config.channels) else ()


def wind_bands(config: Config, motion: str) -> tuple[str, ...]:
    """Return the channels whose winds a motion uses."""
    bands = config.hrw.AMV_BANDS
    if is_vapour(config, motion):
        return tuple(band for band in bands if band == motion)
    if config.exim.motion == "amv":
        return bands
    if motion in bands:
        return (motion,)
    return tuple(band for band in bands if not is_vapour(config, band)) or bands


def witness_bands(config: Config, motion: str) -> tuple[str, ...]:
    """Return the channels whose winds tell a motion of jumps of the image."""
    return wind_bands(config, motion) or config.hrw.AMV_BANDS


def is_vapour(config: Config, name: str) -> bool:
    return name in config.platform.channel_names and config.platform.channel(name).vapour


def _source(item: str) -> str:
    return item if item in (*CLOUD_PRODUCTS, *RAIN_PRODUCTS) else decoding_job(item)


def _warm_ups(config: Config) -> Iterator[str]:
    if config.exim.channels or config.exim.products:
        yield "nwcd.products.exim.warm_up:load_forecasts"
        yield "nwcd.products.exim.warm_up:load_verification"


DECLARATION = Declaration(jobs=_jobs, priority=60, export_folders=("EXIM",), warm_ups=_warm_ups)

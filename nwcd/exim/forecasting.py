"""Forecasts a channel or a product along a motion."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import starmap

import numpy as np

from nwcd.config.exim import EximSettings
from nwcd.exim.evolution import Evolution, evolution_of
from nwcd.exim.imagery import CLOUDY, Ground, forecast_image, sky_of
from nwcd.exim.inputs import CloudsLike, check_grid, cloud_products, field_name
from nwcd.exim.motion import Motion, refine
from nwcd.exim.products import cloud_free, has_data, move_product
from nwcd.exim.raster import repeat
from nwcd.exim.step import NO_FORECAST, Step
from nwcd.geo.radiance import planck, sunlight
from nwcd.model.arrays import Array
from nwcd.model.channels import Channel
from nwcd.model.forecast import (
    CLOUD_FREE,
    CLOUD_FREE_ATTRIBUTES,
    RADIANCE,
    RADIANCE_ATTRIBUTES,
    STATUS,
    STATUS_ATTRIBUTES,
    Attributes,
    Forecast,
    Frame,
    imagery_variable,
    pack,
)
from nwcd.model.product import MAIN_VARIABLES, Product
from nwcd.model.scene import SPACE, Geometry, Image, Scene

_Moved = tuple[Array, Array, Array]  # the values, the status flag, and where the sky is clear


def forecast(
    scene: Scene,
    motion: Motion,
    field: str,
    clouds: CloudsLike = None,
    *,
    settings: EximSettings | None = None,
) -> Forecast:
    """Forecast a channel of ``scene``, or a product of ``clouds``, at the leads of ``motion``.

    ``field`` is a channel's name, or CMA, CT, CTTH or CMIC. Imagery is brightness temperature in
    K, or reflectance in %. Given ``clouds``, the clear pixels of a channel that sees the ground
    are masked or left in place, as ``settings.clear_sky`` says (EXIM ATBD 3.1.2.3); without, the
    ground moves too. ``settings.high_resolution`` and ``settings.radiance`` also apply.

    Along a ``dense`` motion, a channel grows and decays as it has since the motion's earlier
    scene, if that holds it, and reflectance follows the sun. ``settings.growth`` turns both off.
    """
    settings = settings or EximSettings()
    name = field_name(field, scene.satellite)
    products = cloud_products(clouds, scene)
    check_grid("the motion", motion.grid, scene.grid)
    if name in products:
        return extrapolate_product(products[name], motion, scene.geometry)
    if name in MAIN_VARIABLES:
        raise ValueError(f"a forecast of {name} needs clouds that hold it")
    if name not in scene.images:
        raise ValueError(f"the scene has no {name}; it has {', '.join(scene.images)}")
    return _forecast_channel(scene, motion, name, products.get("CMA"), settings)


def extrapolate_product(product: Product, motion: Motion, geometry: Geometry) -> Forecast:
    """Move every variable of a cloud or rain product, in its own units and packing.

    ``product`` is one of ``clouds.products``, and ``geometry`` the scene's, which tells land from
    sea. Classes are never averaged, flags travel with their pixels, and CT's land, sea and snow
    stay in place (EXIM ATBD 3.1.2).
    """
    if not product.grid.matches(motion.grid) or not product.grid.matches(geometry.grid):
        raise ValueError(f"{product.name}, the motion and the geometry must share one grid")

    clear = cloud_free(product)

    def frames() -> Iterator[Frame]:
        analysis = {name: variable.counts for name, variable in product.variables.items()}
        analysis[STATUS] = np.where(has_data(product), motion.status, np.uint8(NO_FORECAST))
        if clear is not None:
            analysis[CLOUD_FREE] = clear.astype(np.uint8)
        yield analysis
        yield from move_product(product, motion.steps, motion.status, geometry.surface)

    attributes = {name: variable.attributes for name, variable in product.variables.items()}
    attributes[STATUS] = STATUS_ATTRIBUTES
    if clear is not None:
        attributes[CLOUD_FREE] = CLOUD_FREE_ATTRIBUTES
    return Forecast(
        field=product.name,
        slot=product.slot,
        grid=product.grid,
        leads_minutes=(0, *motion.leads_minutes),
        variable_attributes=attributes,
        palettes=product.palettes,
        frames=frames,
    )


def analysis_image(scene: Scene, name: str, settings: EximSettings) -> Image:
    """Return a channel at the resolution at which it is forecast."""
    if name in settings.fine_channels(scene.satellite):
        return scene.finest(name)
    return scene.images[name]


def channel_evolution(
    scene: Scene, motion: Motion, name: str, cloud_mask: Product | None, settings: EximSettings
) -> Evolution:
    """Return how a channel changes on its way, at the resolution at which it is forecast."""
    image = analysis_image(scene, name, settings)
    cloudy = None
    if cloud_mask and not image.channel.vapour:
        cloudy = sky_of(cloud_mask) == CLOUDY
    return evolution_of(scene, image, motion, cloudy, growth=settings.growth)


def _evolved(
    evolution: Evolution, motion: Motion, ground: Ground | None, space: Array
) -> Iterator[_Moved]:
    """Return the channel at each lead, each made when it is asked for."""
    grown = map(evolution.grown, motion.leads_minutes)
    moved = forecast_image(
        evolution.start, motion.steps, motion.status, ground, space, grown, evolution.standing
    )

    def lit_at(lead: int, step: Step, frame: _Moved) -> _Moved:
        values, status, clear = frame
        lit = evolution.lit(values, step, lead)
        if lit is not values:
            status[np.isnan(lit)] = NO_FORECAST
        return lit, status, clear

    return map(lit_at, motion.leads_minutes, motion.steps, moved)


def _forecast_channel(
    scene: Scene, motion: Motion, name: str, cloud_mask: Product | None, settings: EximSettings
) -> Forecast:
    image = analysis_image(scene, name, settings)
    motion = refine(motion, image.grid)
    fineness = image.grid.rows // scene.grid.rows
    surface = repeat(scene.geometry.surface, fineness)
    ground = None
    if cloud_mask and not image.channel.vapour:
        sky = repeat(sky_of(cloud_mask), fineness)
        ground = Ground(sky, surface, fill=settings.clear_sky == "fill")

    variable, packing = imagery_variable(image.channel)
    attributes: dict[str, Attributes] = {
        variable: packing | {"ancillary_variables": STATUS},
        STATUS: STATUS_ATTRIBUTES,
    }
    if settings.radiance:
        attributes[RADIANCE] = RADIANCE_ATTRIBUTES
    first_clear = None
    if ground and not ground.fill:
        first_clear = ground.sky != CLOUDY
        attributes[CLOUD_FREE] = CLOUD_FREE_ATTRIBUTES
        attributes[variable] = packing | {"ancillary_variables": f"{STATUS} {CLOUD_FREE}"}

    def packed(values: Array, status: Array, clear: Array | None) -> Frame:
        frame = {variable: pack(values, packing), STATUS: status}
        if CLOUD_FREE in attributes:
            frame[CLOUD_FREE] = np.asarray(clear, np.uint8)
        if settings.radiance:
            frame[RADIANCE] = _radiance(values, image.channel)
        return frame

    def frames() -> Iterator[Frame]:
        first_status = np.where(np.isfinite(image.values), motion.status, np.uint8(NO_FORECAST))
        yield packed(image.values, first_status, first_clear)
        evolution = channel_evolution(scene, motion, name, cloud_mask, settings)
        yield from starmap(packed, _evolved(evolution, motion, ground, surface == SPACE))

    return Forecast(
        field=name,
        slot=scene.slot,
        grid=image.grid,
        leads_minutes=(0, *motion.leads_minutes),
        variable_attributes=attributes,
        palettes={},
        frames=frames,
    )


def _radiance(values: Array, channel: Channel) -> Array:
    """Return the radiance at the central wavelength, from reflectance in % or temperature in K."""
    if channel.solar:
        return np.asarray(values * (sunlight(channel.wavelength_um) / 100))
    return planck(channel.wavelength_um, values)

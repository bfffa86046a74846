"""An ensemble round the single forecast: its mean and spread, or the probability of cloud."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import repeat

import numpy as np

from nwcd.config.exim import EximSettings
from nwcd.exim._kernels.moments import add_image
from nwcd.exim.ensemble_members import (
    NODE_SPACING,
    Lead,
    image_members,
    lead_of,
    mask_members,
    unrest_of,
)
from nwcd.exim.ensemble_noise import draw_noise
from nwcd.exim.forecasting import forecast
from nwcd.exim.imagery import CLEAR, CLOUDY
from nwcd.exim.inputs import CloudsLike, cloud_products, field_name
from nwcd.exim.motion import Motion
from nwcd.exim.raster import by_rows, coarser, plain
from nwcd.exim.raster import repeat as repeat_pixels
from nwcd.model.arrays import Array
from nwcd.model.ensemble import (
    CLOUD_PROBABILITY,
    CLOUD_PROBABILITY_ATTRIBUTES,
    Ensemble,
    Layer,
    mean_attributes,
    spread_attributes,
)
from nwcd.model.forecast import Attributes, Forecast, imagery_variable, pack
from nwcd.model.product import MAIN_VARIABLES, Product
from nwcd.model.scene import SPACE, Scene

_USUAL_MEMBERS = 12
_MASK = "cma"


def forecast_ensemble(
    scene: Scene,
    motion: Motion,
    field: str,
    clouds: CloudsLike = None,
    *,
    settings: EximSettings | None = None,
) -> Ensemble:
    """Forecast a channel or CMA as `forecast` does, but many times, with likely errors added.

    ``settings.members`` is the number of members; 12 if it is 0. Each has its own error of motion
    and of growth, which the slot seeds: a rerun gives the same values, and a member has the same
    errors in every field. A channel gives ``<variable>_mean`` and ``<variable>_spread``, the
    standard deviation, in K or %. CMA gives ``cloud_probability``, from 0 to 1. These count the
    members that have a value at the pixel, and are missing where fewer than half do.
    ``settings.write_members`` adds the members themselves.
    """
    settings = settings or EximSettings()
    name = field_name(field, scene.satellite)
    if name in MAIN_VARIABLES and name != "CMA":
        raise ValueError(f"an ensemble is of a channel or of CMA, not of {name}")
    single = forecast(scene, motion, name, clouds, settings=settings)
    count = settings.members or _USUAL_MEMBERS
    space = repeat_pixels(scene.geometry.surface == SPACE, single.grid.rows // scene.grid.rows)
    sees_space = space.any()

    if name == "CMA":
        variable = _MASK
        about = single.variable_attributes[variable]
        attributes = {CLOUD_PROBABILITY: CLOUD_PROBABILITY_ATTRIBUTES}
        members = partial(_masks, single)
    else:
        variable, about = imagery_variable(scene.images[name].channel)
        attributes = {
            f"{variable}_mean": mean_attributes(about),
            f"{variable}_spread": spread_attributes(about),
        }
        members = partial(_images, single, scene, motion, cloud_products(clouds, scene).get("CMA"))

    def layers() -> Iterator[Layer]:
        store = _pack_mask if name == "CMA" else pack
        moments = _Moments(single.grid.shape, count)
        for index, images in enumerate(members(_leads(scene, motion, count), count)):
            moments.clear()
            for number, image in enumerate(images):
                if sees_space:
                    np.copyto(image, np.nan, where=space)
                moments.add(image)
                if settings.write_members:
                    yield Layer(variable, (number, index), store(image, about))
            summaries: list[Callable[[], Array]] = [moments.mean, moments.spread]
            for (summary, packing), values in zip(attributes.items(), summaries, strict=False):
                yield Layer(summary, (index,), pack(values(), packing))

    return Ensemble(
        field=name,
        slot=single.slot,
        grid=single.grid,
        leads_minutes=single.leads_minutes,
        members=count,
        variable_attributes=attributes | ({variable: about} if settings.write_members else {}),
        layers=layers,
    )


class _Moments:
    """The mean and the spread of those images so far that have a value at a pixel."""

    def __init__(self, shape: tuple[int, int], members: int) -> None:
        self._quorum = max(members / 2, 2)  # fewer would pass for a sure forecast
        self._moments = np.empty((3, *shape), np.float32)

    def clear(self) -> None:
        self._moments.fill(0)

    def add(self, image: Array) -> None:
        by_rows(add_image, image, self._moments)

    def mean(self) -> Array:
        count, mean, _ = self._moments
        return np.where(count >= self._quorum, mean, np.float32(np.nan))

    def spread(self) -> Array:
        count, _, squares = self._moments
        variance = np.full_like(squares, np.nan)
        np.divide(squares, count - 1, out=variance, where=count >= self._quorum)
        return np.sqrt(variance, out=variance)


def _leads(scene: Scene, motion: Motion, count: int) -> Iterator[Lead]:
    noise = draw_noise(scene.slot, count, coarser(scene.grid.shape, NODE_SPACING))
    for step, minutes in zip(motion.steps, motion.leads_minutes, strict=True):
        yield lead_of(step, minutes, scene.grid.dx_m / 1000, noise)


def _masks(single: Forecast, leads: Iterable[Lead], count: int) -> Iterator[Iterable[Array]]:
    """Yield the members of the cloud mask at the analysis and at each lead."""
    masks = (_cloudy(frame[_MASK]) for frame in single.frames())
    yield repeat(next(masks), count)
    yield from map(mask_members, masks, leads)


def _images(
    single: Forecast,
    scene: Scene,
    motion: Motion,
    cloud_mask: Product | None,
    leads: Iterable[Lead],
    count: int,
) -> Iterator[Iterable[Array]]:
    """Yield the members of a channel at the analysis and at each lead."""
    channel = scene.images[single.field].channel
    variable, packing = imagery_variable(channel)
    fineness = single.grid.rows // scene.grid.rows
    images = (_unpack(frame[variable], packing) for frame in single.frames())
    yield repeat(next(images), count)
    unrest = _unrest(scene, motion, single.field)
    mask = None
    if cloud_mask and not channel.vapour:
        mask = _cloudy(cloud_mask.variables[_MASK].counts)
    for values, lead, step in zip(images, leads, motion.steps, strict=True):
        cloudy = None if mask is None else step.move_values(mask)[0]
        yield image_members(values, cloudy, lead, fineness, solar=channel.solar, unrest=unrest)


def _unrest(scene: Scene, motion: Motion, name: str) -> Array | None:
    """Return how much a channel has just changed along its way, if the motion can tell."""
    past = motion.past
    if past is None or past.scene is None or name not in past.scene.images:
        return None
    expected, _ = past.step.move_values(past.scene.images[name].values)
    return unrest_of(scene.images[name].values - expected, past.minutes)


def _cloudy(mask: Array) -> Array:
    """Return 1 where CMA is cloudy, 0 where clear, and NaN where unknown."""
    return np.where((mask == CLEAR) | (mask == CLOUDY), mask, np.float32(np.nan))


def _pack_mask(values: Array, attributes: Attributes) -> Array:
    fill = np.asarray(attributes["_FillValue"])
    return np.where(np.isnan(values), fill, values).astype(np.uint8)


def _unpack(counts: Array, packing: Attributes) -> Array:
    values = plain(counts * packing["scale_factor"] + packing["add_offset"])
    values[counts == packing["_FillValue"]] = np.nan
    return values

"""The members at one lead: the single forecast, displaced and grown by its likely errors.

The errors' sizes are standard deviations on nodes, and were fitted as docs/forecasts.md says.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nwcd.exim.ensemble_noise import Noise
from nwcd.exim.raster import halve, plain, smooth, spread, warp
from nwcd.exim.step import Step
from nwcd.model.arrays import Array

NODE_SPACING = 4  # pixels of the scene's grid
_LEAST_WEIGHT = 1e-3  # of known nodes in a mean; less is rounding error

# The error of position.
_DRIFT_KM = 4.0  # after an hour, of cloud at rest
_DRIFT_POWER = 0.8  # of the lead
_SHARE_OF_WAY = 0.028
_SHARE_OF_SHEAR = 0.5  # of the way's departure from its surroundings'
_SHEAR_SIGMA = 3.0  # nodes
_EDGE_SHARE = 0.7  # of the distance to the image's edge, at most: what lies beyond would be streaks

# The error of growth after an hour, as shares of the local contrast and of the latest change.
_CONTRAST_SHARE = 0.4
_UNREST_SHARE = 0.5
_UNREST_PER_CONTRAST = 1.5  # stands in where no earlier image is given
_UNREST_SIGMA = 2.0  # nodes
_GROWTH_POWER = 0.6  # of the lead
_CONTRAST_SIGMA = 1.0  # nodes
_NEAR_SIGMA = 1.0
_WIDE_SIGMA = 6.0

# Ground that is far from any cloud stays in place, and changes less.
_CLOUD_REACH_SIGMA = 1.5  # nodes
_AMPLE_COVER = 0.1
_GROUND_SHARE = 0.5

# Cloud forms and clears where the cover round about is neither none nor full.
_COVER_SIGMA = 2.0  # nodes
_OWN_SHARE = 0.3  # of a pixel's own state against that cover, after an hour
_COVER_ERROR = 0.2  # after an hour, under a clear or an overcast sky
_BROKEN_ERROR = 0.35  # more, times the standard deviation of the mask all round


@dataclass(frozen=True)
class Lead:
    """What all fields that share a motion share at one lead."""

    hours: float
    noise: Noise
    way: Array  # from each node to its origin, in pixels of the scene's grid
    position_error: Array  # on the nodes, in those pixels


def lead_of(step: Step, minutes: float, pixel_km: float, noise: Noise) -> Lead:
    """Size the error of position, which grows with the lead, the way, and the shear along it."""
    hours = minutes / 60
    way = spread(step.backward, step.spacing / NODE_SPACING, noise.motion_turns.shape[1:])
    shear = smooth(_length(way - smooth(way, _SHEAR_SIGMA)), _SHEAR_SIGMA)
    drift = _DRIFT_KM / pixel_km * hours**_DRIFT_POWER
    error = drift + _SHARE_OF_WAY * _length(way) + _SHARE_OF_SHEAR * shear
    return Lead(hours, noise, way, np.minimum(error, _EDGE_SHARE * _pixels_to_edge(error.shape)))


def _pixels_to_edge(shape: tuple[int, ...]) -> Array:
    down, across = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5 for n in shape)
    return plain(NODE_SPACING * np.minimum.outer(down, across))


def image_members(
    values: Array,
    cloudy: Array | None,
    lead: Lead,
    fineness: int,
    *,
    solar: bool,
    unrest: Array | None = None,
) -> Iterator[Array]:
    """Yield each member of a forecast image, which has ``fineness`` times the scene's resolution.

    ``cloudy`` is the forecast cloud mask, if the ground shows. Growing cloud gets colder in every
    infrared channel, and brighter in every solar one. ``unrest`` is from `unrest_of`.
    """
    spacing = NODE_SPACING * fineness
    position_error = lead.position_error * fineness
    growth_error = _growth_error(values, spacing, lead, unrest)
    if cloudy is not None:
        near_cloud = np.minimum(_cover(cloudy, _CLOUD_REACH_SIGMA) / _AMPLE_COVER, 1)
        position_error *= near_cloud
        growth_error *= _GROUND_SHARE + (1 - _GROUND_SHARE) * near_cloud
    if not solar:
        growth_error *= -1
    for member in _perturbed(values, lead.noise, position_error, growth_error, spacing):
        yield np.maximum(member, 0, out=member) if solar else member


def mask_members(cloudy: Array, lead: Lead) -> Iterator[Array]:
    """Yield each member of a forecast cloud mask: 1 if cloudy, 0 if clear, and NaN if unknown."""
    cover = spread(_cover(cloudy, _COVER_SIGMA), NODE_SPACING, cloudy.shape)
    cloudiness = cover + _OWN_SHARE**lead.hours * (cloudy - cover)
    wide_cover = np.clip(_cover(cloudy, _WIDE_SIGMA), 0, 1)
    brokenness = np.sqrt(wide_cover * (1 - wide_cover))
    growth_error = (_COVER_ERROR + _BROKEN_ERROR * brokenness) * lead.hours**_GROWTH_POWER
    errors = lead.position_error, growth_error
    for member in _perturbed(cloudiness, lead.noise, *errors, NODE_SPACING):
        yield np.rint(np.clip(member, 0, 1, out=member), out=member)


def _perturbed(
    values: Array, noise: Noise, position_error: Array, growth_error: Array, spacing: int
) -> Iterator[Array]:
    for index in range(len(noise.points)):
        errors = noise.of_member(index)
        member = warp(values, errors[:2] * position_error, spacing, hold=True)
        member += spread(errors[2] * growth_error, spacing, values.shape)
        yield member


def _growth_error(values: Array, spacing: int, lead: Lead, unrest: Array | None) -> Array:
    """Cloud changes most where it has contrast, and where it has just changed.

    Both are in the channel's own unit, so one rule serves every channel.
    """
    level = _local_mean(_on_nodes(values, spacing), _CONTRAST_SIGMA)
    contrast = _on_nodes(np.abs(values - spread(level, spacing, values.shape)), spacing)
    near = _local_mean(contrast, _NEAR_SIGMA)
    if unrest is None:
        change = _UNREST_PER_CONTRAST * _local_mean(contrast, _WIDE_SIGMA)
    else:
        change = warp(unrest, lead.way, scale=1 / NODE_SPACING, hold=True)
    error = np.nan_to_num(_CONTRAST_SHARE * near) + np.nan_to_num(_UNREST_SHARE * change)
    return plain(error * lead.hours**_GROWTH_POWER)


def unrest_of(change: Array, minutes: float) -> Array:
    """Return, on nodes, the usual size of a ``change`` that motion did not explain, in an hour."""
    size = _on_nodes(np.abs(change), NODE_SPACING) * (60 / minutes) ** _GROWTH_POWER
    # At the inflow edge no change is known.
    size[np.isnan(size)] = np.nanmean(size) if np.isfinite(size).any() else 0
    return plain(smooth(size, _UNREST_SIGMA) + smooth(size, _WIDE_SIGMA)) / 2


def _cover(cloudy: Array, sigma: float) -> Array:
    return np.nan_to_num(_local_mean(_on_nodes(cloudy, NODE_SPACING), sigma))


def _on_nodes(image: Array, spacing: int) -> Array:
    """Average an image over blocks of ``spacing`` pixels, a multiple of 4."""
    nodes = halve(halve(image))
    if spacing == NODE_SPACING:
        return nodes
    fineness = spacing // NODE_SPACING
    padding = [(0, -length % fineness) for length in nodes.shape]
    blocks = np.pad(nodes, padding, mode="edge")
    rows, columns = (length // fineness for length in blocks.shape)
    return plain(blocks.reshape(rows, fineness, columns, fineness).mean(axis=(1, 3)))


def _local_mean(nodes: Array, sigma: float) -> Array:
    """Return the Gaussian mean of the known nodes; NaN where none is within reach."""
    weight = smooth(plain(np.isfinite(nodes)), sigma)
    total = smooth(np.nan_to_num(nodes), sigma)
    return plain(total / np.where(weight > _LEAST_WEIGHT, weight, np.nan))


def _length(vectors: Array) -> Array:
    return plain(np.hypot(*vectors))

"""The layer of an image that stands still while the rest moves through or over it.

Wave cloud stays at its mountains in any wind, and low cloud barely moves under a jet's cirrus.
An image is taken as the sum of a standing and a moving layer. Where staying in place explains
part of the last change better than the motion does, that share of the detail stands. The two
layers are then told apart by what each leaves unexplained.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nwcd.exim._kernels import layers as kernels
from nwcd.exim.raster import halve, plain, smooth, spread, warp
from nwcd.exim.step import Step
from nwcd.model.arrays import Array

# Chosen on the cases that docs/forecasts.md names.
_DETAIL_PIXELS = 32  # anything broader moves, or is growth
_SHARE_PIXELS = 8  # between the nodes on which the share is found
_SHARE_SIGMA_NODES = 1.5
_CHANCE_SHARE = 0.15  # cloud that only changes its shape reaches this
_WHOLE_SHARE = 0.7  # from here on, all the detail stands
_SEPARATION_RATE = 0.4  # of the misfit; less blurs the layers, and more adds noise
_FAINTEST_VARIANCE = np.float32(1e-4)  # K² or %²: where moving changes less, nothing stands


@dataclass(frozen=True)
class Standing:
    """What stays in place of one image."""

    share: Array  # of each pixel's detail, from 0 to 1
    layer: Array  # in the image's unit: zero where all of it moves
    moved_on: Array  # the earlier image, moved on but for the layer's first estimate


def find_standing(
    now: Array,
    earlier: Array,
    step: Step,
    counted: Array | None = None,
    leader: Standing | None = None,
) -> Standing:
    """Find what stands in ``now``, given the ``step`` that moves ``earlier`` on to it.

    Missing pixels, and those that are not ``counted``, give no evidence and do not stand. With the
    share of a ``leader`` the layer is linear in the images, so channels keep their differences.
    """
    moved, _ = step.move_values(earlier)
    known = np.isfinite(now) if counted is None else np.isfinite(now) & counted
    unknown = ~known
    uncompared = unknown | np.isnan(moved)
    misfit = _detail_of_change(now, moved, uncompared)
    if leader:
        share = leader.share.copy()
    else:
        misfit_if_standing = _detail_of_change(earlier, moved, uncompared | np.isnan(earlier))
        share = _standing_share(misfit, misfit_if_standing)
    share[unknown] = 0
    layer = _detail(now, known)
    layer *= share
    unexplained = warp(layer, step.backward, step.spacing, hold=True)
    unexplained -= layer
    moved -= unexplained
    unexplained += misfit
    onward = warp(unexplained, step.backward, step.spacing, scale=-1, hold=True)
    # Where one layer is alone, the misfit is change, and tells nothing of the other.
    gain = np.float32(4 * _SEPARATION_RATE)
    kernels.separate(layer.ravel(), share.ravel(), unexplained.ravel(), onward.ravel(), gain)
    return Standing(share, layer, moved)


def move_layers(
    step: Step, values: Array, layer: Array | None, *, overwrite: bool = False
) -> tuple[Array, Array]:
    """As `Step.move_values`, but leave the standing ``layer`` of ``values`` in place.

    With a layer, ``overwrite`` lets the values be spoilt, which spares a copy.
    """
    if layer is None:
        return step.move_values(values)
    moving = plain(values) if overwrite else np.array(values, np.float32, order="C")
    lowest, highest = (np.full(values.shape[1], far, np.float32) for far in (np.inf, -np.inf))
    kernels.take_layer(moving, layer, lowest, highest)
    moved, filled = step.move_values(moving)
    # Two clouds that come to overlap are no colder, or brighter, than any that was seen.
    kernels.put_layer(moved.ravel(), layer.ravel(), lowest.min(), highest.max())
    return moved, filled


def _standing_share(misfit: Array, misfit_if_standing: Array) -> Array:
    """Regress, locally, the motion's misfit on that which it would have if everything stood."""
    covariance = _local_mean(misfit * misfit_if_standing)
    variance = _local_mean(misfit_if_standing * misfit_if_standing)
    slope = covariance / (variance + _FAINTEST_VARIANCE)
    share = np.clip((slope - _CHANCE_SHARE) / (_WHOLE_SHARE - _CHANCE_SHARE), 0, 1)
    return spread(plain(share), _SHARE_PIXELS, misfit.shape)


def _local_mean(image: Array) -> Array:
    return smooth(_reduced(image, _SHARE_PIXELS), _SHARE_SIGMA_NODES)


def _detail_of_change(image: Array, moved: Array, unknown: Array) -> Array:
    """Return the change from ``moved``, less its broad mean. Unknown pixels have not changed."""
    change = np.empty(image.shape, np.float32)
    kernels.known_change(plain(image).ravel(), moved.ravel(), unknown.ravel(), change.ravel())
    change -= spread(_reduced(change, _DETAIL_PIXELS), _DETAIL_PIXELS, change.shape)
    change[unknown] = 0
    return change


def _detail(image: Array, known: Array) -> Array:
    """Return an image less the broad mean of its known pixels, and zero at the others."""
    if known.all():
        broad = spread(_reduced(plain(image), _DETAIL_PIXELS), _DETAIL_PIXELS, image.shape)
        return np.asarray(np.subtract(image, broad, out=broad))
    values = plain(np.where(known, image, np.float32(0)))
    weight = np.maximum(_reduced(plain(known), _DETAIL_PIXELS), np.finfo(np.float32).tiny)
    broad = spread(_reduced(values, _DETAIL_PIXELS) / weight, _DETAIL_PIXELS, image.shape)
    values -= broad
    values *= known
    return values


def _reduced(image: Array, factor: int) -> Array:
    """Return an image on nodes ``factor`` pixels apart, which is a power of two."""
    for _ in range(factor.bit_length() - 1):
        image = halve(image)
    return image

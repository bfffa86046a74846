"""What the model's clouds do to the radiance that leaves a column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from nwcd.geo.thermo import GRAVITY
from nwcd.model.arrays import Array
from nwcd.radiative.cloud_thermal import Phase, ThermalCloud
from nwcd.radiative.columns import Columns

_RADIUS_UM = {Phase.WATER: 10.0, Phase.ICE: 30.0}  # effective; models seldom give one
_DENSITY_KG_M3 = {Phase.WATER: 1000.0, Phase.ICE: 917.0}
_EXTINCTION = 1.5  # optical thickness is this x water path / (density x radius)
_THINNEST = 1e-3  # a layer of less optical thickness is left out
_SUBCOLUMNS = 5


class CloudEffect(NamedTuple):
    """The cloudy radiance is ``through * clear + emitted``. Both are (places, channels)."""

    through: Array
    emitted: Array


def optical_thickness(content: Array, phase: Phase, levels_pa: Array, ground_pa: Array) -> Array:
    """Return that of the layer about each level, from kg/kg on (places, levels)."""
    edges_pa = np.concatenate([levels_pa[:1], (levels_pa[1:] + levels_pa[:-1]) / 2, [np.inf]])
    depth_pa = np.diff(np.minimum(edges_pa, ground_pa[:, None]), axis=1)
    path_kg_m2 = content * depth_pa / GRAVITY
    radius_m = 1e-6 * _RADIUS_UM[phase]
    return np.asarray(_EXTINCTION * path_kg_m2 / (_DENSITY_KG_M3[phase] * radius_m))


def cloud_effect(
    gas: Columns,
    table: ThermalCloud,
    thickness: dict[Phase, Array],
    fraction: Array | None,
    view_cosine: Array,
) -> CloudEffect:
    """Average over subcolumns in which the layers overlap as far as they can.

    Without a ``fraction``, each layer's cloud fills the cell.
    """
    if fraction is None:
        return _overcast(gas, table, thickness, view_cosine)
    filled = np.rint(fraction * _SUBCOLUMNS)
    effects = []
    for number in range(_SUBCOLUMNS):
        concentration = (filled > number) * _SUBCOLUMNS / np.maximum(filled, 1)
        own = {phase: values * concentration for phase, values in thickness.items()}
        effects.append(_overcast(gas, table, own, view_cosine))
    return CloudEffect(*np.mean(effects, axis=0))


def _overcast(
    gas: Columns, table: ThermalCloud, thickness: dict[Phase, Array], view_cosine: Array
) -> CloudEffect:
    """Each layer emits what it takes from the transmittance of all the cloud down to its base.

    So the result does not depend on how a cloud is cut into layers. Ice is taken to lie on top.
    """
    through = np.empty_like(gas.upwelling)
    emitted = np.empty_like(gas.upwelling)
    for c, channel in enumerate(gas.channels):
        ice_passes, ice_reflects = _down_to(table, channel, Phase.ICE, thickness, view_cosine)
        passes, reflects = _down_to(table, channel, Phase.WATER, thickness, view_cosine)
        transmittance = ice_passes * passes
        opacity = -np.diff(transmittance, axis=1, prepend=1)
        reflectance = np.diff(ice_reflects, axis=1, prepend=0)
        reflectance += ice_passes * np.diff(reflects, axis=1, prepend=0)
        black = gas.overcast[..., c]
        mirror = gas.above[..., c] + gas.transmittance[..., c] * gas.downward[..., c]
        through[:, c] = transmittance[:, -1]
        emitted[:, c] = (opacity * black - reflectance * (black - mirror)).sum(axis=1)
    unknown = np.isnan(thickness[Phase.WATER] + thickness[Phase.ICE]).any(axis=1)
    emitted[unknown] = np.nan
    return CloudEffect(through, emitted)


def _down_to(
    table: ThermalCloud,
    channel: str,
    phase: Phase,
    thickness: dict[Phase, Array],
    view_cosine: Array,
) -> tuple[Array, Array]:
    """Return the transmittance and reflectance of one phase, from the top to each layer's base."""
    own = thickness[phase]
    cloudy = np.nonzero(own > _THINNEST)
    places, _ = cloudy
    total = np.nancumsum(own, axis=1)[cloudy]
    transmittance = np.ones(own.shape, np.float32)
    reflectance = np.zeros(own.shape, np.float32)
    _, transmittance[cloudy], reflectance[cloudy] = table.layer(
        channel, phase, _RADIUS_UM[phase], total, view_cosine[places]
    )
    return np.minimum.accumulate(transmittance, axis=1), np.maximum.accumulate(reflectance, axis=1)

"""Statistics of the winds against NWP (HRW ATBD 2.3.1)."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.winds import CLEAR_AIR_METHODS, Winds

_LAYERS_PA = {"HIG": (0, 40_000), "MED": (40_000, 70_000), "LOW": (70_000, np.inf)}
# The values of NWPVAL_STATISTICS that split the scores.
_DETAILS_BY_CHANNEL = (2, 4)
_DETAILS_BY_LAYER = (3, 4)


@dataclass(frozen=True)
class WindScore:
    kind: str  # TOTAL, CLOUD or CLEAR
    channel: str  # or TOTAL
    layer: str  # ALL, HIG, MED or LOW
    nc: int
    spd: float  # the mean reference speed in m/s, by which the rest are divided
    nbias: float
    nmvd: float
    nrmsvd: float


def score_winds(by_channel: Mapping[str, Winds], detail: int) -> list[WindScore]:
    """Score each group that ``NWPVAL_STATISTICS = detail`` asks for and that has winds.

    The score of all winds together comes first.
    """
    if not detail:
        return []
    winds = Winds.join(list(by_channel.values()))
    reference = np.hypot(winds.nwp_u_ms, winds.nwp_v_ms, dtype=float)
    bias = np.hypot(winds.u_ms, winds.v_ms) - reference
    difference = np.hypot(winds.u_ms - winds.nwp_u_ms, winds.v_ms - winds.nwp_v_ms, dtype=float)
    known = np.isfinite(difference)
    clear = np.isin(winds.height_method, CLEAR_AIR_METHODS)

    kinds = {"TOTAL": known, "CLOUD": ~clear, "CLEAR": clear}
    channels: dict[str, Array] = {"TOTAL": known}
    layers: dict[str, Array] = {"ALL": known}
    if detail in _DETAILS_BY_CHANNEL:
        owner = np.repeat(np.arange(len(by_channel)), [len(w) for w in by_channel.values()])
        channels |= {name: owner == index for index, name in enumerate(by_channel)}
    if detail in _DETAILS_BY_LAYER:
        for name, (top, bottom) in _LAYERS_PA.items():
            layers[name] = (winds.pressure_pa >= top) & (winds.pressure_pa < bottom)

    scores = []
    for kind, channel, layer in itertools.product(kinds, channels, layers):
        rows = np.flatnonzero(known & kinds[kind] & channels[channel] & layers[layer])
        if rows.size and (speed := float(reference[rows].mean())) > 0:
            score = WindScore(
                kind,
                channel,
                layer,
                nc=rows.size,
                spd=round(speed, 2),
                nbias=round(float(bias[rows].mean()) / speed, 3),
                nmvd=round(float(difference[rows].mean()) / speed, 3),
                nrmsvd=round(float(np.mean(difference[rows] ** 2) ** 0.5) / speed, 3),
            )
            scores.append(score)
    return scores

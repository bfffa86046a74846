"""The model's cloud and screen fields, which only PGE00 reads."""

from __future__ import annotations

from dataclasses import dataclass

from nwcd.model.arrays import Array


@dataclass(frozen=True)
class NwpExtras:
    """Fields on the nodes and levels of an `Nwp`. Those that the model lacks are None."""

    cloud_liquid: Array | None = None  # kg/kg, as a mean over the model's cell
    cloud_ice: Array | None = None  # likewise; there if the liquid is
    cloud_fraction: Array | None = None  # 0 to 1
    temperature_2m: Array | None = None  # K
    specific_humidity_2m: Array | None = None  # kg/kg

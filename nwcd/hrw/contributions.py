"""Heights from the pixels that contribute most to the correlation (HRW ATBD 2.2.2.6 to 2.2.2.8)."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from nwcd.hrw._kernels import contributions as kernels
from nwcd.hrw._kernels.codes import (
    NO_TYPE,
)
from nwcd.hrw._kernels.tracking import TOP_COUNT
from nwcd.hrw.frame import Frame, count_range
from nwcd.model.arrays import Array
from nwcd.model.product import CloudFields
from nwcd.model.table import Table, column
from nwcd.runtime.threads import in_blocks


@dataclass(frozen=True)
class Contributions(Table):
    """Means over the contributing pixels. In clear air the temperature is the image's own."""

    anchor_row: Array = column("f4")
    anchor_col: Array = column("f4")
    pressure_pa: Array = column("f4")
    spread: Array = column("f4")  # of the pressure; in clear air, of the temperature
    temperature_k: Array = column("f4")
    height_m: Array = column("f4")
    water_path_kg_m2: Array = column("f4")
    cloud_amount: Array = column("f4")
    top_error_pa: Array = column("f4")  # the tops' own standard error, where they state one
    cloud_type: Array = column("u1")
    cloud_phase: Array = column("u1")
    higher_threshold: Array = column("u1")


def contributions(
    initial: Frame, later: Frame, corners: Array, shifts: Array, size: int, clouds: CloudFields
) -> Contributions:
    """Weigh the later slot's cloud products by each pixel's share in a match, and certainty."""
    assert clouds.cloud_type is not None
    assert clouds.pressure_pa is not None
    products = kernels.Products(
        types=_plain(clouds.cloud_type, np.uint8),
        phases=_plain(clouds.phase, np.uint8),
        pressure=_plain(clouds.pressure_pa, np.float32),
        temperature=_plain(clouds.temperature_k, np.float32),
        height=_plain(clouds.height_m, np.float32),
        errors=_plain(clouds.pressure_error_pa, np.float32),
        liquid_path=_plain(clouds.liquid_path_kg_m2, np.float32),
        ice_path=_plain(clouds.ice_path_kg_m2, np.float32),
    )
    fineness = later.grid.rows // len(clouds.cloud_type)
    coarse = np.arange(max(later.grid.shape), dtype=np.uint32) // fineness
    out = np.full((len(corners), len(fields(Contributions))), np.nan, np.float32)
    out[:, kernels.CLOUD_TYPE :] = NO_TYPE  # the columns of codes
    low, high = count_range(later.channel)
    images = (initial.counts, later.counts, size, later.channel.solar, later.channel.vapour)
    kelvin = float(low), (high - low) / TOP_COUNT

    def weigh(start: int, stop: int) -> None:
        own = corners[start:stop], shifts[start:stop], out[start:stop]
        kernels.weigh(*images, kelvin, products, coarse, kernels.make_room(size), *own)

    in_blocks(weigh, len(corners), 4096)
    return Contributions.of(
        len(out), **{f.name: out[:, n] for n, f in enumerate(fields(Contributions))}
    )


def _plain(field: Array | None, dtype: type[np.generic]) -> Array:
    return np.empty((0, 0), dtype) if field is None else np.ascontiguousarray(field, dtype)

"""Image products as NWC/GEO stores them, and the cloud fields that the winds take from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from nwcd.geo.grid import Grid
from nwcd.model.arrays import Array
from nwcd.model.datasets import IMAGE_DIMENSIONS, Described, grid_dataset

if TYPE_CHECKING:
    import xarray as xr

_BLOCK_VALUES = 1 << 16  # so that each step finds them in the cache
MISSING_CLASS = 255
CLOUD_PRODUCTS = ("CMA", "CT", "CTTH", "CMIC")
RAIN_PRODUCTS = ("PC", "PC-Ph", "CRR", "CRR-Ph")
# A file is the product of which it holds one of these variables. The first stands for it.
MAIN_VARIABLES = {
    "CMA": ("cma",),
    "CT": ("ct",),
    "CTTH": ("ctth_pres", "ctth_alti", "ctth_tempe"),
    "CMIC": ("cmic_phase", "cmic_cot", "cmic_reff", "cmic_lwp", "cmic_iwp"),
    "PC": ("pc",),
    "PC-Ph": ("pcph",),
    "CRR": ("crr_intensity", "crr"),
    "CRR-Ph": ("crrph_intensity",),
}
# The flags by which the products that give a clear sky no value tell it from a gap.
CLOUD_FREE_FLAGS = {"CTTH": "ctth_status_flag", "CMIC": "cmic_status_flag"}
CLOUD_FREE_BIT = 1
TITLES = {
    "CMA": "cloud mask",
    "CT": "cloud type",
    "CTTH": "cloud top temperature and height",
    "CMIC": "cloud microphysics",
    "PC": "probability of precipitation",
    "PC-Ph": "probability of precipitation from cloud physical properties",
    "CRR": "convective rainfall rate",
    "CRR-Ph": "convective rainfall rate from cloud physical properties",
}


@dataclass(frozen=True)
class Variable:
    """Stored counts, with the netCDF attributes that say what they mean."""

    counts: Array
    attributes: Mapping[str, Any]  # ``_FillValue``, ``scale_factor``, ``flag_values`` and so on

    def values(self) -> Array:
        """Return float32 physical values, NaN where missing."""
        scale = np.float32(self.attributes.get("scale_factor", 1))
        offset = np.float32(self.attributes.get("add_offset", 0))
        values = np.empty(self.counts.shape, np.float32)
        all_counts = self.counts.reshape(-1)
        for start in range(0, values.size, _BLOCK_VALUES):
            counts = all_counts[start : start + _BLOCK_VALUES]
            block = values.reshape(-1)[start : start + _BLOCK_VALUES]
            np.copyto(block, counts, casting="unsafe")
            block *= scale
            block += offset
            if "_FillValue" in self.attributes:
                np.copyto(block, np.float32(np.nan), where=counts == self.attributes["_FillValue"])
        return values


@dataclass(frozen=True)
class Product:
    name: str  # one of CLOUD_PRODUCTS or RAIN_PRODUCTS
    satellite: str
    slot: datetime
    grid: Grid
    variables: Mapping[str, Variable]  # each (rows, columns)
    palettes: Mapping[str, Variable] = field(default_factory=dict)  # each (colours, 3)
    file_name: str = ""

    def to_xarray(self) -> xr.Dataset:
        """Return the images, as xarray opens them from the product's file."""
        return products_dataset([self])


def products_dataset(products: Sequence[Product]) -> xr.Dataset:
    """Return the images and palettes of products that share a slot and a grid."""
    variables: dict[str, Described] = {}
    for product in products:
        for name, image in product.variables.items():
            variables[name] = (IMAGE_DIMENSIONS, image.counts, image.attributes)
        # The files number their palettes' dimensions, which would clash between products.
        for name, palette in product.palettes.items():
            described = {k: v for k, v in palette.attributes.items() if k != "_FillValue"}
            variables[name] = ((f"{name}_colors", "pal_RGB"), palette.counts, described)
    first = products[0]
    attributes = {
        "satellite_identifier": first.satellite,
        "nominal_product_time": f"{first.slot:%Y-%m-%dT%H:%M:%SZ}",
    }
    return grid_dataset(first.grid, variables, attributes)


@dataclass(frozen=True)
class CloudFields:
    """Cloud properties on the region's grid. A product that is not there leaves its fields None."""

    cloud_type: Array | None = None  # uint8, CT's classes 1-15; 255 where missing
    pressure_pa: Array | None = None  # float32, NaN where clear or missing
    temperature_k: Array | None = None
    height_m: Array | None = None
    phase: Array | None = None  # uint8: 1 liquid, 2 ice, 3 mixed, 4 clear, 5 undefined, 255 missing
    liquid_path_kg_m2: Array | None = None
    ice_path_kg_m2: Array | None = None
    pressure_error_pa: Array | None = None  # only nwcd's own tops have it

    @classmethod
    def of(cls, products: Mapping[str, Product]) -> CloudFields:
        found = {name: v for product in products.values() for name, v in product.variables.items()}

        def classes(name: str) -> Array | None:
            return found[name].counts.astype(np.uint8, copy=False) if name in found else None

        def values(name: str) -> Array | None:
            return found[name].values() if name in found else None

        return cls(
            cloud_type=classes("ct"),
            pressure_pa=values("ctth_pres"),
            temperature_k=values("ctth_tempe"),
            height_m=values("ctth_alti"),
            phase=classes("cmic_phase"),
            liquid_path_kg_m2=values("cmic_lwp"),
            ice_path_kg_m2=values("cmic_iwp"),
            pressure_error_pa=values("ctth_pres_error"),
        )

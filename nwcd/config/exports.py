"""The `[[exports]]` tables: what `nwcd export` does, for every slot."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from nwcd.config.section import Names, Section, split_commas

SITES = "SITES"  # as a product: the table of the `[[sites]]`
_WINDS = ("HRW", "HRW-TRAJ")
# By kind of product. The first format is the default.
_FORMATS = {"images": ("geotiff", "netcdf"), "winds": ("geojson", "csv"), "sites": ("csv", "json")}
_COMMON_KEYS = ("products", "format", "name", "regions")
_OWN_KEYS = {
    "images": ("crs", "bounds", "resolution", "variables", "leads", "parallax"),
    "winds": ("bounds", "quality", "layers", "channels", "spacing"),
    "sites": (),
}
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9-]{0,39}")


def _numbers(value: Any) -> Any:
    """Take a flag's comma-separated text as well as a list."""
    return value.split(",") if isinstance(value, str) else value


def _four_numbers(value: Any) -> Any:
    edges = _numbers(value)
    if isinstance(edges, list) and len(edges) != 4:
        raise ValueError("give four numbers: west, south, east and north")
    return edges


class Export(Section):
    other_spellings: ClassVar[Mapping[str, str]] = {
        "variable": "variables",
        "lead": "leads",
        "layer": "layers",
        "channel": "channels",
        "product": "products",
        "region": "regions",
    }

    products: Names
    """As their files name them, such as `CT`, `EXIM-CT`, `EXIM-ENS-CMA`, `HRW` or `HRW-TRAJ`.
    `SITES` is the table of the `[[sites]]`."""
    format: Literal["geotiff", "netcdf", "geojson", "csv", "json", ""] = ""
    """Images: `geotiff` or `netcdf`. Winds: `geojson` or `csv`. Sites: `csv` or `json`.
    Default: the first."""
    name: str = ""
    """It ends the files' names, and so tells tables of one format apart. Default: none."""
    regions: Names = ()
    """The ids of the regions. Default: each one that makes any of the products."""
    crs: str | None = None
    """Of images, such as `"EPSG:3035"`, or PROJ or WKT text. Default: the satellite's view."""
    bounds: Annotated[tuple[float, float, float, float] | None, BeforeValidator(_four_numbers)] = (
        None
    )
    """West, south, east and north, in the units of the CRS; for winds in degrees. Default: the
    region."""
    resolution: float | None = Field(default=None, gt=0)
    """Of images: a pixel's size in the units of the CRS. Default: the product's own."""
    variables: Names = ()
    """Of images. Default: all."""
    leads: Annotated[tuple[Annotated[int, Field(ge=0)], ...], BeforeValidator(_numbers)] = ()
    """Of forecast images, in minutes. Default: all."""
    parallax: bool = False
    """Move clouds to above their ground, by the cloud top."""
    quality: float = Field(default=0, ge=0, le=100)
    """Of winds: the least quality index, in per cent."""
    layers: Names = ()
    """Of winds: `high`, `medium` or `low`. Default: all."""
    channels: Names = ()
    """Of winds. Default: all."""
    spacing: float = Field(default=0, ge=0)
    """Of winds: the least distance between two, in kilometres."""

    @property
    def kind(self) -> str:
        return _kind_of(self.products[0])

    def covers(self, region: str) -> bool:
        return not self.regions or region in self.regions

    @field_validator("products")
    @classmethod
    def _in_capitals(cls, names: tuple[str, ...]) -> Any:
        if not names:
            raise ValueError("the list is empty; name a product")
        return split_commas([name.upper() for name in names])

    @field_validator("crs", mode="before")
    @classmethod
    def _code_as_text(cls, value: Any) -> Any:
        return f"EPSG:{value}" if type(value) is int else value

    @field_validator("name")
    @classmethod
    def _fits_a_file_name(cls, name: str) -> str:
        if not _NAME.fullmatch(name):
            raise ValueError(
                f"{name!r} cannot go in a file name; use up to 40 letters, digits and hyphens,"
                " beginning with a letter"
            )
        return name

    @model_validator(mode="after")
    def _suits_its_products(self) -> Self:
        kind = self.kind
        if other := {_kind_of(product) for product in self.products} - {kind}:
            raise ValueError(f"{kind} and {min(other)} need a table each")
        formats = _FORMATS[kind]
        if self.format and self.format not in formats:
            raise ValueError(f"{kind} go to {' or '.join(formats)}, not to {self.format}")
        if idle := self.model_fields_set - {*_COMMON_KEYS, *_OWN_KEYS[kind]}:
            raise ValueError(f"`{min(idle)}` does not apply to {kind}; remove it")
        vars(self).update(format=self.format or formats[0])
        return self


def _kind_of(product: str) -> str:
    if product == SITES:
        return "sites"
    return "winds" if product in _WINDS else "images"


def check_exports(exports: Sequence[Export], regions: Sequence[str]) -> None:
    """Raise ValueError for a table of no known region, or one that would overwrite another's."""
    for number, export in enumerate(exports, 1):
        for region in export.regions:
            if region not in regions:
                raise ValueError(
                    f"exports[{number}].regions: there is no region {region!r};"
                    f" choose from {', '.join(regions)}"
                )
        for other in exports[: number - 1]:
            shared = set(export.regions or regions) & set(other.regions or regions)
            same_files = shared and set(export.products) & set(other.products)
            if same_files and (export.name, export.format) == (other.name, other.format):
                raise ValueError(
                    f"exports[{number}]: an earlier table writes the same files;"
                    " give each its own `name`"
                )

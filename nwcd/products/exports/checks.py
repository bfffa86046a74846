"""What can be known of the `[[exports]]` tables before any scan has come."""

from __future__ import annotations

from nwcd.config.aliases import channel_names
from nwcd.config.configuration import Config
from nwcd.config.exports import Export
from nwcd.export.crs import parse_crs
from nwcd.model.errors import ConfigError
from nwcd.products.exports.options import raster_options, wind_options
from nwcd.products.exports.sources import exportable, products_of, tops_of


def check_tables(config: Config) -> None:
    """Raise ConfigError for the first table that could not work."""
    for number, export in enumerate(config.exports, 1):
        try:
            _check_table(export, config)
        except ConfigError as error:
            raise ConfigError(f"exports[{number}].{error}", "E-163") from None


def _check_table(export: Export, config: Config) -> None:
    regions = [own for own in config.by_region() if export.covers(own.region_id)]
    made = dict.fromkeys(name for own in regions for name in exportable(own))
    if export.kind == "sites":
        if not config.sites:
            raise ConfigError("products: there are no sites; add [[sites]] with name, lat and lon")
        if not any(products_of(export, own) for own in regions):
            raise ConfigError("products: sites need cloud products or forecasts, and none is made")
        return
    for name in export.products:
        if name not in made:
            raise ConfigError(
                f"products: {name} is not made as a netCDF file;"
                f" choose from {', '.join((*made, 'SITES'))}"
            )
    if export.kind == "winds":
        wind_options(export)
        _check_channels(export, regions)
        return
    raster_options(export)
    if export.crs is not None:
        parse_crs(export.crs)
    _check_leads(export, regions)
    if export.parallax:
        _check_parallax(export, regions)


def _check_channels(export: Export, regions: list[Config]) -> None:
    bands = dict.fromkeys(band for own in regions for band in own.hrw.AMV_BANDS)
    for name in channel_names(export.channels, regions[0].platform):
        if name not in bands:
            raise ConfigError(f"channels: {name} gives no winds; choose from {', '.join(bands)}")


def _check_leads(export: Export, regions: list[Config]) -> None:
    leads = sorted({0, *(lead for own in regions for lead in own.exim.leads)})
    for lead in export.leads:
        if lead not in leads:
            known = ", ".join(map(str, leads))
            raise ConfigError(f"leads: no forecast has the lead {lead}; choose from {known}")


def _check_parallax(export: Export, regions: list[Config]) -> None:
    for own in regions:
        for name in products_of(export, own):
            tops = tops_of(name)
            if tops is None:
                raise ConfigError(f"parallax: {name} shows no clouds; give it a table of its own")
            if tops not in exportable(own):
                raise ConfigError(f"parallax: {name} needs {tops}, which {own.region_id} lacks")

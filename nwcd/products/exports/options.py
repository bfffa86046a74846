"""Turns an `[[exports]]` table into the options of its exporter. Each raises ConfigError."""

from __future__ import annotations

from nwcd.config.exports import Export
from nwcd.export.raster_options import RasterOptions
from nwcd.export.wind_options import WindOptions


def raster_options(export: Export) -> RasterOptions:
    return RasterOptions(
        format=export.format,
        crs=export.crs,
        bounds=export.bounds,
        resolution=export.resolution,
        variables=export.variables,
        leads=export.leads,
        parallax=export.parallax,
    )


def wind_options(export: Export) -> WindOptions:
    return WindOptions(
        format=export.format,
        min_quality=export.quality,
        layers=tuple(layer.lower() for layer in export.layers),
        channels=export.channels,
        bounds=export.bounds,
        spacing_km=export.spacing,
    )

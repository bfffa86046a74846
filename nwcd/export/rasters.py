"""Exports the images of a product, forecast or ensemble."""

from __future__ import annotations

from pathlib import Path

from nwcd.export.raster_options import RasterOptions


def export_rasters(
    path: Path, folder: Path, options: RasterOptions, cache: Path | None = None
) -> list[Path]:
    """Write a file's images into ``folder``. Raises InputError or ConfigError."""
    raise NotImplementedError

"""The jobs that export one slot's products as one `[[exports]]` table asks."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from nwcd.config.exports import Export
from nwcd.export import rasters, sites, winds
from nwcd.io.satellite.completeness import sector_grid
from nwcd.model.errors import InputError, NwcdError
from nwcd.products.contract import Request, Result
from nwcd.products.exports.declaration import LAYERS_FOLDER, SITES_FOLDER
from nwcd.products.exports.options import raster_options, wind_options
from nwcd.products.exports.places import stray_sites
from nwcd.products.exports.sources import files_of, products_of
from nwcd.runtime.atomic import atomic

_NO_SOURCE = "the slot has none of its products"


def export_images(request: Request) -> Result:
    options = raster_options(_table(request))
    cache = request.layout.cache
    return _export_each(request, lambda path, to: rasters.export_rasters(path, to, options, cache))


def export_winds(request: Request) -> Result:
    options = wind_options(_table(request))
    return _export_each(request, lambda path, to: winds.export_winds(path, to, options))


def export_sites(request: Request) -> Result:
    """Write the table of the region's sites. Only a site that no region holds is a fault."""
    config = request.config
    if not (sources := _sources(request)):
        return Result(skipped=_NO_SOURCE)
    sector = sector_grid(request.files)
    faults = stray_sites(config, sector) if sector else []
    with _staging(request) as staging:
        written = sites.export_sites(
            sources,
            config.sites,
            staging,
            _table(request).format,
            on_outside=lambda message: None,
            on_refusal=lambda error: faults.append(_reason(error)),
        )
        outputs = tuple(_publish(path, SITES_FOLDER, request) for path in written)
    return Result(outputs, degraded=_lacks(request, faults))


def _export_each(request: Request, export: Callable[[Path, Path], list[Path]]) -> Result:
    """Go on past a product that is refused, and fail only if all are."""
    if not (sources := _sources(request)):
        return Result(skipped=_NO_SOURCE)
    outputs: list[Path] = []
    faults = []
    with _staging(request) as staging:
        for source in sources:
            try:
                written = export(source, staging)
            except NwcdError as error:
                faults.append(_reason(error))
                continue
            outputs += [_publish(path, LAYERS_FOLDER, request) for path in written]
    if faults and not outputs:
        raise NwcdError("; ".join(_lacks(request, faults)))
    return Result(tuple(outputs), degraded=_lacks(request, faults))


def _table(request: Request) -> Export:
    return request.config.exports[int(request.item) - 1]


def _sources(request: Request) -> list[Path]:
    products = products_of(_table(request), request.config)
    return [path for product in products for path in files_of(product, request)]


def _reason(error: NwcdError) -> str:
    if isinstance(error, InputError):
        return f"{Path(error.file).name}: {error.reason}"
    return str(error)


def _lacks(request: Request, faults: list[str]) -> tuple[str, ...]:
    return tuple(f"exports[{request.item}]: {fault}" for fault in dict.fromkeys(faults))


@contextmanager
def _staging(request: Request) -> Iterator[Path]:
    """Yield a folder of the job's own, as two tables' files differ only once named."""
    folder = request.work / f"export-{request.item}"
    folder.mkdir(exist_ok=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _publish(path: Path, folder: str, request: Request) -> Path:
    name = _table(request).name
    target = request.layout.export(folder) / path.name
    if name:
        target = target.with_stem(f"{path.stem}_{name}")
    with atomic(target) as partial:
        shutil.move(path, partial)
    return target

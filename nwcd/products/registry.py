"""Finds every product's declaration. It imports no job, so the task manager can read it."""

from __future__ import annotations

import importlib
import pkgutil
from contextlib import suppress
from datetime import timedelta
from functools import cache
from pathlib import Path

from nwcd import products
from nwcd.config.configuration import Config
from nwcd.products.contract import Cache, Cumulative, Declaration, Job, Review, Stream
from nwcd.products.graph import ordered_jobs
from nwcd.store.layout import Layout

# By kind of input: ``function(path, config) -> Arrival``, which raises InputError.
INSPECTORS = {
    "satellite": "nwcd.io.satellite.inspect:inspect_satellite",
    "nwp": "nwcd.io.nwp.inspect:inspect_nwp",
    "product": "nwcd.io.netcdf.product_reader:inspect_product",
    "sounder": "nwcd.io.spectra.inspect:inspect_sounder_input",
    "sonde": "nwcd.io.sondes.inspect:inspect_sonde",
}


@cache
def declarations() -> tuple[Declaration, ...]:
    """Return ``DECLARATION`` of the module ``declaration`` in each package here, by priority."""
    found = [
        importlib.import_module(f"{products.__name__}.{package.name}.declaration").DECLARATION
        for package in pkgutil.iter_modules(products.__path__)
        if package.ispkg
    ]
    return tuple(sorted(found, key=lambda declaration: declaration.priority))


def jobs_of(config: Config, stream: Stream = Stream.IMAGER) -> tuple[Job, ...]:
    """Return the jobs of one slot or window, in order of need. Raises ConfigError."""
    own = [declaration for declaration in declarations() if declaration.stream == stream]
    jobs = [job for declaration in own for job in declaration.jobs(config)]
    optional = {name for declaration in own for name in declaration.optional_jobs(config)}
    return ordered_jobs(jobs, optional)


def check_jobs(config: Config) -> None:
    """Raise ConfigError unless every job's needs can be met."""
    for declaration in declarations():
        declaration.check(config)
    for own in config.by_region():
        for stream in Stream:
            jobs_of(own, stream)


def place_checks(config: Config) -> list[str]:
    """Return the functions that hold the configuration's places against a scan's grid."""
    return [name for own in declarations() if (name := own.place_check(config))]


def reviews(config: Config) -> tuple[Review, ...]:
    return tuple(review for declaration in declarations() for review in declaration.reviews(config))


def warm_ups(config: Config) -> list[tuple[str, Config]]:
    """Return the functions that load what the jobs will use, each with its argument."""
    calls: list[tuple[str, Config]] = []
    loaded = []
    for own in config.by_region():
        if (own.hrw, own.exim) not in loaded:
            loaded.append((own.hrw, own.exim))
            calls += [(name, own) for product in declarations() for name in product.warm_ups(own)]
        calls.append((f"{__name__}:import_jobs", own))
    return calls


def import_jobs(config: Config) -> None:
    """Import, in a worker, the modules of the imager's jobs."""
    for job in jobs_of(config):
        importlib.import_module(job.function.partition(":")[0])


def external_inputs(config: Config) -> tuple[str, ...]:
    """Return the products that a slot waits for in the external products' folder."""
    return tuple(
        name for declaration in declarations() for name in declaration.external_inputs(config)
    )


def takes_external_inputs(config: Config) -> bool:
    """Say whether any region waits for products in the external products' folder."""
    return any(map(external_inputs, config.by_region()))


def margins_m(config: Config) -> list[tuple[str, float]]:
    """Return the channels that are read beyond a region, each with how far."""
    return [pair for own in declarations() for pair in own.margins_m(config).items()]


def nwp_memory(config: Config) -> timedelta:
    """Return how far back from a window its jobs need every NWP step."""
    return max(own.nwp_memory(config) for own in declarations())


def export_folders(layout: Layout) -> list[Path]:
    names = (name for declaration in declarations() for name in declaration.export_folders)
    return [layout.export(name) for name in dict.fromkeys(names)]


def state_folders(layout: Layout) -> list[Path]:
    names = (name for declaration in declarations() for name in declaration.state_folders)
    return [layout.tmp / name for name in dict.fromkeys(names)]


def caches() -> list[Cache]:
    return [cache for declaration in declarations() for cache in declaration.caches]


def cumulative_files() -> list[Cumulative]:
    return [files for declaration in declarations() for files in declaration.cumulative]


def make_folders(layout: Layout) -> None:
    """Make the folders of the inputs, and those of every product."""
    layout.make_folders()
    for folder in (layout.reprocessed, *state_folders(layout)):
        folder.mkdir(parents=True, exist_ok=True)
    for folder in export_folders(layout):
        with suppress(OSError):  # on a full or read-only disk, the first job raises the alarm
            folder.mkdir(parents=True, exist_ok=True)

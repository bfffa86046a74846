"""The table of jobs and their needs. It imports no job, so the task manager can read it."""

from __future__ import annotations

from nwcd.config.configuration import Config
from nwcd.products.clouds import declaration as clouds
from nwcd.products.contract import Job
from nwcd.products.exim import declaration as exim
from nwcd.products.hrw import declaration as hrw
from nwcd.products.hrw import file_declaration
from nwcd.products.imagery import declaration as imagery
from nwcd.products.sshai import declaration as sshai

# By kind of input: ``function(path, config) -> Arrival``, which raises InputError.
INSPECTORS = {
    "satellite": "nwcd.io.satellite.inspect:inspect_satellite",
    "nwp": "nwcd.io.nwp.inspect:inspect_nwp",
    "product": "nwcd.io.netcdf.product_reader:inspect_product",
    "sounder": "nwcd.io.sounder.inspect:inspect_sounder",
}


def slot_jobs(config: Config) -> tuple[Job, ...]:
    """Return the jobs of one imager slot and region."""
    areas = (imagery, clouds, hrw, file_declaration, exim, sshai)
    jobs = [job for area in areas for job in area.jobs(config)]
    if config.daemon.pictures:
        shown = tuple(job.name for job in jobs if not job.background)
        jobs.append(
            Job(
                "PICTURES",
                "nwcd.products.pictures.jobs:draw_slot",
                "",
                ("SETUP",),
                shown,
                ("PICTURES",),
                background=True,
            )
        )
    return tuple(jobs)


def sounder_jobs(config: Config) -> tuple[Job, ...]:
    """Return the jobs of one sounder time window and region."""
    return tuple(sshai.window_jobs(config))


def warm_ups(config: Config) -> tuple[str, ...]:
    """Return the functions, each taking the configuration, that load what the jobs will use."""
    wanted = {
        "winds": config.hrw.AMV_BANDS,
        "forecasts": config.exim.channels or config.exim.products,
        "clouds": config.clouds.source == "builtin",
        "soundings": config.sounder.pge00.enabled,
        "libraries": True,
    }
    return tuple(f"nwcd.products.warm_up:load_{name}" for name, used in wanted.items() if used)

"""The table of jobs and their needs. It imports no job, so the task manager can read it."""

from __future__ import annotations

from nwcd.config._config import Config
from nwcd.jobs._contract import Job
from nwcd.jobs._table import _clouds, _exim, _hrw, _hrw_files, _inputs, _sounder

# By kind of input: ``function(path, config) -> Arrival``, which raises InputError.
INSPECTORS = {
    "satellite": "nwcd.inputs.satellite._inspect:inspect_satellite",
    "nwp": "nwcd.inputs.nwp._inspect:inspect_nwp",
    "product": "nwcd.inputs._product:inspect_product",
    "sounder": "nwcd.inputs.sounder._inspect:inspect_sounder",
}


def slot_jobs(config: Config) -> tuple[Job, ...]:
    """Return the jobs of one imager slot and region."""
    areas = (_inputs, _clouds, _hrw, _hrw_files, _exim, _sounder)
    jobs = [job for area in areas for job in area.jobs(config)]
    if config.daemon.pictures:
        shown = tuple(job.name for job in jobs if not job.background)
        jobs.append(
            Job(
                "PICTURES",
                "nwcd.jobs._pictures:draw_slot",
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
    return tuple(_sounder.window_jobs(config))


def warm_ups(config: Config) -> tuple[str, ...]:
    """Return the functions, each taking the configuration, that load what the jobs will use."""
    wanted = {
        "winds": config.hrw.AMV_BANDS,
        "forecasts": config.exim.channels or config.exim.products,
        "clouds": config.clouds.source == "builtin",
        "soundings": config.sounder.pge00.enabled,
        "libraries": True,
    }
    return tuple(f"nwcd.jobs._warm_up:load_{name}" for name, used in wanted.items() if used)

"""Checks that jobs' needs can be met, and puts the jobs in order of need."""

from __future__ import annotations

import difflib
import importlib.util
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from nwcd.model.errors import ConfigError
from nwcd.products.contract import Job


def ordered_jobs(jobs: Sequence[Job], optional: Collection[str] = ()) -> tuple[Job, ...]:
    """Return the jobs, each after those that it needs and otherwise as given.

    ``optional`` names the jobs that may be needed, yet absent. Raises ConfigError.
    """
    _check_names(jobs, optional)
    foreground = tuple(job.name for job in jobs if not (job.background or job.awaits_foreground))
    by_name = {
        job.name: replace(job, awaits=(*job.awaits, *foreground)) if job.awaits_foreground else job
        for job in jobs
    }
    ordered: dict[str, Job] = {}

    def place(name: str, needed_by: tuple[str, ...]) -> None:
        if name in needed_by:
            circle = (*needed_by[needed_by.index(name) :], name)
            raise ConfigError(f"jobs wait for each other: {' needs '.join(circle)}")
        if name in ordered or name not in by_name:
            return
        job = by_name[name]
        for need in (*job.requires, *job.awaits):
            place(need, (*needed_by, name))
        ordered[name] = job

    for name in by_name:
        place(name, ())
    return tuple(ordered.values())


def _check_names(jobs: Sequence[Job], optional: Collection[str]) -> None:
    declared = Counter(job.name for job in jobs)
    known = {*declared, *optional}
    for job in jobs:
        if declared[job.name] > 1:
            raise ConfigError(f"the job {job.name} is declared twice")
        module = job.function.partition(":")[0]
        if not _exists(module):
            raise ConfigError(f"the job {job.name} runs in {module}, which does not exist")
        for need in (*job.requires, *job.awaits, *job.follows):
            if need in known:
                continue
            message = f"the job {job.name} needs {need}, which no product declares"
            for likely in difflib.get_close_matches(need, known, n=1):
                message += f"; did you mean {likely}?"
            raise ConfigError(message)


def _exists(module: str) -> bool:
    try:
        return importlib.util.find_spec(module) is not None
    except ModuleNotFoundError:  # its package is missing too
        return False

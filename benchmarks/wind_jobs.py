"""The winds' jobs on real SEVIRI data, files included, beside the release's, on one thread."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from benchmarks.common import Figure, agree
from benchmarks.daemon import listed, one_worker_log
from benchmarks.release import COMMIT, PRESENT, release_tree, using

LONG = True
_PAIRS = 3
CASE = "msg1-20170201-north"


def run() -> list[Figure]:
    """The figure is that of the middle one of three pairs, as a single run varies by a tenth."""
    with release_tree() as tree:
        figures = [_pair(tree) for _ in range(_PAIRS)]
    return [sorted(figures, key=lambda figure: figure.value)[_PAIRS // 2]]


def _pair(release: Path) -> Figure:
    theirs, their_winds = _wind_jobs(release)
    ours, our_winds = _wind_jobs(PRESENT)
    detail = (
        f"{our_winds} winds; seconds for all slots: {listed(ours)}\n"
        f"      {COMMIT}: {their_winds} winds; {listed(theirs)}"
    )
    ratio = ours.total() / theirs.total()
    unit = f"of the time of {COMMIT}"
    return Figure(f"The winds' jobs on {CASE}", ratio, unit, at_most=0.6, detail=detail)


def _wind_jobs(tree: Path) -> tuple[Counter[str], int]:
    """Return each job's seconds, and the number of winds, over all slots."""
    with using(tree):
        log = one_worker_log(CASE)
    seconds: Counter[str] = Counter()
    for event in log:
        if event["event"] == "job_done" and event["job"].startswith("HRW"):
            seconds[event["job"]] += event["seconds"]
    winds = sum(event.get("winds") or 0 for event in log if event["event"] == "slot_done")
    agree(winds > 0, f"the code in {tree} found no winds")
    return seconds, winds

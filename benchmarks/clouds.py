"""The four cloud products of the budget scene, beside the release's on the same files.

Each daemon has one worker with one thread, and makes nothing else. The last slot is measured, so
that kernels are loaded and there is a history.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import Figure, agree
from benchmarks.daemon import Running, listed, running
from benchmarks.release import COMMIT, PRESENT, release_tree, using
from benchmarks.scenes import Scene, budget_size, msg_scene
from nwcd.model.product import CLOUD_PRODUCTS

LONG = True
_CLOUDS_ONLY = "hrw.AMV_BANDS = []\nexim.channels = []\nexim.products = []"


@dataclass(frozen=True)
class JobCost:
    cpu_seconds: float
    peak_mb: float  # the worker's resident memory


def run() -> list[Figure]:
    with release_tree() as tree:
        scene = msg_scene(budget_size())
        all_theirs = _last_slot(scene, tree)
    all_ours = _last_slot(scene, PRESENT)
    # A job that the release lacks, such as a forward model's, counts towards the products.
    shared = set(all_theirs) - set(CLOUD_PRODUCTS)
    ours = {job: cost for job, cost in all_ours.items() if job not in shared}
    theirs = {job: cost for job, cost in all_theirs.items() if job not in shared}
    our_seconds = Counter({job: cost.cpu_seconds for job, cost in ours.items()})
    their_seconds = Counter({job: cost.cpu_seconds for job, cost in theirs.items()})
    our_mb = max(cost.peak_mb for cost in ours.values())
    their_mb = max(cost.peak_mb for cost in theirs.values())
    return [
        Figure(
            "The cloud products",
            our_seconds.total() / their_seconds.total(),
            f"x the CPU time of {COMMIT}",
            at_most=3.5,
            detail=f"seconds: {listed(our_seconds)}; against {listed(their_seconds)}",
        ),
        Figure(
            "Their largest job",
            our_mb / their_mb,
            f"x the peak memory of {COMMIT}",
            at_most=2,
            detail=f"{our_mb:.0f} against {their_mb:.0f} MB, the worker's libraries included",
        ),
    ]


def _last_slot(scene: Scene, tree: Path) -> dict[str, JobCost]:
    with (
        scene.root(_CLOUDS_ONLY, workers=1) as layout,
        using(tree),
        running(layout.root, watch_memory=False) as daemon,
    ):
        for number in range(scene.slots):
            scene.deliver(layout, number)
            costs = _follow_slot(daemon)
    return costs


def _follow_slot(daemon: Running) -> dict[str, JobCost]:
    """Give each job the CPU time since the one before it ended: the log has only wall time."""
    costs: dict[str, JobCost] = {}
    before = daemon.cpu_seconds(with_ended=True)
    while not set(CLOUD_PRODUCTS) <= set(costs):
        event = daemon.wait("job_done")
        now = daemon.cpu_seconds(with_ended=True)
        agree(not event.get("skipped"), f"{event['job']} was skipped: {event.get('skipped')}")
        if event["job"] != "INSPECT":  # belongs to no slot
            costs[event["job"]] = JobCost(now - before, event["memory_mb"])
        before = now
    summary = daemon.wait("slot_done")
    agree(summary["status"] == "ok", f"the slot lacks {summary.get('lacks')}")
    return costs

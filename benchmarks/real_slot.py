"""The whole chain on real SEVIRI data, beside reading with satpy and forecasting with pysteps."""

from __future__ import annotations

from benchmarks.common import Figure, timed
from benchmarks.daemon import listed, one_worker_log, stages
from benchmarks.peers import NORTH, pysteps_forecast, read_north


def run() -> list[Figure]:
    log = one_worker_log(NORTH)
    seconds = stages(log)
    slots = sum(bool(event.get("winds")) for event in log if event["event"] == "slot_done")
    ours = (seconds.total() - seconds["BUFR"]) / slots
    earlier = [read_north("1200"), read_north("1215")]
    theirs, _ = timed(lambda: pysteps_forecast([*earlier, read_north("1230")]), 2)
    detail = f"{ours:.2f} against {theirs:.2f} s; seconds for all {slots} slots: {listed(seconds)}"
    return [
        Figure(
            "A slot's jobs",
            ours / theirs,
            "of satpy's and pysteps' time",
            at_most=0.5,
            detail=detail,
        )
    ]

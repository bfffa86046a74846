"""From a cold cache to `daemon_ready`, with the default products, beside an earlier release."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from benchmarks.common import Figure
from benchmarks.daemon import running
from benchmarks.release import COMMIT, PRESENT, release_tree, using

LONG = True
_PAIRS = 3


def _start(root: Path) -> tuple[float, float]:
    """Return the seconds until the daemon is ready: by the clock, and of all its processes."""
    start = time.perf_counter()
    with running(root, watch_memory=False) as daemon:
        return time.perf_counter() - start, daemon.cpu_seconds(with_ended=True)


def _cold_and_warm(tree: Path) -> list[tuple[float, float]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=f"{folder}/kernels"),
        using(tree),
    ):
        root = Path(folder, "root")
        init = [sys.executable, "-m", "nwcd", "init", "--satellite", "MSG3", "--root", str(root)]
        subprocess.run(init, check=True, stdout=subprocess.DEVNULL)
        return [_start(root), _start(root)]


def _ratio(
    work: str, now: tuple[float, float], then: tuple[float, float], at_most: float | None = None
) -> Figure:
    detail = f"{now[0]:.1f} s against {then[0]:.1f} s; of CPU, {now[1]:.1f} against {then[1]:.1f}"
    return Figure(work, now[0] / then[0], f"x the time of {COMMIT}", at_most=at_most, detail=detail)


def run() -> list[Figure]:
    """Each figure is that of the middle one of three pairs, as a single start varies by a tenth."""
    with release_tree() as release:
        pairs = [(_cold_and_warm(PRESENT), _cold_and_warm(release)) for _ in range(_PAIRS)]
    cold = [
        _ratio("From a cold cache to daemon_ready", now[0], then[0], 0.6) for now, then in pairs
    ]
    warm = [_ratio("With the kernels compiled", now[1], then[1]) for now, then in pairs]
    return [sorted(own, key=lambda figure: figure.value)[_PAIRS // 2] for own in (cold, warm)]

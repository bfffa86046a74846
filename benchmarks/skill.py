"""The skill of both motions on the real cases, by the shared folder's own scoring tool."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import Figure, copy_case, shared
from benchmarks.daemon import running

LONG = True


def scores(motion: str) -> dict[str, dict[str, dict[str, float]]]:
    cases = shared() / "data/cases"
    with tempfile.TemporaryDirectory() as folder:
        chosen = sorted((*cases.glob("goes16-20[12][90]*"), *cases.glob("*north")))
        roots = [copy_case(case.name, Path(folder)) for case in chosen]
        for root in roots:
            config = root / "nwcd.toml"
            config.write_text(config.read_text().replace("[exim]", f'[exim]\nmotion = "{motion}"'))
            with running(root, "--once", watch_memory=False) as daemon:
                daemon.wait("daemon_stopped")
        command = [sys.executable, shared() / "tools/score_exim.py", *roots]
        return json.loads(subprocess.check_output(command).splitlines()[-1])


def run() -> list[Figure]:
    figures = []
    for motion, most in (("dense", 0.97), ("amv", None)):
        for lead, methods in scores(motion).items():
            ratio = methods["nwcd"]["rmse"] / min(methods[n]["rmse"] for n in ("lk", "proesmans"))
            unit = "of the better pysteps RMSE"
            figures.append(Figure(f"{motion} at +{lead}", ratio, unit, None, most, str(methods)))
    return figures

"""A slot's whole PICTURES job, loops included, against the release's, which drew no loops."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import Figure, agree, copy_case
from benchmarks.release import COMMIT, PRESENT, release_tree, using

_CASES = ("goes16-20191112-tennessee-front", "msg1-20170201-north")
_TIMED_SLOTS = 3
# Runs in either tree. It draws every slot in turn, as a worker does, and prints the CPU seconds.
_SCRIPT = """
import sys, time
from datetime import datetime
from pathlib import Path
if Path("nwcd/jobs/_pictures.py").exists():
    from nwcd.config._load import load_config
    from nwcd.jobs._pictures import Layout, Request, draw_slot
else:
    from nwcd.config.load import load_config
    from nwcd.products.contract import Layout, Request
    from nwcd.products.pictures.jobs import draw_slot
root = Path(sys.argv[1])
config = load_config(root / "nwcd.toml")
stamps = sorted({path.stem.rpartition("_")[2] for path in root.glob("export/HRW/S_NWC_HRW_*Z.nc")})
for stamp in stamps[-int(sys.argv[2]):]:
    request = Request(config, Layout(root), config.regions[0], datetime.fromisoformat(stamp))
    start = time.process_time()
    draw_slot(request)
    print(time.process_time() - start)
"""


def run() -> list[Figure]:
    figures = []
    with release_tree() as release, tempfile.TemporaryDirectory() as folder:
        for case in _CASES:
            root = copy_case(case, Path(folder))
            command = [sys.executable, "-m", "nwcd", "run", "--once", "--root", str(root)]
            subprocess.run(command, check=True, capture_output=True)
            figures.append(compare(root, release))
    return figures


def compare(root: Path, release: Path) -> Figure:
    """Time both on a finished root. The first slot, which fills the caches, is given apart."""
    old_s, old_names = _draw(root, release)
    new_s, new_names = _draw(root, PRESENT)
    agree(bool(old_names) and old_names <= new_names, f"it drew {new_names}, not {old_names}")
    old, new = (min(seconds[1:]) for seconds in (old_s, new_s))
    return Figure(
        f"A slot's pictures, {root.name}",
        new / old,
        f"of the time of {COMMIT}",
        at_most=1 / 3,
        detail=f"{new:.2f} s against {old:.2f} s; a worker's first slot, with the past hour"
        f" yet to draw, {new_s[0]:.2f} s against {old_s[0]:.2f} s",
    )


def _draw(root: Path, tree: Path) -> tuple[list[float], set[str]]:
    for path in root.glob("status/**/*.png"):
        path.unlink()
    with using(tree):
        command = [sys.executable, "-c", _SCRIPT, str(root), str(_TIMED_SLOTS + 1)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return [float(line) for line in printed.split()], {p.name for p in root.glob("status/*.png")}

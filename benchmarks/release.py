"""An earlier release of nwcd, as a peer for the present code."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.common import Unavailable

COMMIT = "68959a9"
PRESENT = Path(__file__).resolve().parents[1]


@contextmanager
def release_tree() -> Iterator[Path]:
    """Yield a folder with the release's source, unpacked from git.

    NWCD_RELEASE names one that holds it already, which saves compiling its kernels again.
    """
    if given := os.environ.get("NWCD_RELEASE"):
        if not Path(given, "nwcd/__main__.py").is_file():
            raise Unavailable(f"NWCD_RELEASE: {given} does not hold nwcd's source")
        yield Path(given).resolve()
        return
    try:
        archive = subprocess.run(
            ["git", "archive", COMMIT], cwd=PRESENT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise Unavailable(f"git cannot give commit {COMMIT}; set NWCD_RELEASE") from error
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)


@contextmanager
def using(tree: Path) -> Iterator[None]:
    """Make `python -m nwcd`, and the workers that it starts, run the code of ``tree``."""
    folder = Path.cwd()
    path = os.environ.get("PYTHONPATH")
    os.chdir(tree)  # `python -m` looks here first
    os.environ["PYTHONPATH"] = str(tree)
    try:
        yield
    finally:
        os.chdir(folder)
        if path is None:
            del os.environ["PYTHONPATH"]
        else:
            os.environ["PYTHONPATH"] = path

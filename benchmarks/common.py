"""What every benchmark shares: a figure, a timer and the real data."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Value = TypeVar("Value")


class Unavailable(Exception):
    """The benchmark cannot run here; the message says why."""


class Disagreement(Exception):
    """nwcd and its peer gave different results, so their times cannot be compared."""


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    unit: str  # such as "x as fast as OpenCV"
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""  # the times behind the ratio, and how well the results agree

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)


def timed(work: Callable[[], Value], repeats: int = 3) -> tuple[float, Value]:
    """Return the least CPU seconds of several calls, and the result.

    With two calls or more, the least leaves compilation out. Give both sides one thread.
    """
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def agree(condition: bool, message: str) -> None:
    if not condition:
        raise Disagreement(message)


def shared() -> Path:
    """Return the folder of real data."""
    folder = Path(os.environ.get("NWCD_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        raise Unavailable(f"no real data in {folder}; set NWCD_SHARED")
    return folder.resolve()


def copy_case(name: str, folder: Path) -> Path:
    """Return a writable copy of a real case, made inside ``folder``."""
    root = folder / name
    shutil.copytree(shared() / "data/cases" / name, root, copy_function=shutil.copyfile)
    for path in (root, *root.rglob("*")):
        if path.is_dir():
            path.chmod(0o755)
    return root

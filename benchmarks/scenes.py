"""Simulated scenes, and what their last slot costs a running daemon."""

from __future__ import annotations

import os
import shutil
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.common import Figure, agree
from benchmarks.daemon import listed, products, running, stages
from benchmarks.release import COMMIT, PRESENT, using
from nwcd.config.load import make_config
from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import Weather
from nwcd.store.layout import Layout

BUDGET_SIZE = (1019, 2200)
NOON = Weather(centre=(20, 0), epoch=Weather.epoch.replace(hour=11))


@dataclass(frozen=True)
class Cost:
    seconds: float  # from the last file to the last product
    peak_mb: float
    winds: int
    stages: str
    products: frozenset[str]

    def __str__(self) -> str:
        figures = f"{self.seconds:.1f} s, {self.peak_mb:.0f} MB, {self.winds} winds"
        return f"{figures}; jobs' seconds: {self.stages}"

    def beside(self, release: Cost, work: str, at_most: float) -> Figure:
        """Return the time as a ratio to the release's, which must not have done more."""
        lacking = sorted(release.products - self.products)
        agree(not lacking, f"{COMMIT} also made {', '.join(lacking)}")
        ratio = self.seconds / release.seconds
        detail = f"{self}\n      {COMMIT}: {release}"
        return Figure(work, ratio, f"of the time of {COMMIT}", at_most=at_most, detail=detail)


class Scene:
    """Scans of every default channel, written once.

    NWCD_SCENES names a folder that keeps them. Empty it when the simulator's code changes.
    """

    def __init__(self, feed: Feed, slots: int, settings: str = "") -> None:
        self._scratch = tempfile.TemporaryDirectory()
        self.feed = replace(feed, channels=make_config({"satellite": feed.satellite}).channels)
        self.slots = slots
        self.settings = settings
        size = "x".join(map(str, feed.size or ["disk"]))
        name = f"{feed.satellite}-{size}-{zlib.crc32(repr(self.feed).encode()):08x}"
        self.store = Path(os.environ.get("NWCD_SCENES", self._scratch.name), name).resolve()
        for number in range(slots):
            if not (folder := self.store / str(number)).exists():
                (partial := self.store / "partial").mkdir(parents=True, exist_ok=True)
                self.feed.write_scan(partial, number)
                partial.rename(folder)

    @contextmanager
    def root(self, settings: str, workers: int) -> Iterator[Layout]:
        """Yield a configured root that has the NWP, but no scan yet."""
        feed = self.feed
        region = (
            f"centre = {list(feed.weather.centre)}\nsize = {list(feed.size)}" if feed.size else ""
        )
        with tempfile.TemporaryDirectory() as folder:
            layout = Layout(Path(folder))
            layout.make_folders()
            feed.write_nwp(layout.nwp_input)
            (layout.root / "nwcd.toml").write_text(
                f'satellite = "{feed.satellite}"\n{settings}\n[[regions]]\nid = "r"\n{region}\n'
                f"[daemon]\nworkers = {workers}\nthreads = {workers}\nslot_timeout_seconds = 60\n"
            )
            yield layout

    def deliver(self, layout: Layout, number: int) -> None:
        for path in (self.store / str(number)).iterdir():
            shutil.copy(path, layout.satellite_input)

    def cost(self, workers: int, *, tree: Path = PRESENT, more_settings: str = "") -> Cost:
        """Run the code of ``tree``. The earlier slots give the last one its history."""
        with (
            self.root(f"{self.settings}\n{more_settings}", workers) as layout,
            using(tree),
            running(layout.root) as daemon,
        ):
            for number in range(self.slots):
                daemon.log.clear()
                self.deliver(layout, number)
                start = time.monotonic()
                summary = daemon.wait("slot_done")
            seconds = time.monotonic() - start
        agree(summary["status"] == "ok", f"the slot lacks {summary.get('lacks')}")
        jobs = listed(stages(daemon.log))
        return Cost(seconds, daemon.peak_mb, summary["winds"], jobs, products(daemon.log))


def budget_size() -> tuple[int, int]:
    """NWCD_SIZE, such as 200x300, sets another size for a quick trial."""
    if given := os.environ.get("NWCD_SIZE"):
        rows, columns = given.split("x")
        return int(rows), int(columns)
    return BUDGET_SIZE


def msg_scene(size: tuple[int, int]) -> Scene:
    feed = Feed(
        NOON,
        (),
        size,
        satellite="MSG3",
        format="seviri_hrit",
        sector="full_disk",
        cadence_minutes=15,
    )
    return Scene(feed, 3, 'exim.channels = ["IR108", "WV062", "VIS06"]')

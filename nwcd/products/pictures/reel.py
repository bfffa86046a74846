"""A region's folder of frames. Each is drawn once, and kept while a loop shows it."""

from __future__ import annotations

import hashlib
import shutil
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

from PIL import Image

from nwcd import __version__
from nwcd.geo.grid import Grid
from nwcd.plot import frames
from nwcd.plot.landmarks import Label, site_labels
from nwcd.products.contract import Request
from nwcd.products.pictures.sources import Maps, Source
from nwcd.runtime.atomic import PARTIAL_GLOB, atomic
from nwcd.store.layout import stamp
from nwcd.store.loops import FOLDER, Frame, Loop, RegionLoops, read_index, write_index

_DIGEST_BYTES = 5


class Reel:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._folder = request.layout.status / FOLDER / request.region.id
        self.earlier = read_index(self._folder)
        self._earlier_frames = self.earlier.frames() if self.earlier else []

    def observation(self, name: str, slot: datetime, source: Source) -> Frame | None:
        """Return the frame that was drawn from this very file, if it is still there."""
        image = _image_name(name, slot, 0, source)
        for frame in self._earlier_frames:
            if frame.image == image and all((self._folder / n).exists() for n in _files([frame])):
                return frame
        return None

    def add(self, name: str, slot: datetime, source: Source, maps: Maps) -> list[Frame]:
        overlay = f"landmarks-{_digest(maps.grid, self._sites(maps.grid))}.png"
        if not (self._folder / overlay).exists():
            with atomic(self._folder / overlay) as partial:
                frames.save(self.overlay(maps.grid), partial)
        added = []
        for lead, image in maps.by_lead.items():
            frame = Frame(
                image=_image_name(name, slot, lead, source),
                overlay=overlay,
                size=frames.map_size(maps.grid),
                valid=slot + timedelta(minutes=lead),
                lead_minutes=lead,
            )
            # No page names a frame before the index does, so it need not appear at a stroke.
            frames.save(image, self._folder / frame.image)
            added.append(frame)
        return added

    def overlay(self, grid: Grid) -> Image.Image:
        return frames.overlay(grid, self._sites(grid))

    def publish(self, slot: datetime, loops: list[Loop]) -> None:
        """Write the index. The last one's frames stay, as a browser may still show its page."""
        index = RegionLoops(region=self._request.region.id, slot=slot, loops=loops)
        write_index(self._folder, index)
        kept = _files([*index.frames(), *self._earlier_frames])
        for path in (*self._folder.glob("*.png"), *self._folder.glob(PARTIAL_GLOB)):
            if path.name not in kept:
                path.unlink(missing_ok=True)
        regions = {region.id for region in self._request.config.regions}
        for folder in self._folder.parent.iterdir():
            if folder.name not in regions:
                shutil.rmtree(folder, ignore_errors=True)

    def _sites(self, grid: Grid) -> tuple[Label, ...]:
        return tuple(site_labels(grid, self._request.config.sites))


def _files(shown: Iterable[Frame]) -> set[str]:
    return {name for frame in shown for name in (frame.image, frame.overlay)}


def _image_name(name: str, slot: datetime, lead: int, source: Source) -> str:
    """A file that is made again gives new names, so that no browser shows what it has cached."""
    return f"{name}-{stamp(slot)}-{lead:03}-{_digest(_signature(source.path))}.png"


def _signature(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _digest(*parts: object) -> str:
    described = repr((__version__, parts)).encode()
    return hashlib.blake2b(described, digest_size=_DIGEST_BYTES).hexdigest()

"""The daily file of statistics against NWP (HRW ATBD 2.3.1)."""

from __future__ import annotations

import fcntl
import zlib
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from nwcd import __version__
from nwcd.io.bulletin import Bulletin
from nwcd.runtime.atomic import write_text
from nwcd.store.layout import Layout, stamp

_LINE = (
    "{slot} nwcd-HRW {version} 00000 [S] HRWDATE:{slot} HRWCONF:{settings:08x} NWPCONF:{reference}"
    " *** AMV:{scale}{kind} CH:{channel} LAYER:{layer}"
    " *** NC:{nc:06d} SPD[M/S]:{spd:06.2f} NBIAS:{nbias:+.3f} NMVD:{nmvd:.3f} NRMSVD:{nrmsvd:.3f}"
)


def daily_name(bulletin: Bulletin) -> str:
    satellite = bulletin.config.satellite
    return f"S_NWC_HRW-STAT_{satellite}_{bulletin.region}_{bulletin.slot:%Y%m%d}T.txt"


def statistics_line(bulletin: Bulletin, score: Mapping[str, Any]) -> str:
    """Word one group's statistics. The same slot and settings always give the same line."""
    return _LINE.format(
        slot=stamp(bulletin.slot),
        version=__version__,
        settings=zlib.crc32(bulletin.config.hrw.model_dump_json().encode()),
        reference=bulletin.validated_against[:3].upper(),
        scale={"BS": "BAS", "DS": "DET"}[bulletin.scale],
        **score,
    )


def update_daily(path: Path, slot: datetime, lines: Iterable[str], lock: Path) -> None:
    """Put a slot's lines in the file, in order of time and in place of any that it had."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("a") as held:
        # Two slots, or the daemon and `nwcd reprocess`, may come here together.
        fcntl.flock(held, fcntl.LOCK_EX)
        old = path.read_text("utf-8", "replace").splitlines() if path.exists() else []
        kept = [line for line in old if not line.startswith(stamp(slot))]
        ordered = sorted([*kept, *lines], key=lambda line: line.partition(" ")[0])
        write_text(path, "".join(f"{line}\n" for line in ordered))


def merge_daily(rerun: Path, published: Path, slot: datetime, layout: Layout) -> None:
    """Take a reprocessed slot's lines into the published file."""
    lines = rerun.read_text("utf-8").splitlines()
    own = [line for line in lines if line.startswith(stamp(slot))]
    update_daily(published, slot, own, layout.tmp / "statistics.lock")

"""Which of a slot's files make its scan, and whether they cover a region. Nothing is decoded."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, pairwise

from nwcd.config.configuration import Config, Region
from nwcd.geo.grid import Grid
from nwcd.io.satellite.parts import Part, role_of
from nwcd.model.arrival import Arrival
from nwcd.model.errors import ConfigError
from nwcd.model.scan_times import SAME_SCAN
from nwcd.model.series import FORMATS
from nwcd.model.traits import FileRole

_ROW_DIGITS = 6  # to which the edges of absent segments are rounded
_UNEVEN_ROWS = 1  # by which an absent segment may be taller than those that came

Rows = tuple[float, float]  # the first, and the one after the last


@dataclass(frozen=True)
class Cover:
    """How far one channel's files cover the rows that a region needs."""

    files: tuple[Arrival, ...] = ()  # those that touch the region
    absent: tuple[int, ...] = ()  # the needed segments that are not there
    share: float = 0.0
    # These count from the region's first pixel.
    absent_rows: tuple[Rows, ...] = ()
    scanned_rows: Rows = (0, 0)  # of all the segments, absent or not
    scanned_columns: slice = field(default_factory=lambda: slice(0))
    whole_sector: bool = False  # whether the region is whatever the satellite scans

    def lack(self, channel: str) -> str:
        """Say what is missing, or return an empty text."""
        if self.share == 1:
            return ""
        if not self.absent:
            return f"channel {channel}"
        noun = "segments" if len(self.absent) > 1 else "segment"
        return f"{channel} {noun} {spans(self.absent)}"


def choose_scan(
    arrivals: Iterable[Arrival], config: Config, sectors_seen: Iterable[str] = ()
) -> tuple[Arrival, ...]:
    """Return the files of the one scan that a slot uses, without duplicates. It may be none.

    ``sectors_seen`` are those of the neighbouring slots, so that a small sector which arrives
    first does not take the place of the full disk.
    """
    own = [a for a in arrivals if a.kind == "satellite" and a.satellite == config.satellite]
    present = {*sectors_seen, *(arrival.sector for arrival in own)}
    sector = config.sector or next(
        (s for s in config.platform.traits.sector_names if s in present), ""
    )
    own = [a for a in own if a.sector == sector and role_of(a) != FileRole.TRAILER]
    if not own:
        return ()
    first = min(arrival.start for arrival in own)
    own = [arrival for arrival in own if arrival.start - first < SAME_SCAN]
    forms = [
        distinct_parts(arrival for arrival in own if arrival.format == form)
        for form in sorted({arrival.format for arrival in own})
    ]
    if len(forms) == 1:
        return forms[0]
    return max(forms, key=lambda form: sum(completeness(form, config, r) for r in config.regions))


def missing(arrivals: Sequence[Arrival], config: Config, region: Region) -> list[str]:
    """List what the region still lacks of a chosen scan. It can start when the list is empty."""
    lacks = (cover(arrivals, name, region).lack(name) for name in config.channels)
    return [*(f"the {role}" for role in absent_headers(arrivals)), *filter(None, lacks)]


def completeness(arrivals: Sequence[Arrival], config: Config, region: Region) -> float:
    """Return the share, 0 to 1, of the region's lines that can be read, over all channels."""
    if lacks_calibration(arrivals):
        return 0.0
    shares = [cover(arrivals, name, region).share for name in config.channels]
    return sum(shares) / len(shares) if shares else 1.0


def absent_headers(arrivals: Sequence[Arrival]) -> list[FileRole]:
    form = FORMATS.get(arrivals[0].format) if arrivals else None
    if form is None:
        return []
    present = {role_of(arrival) for arrival in arrivals}
    return [role for role in form.headers if role not in present]


def lacks_calibration(arrivals: Sequence[Arrival]) -> bool:
    """Say whether a scan lacks its prologue, without which none of it can be read."""
    return FileRole.PROLOGUE in absent_headers(arrivals)


def sector_grid(arrivals: Sequence[Arrival]) -> Grid | None:
    """Return the scan's grid: the prologue's, or else the one that most files are sure of."""
    sure = [arrival for arrival in arrivals if not arrival.detail.get("own_grid")]
    prologues = [arrival for arrival in arrivals if role_of(arrival) == FileRole.PROLOGUE]
    grids = (arrival.detail.get("grid") for arrival in prologues or sure or arrivals)
    votes = Counter(tuple(sorted(grid.items())) for grid in grids if grid)
    return Grid(**dict(max(votes, key=votes.__getitem__))) if votes else None


def region_grid(sector: Grid, region: Region) -> Grid:
    """Return a region's window on a sector. Raises ConfigError if it is out of sight."""
    if region.centre is None or region.size is None:
        return sector
    try:
        return sector.around(*region.centre, *region.size)
    except ValueError as error:
        raise ConfigError(f"region {region.id}: {error}; move its `centre`") from None


def cover(
    arrivals: Sequence[Arrival], channel: str, region: Region, grid: Grid | None = None
) -> Cover:
    """Return the best cover of a region, or of ``grid``, by one family of a channel's files."""
    files = [arrival for arrival in arrivals if channel in arrival.contents]
    sector = sector_grid(arrivals) if files else None
    if sector is None:
        return Cover()
    own = [(Part.of(arrival).placed(channel, sector), arrival) for arrival in files]
    try:
        grid = grid or region_grid(sector, region)
    except ConfigError:
        return Cover(share=1.0)  # waiting cannot help, and the set-up job says why
    top = round((sector.y0_m - grid.y0_m) / sector.dy_m)
    covers = [
        _cover([pair for pair in own if pair[0].family == family], top, top + grid.rows)
        for family in sorted({part.family for part, _ in own})
    ]
    (_, columns), _ = grid.overlap(sector)
    best = max(covers, key=lambda found: found.share)
    return replace(best, scanned_columns=columns, whole_sector=region.centre is None)


def spans(numbers: Iterable[int]) -> str:
    """Write 1, 2, 3 and 7 as ``1-3, 7``."""
    groups = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in run] for _, run in groups]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}" for run in runs)


def _cover(files: list[tuple[Part, Arrival]], top: int, bottom: int) -> Cover:
    def overlap(rows: Rows) -> float:
        return max(0.0, min(rows[1], bottom) - max(rows[0], top))

    files = sorted(files, key=lambda pair: pair[0].rows)
    gaps = dict(_gaps([part for part, _ in files]))
    absent = {number: overlap(rows) for number, rows in gaps.items()}
    edges = [*chain(*gaps.values(), *(part.rows for part, _ in files))]
    have = sum(overlap(part.rows) for part, _ in files)
    lack = sum(absent.values())
    return Cover(
        files=tuple(arrival for part, arrival in files if overlap(part.rows)),
        absent=tuple(sorted(number for number, rows in absent.items() if rows)),
        share=have / (have + lack) if lack else 1.0,
        absent_rows=tuple((start - top, stop - top) for start, stop in gaps.values()),
        scanned_rows=(min(edges) - top, max(edges) - top),
    )


def _gaps(parts: list[Part]) -> Iterator[tuple[int, Rows]]:
    """Yield each absent segment with its rows. ``parts`` run from north to south.

    FCI's chunks differ in height, so absent ones share the gap between their neighbours.
    """
    sample = parts[0]
    first, last = sample.planned
    if sample.northward:
        step = -1
        before_first = last + 1
        after_last = first - 1
    else:
        step = 1
        before_first = first - 1
        after_last = last + 1
    end: float = sample.grid.rows if sample.grid else 0
    if sample.northward and first > 1:  # a rapid scan, which starts far from the disk's south
        southmost = parts[-1]
        height = max(part.rows[1] - part.rows[0] for part in parts) + _UNEVEN_ROWS
        end = min(end, southmost.rows[1] + (southmost.segment - first) * height)
    known = [
        Part(segment=before_first, rows=(0, 0)),
        *parts,
        Part(segment=after_last, rows=(end, end)),
    ]
    for upper, lower in pairwise(known):
        numbers = range(upper.segment + step, lower.segment, step)
        _, start = upper.rows
        stop, _ = lower.rows
        for index, number in enumerate(numbers):
            top = start + (stop - start) * index / len(numbers)
            bottom = start + (stop - start) * (index + 1) / len(numbers)
            yield number, (round(top, _ROW_DIGITS), round(bottom, _ROW_DIGITS))


def distinct_parts(arrivals: Iterable[Arrival]) -> tuple[Arrival, ...]:
    """Return one copy of each part of a scan, without the trailer, which holds nothing of use."""
    described = [(Part.of(arrival), arrival) for arrival in arrivals]
    best: dict[tuple[object, ...], Arrival] = {}
    for part, arrival in sorted(described, key=lambda pair: (pair[0].rank, str(pair[1].path))):
        if part.role != FileRole.TRAILER:
            best.setdefault((part.role, part.family, part.segment, *arrival.contents), arrival)
    return tuple(best.values())

"""Which of a slot's files make its scan, and whether they cover a region. Nothing is decoded."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby, pairwise

from nwcd.config.configuration import Config, Region
from nwcd.geo.grid import Grid
from nwcd.io.satellite.parts import Part
from nwcd.model.arrival import Arrival
from nwcd.model.errors import ConfigError

# Channels of one scan may be stamped a moment apart; scans are at least 30 s apart.
_SAME_SCAN = timedelta(seconds=15)
_HEADERS = {"seviri_hrit": ("prologue", "epilogue")}


@dataclass(frozen=True)
class Cover:
    """How far one channel's files cover the rows that a region needs."""

    files: tuple[Arrival, ...] = ()  # those that touch the region
    absent: tuple[int, ...] = ()  # the needed segments that are not there
    share: float = 0.0

    def lack(self, channel: str) -> str:
        """Say what is missing, or return an empty text."""
        if self.share == 1:
            return ""
        if not self.absent:
            return f"channel {channel}"
        return f"{channel} segment{'s' * (len(self.absent) > 1)} {spans(self.absent)}"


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
    own = [a for a in own if a.sector == sector and Part.of(a).role != "trailer"]
    if not own:
        return ()
    first = min(arrival.start for arrival in own)
    own = [arrival for arrival in own if arrival.start - first < _SAME_SCAN]
    forms = [
        _without_duplicates(arrival for arrival in own if arrival.format == form)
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
    if "prologue" in absent_headers(arrivals):
        return 0.0
    shares = [cover(arrivals, name, region).share for name in config.channels]
    return sum(shares) / len(shares) if shares else 1.0


def absent_headers(arrivals: Sequence[Arrival]) -> list[str]:
    needed = _HEADERS.get(arrivals[0].format, ()) if arrivals else ()
    present = {arrival.detail.get("role") for arrival in arrivals}
    return [role for role in needed if role not in present]


def sector_grid(arrivals: Sequence[Arrival]) -> Grid | None:
    """Return the scan's grid: the prologue's, or else the one that most files give."""
    prologues = [arrival for arrival in arrivals if arrival.detail.get("role") == "prologue"]
    grids = [grid for arrival in prologues or arrivals if (grid := Part.of(arrival).grid)]
    return max(dict.fromkeys(grids), key=grids.count, default=None)


def region_grid(sector: Grid, region: Region) -> Grid:
    """Return a region's window on a sector. Raises ConfigError if it is out of sight."""
    if region.centre is None or region.size is None:
        return sector
    try:
        return sector.around(*region.centre, *region.size)
    except ValueError as error:
        raise ConfigError(f"region {region.id}: {error}; move its `centre`") from None


def cover(arrivals: Sequence[Arrival], channel: str, region: Region) -> Cover:
    """Return the best cover of a region by one family of a channel's files."""
    own = [(Part.of(arrival), arrival) for arrival in arrivals if channel in arrival.contents]
    headers = [arrival for arrival in arrivals if not arrival.contents]
    sector = sector_grid([*headers, *(arrival for _, arrival in own[:1])])
    if sector is None or not own:
        return Cover()
    try:
        grid = region_grid(sector, region)
    except ConfigError:
        return Cover(share=1.0)  # waiting cannot help, and the set-up job says why
    top = round((sector.y0_m - grid.y0_m) / sector.dy_m)
    covers = [
        _cover([pair for pair in own if pair[0].family == family], top, top + grid.rows)
        for family in sorted({part.family for part, _ in own})
    ]
    return max(covers, key=lambda found: found.share)


def spans(numbers: Iterable[int]) -> str:
    """Write 1, 2, 3 and 7 as ``1-3, 7``."""
    groups = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in run] for _, run in groups]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}" for run in runs)


def _cover(files: list[tuple[Part, Arrival]], top: int, bottom: int) -> Cover:
    def overlap(rows: tuple[float, float]) -> float:
        return max(0.0, min(rows[1], bottom) - max(rows[0], top))

    files = sorted(files, key=lambda pair: pair[0].rows)
    absent = {number: overlap(rows) for number, rows in _gaps([part for part, _ in files])}
    have, lack = sum(overlap(part.rows) for part, _ in files), sum(absent.values())
    return Cover(
        tuple(arrival for part, arrival in files if overlap(part.rows)),
        tuple(sorted(number for number, rows in absent.items() if rows)),
        have / (have + lack) if lack else 1.0,
    )


def _gaps(parts: list[Part]) -> Iterator[tuple[int, tuple[float, float]]]:
    """Yield each absent segment with its rows. ``parts`` run from north to south.

    FCI's chunks differ in height, so absent ones share the gap between their neighbours.
    """
    sample = parts[0]
    first, last = sample.planned
    step, before, after = (
        (-1, last + 1, first - 1) if sample.northward else (1, first - 1, last + 1)
    )
    end = sample.grid.rows if sample.grid else 0
    known = [(before, (0, 0)), *((p.segment, p.rows) for p in parts), (after, (end, end))]
    for (upper, (_, start)), (lower, (stop, _)) in pairwise(known):
        numbers = range(upper + step, lower, step)
        for index, number in enumerate(numbers):
            edges = (start + (stop - start) * (index + n) / len(numbers) for n in (0, 1))
            yield number, (round(next(edges), 6), round(next(edges), 6))


def _without_duplicates(arrivals: Iterable[Arrival]) -> tuple[Arrival, ...]:
    best: dict[tuple[object, ...], Arrival] = {}
    for arrival in sorted(arrivals, key=lambda a: (a.detail.get("rank", 0), str(a.path))):
        place = (arrival.detail.get(key) for key in ("role", "family", "segment"))
        best.setdefault((*place, tuple(arrival.contents)), arrival)
    return tuple(best.values())

"""Keeps each sonde in a file of its own, however often and in however many parts it comes.

A slot is thus always paired with all of its sondes, also when their input files have been deleted
or overwritten.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.model.sonde import ReferenceWinds
from nwcd.products.validation.damage import set_aside
from nwcd.store.bundle import load_bundle, save_bundle
from nwcd.store.layout import stamp

_KIND = "sonde"
_VERSION = 1
_NAME = re.compile(r"(?P<launch>\d{8}T\d{6}Z)_[0-9a-f]+\.sonde")
_DIGEST_DIGITS = 16
_SHARED_NAMES = ("", "SHIP")  # these tell no station from another


@dataclass(frozen=True)
class KeptSonde:
    path: Path
    launch_time_s: float
    size: int
    written_ns: int


class Archive:
    def __init__(self, folder: Path, notes: list[Note]) -> None:
        """``notes`` is given what there is to log."""
        self._folder = folder
        self._notes = notes

    def sondes(self) -> list[KeptSonde]:
        """Return all, in the order of their launch."""
        found = []
        for path in sorted(self._folder.glob("*.sonde")):
            if named := _NAME.fullmatch(path.name):
                with suppress(FileNotFoundError, ValueError):
                    launch_s = datetime.fromisoformat(named["launch"]).timestamp()
                    status = path.stat()
                    found.append(KeptSonde(path, launch_s, status.st_size, status.st_mtime_ns))
        return found

    def add(self, station: str, launch_time_s: float, levels: ReferenceWinds, sent_ns: int) -> bool:
        """Merge a report into its sonde, and say whether that has changed.

        Of two levels at one pressure, the later sent stands, so that the order of calls is free.
        """
        path = self._folder / _file_name(station, launch_time_s, levels)
        kept, kept_ns = self._load(path)
        joined = ReferenceWinds.join([kept, levels]).with_columns(profile=0)
        joined_ns = np.concatenate([kept_ns, np.full(len(levels), sent_ns, np.int64)])
        latest_first = np.argsort(-joined_ns, kind="stable")
        _, upward = np.unique(-joined.pressure_pa[latest_first], return_index=True)
        rows = latest_first[upward]
        if (rows < len(kept)).all():
            return False
        arrays = joined.take(rows).columns() | {"sent_ns": joined_ns[rows]}
        save_bundle(path, _KIND, _VERSION, {"station": station}, arrays, checksum=True)
        return True

    def levels(self, sonde: KeptSonde) -> ReferenceWinds:
        """Return a sonde's levels, or none if its file is damaged."""
        levels, _ = self._load(sonde.path)
        return levels

    def delete(self, sondes: Iterable[KeptSonde]) -> None:
        for sonde in sondes:
            sonde.path.unlink(missing_ok=True)

    def _load(self, path: Path) -> tuple[ReferenceWinds, Array]:
        """Return the levels, and when each was sent."""
        try:
            # Copies, as each mapped file would hold a descriptor.
            arrays = {n: a.copy() for n, a in load_bundle(path, _KIND, _VERSION).arrays.items()}
            sent_ns = arrays.pop("sent_ns")
            return ReferenceWinds.of(len(sent_ns), **arrays), sent_ns
        except FileNotFoundError:
            pass
        except InputError as error:
            self._notes.append(set_aside(path, error.reason))
        except (KeyError, TypeError, ValueError) as error:
            self._notes.append(set_aside(path, f"damaged: {error}"))
        return ReferenceWinds.of(0), np.empty(0, np.int64)


def _file_name(station: str, launch_time_s: float, levels: ReferenceWinds) -> str:
    identity = station
    if station in _SHARED_NAMES:
        identity += f" at {levels.lat_deg[0]:.1f} {levels.lon_deg[0]:.1f}"
    if levels.standard_pressure.all():  # its levels would fall wrongly between measured ones
        identity += " by height"
    digest = hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:_DIGEST_DIGITS]
    return f"{stamp(datetime.fromtimestamp(launch_time_s, UTC))}_{digest}.sonde"

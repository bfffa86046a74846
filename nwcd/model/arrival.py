"""What inspection learns of an input file: all that the task manager ever knows of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

# Each kind has a folder, but for spectra: they come in the sounder's, and are told by their format.
Kind = Literal["satellite", "nwp", "product", "sounder", "sonde", "spectra"]
SLOT_KINDS: tuple[Kind, ...] = ("satellite", "nwp", "product")  # what the imager's slots wait for
OPTIONAL_KINDS: tuple[Kind, ...] = ("sonde",)  # no slot or window reads them, or needs their folder
DWELL_FORMAT = "IRS level 1 principal components"
IASI_FORMAT = "IASI level 1C BUFR"
SPECTRA_FORMATS = (DWELL_FORMAT, IASI_FORMAT)


@dataclass(frozen=True)
class Arrival:
    path: Path
    kind: Kind
    format: str
    start: datetime  # UTC. A scan's start (the same in all its files), or the first valid time
    end: datetime  # the scan's end, or the last valid time
    satellite: str = ""
    sector: str = ""
    contents: tuple[str, ...] = ()  # channel names, or the product's name
    detail: Mapping[str, Any] = field(default_factory=dict)  # JSON values, for the format's reader

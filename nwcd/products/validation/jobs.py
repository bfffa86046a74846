"""The job that brings the validation up to date with the sondes and winds that are there.

It relies on no earlier run having ended: each step finds what the one before has left on disk.
"""

from __future__ import annotations

import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from itertools import groupby
from pathlib import Path

from nwcd.model.errors import InputError
from nwcd.model.events.event import Note
from nwcd.model.events.validation import SONDE_TOTALS
from nwcd.products.contract import Result, ReviewRequest
from nwcd.products.validation.archive import Archive
from nwcd.products.validation.arrivals import WantedTimes, delete_old, take_in
from nwcd.products.validation.declaration import FOLDER
from nwcd.products.validation.pairing import Pairing, headline
from nwcd.products.validation.records import Records, SlotRecord
from nwcd.products.validation.wind_files import ExportedWinds, Series, exported_winds
from nwcd.runtime.atomic import PARTIAL_GLOB
from nwcd.store.layout import iso

_ABANDONED_SECONDS = 3600


def validate_winds(request: ReviewRequest) -> Result:
    folder = request.layout.export(FOLDER)
    notes: list[Note] = []
    winds = exported_winds(request.layout)
    wanted = WantedTimes([file.slot.timestamp() for file in winds])
    archive = Archive(folder / "sondes", notes)
    rejected = []
    for file in request.files:
        try:
            notes.extend(take_in(file, wanted, archive))
        except InputError as error:
            if file.path.exists():
                rejected.append(InputError(file.path, error.reason, blame=error.blame))
    delete_old(wanted, archive)
    _clear_partial(folder)

    pairing = Pairing(archive, request.config.validation, notes)
    outputs = []
    for (series, month), files in groupby(winds, _series_and_month):
        records = Records(folder, series, notes)
        totals = records.update_month(month, _update_days(files, records, pairing))
        if totals is None:
            continue
        outputs.append(records.month_path(month))
        names = {"region": series.region, "scale": series.scale, "month": f"{month:%Y-%m}"}
        notes.append(SONDE_TOTALS(**names, **headline(totals)))
    return Result(
        tuple(outputs), tuple(notes), rejected=tuple(rejected), unfinished=pairing.unfinished
    )


def _series_and_month(file: ExportedWinds) -> tuple[Series, date]:
    return file.series, file.slot.date().replace(day=1)


def _update_days(
    files: Iterable[ExportedWinds], records: Records, pairing: Pairing
) -> dict[date, dict[str, SlotRecord]]:
    """Renew the records of these files' slots. Return all the records of their days."""
    days = {}
    for day, own_files in groupby(files, lambda file: file.slot.date()):
        slots = records.load_day(day)
        renewed = {}
        for file in own_files:
            if record := pairing.renewed(file, slots.get(iso(file.slot))):
                renewed[iso(file.slot)] = record
        if renewed:
            slots |= renewed
            records.save_day(day, slots)
        if slots:
            days[day] = slots
    return days


def _clear_partial(folder: Path) -> None:
    """Delete what a killed job left half written."""
    for path in folder.rglob(PARTIAL_GLOB):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()

"""Publishes a reprocessed slot's products, unless they are poorer than those that are there.

The jobs write into a staging folder. What is published is told to the daemon, which owns the
journal and the status page, by a notice in ``tmp/notices``.
"""

from __future__ import annotations

import json
import os
import pkgutil
import shutil
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from nwcd.daemon.journal import JOURNAL_FILE
from nwcd.daemon.slots import Key, SlotState
from nwcd.products.contract import Stream
from nwcd.products.registry import cumulative_files
from nwcd.runtime.atomic import atomic, write_text
from nwcd.store.layout import Layout, stamp

Summary = dict[str, Any]

_NOTICE_VERSION = 1
_JOURNAL_WAIT_SECONDS = 10
# Without the earlier slots' trajectories a rerun may lose some winds, but not this many.
_LEAST_SHARE_OF_WINDS = 0.5
_COMPLETENESS_ROUNDING = 0.001


class Publisher:
    def __init__(self, layout: Layout, *, force: bool) -> None:
        self._root = Layout(layout.root)
        self._force = force
        self._staged: dict[Key, dict[Path, None]] = defaultdict(dict)

    def stage(self, key: Key, outputs: Iterable[Path]) -> None:
        self._staged[key] |= dict.fromkeys(outputs)

    def publish(self, key: Key, summary: Summary, primary: Summary) -> tuple[list[Path], str]:
        """Return the files now in ``export``, and why those that were there are kept, if so.

        The rerun is judged by ``primary``, its summary without the secondary jobs.
        """
        targets = {
            staged: self._root.export(staged.parent.name) / staged.name
            for staged in self._staged.pop(key, ())
        }
        earlier = self._earlier_summary(key)
        there = {staged for staged, target in targets.items() if target.exists()}
        poorer = ""
        if not self._force and (there or earlier):
            poorer = how_poorer(primary, earlier)
        if poorer and there:
            return [], poorer
        with ExitStack() as renames:  # no file is replaced unless all can be
            for staged, target in targets.items():
                if not _merge_of(staged):
                    _link_or_copy(staged, renames.enter_context(atomic(target)))
        for staged, target in targets.items():
            if merge := _merge_of(staged):
                pkgutil.resolve_name(merge)(staged, target, key.slot, self._root)
        if summary["status"] != SlotState.FAILED:
            self._leave_notice(key, summary)
        return list(targets.values()), ""

    def _earlier_summary(self, key: Key) -> Summary | None:
        if notice := _read_notice(_notice_path(self._root, key)):
            return notice[1]
        address = f"{(self._root.root / JOURNAL_FILE).absolute().as_uri()}?mode=ro"
        query = "SELECT summary FROM slots WHERE stream = ? AND region = ? AND slot = ?"
        query += " AND state != 'running'"
        with (
            suppress(sqlite3.Error, ValueError),
            closing(sqlite3.connect(address, uri=True, timeout=_JOURNAL_WAIT_SECONDS)) as journal,
        ):
            for (text,) in journal.execute(query, key.row):
                return json.loads(text) or None
        return None

    def _leave_notice(self, key: Key, summary: Summary) -> None:
        notice = {
            "format_version": _NOTICE_VERSION,
            "key": key.row,
            "summary": summary | {"reprocessed": True, "ended": time.time()},
        }
        write_text(_notice_path(self._root, key), json.dumps(notice))


def _merge_of(path: Path) -> str | None:
    merges = (own.merge for own in cumulative_files() if fnmatchcase(path.name, own.pattern))
    return next(merges, None)


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # another file system
        shutil.copyfile(source, target)


def how_poorer(new: Summary, old: Summary | None) -> str:
    """Say in what a slot's rerun is poorer than its last run, or return ""."""
    lacks = "; ".join([*(new["lacks"] or ()), *(new["failed_jobs"] or ())])
    if old is None:
        if new["status"] != SlotState.OK:
            return f"the journal does not know the slot, and the rerun is {new['status']}: {lacks}"
        if new["winds"] == 0:
            return "the journal does not know the slot, and the rerun has no winds"
        return ""
    order = (SlotState.FAILED, SlotState.DEGRADED, SlotState.OK)
    if order.index(new["status"]) < order.index(old["status"]):
        return f"it was {old['status']}, and the rerun is {new['status']}: {lacks}"
    if new["completeness"] < old["completeness"] - _COMPLETENESS_ROUNDING:
        return f"it was {old['completeness']:.0%} complete, and the rerun {new['completeness']:.0%}"
    if new["winds"] is not None and new["winds"] < _LEAST_SHARE_OF_WINDS * (old["winds"] or 0):
        return (
            f"it had {old['winds']} winds, and the rerun has {new['winds']};"
            " are the files of the slot before still there?"
        )
    newly_lacking = set(new["lacks"] or ()) - set(old["lacks"] or ())
    newly_lacking |= set(new["failed_jobs"] or ()) - set(old["failed_jobs"] or ())
    more_complete = new["completeness"] > old["completeness"] + _COMPLETENESS_ROUNDING
    if newly_lacking and not more_complete:
        return f"the rerun has faults that it had not: {'; '.join(sorted(newly_lacking))}"
    return ""


def notices(root: Layout) -> Iterator[tuple[Path, Key, Summary]]:
    """Yield the file, slot and summary of each notice that the daemon has yet to take."""
    for path in sorted(root.reprocessed.glob("*.json")):
        if notice := _read_notice(path):
            yield path, *notice


def _notice_path(root: Layout, key: Key) -> Path:
    return root.reprocessed / f"{stamp(key.slot)}_{key.stream}_{key.region}.json"


def _read_notice(path: Path) -> tuple[Key, Summary] | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        notice = json.loads(path.read_text("utf-8"))
        if notice["format_version"] <= _NOTICE_VERSION:
            stream, region, slot = notice["key"]
            SlotState(notice["summary"]["status"])
            float(notice["summary"]["ended"])
            return Key(Stream(stream), region, datetime.fromisoformat(slot)), notice["summary"]
    return None

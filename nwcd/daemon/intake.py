"""Keeps the inbox in step with the input folders."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress

from nwcd.config.configuration import Config
from nwcd.daemon.inbox import Inbox
from nwcd.daemon.log import Log
from nwcd.daemon.scanner import Scanner
from nwcd.model.arrival import OPTIONAL_KINDS, Kind
from nwcd.model.events.daemon import FILE_EVENTS_FAILED, HOUSEKEEPING_FAILED
from nwcd.products.registry import takes_external_inputs
from nwcd.store.layout import Layout


class Intake:
    def __init__(
        self,
        config: Config,
        layout: Layout,
        inbox: Inbox,
        log: Log,
        wake: Callable[[], None],
        *,
        with_optional: bool,
    ) -> None:
        self._inbox = inbox
        self._log = log
        self._unwatched: set[Kind] = set()
        self._unreadable: set[Kind] = set()
        folders = layout.inputs(config.clouds.directory)
        if config.clouds.source == "external" or takes_external_inputs(config):
            with suppress(OSError):  # the alarm will say so
                folders["product"].mkdir(parents=True, exist_ok=True)
        else:
            del folders["product"]
        self._scanners = {
            kind: Scanner(folder, wake)
            for kind, folder in folders.items()
            if with_optional or kind not in OPTIONAL_KINDS
        }

    @property
    def trouble(self) -> str:
        needed = (own for kind, own in self._scanners.items() if kind not in OPTIONAL_KINDS)
        return "; ".join(scanner.trouble for scanner in needed if scanner.trouble)

    def poll(self, rescan_seconds: float) -> None:
        for kind, scanner in self._scanners.items():
            for path, status in scanner.poll(rescan_seconds):
                self._inbox.notice(path, kind, status)
            if kind in OPTIONAL_KINDS:
                self._name_if_unreadable(kind, scanner)

    def _name_if_unreadable(self, kind: Kind, scanner: Scanner) -> None:
        """An optional folder may be absent. One that is there, but of no use, is logged once."""
        if not scanner.trouble:
            self._unreadable.discard(kind)
        elif kind not in self._unreadable and os.path.lexists(scanner.root):
            self._unreadable.add(kind)
            self._log(HOUSEKEEPING_FAILED(task="listing an input folder", reason=scanner.trouble))

    def refresh(self, file_events: bool) -> None:
        """List the folders afresh, and renew the watches, which end with a remount."""
        for kind, scanner in self._scanners.items():
            scanner.relist()
            try:
                scanner.watch() if file_events and not scanner.trouble else scanner.close()
                self._unwatched.discard(kind)
            except OSError as error:
                if kind not in self._unwatched:
                    self._log(FILE_EVENTS_FAILED(folder=str(scanner.root), reason=str(error)))
                self._unwatched.add(kind)

    def close(self) -> None:
        for scanner in self._scanners.values():
            scanner.close()

"""Decides when each review runs, and with which files. Reviews touch no slot's record or alarm."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import islice

from nwcd.config.configuration import Config
from nwcd.daemon.dispatcher import Dispatcher
from nwcd.daemon.dissemination import Outbox
from nwcd.daemon.inbox import Entry, Inbox
from nwcd.daemon.log import Log
from nwcd.daemon.pool import Lane
from nwcd.daemon.worker import Outcome
from nwcd.model.events.daemon import JOB_DONE
from nwcd.model.events.validation import REVIEW_FAILED, REVIEW_IMPOSSIBLE
from nwcd.products.contract import Result, Review, ReviewRequest
from nwcd.products.registry import reviews
from nwcd.store.layout import Layout

_MOST_FILES = 50  # in one job, which must end within its time limit
_MOST_BYTES = 16 << 20
_PAUSE_SECONDS = 600  # after `attempts` failures in a row


@dataclass(eq=False)
class _Agenda:
    """What one review has yet to do."""

    review: Review
    files: set[Entry] = field(default_factory=set)  # all the usable ones of its kind
    waiting: dict[Entry, None] = field(default_factory=dict)  # to be handed over, in order
    due: bool = False  # even if no file waits
    failures: int = 0
    not_before: float = 0.0
    abandoned: bool = False  # by a run that is to end
    hindrance_logged: bool = False

    @property
    def has_work(self) -> bool:
        return (self.due or bool(self.waiting)) and not (self.abandoned or self.review.hindrance)


class Reviews:
    def __init__(
        self,
        layout: Layout,
        dispatcher: Dispatcher,
        inbox: Inbox,
        outbox: Outbox,
        log: Log,
        *,
        once: bool,
    ) -> None:
        self._layout = layout
        self._dispatcher = dispatcher
        self._inbox = inbox
        self._outbox = outbox
        self._log = log
        self._once = once
        self._agendas: list[_Agenda] = []
        self._in_hand: Sequence[Entry] | None = None  # the files of the job that is running

    @property
    def busy(self) -> bool:
        return self._in_hand is not None or any(agenda.has_work for agenda in self._agendas)

    def configure(self, config: Config) -> None:
        """Begin afresh, with every file waiting."""
        self._agendas = [_Agenda(review, due=self._has_begun(review)) for review in reviews(config)]
        for entry in self._inbox.entries.values():
            if entry.arrival:
                self.file_changed(entry, True)

    def file_changed(self, entry: Entry, usable: bool) -> None:
        for agenda in self._agendas_of(entry):
            if usable:
                agenda.files.add(entry)
                agenda.waiting[entry] = None
                self._log_hindrance(agenda)
            else:
                agenda.files.discard(entry)
                agenda.waiting.pop(entry, None)

    def slot_ended(self, slot: datetime) -> None:
        for agenda in self._agendas:
            if agenda.review.reach is None:
                continue
            earliest = slot - agenda.review.reach
            latest = slot + agenda.review.reach
            agenda.due |= self._has_begun(agenda.review)
            for entry in agenda.files:
                file = entry.arrival
                if file and file.start <= latest and earliest <= file.end:
                    agenda.waiting[entry] = None

    def has_served(self, entry: Entry, oldest_slot: datetime) -> bool:
        """Say whether a file has been reviewed, and bears on no slot from this one on."""
        assert entry.arrival
        if entry in (self._in_hand or ()):
            return False
        return all(
            entry.arrival.end + agenda.review.reach < oldest_slot
            and (entry not in agenda.waiting or bool(agenda.review.hindrance))
            for agenda in self._agendas_of(entry)
            if agenda.review.reach is not None
        )

    def start_next(self, lane: Lane) -> None:
        now = time.monotonic()
        ready = [a for a in self._agendas if a.has_work and a.not_before <= now]
        agenda = next((a for a in ready if not self._awaits_files(a.review)), None)
        if agenda is None:
            return
        batch = self._take_batch(agenda)
        agenda.due = False
        self._in_hand = batch
        config = self._dispatcher.config
        files = tuple(entry.arrival for entry in batch if entry.arrival)
        self._dispatcher.start(
            lane,
            agenda.review.function,
            (ReviewRequest(config, self._layout, files),),
            config.daemon.job_timeout_seconds,
            partial(self._ended, agenda, batch),
        )

    def _awaits_files(self, review: Review) -> bool:
        """Say whether it takes all its files at once, and some have yet to be inspected."""
        return review.reach is None and bool(self._inbox.unknown[review.kind])

    def _agendas_of(self, entry: Entry) -> list[_Agenda]:
        return [agenda for agenda in self._agendas if agenda.review.kind == entry.kind]

    def _has_begun(self, review: Review) -> bool:
        """Say whether it has kept anything, which may serve when its input files are gone."""
        if review.reach is None:
            return False
        return os.path.isdir(self._layout.export(review.folder))  # noqa: PTH112 (never raises)

    def _log_hindrance(self, agenda: _Agenda) -> None:
        review = agenda.review
        if review.hindrance and not agenda.hindrance_logged:
            agenda.hindrance_logged = True
            self._log(REVIEW_IMPOSSIBLE(job=review.name, reason=review.hindrance))

    def _take_batch(self, agenda: _Agenda) -> list[Entry]:
        if agenda.review.reach is None:
            agenda.waiting.clear()
            return sorted(agenda.files, key=lambda entry: entry.path)
        batch: list[Entry] = []
        size = 0
        for entry in list(islice(agenda.waiting, _MOST_FILES)):
            size += entry.size
            if batch and size > _MOST_BYTES:
                break
            batch.append(entry)
            del agenda.waiting[entry]
        return batch

    def _ended(self, agenda: _Agenda, batch: Sequence[Entry], outcome: Outcome) -> None:
        self._in_hand = None
        if outcome.reason:
            self._failed(agenda, batch, outcome)
            return
        agenda.failures = 0
        name = agenda.review.name
        result: Result = outcome.value
        agenda.due |= result.unfinished
        signatures = {entry.path: entry.signature for entry in batch}
        for error in result.rejected:
            if not self._inbox.has_changed(error.file, signatures[error.file]):
                self._inbox.reject(error)
        self._outbox.add(result.outputs)
        for note in result.notes:
            self._log(note, job=name)
        done = JOB_DONE(
            seconds=outcome.seconds,
            inputs=len(batch),
            files=[path.name for path in result.outputs] or None,
            skipped=result.skipped or None,
            memory_mb=outcome.peak_mb,
        )
        self._log(done, job=name)

    def _failed(self, agenda: _Agenda, batch: Sequence[Entry], outcome: Outcome) -> None:
        agenda.failures += 1
        agenda.due = True
        agenda.waiting |= dict.fromkeys(entry for entry in batch if entry in agenda.files)
        spent = agenda.failures >= self._dispatcher.config.daemon.attempts
        if not (spent or outcome.final):
            return
        agenda.failures = 0
        handed = {entry.path for entry in batch}
        culprits = [error for error in outcome.culprits if error.file in handed]
        if culprits and agenda.review.reach is not None:
            for error in culprits:
                self._inbox.reject(error)
            return
        reason = str(outcome.culprits[0]) if outcome.culprits else outcome.reason
        self._log(REVIEW_FAILED(reason=reason, traceback=outcome.traceback), job=agenda.review.name)
        self._dispatcher.failures += 1
        agenda.not_before = time.monotonic() + _PAUSE_SECONDS
        agenda.abandoned = self._once

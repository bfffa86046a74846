"""The main loop. One thread owns all state; other threads and signals only wake it."""

from __future__ import annotations

import os
import queue
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from nwcd import __version__
from nwcd.config.configuration import Config
from nwcd.config.load import load_config
from nwcd.daemon.alarms import Absences, Alarms
from nwcd.daemon.cluster import Cluster
from nwcd.daemon.dispatcher import Dispatcher
from nwcd.daemon.dissemination import Outbox
from nwcd.daemon.inbox import Inbox
from nwcd.daemon.intake import Intake
from nwcd.daemon.journal import JOURNAL_FILE, Journal
from nwcd.daemon.lock import RootLock
from nwcd.daemon.log import Log
from nwcd.daemon.lost_journal import FinishedSlots
from nwcd.daemon.monitor import Monitor
from nwcd.daemon.notify import Notifier
from nwcd.daemon.planner import Mode, Planner
from nwcd.daemon.pool import Lane, Pool
from nwcd.daemon.regions import KnownRegions
from nwcd.daemon.reprocessing import Publisher, Summary, notices
from nwcd.daemon.retention import Retention, clear_work
from nwcd.daemon.reviews import Reviews
from nwcd.daemon.scheduler import Scheduler
from nwcd.daemon.slots import Key, Ledger, Run, SlotState
from nwcd.daemon.sweeper import clear_partial
from nwcd.model.errors import ConfigError
from nwcd.model.events import daemon as events
from nwcd.model.events.event import Event
from nwcd.products.contract import Result, Stream
from nwcd.products.registry import check_jobs, takes_external_inputs
from nwcd.store.layout import Layout, iso

_TICK_SECONDS = 0.25
_SENDING_TICK_SECONDS = 0.02
_REPORT_SECONDS = 15
_SWEEP_SECONDS = 60
_INSPECTION_VERSION = 4  # raise it when verdicts on files change: they are then inspected again


class Daemon:
    def __init__(
        self, layout: Layout, config: Config, config_file: Path, mode: Mode, exits: ExitStack
    ) -> None:
        """``exits`` is given what must be closed."""
        self.layout = layout
        self.config = config
        self.mode = mode
        self._config_file = config_file
        self.stop_reason = ""
        self.signalled = False
        self.reload_asked = False
        self.ready = False
        self.finished = 0
        self._wake_ups: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._started = time.monotonic()
        home = layout.tmp if mode.span else layout.root  # reprocessing keeps apart from the daemon
        self._lock = RootLock(home)
        exits.callback(self._lock.release)
        self._lock.pulse("starting")
        self.log = Log(config.daemon.log_level, patient=mode.once)
        exits.callback(self.log.close)
        self._notifier = Notifier()
        self._journal = Journal(home / JOURNAL_FILE, self.log)
        exits.callback(self._journal.close)
        self._ledger = Ledger(self._journal)
        self._finished = FinishedSlots(self._journal, self._ledger)
        self._notices_taken: set[tuple[Key, float]] = set()
        self._alarms = Alarms(self.log)
        self._monitor = Monitor(layout, self._ledger, self._alarms, self.log)
        self.log.listener = self._monitor.observe
        exits.callback(self._monitor.close)
        settle = 0 if mode.once else config.daemon.settle_seconds
        self._inbox = Inbox(self._journal, self.log, _inspection_settings(config), settle)
        self._outbox = Outbox(
            config.daemon.dissemination,
            self._journal,
            self.log,
            retry=not mode.once or bool(mode.span),
        )
        exits.callback(self._outbox.close)
        self._retention = Retention(layout, self._inbox, self._ledger, self.log)
        self._regions = KnownRegions(self._journal, self.log)
        self._publisher = Publisher(layout, force=mode.force) if mode.span else None
        self._pool = self._make_pool()
        exits.callback(lambda: self._pool.close())
        self.dispatcher = Dispatcher(
            config, layout, self._pool, self._inbox, self._ledger, self._journal, self.log
        )
        self.dispatcher.on_result = self._take_result
        self._scheduler = Scheduler(self.wake)
        exits.callback(self._scheduler.close)
        self._reviews = Reviews(
            layout, self.dispatcher, self._inbox, self._outbox, self.log, once=mode.once
        )
        self._inbox.on_any_change = self._reviews.file_changed
        self._retention.is_reviewed = self._reviews.has_served
        self.dispatcher.on_spare_lane = self._review
        self._intake = self._make_intake(config)
        exits.callback(lambda: self._intake.close())
        slots = [key.slot for key in self._ledger.records if key.stream == Stream.IMAGER]
        self._absences = Absences(self._alarms, self.log, max(slots, default=None))
        self._pool_settings = _pool_settings(config)
        self._adopt(config)

    def wake(self) -> None:
        self._wake_ups.put(None)

    def run(self, show_progress: Callable[[int, int], None]) -> None:
        config = self.config
        self.log(
            events.DAEMON_STARTING(
                version=__version__,
                root=str(self.layout.root),
                satellite=config.satellite,
                workers=self._pool.size,
                pid=os.getpid(),
            )
        )
        ran_before = self._monitor.newest or self._monitor.newest_window
        if self._journal.fresh and ran_before and not self._journal.damaged:
            self._journal.damaged = True
            self.log(events.JOURNAL_DAMAGED(file=str(self._journal.path), reason="it is gone"))
        if self._journal.damaged:
            self._mend_journal()
            self._journal.commit()
        clear_partial(self.layout, alone=not (self.mode.span or config.daemon.scheduler))
        self.dispatcher.dispatch()
        self._intake.poll(config.daemon.rescan_seconds)
        if not self._intake.trouble:
            self._inbox.forget_absent()
        while not self.stop_reason:
            self._tick()
            show_progress(
                self.finished,
                self.finished + len(self.dispatcher.runs) + len(self._planner.waiting),
            )
            with suppress(queue.Empty):
                self._wake_ups.get(
                    timeout=_SENDING_TICK_SECONDS if self._outbox.sending else _TICK_SECONDS
                )
                while True:
                    self._wake_ups.get_nowait()
        if self.mode.span:  # its journal is not kept, so no later start sends these
            self.dispatcher.failures += len(self._journal.read("SELECT path FROM outbox"))
        self._notifier.send("STOPPING=1")
        self._monitor.publish(self.config, "stopped", self._load())
        self.log(events.DAEMON_STOPPED(reason=self.stop_reason))

    def _tick(self) -> None:
        self._notifier.feed_watchdog()
        if self._journal.damaged:
            self._mend_journal()
        if self.reload_asked:
            self._reload()
        if not self.mode.once:
            self._intake.poll(self.config.daemon.rescan_seconds)
        self._pool.collect()
        self._inbox.tick()
        self._restart_interrupted()
        self._finish_runs()
        if not self.ready and self._pool.ready:
            self._become_ready()
        if self.ready:
            self._start_runs()
        if self._pool_settings == _pool_settings(self.config):
            self.dispatcher.dispatch()
        elif self._pool.idle:
            self._renew_pool()
        self._outbox.tick()
        self._retention.tick()
        self._watch_over(journal_written=self._journal.commit())
        self._keep_house()
        working = self._slots_ahead or self._reviews.busy or self._outbox.busy
        if self.mode.once and self.ready and not working:
            self.stop_reason = "every slot present has been run"
        elif self.mode.once and self._pool.hopeless:
            self.dispatcher.failures += 1
            self.stop_reason = "the Dask scheduler does not answer, or has no workers"
        elif self.mode.once and self.dispatcher.disk_full:
            self.dispatcher.failures += 1
            self.stop_reason = f"{self.dispatcher.disk_full}; run again when that is mended"

    @property
    def _slots_ahead(self) -> bool:
        return bool(self._inbox.busy or self._planner.waiting or self.dispatcher.runs)

    def _review(self, lane: Lane) -> None:
        """A run that is to end reviews its slots together, after the last."""
        if self.ready and not (self.mode.once and self._slots_ahead):
            self._reviews.start_next(lane)

    @property
    def _inputs_known(self) -> bool:
        return not (self._intake.trouble or self._inbox.awaits_inspection)

    def _become_ready(self) -> None:
        self.ready = True
        self._lock.pulse(self._monitor.state(self.config, True))
        self.log(events.DAEMON_READY(seconds=time.monotonic() - self._started))
        self._notifier.send("READY=1")

    def _start_runs(self) -> None:
        self._finished.spare(self._planner.waiting, inputs_known=self._inputs_known)
        for run, fingerprint in self._planner.starts(self.dispatcher.runs):
            resumed = self._ledger.begin(run, fingerprint)
            run.skip_orphans()
            self.dispatcher.runs.append(run)
            if run.key.stream == Stream.IMAGER:
                self._absences.arrived(run.key.slot)
                self._absences.started(run.key.slot, self.config, self._planner.by_slot)
                if run.renewed:
                    self.log(
                        events.SLOT_RENEWED(missing=list(run.missing) or None), **run.key.context
                    )
                self.log(
                    events.SLOT_STARTED(missing=list(run.missing) or None, resumed=resumed or None),
                    **run.key.context,
                )

    def _mend_journal(self) -> None:
        """Fill a journal that was begun anew with all that is remembered."""
        self._journal.damaged = False
        if not self._ledger.records:
            monitor = self._monitor
            reached = {Stream.IMAGER: monitor.newest, Stream.SOUNDER: monitor.newest_window}
            self._finished.recall({stream.value: own for stream, own in reached.items()})
        self._ledger.write_again(self.dispatcher.runs)
        self._outbox.write_again()
        self._regions.write()

    def _take_result(self, run: Run, result: Result) -> None:
        if self._publisher:
            self._publisher.stage(run.key, result.outputs)
        elif self._regions.is_news(run.key):
            self._outbox.add(result.outputs)
        for alarm, reason in result.conditions.items():
            if not run.catching_up:
                self._alarms.set(alarm, reason, run.key.region)
        if "stale_nwp" in result.conditions:
            self._planner.nwp_expected = not result.conditions["stale_nwp"]

    def _restart_interrupted(self) -> None:
        """Hand interrupted slots back to the planner, with the later ones that build on them."""
        runs = self.dispatcher.runs
        for first in [run for run in runs if run.interruption]:
            for run in runs:
                if run.key.is_beside(first.key) and run.key > first.key and not run.interruption:
                    run.interruption = f"{iso(first.key.slot)} has to start again"
        interrupted = [run for run in runs if run.interruption]
        if all(run.idle for run in interrupted):
            for run in interrupted:
                self.log(events.SLOT_INTERRUPTED(reason=run.interruption), **run.key.context)
                self.dispatcher.drop(run)
                self._planner.start_again(run)

    def _finish_runs(self) -> None:
        finished = [run for run in self.dispatcher.runs if run.finished and not run.interruption]
        for run in sorted(finished, key=lambda run: run.key):
            key = run.key
            summary = run.summary()
            status = summary["status"]
            self.dispatcher.drop(run)
            self._ledger.mark(key, status, self._ledger.records[key].fingerprint, summary)
            self._journal.commit()
            if run.layout == self.layout:  # and not a slot that only leads up to reprocessing
                self.finished += 1
                if self._publish(key, summary, run.primary_summary()):
                    self.log(_ending(key, status)(**summary), **key.context)
            self._monitor.slot_ended(key, summary)
            if key.stream == Stream.IMAGER:
                if status == SlotState.FAILED:
                    self.dispatcher.failures += 1
                self._judge_winds(key, summary["winds_by_channel"])
                self._monitor.losses.slot_ended(
                    key.region,
                    iso(key.slot),
                    failed=status == SlotState.FAILED,
                    limit=self.config.daemon.alarms.losing_slots,
                )
                self._clear_work(key, run.config)
                self._reviews.slot_ended(key.slot)

    def _publish(self, key: Key, summary: Summary, primary: Summary) -> bool:
        """Bring a reprocessed slot into `export`. Return False if it is refused as poorer."""
        if self._publisher is None:
            return True
        try:
            files, poorer = self._publisher.publish(key, summary, primary)
        except OSError as error:
            self.dispatcher.failures += 1
            self.stop_reason = f"{error}; run again when that is mended"
            self._alarms.set("disk_full", str(error))
            return False
        self._outbox.add(files)
        if poorer:
            self.dispatcher.failures += 1
            self.log(events.PRODUCTS_KEPT(reason=poorer), **key.context)
        return not poorer

    def _take_notices(self) -> None:
        """Learn of the slots that `nwcd reprocess` has published."""
        for path, key, summary in notices(self.layout):
            if (key, summary["ended"]) in self._notices_taken:
                continue
            record = self._ledger.records.get(key)
            if record and record.state != SlotState.RUNNING:
                self._ledger.mark(key, SlotState(summary["status"]), record.fingerprint, summary)
            self._monitor.slot_ended(key, summary)
            self._reviews.slot_ended(key.slot)
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                self._notices_taken.add((key, summary["ended"]))
                self.log(events.HOUSEKEEPING_FAILED(task="reprocessing", reason=str(error)))

    def _judge_winds(self, key: Key, by_channel: dict[str, int] | None) -> None:
        if by_channel is not None:  # a cold start has none, and rightly
            count = sum(by_channel.values())
            least = self.config.daemon.alarms.min_winds
            reason = f"{count} winds at {iso(key.slot)}, fewer than {least}"
            self._alarms.set_if(count < least, "few_winds", reason, key.region)

    def _clear_work(self, key: Key, config: Config) -> None:
        unfinished = (*self._planner.waiting, *(run.key for run in self.dispatcher.runs))
        needed = [other.slot for other in unfinished if other.is_beside(key)]
        needed += [key.slot, datetime.fromisoformat(self._monitor.newest[key.region])]
        with suppress(OSError):
            clear_work(self.layout, config, key.region, needed)

    def _watch_over(self, *, journal_written: bool) -> None:
        limits = self.config.daemon.alarms
        alarms = self._alarms
        if self.dispatcher.disk_full:
            alarms.set("disk_full", self.dispatcher.disk_full)
        else:
            alarms.set_if(not journal_written, "disk_full", "the journal cannot be written")
        alarms.set("input_folder", self._intake.trouble)
        alarms.set("unsent_products", self._outbox.trouble)
        alarms.set("no_scheduler", self._pool.trouble)
        if self.mode.once:
            return
        for key in self._planner.waiting:
            if key.stream == Stream.IMAGER:
                self._absences.arrived(key.slot)
        self._absences.check(self.config, self._planner.by_slot)
        for region, count in self._planner.ready.items():
            if count > limits.backlog_slots or not count:
                alarms.set_if(count > 0, "backlog", f"{count} slots wait for a worker", region)

    def _keep_house(self) -> None:
        due = self._scheduler.take
        settings = self.config.daemon
        if jump := self._scheduler.jump():
            self.log(events.CLOCK_JUMPED(seconds=jump))
            self._retention.note_jump(jump)
            self._inbox.reconsider_future()
        if not self.mode.once and due("rescan"):
            self._intake.refresh(settings.file_events)
            self._inbox.reconsider_unreadable()
        if not self.mode.once and self.ready and not self._retention.busy and due("sweep"):
            try:
                self._retention.sweep(
                    self.config,
                    self._planner,
                    {run.key for run in self.dispatcher.runs},
                    self._outbox.unsent_paths(),
                    inputs_known=self._inputs_known,
                )
            except OSError as error:
                self.log(events.HOUSEKEEPING_FAILED(task="retention", reason=str(error)))
        if not self.mode.span:
            self._take_notices()
        beat = self.ready and not self.mode.once and due("heartbeat")
        if beat or due("report") or self._monitor.changed:
            free = self._monitor.free_gb()
            low = free < settings.alarms.min_free_gb
            self._alarms.set_if(low, "low_disk", f"{free:.2f} GB free")
            report = self._monitor.publish(
                self.config, self._monitor.state(self.config, self.ready), self._load()
            )
            self._notifier.send(
                f"STATUS={report['state']}; newest slot"
                f" {max(report['newest'].values(), default='none yet')}"
            )
            if beat:
                shown = {name: report[name] for name in events.HEARTBEAT.fields}
                self.log(
                    events.HEARTBEAT(
                        **shown | {"alarms": [raised["alarm"] for raised in report["alarms"]]}
                    )
                )
        self._lock.pulse(self._monitor.state(self.config, self.ready))

    def _load(self) -> dict[str, int]:
        return {
            "waiting": len(self._planner.waiting),
            "running": len(self.dispatcher.runs),
            "unsent": len(self._outbox),
        }

    def _adopt(self, config: Config) -> None:
        self.config = self.dispatcher.config = config
        self.log.level = config.daemon.log_level
        settings = config.daemon
        self._inbox.settle_seconds = 0 if self.mode.once else settings.settle_seconds
        self._planner = Planner(config, self.layout, self.mode, self._inbox, self._ledger, self.log)
        if not self.mode.span:  # what `reprocess` publishes, the daemon reviews
            self._reviews.configure(config)
        begun = {region: iso(slot) for region, slot in self._ledger.begun.items()}
        self._regions.adopt([region.id for region in config.regions], begun | self._monitor.newest)
        self._alarms.keep_regions({region.id for region in config.regions})
        sweep = min(_SWEEP_SECONDS, settings.rescan_seconds * 2)
        self._scheduler.set(
            {
                "rescan": settings.rescan_seconds,
                "heartbeat": settings.heartbeat_seconds,
                "sweep": sweep,
                "report": _REPORT_SECONDS,
            }
        )

    def _reload(self) -> None:
        self.reload_asked = False
        self._notifier.reloading()
        try:
            config = load_config(self._config_file)
            check_jobs(config)
            if (config.satellite, config.daemon.scheduler) != (
                self.config.satellite,
                self.config.daemon.scheduler,
            ):
                raise ConfigError("`satellite` and `scheduler` change only with a restart", "E-163")
        except ConfigError as error:
            self.log(
                events.CONFIG_REJECTED(
                    file=str(self._config_file), reason=str(error), code=error.code
                )
            )
        else:
            if _inspection_settings(config) != _inspection_settings(self.config):
                self._intake.close()
                self._inbox.start_afresh(_inspection_settings(config))
                self._intake = self._make_intake(config)
            self._adopt(config)
            self._outbox.configure(config.daemon.dissemination)
            self.log(events.CONFIG_RELOADED(file=str(self._config_file)))
        if self.ready:
            self._notifier.send("READY=1")

    def _make_intake(self, config: Config) -> Intake:
        return Intake(
            config, self.layout, self._inbox, self.log, self.wake, with_optional=not self.mode.span
        )

    def _make_pool(self) -> Pool:
        return (Cluster if self.config.daemon.scheduler else Pool)(self.config.daemon, self.wake)

    def _renew_pool(self) -> None:
        self._pool.close()
        self._pool = self.dispatcher.pool = self._make_pool()
        self._pool_settings = _pool_settings(self.config)


def _ending(key: Key, status: SlotState) -> Event:
    """Return the event of a slot's last line, which an operator must not miss unless it is ok."""
    if key.stream == Stream.IMAGER and status == SlotState.FAILED:
        return events.SLOT_FAILED
    event = events.SLOT_DONE if key.stream == Stream.IMAGER else events.SOUNDER_DONE
    return event if status == SlotState.OK else event.at("warning")


def _pool_settings(config: Config) -> tuple[int | None, int | None]:
    return config.daemon.workers, config.daemon.threads


def _inspection_settings(config: Config) -> str:
    """Return all that the verdict on an input file depends on, besides the file."""
    external = config.clouds.source == "external" or takes_external_inputs(config)
    return repr(
        (
            _INSPECTION_VERSION,
            config.satellite,
            external and str(config.clouds.directory),
            config.sounder.model_dump_json(include={"maps": True, "quick_irs": {"eigenvectors"}}),
        )
    )

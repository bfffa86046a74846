"""Starts the daemon in this process: for good, for the slots present, or for a span of time."""

from __future__ import annotations

import os
import shutil
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from nwcd.config.configuration import Config
from nwcd.config.daemon import DisseminationSettings
from nwcd.daemon.lock import read_pulse
from nwcd.daemon.main_loop import Daemon
from nwcd.daemon.monitor import show_reprocessed
from nwcd.daemon.planner import Mode
from nwcd.model.errors import ConfigError
from nwcd.products.registry import check_jobs, make_folders
from nwcd.store.layout import Layout, iso


def run_daemon(layout: Layout, config: Config, config_file: Path, *, once: bool = False) -> int:
    """Return the exit status."""
    daemon = _run(layout, config, config_file, Mode(once))
    return int(once and daemon.dispatcher.failures > 0)


def run_again(
    layout: Layout,
    config: Config,
    config_file: Path,
    span: tuple[datetime, datetime],
    *,
    disseminate: bool,
    force: bool = False,
) -> int:
    """Run slots again with a journal and state of their own. Return the exit status."""
    root = layout
    scratch = f"tmp/reprocess-{os.getpid()}"
    layout = replace(root, scratch=scratch, exports=f"{scratch}/export")
    changes: dict[str, Any] = {"metrics_port": None, "pictures": False}
    changes |= {} if disseminate else {"dissemination": DisseminationSettings()}
    config = config.model_copy(update={"daemon": config.daemon.model_copy(update=changes)})
    shutil.rmtree(layout.tmp, ignore_errors=True)
    try:
        daemon = _run(layout, config, config_file, Mode(once=True, span=span, force=force))
    finally:
        shutil.rmtree(layout.tmp, ignore_errors=True)
    if read_pulse(root.root) is None:
        show_reprocessed(root)
    if daemon.signalled:
        return 1
    if not daemon.finished and not daemon.dispatcher.failures:
        raise ConfigError(
            f"--from, --to: {layout.satellite_input} has no slot from {iso(span[0])} to"
            f" {iso(span[1])}"
        )
    return int(daemon.dispatcher.failures > 0)


def _run(layout: Layout, config: Config, config_file: Path, mode: Mode) -> Daemon:
    check_jobs(config)
    make_folders(layout)
    received: list[int] = []
    daemon: Daemon | None = None

    def handle(number: int, frame: object = None) -> None:
        if daemon is None:
            received.append(number)
            return
        if number != signal.SIGHUP:
            daemon.stop_reason = signal.Signals(number).name
            daemon.signalled = True
        daemon.reload_asked |= number == signal.SIGHUP and not mode.once
        daemon.wake()

    with ExitStack() as exits:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            exits.callback(signal.signal, number, signal.signal(number, handle))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGHUP})  # held since the start
        daemon = Daemon(layout, config, config_file, mode, exits)
        for early in received:
            handle(early)
        daemon.run(
            _progress_bar(exits) if mode.once and sys.stdout.isatty() else lambda done, total: None
        )
    return daemon


def _progress_bar(exits: ExitStack) -> Callable[[int, int], None]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    bar = exits.enter_context(
        Progress(
            "{task.description}",
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            transient=True,
        )
    )
    task = bar.add_task("Starting (kernels compile once, after an install)", total=None)

    def show(done: int, total: int) -> None:
        if total:
            bar.update(task, description="Slots", completed=done, total=total)

    return show

"""The entry point. It imports nothing slow before the daemon is safe from SIGHUP."""

import signal
import sys


def main() -> None:
    if sys.argv[1:2] == ["run"]:
        _hold_hangups()
    from nwcd.cli.commands import run_command

    run_command()


def _hold_hangups() -> None:
    """Keep a SIGHUP pending until the daemon, with its handler in place, unblocks it."""
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
    # The daemon puts this handler back as it stops, when a SIGHUP must not kill it either.
    signal.signal(signal.SIGHUP, lambda number, frame: None)

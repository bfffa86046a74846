"""SIGHUP while the daemon and its workers start."""

import os
import signal
import sys
from pathlib import Path

from tests.support import Daemon, eventually, make_root

# Sends the signal as the command line's library is imported, long before the daemon exists.
HANGING_UP = """
import os, signal, sys
def hang_up(event, arguments):
    if event == "import" and arguments[0] == "typer":
        os.kill(os.getpid(), signal.SIGHUP)
sys.addaudithook(hang_up)
from nwcd.cli.main import main
main()
"""


def test_an_early_hangup_reloads_and_kills_no_worker(tmp_path):
    root = make_root(tmp_path, feed=None)
    with Daemon(root, command=[sys.executable, "-c", HANGING_UP], ready=False) as daemon:
        (worker,) = eventually(daemon.workers, 60)
        os.kill(worker.pid, signal.SIGHUP)
        daemon.wait("config_reloaded", seconds=60)
        daemon.wait("daemon_ready")
        assert daemon.workers() == [worker]
        assert "SigBlk:\t0000000000000000\n" in Path(f"/proc/{worker.pid}/status").read_text()
    assert not daemon.events("housekeeping_failed")

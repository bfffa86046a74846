"""`nwcd` with faults that a test sets off. Workers import this file too, and so get them.

The folder in FAULTS holds a file for each function that is to fail, with a word a line: each call
takes one. SIGUSR1 moves the daemon's clock on by a week.
"""

import errno
import os
import signal
import sys
import time
from pathlib import Path

from nwcd.daemon import worker

COMMAND = [sys.executable, __file__]
_resolve, _time = worker._resolve, time.time


def _fail(fault):
    if fault == "hang":
        time.sleep(1000)
    if fault == "memory":
        bytearray(1 << 60)
    if fault == "full":
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if fault == "wait":  # until the test has done its part
        waiting = Path(os.environ["FAULTS"], "waiting")
        waiting.touch()
        while waiting.exists():
            time.sleep(0.02)
    if fault in ("crash", "kill"):
        os.kill(os.getpid(), signal.SIGSEGV if fault == "crash" else signal.SIGKILL)


def _with_faults(name):
    function, plan = _resolve(name), Path(os.environ["FAULTS"], name.rpartition(":")[2])

    def call(*arguments):
        if isinstance(arguments[0], Path):  # a decoder fails on a file named after the fault
            _fail(arguments[0].stem)
        elif plan.exists() and (faults := plan.read_text().split()):
            plan.write_text("\n".join(faults[1:]))
            _fail(faults[0])
        return function(*arguments)

    return call


def _jump(number, frame):
    time.time = lambda: _time() + 7 * 86400


if __name__ in ("__main__", "__mp_main__"):
    worker._resolve = _with_faults
if __name__ == "__main__":
    from nwcd.cli.main import main

    signal.signal(signal.SIGUSR1, _jump)
    main()

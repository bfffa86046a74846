"""The lock that keeps a second daemon off a root, and the pulse that shows the first is alive."""

from __future__ import annotations

import fcntl
import os
import time
from contextlib import suppress
from pathlib import Path

from nwcd.model.errors import ConfigError

NAME = "nwcd.lock"


class RootLock:
    def __init__(self, folder: Path) -> None:
        self._file = os.open(folder / NAME, os.O_RDWR | os.O_CREAT, 0o644)
        for _ in range(10):  # `nwcd status` holds it for a moment, to see whether it is free
            with suppress(BlockingIOError):
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            time.sleep(0.03)
        owner = os.pread(self._file, 16, 0).decode(errors="replace").split()[:1]
        os.close(self._file)
        raise ConfigError(
            f"{folder}: another nwcd (process {''.join(owner) or 'unknown'}) is already running on"
            " this root; stop it, or give another --root"
        )

    def pulse(self, state: str) -> None:
        """Overwrite the same bytes, which works on a full disk too."""
        with suppress(OSError):
            os.pwrite(
                self._file,
                f"{os.getpid()} {time.monotonic():.1f} {state}".ljust(63).encode() + b"\n",
                0,
            )

    def release(self) -> None:
        os.close(self._file)


def read_pulse(folder: Path) -> tuple[int, float, str] | None:
    """Return the running daemon's process id, the age of its pulse in seconds and its state."""
    try:
        file = (folder / NAME).open("rb")
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise ConfigError(f"{folder / NAME}: {error.strerror}; ask as the daemon's user") from None
    with file:
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return None
        try:
            pid, moment, state = file.read().decode().split()
            return int(pid), time.monotonic() - float(moment), state
        except ValueError:
            return 0, 0.0, "starting"

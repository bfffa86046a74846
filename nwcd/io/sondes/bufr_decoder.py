"""Decodes BUFR with ecCodes in a process of its own, as a damaged message can crash or hang it.

The process starts on first use, and serves until this one ends or a message ends it.
"""

from __future__ import annotations

import atexit
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nwcd.model.arrays import Array
from nwcd.model.errors import NwcdError

_PROGRAM = Path(__file__).with_name("bufr_child.py")
_DOUBLE_BYTES = 8
_LOG_BYTES = 4096
_UNKNOWN_DESCRIPTOR = re.compile(r"unable to get descriptor (\d{6})")
_UNKNOWN_SEQUENCE = "Hash array no match"


class DecoderEndedError(ValueError):
    """A message crashed ecCodes, or kept it busy past its limit."""


@dataclass(frozen=True)
class Decoded:
    descriptors: list[int]  # expanded, but for delayed replications
    values: Array  # of one subset after another; NaN where missing
    names: list[list[str]]  # for each kind of station name: none, one for all, or one a subset


class _Child:
    def __init__(self) -> None:
        self.served = False
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(_PROGRAM)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._requests = self._process.stdin
        self._answers = self._process.stdout
        if b"ready\n" not in self._answers:
            cause = self._logged().strip().rpartition("\n")[2]
            self.stop()
            raise NwcdError(f"the BUFR decoder does not start: {cause or 'it was killed'}")

    def decode(self, message: bytes) -> Decoded | str | None:
        """Return the contents, or why there are none, or None if the process has ended."""
        self._log.truncate(0)
        try:
            self._requests.write(b"%d\n" % len(message) + message)
            self._requests.flush()
        except BrokenPipeError:
            return None
        line = self._answers.readline()
        if not line.endswith(b"\n"):
            return None
        answer = json.loads(line)
        values = self._answers.read(answer["count"] * _DOUBLE_BYTES)
        if len(values) < answer["count"] * _DOUBLE_BYTES:
            return None
        self.served = True
        if "error" not in answer:
            return Decoded(answer["descriptors"], np.frombuffer(values), answer["names"])
        unknown = _UNKNOWN_DESCRIPTOR.search(self._logged())
        if unknown or _UNKNOWN_SEQUENCE in answer["error"]:
            which = f"its descriptor {unknown[1]}" if unknown else "one of its sequences"
            return (
                f"{which} is in none of ecCodes' tables: it is damaged, or"
                " ECCODES_EXTRA_DEFINITION_PATH must name its producer's local tables"
            )
        return f"damaged: ecCodes cannot decode it ({answer['error']})"

    def stop(self) -> int:
        """Return the process's exit status."""
        self._process.kill()
        with suppress(BrokenPipeError):
            self._requests.close()
        self._answers.close()
        self._log.close()
        return self._process.wait()

    def _logged(self) -> str:
        return os.pread(self._log.fileno(), _LOG_BYTES, 0).decode(errors="replace")


_lock = threading.Lock()
_children: dict[int, _Child] = {}  # by the parent's id, so that a fork starts its own


def decode(message: bytes) -> Decoded:
    """Raise ValueError for a message that cannot be decoded."""
    with _lock:
        while True:
            if os.getpid() not in _children:
                _children[os.getpid()] = _Child()
            child = _children[os.getpid()]
            try:
                answer = child.decode(message)
            except BaseException:  # an answer that is half read would be taken for the next
                _stop()
                raise
            if isinstance(answer, Decoded):
                return answer
            if answer is not None:
                raise ValueError(answer)
            if _stop() == -signal.SIGPROF:
                raise DecoderEndedError("damaged: ecCodes does not finish decoding it")
            if not child.served:  # or else an earlier message may have done the harm
                raise DecoderEndedError("damaged: it crashes ecCodes")


@atexit.register
def _stop() -> int | None:
    child = _children.pop(os.getpid(), None)
    return child.stop() if child else None

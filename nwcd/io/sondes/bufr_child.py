"""The program that runs ecCodes for bufr_decoder.py. It imports nothing of nwcd, to start quickly.

A request is a line with a message's length, and the message. The answer is a line of JSON, and
as many doubles as its ``count`` says. The program ends when its input does.
"""

from __future__ import annotations

import json
import os
import resource
import signal
import sys
from contextlib import suppress
from typing import Any

import eccodes
import numpy as np

_MOST_MEMORY_BYTES = 3 << 30
# A sonde of 2,700 levels, in 58 kB, takes 0.2 s.
_LEAST_CPU_S = 5.0
_CPU_S_PER_BYTE = 1e-4
_NAME_KEYS = (
    "shipOrMobileLandStationIdentifier",
    "aircraftFlightNumber",
    "wigosLocalIdentifierCharacter",
)


def _decode(message: bytes) -> tuple[dict[str, Any], bytes]:
    handle = eccodes.codes_new_from_message(message)
    try:
        # Later tables only add entries, so the latest at hand serve for those that they have.
        latest = eccodes.codes_get(handle, "masterTablesVersionNumberLatest")
        if eccodes.codes_get(handle, "masterTablesVersionNumber") > latest:
            eccodes.codes_set(handle, "masterTablesVersionNumber", latest)
        eccodes.codes_set(handle, "skipExtraKeyAttributes", 1)
        eccodes.codes_set(handle, "unpack", 1)
        values = eccodes.codes_get_double_array(handle, "numericValues")
        answer = {
            "count": len(values),
            "descriptors": eccodes.codes_get_long_array(handle, "expandedDescriptors").tolist(),
            "names": [_texts(handle, key) for key in _NAME_KEYS],
        }
    finally:
        eccodes.codes_release(handle)
    return answer, np.where(values == eccodes.CODES_MISSING_DOUBLE, np.nan, values).tobytes()


def _texts(handle: Any, key: str) -> list[str]:
    with suppress(eccodes.CodesInternalError, UnicodeError):
        return list(eccodes.codes_get_string_array(handle, key))
    return []


def _serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # ecCodes prints on both
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # the limit is lower already
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    answers.write(b"ready\n")
    answers.flush()
    while line := sys.stdin.buffer.readline():
        message = sys.stdin.buffer.read(int(line))
        signal.setitimer(signal.ITIMER_PROF, _LEAST_CPU_S + _CPU_S_PER_BYTE * len(message))
        try:
            answer, values = _decode(message)
        except eccodes.CodesInternalError as error:
            answer, values = {"count": 0, "error": str(error)}, b""
        answers.write(json.dumps(answer).encode() + b"\n" + values)
        answers.flush()


if __name__ == "__main__":
    _serve()

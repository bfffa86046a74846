"""Reads a BUFR file of sondes or satellite winds, message by message."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from nwcd.io.sondes.ascent import Ascent, join_parts, located
from nwcd.io.sondes.bufr_decoder import DecoderEndedError, decode
from nwcd.io.sondes.bufr_local import is_local, local_reports
from nwcd.io.sondes.bufr_messages import Message, find_messages, split_message
from nwcd.io.sondes.bufr_reports import Reports, reports_of
from nwcd.io.sondes.bufr_sondes import SONDE_MARKS, ascents
from nwcd.io.sondes.bufr_winds import COMPUTATION_METHOD, satellite_winds
from nwcd.io.sondes.gathering import Gathering
from nwcd.model.sonde import References, ReferenceWinds

# BUFR's table A.
_SOUNDINGS = 2
_SATELLITE_WINDS = 5
_MOST_CRASHES = 10  # each costs a new process, or seconds of waiting


def read_bufr(contents: bytes) -> References:
    gathering = Gathering()
    parts: list[Ascent] = []
    crashes = 0
    for number, whole in enumerate(find_messages(contents), start=1):
        if crashes == _MOST_CRASHES:
            gathering.note(f"message {number} and the rest: left unread after so much damage")
            break
        with gathering.part(f"message {number}"):
            if whole is None:
                raise ValueError("cut short or damaged: it does not end where it says")
            try:
                parts += _read_message(split_message(whole), gathering)
            except DecoderEndedError:
                crashes += 1
                raise
    for ascent in join_parts(parts):
        with gathering.part(_name(ascent)):
            gathering.add_sonde(located(ascent))
    return gathering.result("BUFR")


def _read_message(message: Message, gathering: Gathering) -> list[Ascent]:
    """Gather the message's satellite winds, and return its sondes."""
    winds = []
    parts: list[Ascent] = []
    for reports in _reports(message):
        if reports.has(*SONDE_MARKS):
            parts += ascents(reports)
        elif reports.has(COMPUTATION_METHOD) or message.category == _SATELLITE_WINDS:
            winds.append(satellite_winds(reports, message.typical_time_s))
        elif message.category == _SOUNDINGS:
            parts += ascents(reports)
        else:
            raise ValueError(
                f"it holds neither sondes nor satellite winds, but data of category"
                f" {message.category}"
            )
    if winds:
        gathering.add_winds(ReferenceWinds.join(winds))
    return parts


def _reports(message: Message) -> Iterator[Reports]:
    if is_local(message):
        return local_reports(message)
    return reports_of(message, decode(message.whole))


def _name(ascent: Ascent) -> str:
    name = f"sonde {ascent.station or 'without a name'}"
    if np.isnan(ascent.launch_time_s):
        return name
    return f"{name} of {datetime.fromtimestamp(ascent.launch_time_s, UTC):%Y-%m-%d %H:%M}"

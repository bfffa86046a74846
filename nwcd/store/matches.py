"""The working file in which a channel's matches wait for the clouds."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from isal import isal_zlib

from nwcd.hrw.results import Matched
from nwcd.hrw.state import State
from nwcd.hrw.tracking import Matches
from nwcd.model.arrays import Array
from nwcd.model.errors import InputError
from nwcd.model.winds import Scale
from nwcd.store.bundle import load_bundle, save_bundle

_KIND = "matches"
_VERSION = 1


def save_matches(
    work: Path, channel: str, earlier: State, matched: Mapping[Scale, Matched]
) -> None:
    arrays: dict[str, Array] = {}
    for scale, own in matched.items():
        arrays |= {f"{scale}.matches.{name}": values for name, values in vars(own.matches).items()}
        arrays |= {f"{scale}.search.{name}": values for name, values in own.search_columns.items()}
    meta = {"tracers": _identity(earlier), "scales": list(matched)}
    save_bundle(work / f"{_KIND}-{channel}", _KIND, _VERSION, meta, arrays, checksum=True)


def load_matches(work: Path, channel: str, earlier: State) -> dict[Scale, Matched]:
    """Return the matches of these very tracers; none if they are absent or damaged."""
    try:
        bundle = load_bundle(work / f"{_KIND}-{channel}", _KIND, _VERSION)
    except (FileNotFoundError, InputError):
        return {}
    if bundle.meta["tracers"] != _identity(earlier):
        return {}
    return {
        scale: Matched(
            Matches(**bundle.under(f"{scale}.matches.")), bundle.under(f"{scale}.search.")
        )
        for scale in bundle.meta["scales"]
    }


def _identity(earlier: State) -> str:
    """A slot that is run again may have another image, other tracers or other levels for them."""
    checksum = isal_zlib.crc32(earlier.frame.counts.data)
    for scale in earlier.scales.values():
        for values in (scale.tracers.top, scale.tracers.left, scale.tracers.pressure_pa):
            checksum = isal_zlib.crc32(values.tobytes(), checksum)
    return f"{earlier.slot.isoformat()} {checksum:08x}"

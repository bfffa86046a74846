"""The file through which a slot's cloud mask hands what it has learnt to the next slot's."""

from __future__ import annotations

from pathlib import Path

from nwcd.clouds.mask_memory import MaskMemory
from nwcd.store.bundle import load_bundle, save_bundle

_KIND = "cloud-memory"
_VERSION = 1


def save_cloud_memory(work: Path, memory: MaskMemory) -> None:
    save_bundle(work / _KIND, _KIND, _VERSION, memory.scalars, memory.arrays, checksum=True)


def load_cloud_memory(work: Path) -> MaskMemory | None:
    """Return None if the slot left none. Raises InputError if it is damaged."""
    try:
        bundle = load_bundle(work / _KIND, _KIND, _VERSION)
    except FileNotFoundError:
        return None
    return MaskMemory(bundle.arrays, bundle.meta)

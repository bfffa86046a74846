"""Tells classes and flags, which must never be blended, from quantities."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

_CODES = ("flag_values", "flag_masks")
_CLASS_WORDS = {"flag", "flags", "flg", "class", "mask", "type"}
_DESCRIPTIONS = ("long_name", "standard_name", "units", "flag_meanings")
_LONGEST_ATTRIBUTE = 2000
_NO_UNITS = ("", "1", "none")


def is_class(name: str, stored: DTypeLike, attributes: Mapping[str, Any]) -> bool:
    """Judge by CF's attributes; else, of a variable without unit or scale, by its type or name."""
    if any(key in attributes for key in (*_CODES, "flag_meanings")) or name.endswith("_flag"):
        return True
    scaled = np.any(attributes.get("scale_factor", 1) != 1)
    if scaled or str(attributes.get("units", "")).lower() not in _NO_UNITS:
        return False
    words = re.split(r"[\W_]", name.lower())
    return np.dtype(stored).kind in "iu" or not _CLASS_WORDS.isdisjoint(words)


def description(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes that still hold for a variable once it is remapped."""
    kept: dict[str, Any] = {
        key: str(attributes[key])[:_LONGEST_ATTRIBUTE] for key in _DESCRIPTIONS if key in attributes
    }
    codes = {key: np.atleast_1d(attributes[key]) for key in _CODES if key in attributes}
    meanings = kept.pop("flag_meanings", "")
    count = len(meanings.split())
    if codes and all(own.dtype.kind in "iuf" and len(own) == count for own in codes.values()):
        return kept | codes | {"flag_meanings": meanings}
    if meanings:  # not in CF's form, but a reader needs it
        listed = "".join(f"{key} {' '.join(map(str, own))}; " for key, own in codes.items())
        kept["comment"] = f"{listed}meanings: {meanings}"[:_LONGEST_ATTRIBUTE]
    return kept

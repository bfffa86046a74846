"""Lays IASI's footprints out as they lie on the ground.

A scan takes 8 s and has 30 fields of 2 x 2 footprints, so it makes two lines of 60.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from nwcd.model.arrays import Array

COLUMNS = 60
_VIEWS = 120  # in a scan
_SCAN_S = 8.0
_FIELD_S = _SCAN_S / 37
# Of each of a field's four footprints: its place along the track, and along the scan.
_LINE_IN_FIELD = np.array([0, 1, 1, 0])
_COLUMN_IN_FIELD = np.array([1, 1, 0, 0])


def lay_out(
    satellite: Array, time_s: Array, scan_number: Array, view: Array
) -> tuple[Array, Array]:
    """Return each footprint's line and column. An empty line parts scans that do not adjoin."""
    field, corner = np.divmod(_from_zero(view), 4)
    start_s = time_s - field * _FIELD_S
    scans = np.column_stack([satellite, _spells(start_s), scan_number, np.zeros(len(view))])
    scans = np.nan_to_num(scans, nan=-1)
    # Footprints that claim one place go to further lines, so that none is lost.
    claims = Counter[tuple[float, ...]]()
    for scan, own in zip(scans, 4 * field + corner, strict=True):
        claim = (*scan, own)
        scan[-1] = claims[claim]
        claims[claim] += 1
    distinct, firsts, scan_of = np.unique(scans, axis=0, return_index=True, return_inverse=True)
    apart = (np.diff(distinct[:, 0]) != 0) | (abs(np.diff(start_s[firsts])) > 1.5 * _SCAN_S)
    first_lines = np.concatenate([[0], np.cumsum(2 + apart)])
    lines = first_lines[scan_of.ravel()] + _LINE_IN_FIELD[corner]
    return lines, 2 * field + _COLUMN_IN_FIELD[corner]


def _from_zero(view: Array) -> Array:
    """EUMETSAT numbers a scan's footprints from 0, others from 1. Without numbers, go by order."""
    if (view == _VIEWS).any() and not (view == 0).any():
        view = view - 1
    return np.where(view < _VIEWS, view, np.arange(len(view)) % _VIEWS).astype(int)


def _spells(start_s: Array) -> Array:
    """Number the runs of like starting times. A scan's own number comes round again."""
    order = np.argsort(start_s)
    spells = np.zeros(len(order))
    spells[order[1:]] = np.cumsum(np.diff(start_s[order]) > _SCAN_S / 2)
    return spells

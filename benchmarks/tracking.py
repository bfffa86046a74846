"""Exhaustive tracking of 24 x 24 tracers over 47 x 47 shifts, beside OpenCV, on one core.

Both get the same real images, as the 11-bit counts that nwcd tracks.
"""

from __future__ import annotations

import cv2
import numpy as np

from benchmarks.common import Figure, agree, timed
from benchmarks.peers import read_north
from nwcd.hrw import track
from nwcd.hrw.tracking import to_counts
from nwcd.runtime.threads import use_threads

SIZE = 24
REACH = 23
SPACING = 8


def run() -> list[Figure]:
    use_threads(1)
    images = np.array([read_north("1200"), read_north("1215")])
    first, second = to_counts(images, images.min(), images.max()).astype(np.float32)
    rows, columns = (axis.ravel() for axis in np.mgrid[30:960:SPACING, 30:2140:SPACING])

    def with_opencv() -> list[tuple[int, int]]:
        peaks = []
        for r, c in zip(rows.tolist(), columns.tolist(), strict=True):
            area = later[r - REACH : r + REACH + SIZE, c - REACH : c + REACH + SIZE]
            tracer = initial[r : r + SIZE, c : c + SIZE]
            peaks.append(cv2.minMaxLoc(cv2.matchTemplate(area, tracer, cv2.TM_CCOEFF_NORMED))[3])
        return peaks

    initial = first - first.mean()  # or OpenCV's sums lose digits
    later = second - first.mean()
    theirs, peaks = timed(with_opencv, 2)
    ours, matches = timed(lambda: track(first, second, rows, columns, subpixel=False))
    refined, _ = timed(lambda: track(first, second, rows, columns))
    found = np.isfinite(matches.score[:, 0])
    apart = np.abs(matches.whole[:, 0] - (np.array(peaks)[:, ::-1] - REACH)).max(1)[found]
    same = float(np.mean(apart == 0))
    agree(same > 0.99 and found.mean() > 0.5, f"only {same:.1%} of the peaks are the same")
    each = 1e6 / len(rows)
    products = len(rows) * (SIZE * (2 * REACH + 1)) ** 2
    detail = (
        f"{len(rows)} tracers, {ours * each:.1f} against {theirs * each:.1f} us each"
        f" ({refined * each:.1f} with the sub-pixel fit); {same:.2%} the same peaks;"
        f" {products / ours / 1e9:.0f} billion multiply-adds a second"
    )
    return [Figure("Tracking", theirs / ours, "x as fast as OpenCV", 5, detail=detail)]

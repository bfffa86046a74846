"""Tracking of 24 x 24 tracers over 47 x 47 shifts, beside OpenCV, on one core.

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
    slow, every = timed(
        lambda: track(first, second, rows, columns, subpixel=False, exhaustive=True), 1
    )
    found = np.isfinite(every.score)
    apart = np.abs(every.whole[:, 0] - (np.array(peaks)[:, ::-1] - REACH)).max(1)[found[:, 0]]
    same = float(np.mean(apart == 0))
    agree(same > 0.99 and found[:, 0].mean() > 0.5, f"only {same:.1%} of the peaks are OpenCV's")
    kept = np.isfinite(matches.score) & (matches.whole == every.whole).all(2)
    best, second_best, third_best = 100 * (kept & found).sum(0) / found.sum(0)
    each = 1e6 / len(rows)
    times = (
        f"{len(rows)} tracers, {ours * each:.1f} against {theirs * each:.1f} us each"
        f" ({refined * each:.1f} with the sub-pixel fit, {slow * each:.1f} if exhaustive)"
    )
    centres = f"{second_best:.0f}% of the second centres, {third_best:.0f}% of the third"
    return [
        Figure("Tracking", theirs / ours, "x as fast as OpenCV", 9, detail=times),
        Figure("Exhaustive peaks found", float(best), "%", 99, detail=centres),
    ]

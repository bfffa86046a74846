"""The temperature of thin high cloud, by the water vapour intercept.

Where one thin layer varies in thickness, its pixels' radiances in a vapour channel and in the
window lie on a line. That line meets the curve of opaque clouds at the layer's temperature.
"""

from __future__ import annotations

import numpy as np

from nwcd.clouds.view import window_of
from nwcd.geo.radiance import planck
from nwcd.model.arrays import Array
from nwcd.model.scene import Image, Scene
from nwcd.runtime.jit import kernel
from nwcd.runtime.threads import in_blocks

CELL, _REACH = 4, 2  # a line is fitted for each cell of pixels, over this many cells each way
_TEMPERATURES_K = np.arange(150, 350, 0.05)
_FEWEST, _LEAST_CORRELATION, _LEAST_SPREAD_K = 24, 0.75, 1.0


def thin_cloud_temperature(scene: Scene, usable: Array) -> Array:
    """Return it for each cell, from the ``usable`` pixels; NaN where they make no line."""
    window, found = (
        window_of(scene),
        np.full([-(-n // CELL) for n in usable.shape], np.nan, np.float32),
    )
    assert window
    for role in ("wv73", "wv62"):  # less vapour lies above the cloud in the first
        if vapour := scene.by_role(role):
            found = np.where(np.isnan(found), _intercepts(window, vapour, usable), found)
    return found


def at_pixels(cells: Array, rows: slice, columns: int) -> Array:
    return np.asarray(cells[np.arange(rows.start, rows.stop) // CELL].repeat(CELL, 1)[:, :columns])


def _intercepts(window: Image, vapour: Image, usable: Array) -> Array:
    curve = np.array(
        [planck(image.channel.wavelength_um, _TEMPERATURES_K) for image in (window, vapour)]
    )
    sums = np.zeros((*(-(-n // CELL) for n in usable.shape), 6))
    out = np.empty(sums.shape[:2], np.float32)
    in_blocks(
        lambda a, b: _add_up(window.values, vapour.values, usable, curve, sums, a, b), len(sums), 32
    )
    in_blocks(lambda a, b: _solve(sums, curve, out, a, b), len(sums), 32)
    return out


@kernel
def _add_up(
    window: Array, vapour: Array, usable: Array, curve: Array, sums: Array, start: int, stop: int
) -> None:
    for r in range(start * CELL, min(stop * CELL, len(window))):
        for c in range(window.shape[1]):
            if usable[r, c] and 150 < window[r, c] < 349 and 150 < vapour[r, c] < 349:
                x, y = (
                    curve[0, int((window[r, c] - 150) * 20)],
                    curve[1, int((vapour[r, c] - 150) * 20)],
                )
                for k, term in enumerate((1.0, x, y, x * x, x * y, y * y)):
                    sums[r // CELL, c // CELL, k] += term


@kernel
def _solve(sums: Array, curve: Array, out: Array, start: int, stop: int) -> None:
    for i in range(start, stop):
        for j in range(sums.shape[1]):
            out[i, j] = np.nan
            if sums[i, j, 0] == 0:
                continue
            n = x = y = xx = xy = yy = 0.0
            for a in range(max(i - _REACH, 0), min(i + _REACH + 1, sums.shape[0])):
                for b in range(max(j - _REACH, 0), min(j + _REACH + 1, sums.shape[1])):
                    n, x, y = n + sums[a, b, 0], x + sums[a, b, 1], y + sums[a, b, 2]
                    xx, xy, yy = xx + sums[a, b, 3], xy + sums[a, b, 4], yy + sums[a, b, 5]
            x, y = x / n, y / n
            xx, xy, yy = xx / n - x * x, xy / n - x * y, yy / n - y * y
            k = min(np.searchsorted(curve[0], x), curve.shape[1] - 21)
            varied = xx > (_LEAST_SPREAD_K * (curve[0, k + 20] - curve[0, k])) ** 2
            if n < _FEWEST or not (varied and xy > _LEAST_CORRELATION * np.sqrt(xx * yy)):
                continue
            above = np.inf  # how far the curve lies above the line, going colder by 0.5 K
            while k >= 700:
                before, above = above, curve[1, k] - y - xy / xx * (curve[0, k] - x)
                if above <= 0 or above > before:  # they cross, or come no closer
                    if above <= 0 or above < 0.15 * curve[1, k]:
                        out[i, j] = 150 + k / 20
                    break
                k -= 10

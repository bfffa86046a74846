"""Schwarzschild's equation through plane layers that absorb and emit, but do not scatter."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from nwcd.model.arrays import Array
from nwcd.radiative._kernels import layering
from nwcd.runtime.jit import fast_kernel, kernel

Single: TypeAlias = np.float32

COLDEST_K = 100.0
EMISSION_STEP_K = 0.5
EMISSION_ROWS = 601
ABSORPTION_COLDEST_K = 160.0
ABSORPTION_STEP_K = 5.0
ABSORPTION_ROWS = 36

# The parts of the absorption, by what each is proportional to.
AIR = 0
OZONE = 1
VAPOUR = 2
VAPOUR_SQUARED = 3
PARTS = 4

_ONE = np.float32(1)
_TWO = np.float32(2)
_THINNEST = np.float32(1e-9)
_THICKEST = np.float32(40)
_LEAST_TRANSMITTANCE = np.float32(1e-12)  # which keeps sums clear of slow, subnormal numbers
_EIGHTH = np.float32(1 / 8)
_INVERSE_FACTORIALS = (np.float32(1 / 2), np.float32(1 / 6), np.float32(1 / 24))
# Diffuse radiation crosses a column of depth d as if on a slant of -ln(2 E3(d)) / d, which is
# within 2% of _THICK_SLANT + _EXTRA_SLANT / (1 + 2 d) up to a depth of 2.
_THICK_SLANT = np.float32(1.3)
_EXTRA_SLANT = np.float32(0.65)
_NEARLY_EQUAL = 1e-4


class Spectrum(NamedTuple):
    """The terms of some channels."""

    first_term: Array  # (channel + 1,)
    pressure_pa: Array  # of the absorption's rows
    absorption: Array  # (pressure, temperature, part, term): optical depth for each Pa
    emission: Array  # (temperature, term): a black body's radiance, times the term's weight


class Profiles(NamedTuple):
    """Float32 (profile, level), with the top first, and (profile,)."""

    pressure_pa: Array
    temperature_k: Array
    humidity: Array
    ozone: Array
    surface_pa: Array
    skin_k: Array
    secant: Array


class Radiances(NamedTuple):
    """Float32 (profile, level, channel) and (profile, channel). The levels may be left out."""

    transmittance: Array
    above: Array
    overcast: Array
    downward: Array
    surface_transmittance: Array
    upwelling: Array
    downwelling: Array


@kernel
def solve(
    spectrum: Spectrum, standard: Array, given: Profiles, out: Radiances, start: int, stop: int
) -> None:
    """Fill ``out`` for a run of profiles; with NaN for one that lacks a value."""
    levels = given.pressure_pa.shape[1]
    rows = levels + layering.SPARE_LEVELS
    terms = spectrum.emission.shape[1]
    column = np.empty((rows, layering.QUANTITIES))
    place = np.empty(levels, np.intp)
    depth = np.empty((rows, terms), np.float32)
    black = np.empty((rows, terms), np.float32)
    through = np.empty((rows, terms), np.float32)
    up = np.empty((rows, terms), np.float32)
    down = np.empty((rows, terms), np.float32)
    for n in range(start, stop):
        count = layering.fill_column(
            given.pressure_pa[n],
            given.temperature_k[n],
            given.humidity[n],
            given.ozone[n],
            given.surface_pa[n],
            standard,
            column,
            place,
        )
        if count == 0 or not math.isfinite(given.skin_k[n] + given.secant[n]):
            _blank(out, n)
            continue
        _optical_depths(spectrum, column, count, depth)
        for k in range(count):
            _emit(spectrum.emission, column[k, layering.TEMPERATURE], black, k)
        _upward(depth, black, count, given.secant[n], through, up)
        _downward(depth, black, count, down)
        _sum_terms(
            spectrum.first_term,
            place[: out.above.shape[1]],
            (black, through, up, down),
            (out.transmittance[n], out.above[n], out.overcast[n], out.downward[n]),
        )
        # The ground emits at the skin's temperature, and not at the air's.
        place[0] = count - 1
        _emit(spectrum.emission, np.float64(given.skin_k[n]), black, count - 1)
        ground = slice(n, n + 1)
        _sum_terms(
            spectrum.first_term,
            place[:1],
            (black, through, up, down),
            (
                out.surface_transmittance[ground],
                out.upwelling[ground],
                depth,
                out.downwelling[ground],
            ),
        )


@kernel
def _blank(out: Radiances, n: int) -> None:
    for field in (out.transmittance, out.above, out.overcast, out.downward):
        field[n].fill(np.nan)
    for field in (out.surface_transmittance, out.upwelling, out.downwelling):
        field[n].fill(np.nan)


@fast_kernel
def _optical_depths(spectrum: Spectrum, column: Array, count: int, depth: Array) -> None:
    """Fill in the vertical optical depth of the layer under each level."""
    nodes_pa = spectrum.pressure_pa
    table = spectrum.absorption
    i = 0
    for k in range(count - 1):
        thickness_pa = column[k + 1, layering.PRESSURE] - column[k, layering.PRESSURE]
        middle_pa = column[k, layering.PRESSURE] + thickness_pa / 2
        middle_k = (column[k, layering.TEMPERATURE] + column[k + 1, layering.TEMPERATURE]) / 2
        ozone = np.float32(_log_mean(column[k, layering.OZONE], column[k + 1, layering.OZONE]))
        vapour = np.float32(_log_mean(column[k, layering.VAPOUR], column[k + 1, layering.VAPOUR]))
        while i < len(nodes_pa) - 2 and nodes_pa[i + 1] < middle_pa:
            i += 1
        lower = min(max((middle_pa - nodes_pa[i]) / (nodes_pa[i + 1] - nodes_pa[i]), 0.0), 1.0)
        j, warmer = _row((middle_k - ABSORPTION_COLDEST_K) / ABSORPTION_STEP_K, ABSORPTION_ROWS)
        for term in range(depth.shape[1]):
            depth[k, term] = 0
        for di in range(2):
            for dj in range(2):
                share = (lower if di else 1 - lower) * (warmer if dj else 1 - warmer)
                amount = np.float32(share * thickness_pa)
                corner = table[i + di, j + dj]
                for term in range(depth.shape[1]):
                    moist = corner[VAPOUR, term] + vapour * corner[VAPOUR_SQUARED, term]
                    dry = corner[AIR, term] + ozone * corner[OZONE, term]
                    depth[k, term] += amount * (dry + vapour * moist)


@fast_kernel
def _log_mean(first: float, second: float) -> float:
    """Return the mean of what changes exponentially between two values."""
    if abs(second - first) < _NEARLY_EQUAL * first:
        return first
    return (second - first) / math.log(second / first)


@fast_kernel
def _row(position: float, rows: int) -> tuple[int, float]:
    """Return the row of a table before a position, and the share of the next."""
    inside = min(max(position, 0.0), rows - 1.0)
    row = min(int(inside), rows - 2)
    return row, inside - row


@fast_kernel
def _emit(emission: Array, temperature_k: float, black: Array, k: int) -> None:
    row, share = _row((temperature_k - COLDEST_K) / EMISSION_STEP_K, EMISSION_ROWS)
    warmer = np.float32(share)
    for term in range(black.shape[1]):
        colder = emission[row, term]
        black[k, term] = colder + warmer * (emission[row + 1, term] - colder)


@fast_kernel
def _layer(slant_depth: Single, near: Single, far: Single) -> tuple[Single, Single]:
    """Return a layer's transmittance, and what it emits from its near side.

    The Planck radiance is linear in optical depth. exp(x) - 1 comes from its series at x / 8,
    doubled three times: that vectorises, and stays exact for thin layers.
    """
    depth: Single = min(max(slant_depth, _THINNEST), _THICKEST)
    x = depth * _EIGHTH
    second, third, fourth = _INVERSE_FACTORIALS
    grown = x * (_ONE + x * (second + x * (third + x * fourth)))
    grown *= _TWO + grown
    grown *= _TWO + grown
    grown *= _TWO + grown
    passed = _ONE / (_ONE + grown)
    absorbed = grown * passed
    return passed, near * absorbed + (far - near) * (absorbed / depth - passed)


@fast_kernel
def _upward(
    depth: Array, black: Array, count: int, secant: float, through: Array, up: Array
) -> None:
    """Fill in each level's transmittance to space, and what the gas above it sends there."""
    through[0] = 1
    up[0] = 0
    for k in range(count - 1):
        for term in range(depth.shape[1]):
            passed, emitted = _layer(secant * depth[k, term], black[k, term], black[k + 1, term])
            up[k + 1, term] = up[k, term] + through[k, term] * emitted
            through[k + 1, term] = max(through[k, term] * passed, _LEAST_TRANSMITTANCE)


@fast_kernel
def _downward(depth: Array, black: Array, count: int, down: Array) -> None:
    """Fill in the flux that falls on each level, over pi."""
    slant = np.zeros(depth.shape[1], np.float32)
    for k in range(count - 1):
        for term in range(len(slant)):
            slant[term] += depth[k, term]
    for term in range(len(slant)):
        slant[term] = _THICK_SLANT + _EXTRA_SLANT / (_ONE + _TWO * slant[term])
        down[0, term] = 0
    for k in range(count - 1):
        for term in range(len(slant)):
            path = slant[term] * depth[k, term]
            passed, emitted = _layer(path, black[k + 1, term], black[k, term])
            down[k + 1, term] = down[k, term] * passed + emitted


@fast_kernel
def _sum_terms(
    first_term: Array,
    rows: Array,
    by_term: tuple[Array, Array, Array, Array],
    by_channel: tuple[Array, Array, Array, Array],
) -> None:
    """Sum each channel's terms, weighted so that products of the sums are the sums of products."""
    black, through, up, down = by_term
    transmittance, above, overcast, downward = by_channel
    for level in range(len(rows)):
        k = np.uintp(rows[level])
        for channel in range(len(first_term) - 1):
            emitted = np.float32(0)
            arriving = np.float32(0)
            gas = np.float32(0)
            reflected = np.float32(0)
            for term in range(np.uintp(first_term[channel]), np.uintp(first_term[channel + 1])):
                emitted += black[k, term]
                arriving += black[k, term] * through[k, term]
                gas += up[k, term]
                reflected += down[k, term] * through[k, term]
            passed = arriving / emitted
            transmittance[level, channel] = passed
            above[level, channel] = gas
            overcast[level, channel] = gas + arriving
            downward[level, channel] = reflected / passed

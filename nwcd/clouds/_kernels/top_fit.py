"""The fit of one cloud layer to a pixel's thermal channels, at every candidate level.

A layer of transmittance t, over a radiance G, shows O + t (G - O), where O is what it would show
if opaque. At each level the window channel gives t. The model is made linear there in four
unknowns with Gaussian priors: t, the cloud's temperature, the temperature below, and the
particles' size. They are integrated out (Rodgers 2000), which leaves the level's evidence. The
cloud's temperature also moves the top between levels, so no level shows.

Each loop over levels is free of calls and works on records, whose fixed layout lets it vectorise.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from nwcd.clouds._kernels.top_records import (
    HYPOTHESES,
    ICE,
    LAYERED,
    LEVELS,
    SLOTS,
    WATER,
    F,
    Fit,
)
from nwcd.model.arrays import Array
from nwcd.runtime.jit import fast_kernel

_0 = F(0)
_1 = F(1)
_HALF = F(0.5)
_TINY = F(1e-35)

# The prior of transmittance for each hypothesis: the share of opaque cloud; the rest is even.
_OPAQUE_SHARE = np.array([0.6, 0.25, 0.0], F)
_HYPOTHESIS_SHARE = np.array([0.6, 0.3, 0.1], F)
# The width of the Gaussian that stands for that prior about a level's own transmittance.
_T_ERROR_OPAQUE = F(0.01)
_T_ERROR_GROWTH = F(0.7)
_T_ERROR_MOST = F(0.25)
_GAUSSIAN_AREA = F(np.sqrt(2 * np.pi))
_LEAST_CONTRAST_K2 = F(0.25)
# The lower layer starts from this level of water, about 250 hPa above the ground, or from the
# first below it that is so much warmer than the pixel.
_LOWER_LEVEL = 8
_LOWER_CONTRAST_K = F(4.0)
_LOWER_ERROR_K = F(8.0)
_STREAK_ODDS = F(100.0)  # for thin ice, where the image shows streaks of ice
_STREAK_T = F(0.2)  # the transmittance from which those odds hold in full
# How the clear sky's bias is spread over the height of the gas is known only to within this share.
_BIAS_ERROR = F(1.0)
# The window alone cannot tell thin cloud from opaque cloud lower down. Then opaque is presumed.
_THIN_ODDS_WITH_WINDOW_ALONE = F(1e-5)
_WORST_MISFIT = F(3000.0)  # keeps the weights within float32
_FREEDOM = F(10.0)  # of the Student distribution that stands for the errors' long tails
# What is left of a level's weight if it is far from the vapour intercept. A lower layer's own
# texture spoils the intercept.
_INTERCEPT_FLOOR = np.array([0.03, 0.03, 0.15], F)
_INTERCEPT_ERROR_K2 = F(1.0)
_COLDEST_WATER_MARGIN_K = F(6.0)


@fast_kernel
def _shapes(t: Any) -> tuple[Any, Any]:
    """The two shapes, zero at both ends, by which a channel's transmittance leaves the window's."""
    opacity = _1 - t
    square = opacity * opacity
    return t * opacity, t * square * square


@fast_kernel
def _bell(square: Any) -> Any:
    """Stand in for exp(-square / 2), with longer tails."""
    root = _1 / (_1 + square * F(1 / 8))
    return (root * root) * (root * root)


@fast_kernel
def _start_levels(
    column: Any, work: Any, hypothesis: int, temperature_error_k: float, thin_odds: F
) -> None:
    """Solve the window for each level's transmittance, and give the level its prior."""
    phase = min(hypothesis, ICE)
    opaque_share = _OPAQUE_SHARE[hypothesis]
    share = _HYPOTHESIS_SHARE[hypothesis]
    scale = work.scale[0]
    seen = work.seen[0]
    below = work.below[0]
    model_variance = F(temperature_error_k * temperature_error_k)
    for k in range(LEVELS):
        half_step = _HALF * column.step_k[phase, k]
        cloud_error = np.sqrt(model_variance + half_step * half_step)
        opaque = column.opaque[phase, 0, k] * scale + work.bias[0] * column.absorbed[phase, 0, k]
        contrast = below - opaque
        t = (seen - opaque) * contrast / (contrast * contrast + _LEAST_CONTRAST_K2)
        t = min(max(t, _0), _1)
        # A level that is colder than the pixel by no more than its own error may still be opaque.
        excess = t * contrast / (cloud_error * column.per_kelvin[phase, 0, k] * scale)
        nearness = _bell(excess * excess)
        t *= _1 - nearness
        t_error = min(_T_ERROR_OPAQUE + _T_ERROR_GROWTH * t, _T_ERROR_MOST)
        mass = opaque_share * nearness + thin_odds * (_1 - opaque_share) * _GAUSSIAN_AREA * t_error
        work.weight[k] = share * mass * column.prior[phase, k]
        work.t[k] = t
        work.t_error[k] = t_error
        work.cloud_error[k] = cloud_error
        opacity = _1 - t
        work.shape[0, k], work.shape[1, k] = _shapes(t)
        work.shape_slope[0, k] = opacity - t
        work.shape_slope[1, k] = opacity * opacity * opacity * (opacity - F(4) * t)
        work.determinant[k] = _1
        # The unknowns are in units of their priors' deviations.
        work.tt[k] = work.cc[k] = work.bb[k] = work.ss[k] = _1
        work.rr[k] = work.rt[k] = work.rc[k] = work.rb[k] = work.rs[k] = _0
        work.tc[k] = work.tb[k] = work.ts[k] = work.cb[k] = work.cs[k] = work.bs[k] = _0


@fast_kernel
def _add_channel(
    column: Any, work: Any, channel: Any, c: int, phase: int, below_error_k: F
) -> None:
    scale = work.scale[c]
    seen = work.seen[c]
    below = work.below[c]
    bias = work.bias[c]
    below_effect = work.below_per_kelvin[c] * below_error_k
    noise = work.noise[c]
    gas = work.gas[c]
    ground = work.ground[c]
    bend_0 = channel.bend[phase, 0]
    bend_1 = channel.bend[phase, 1]
    size_0 = channel.size[phase, 0]
    size_1 = channel.size[phase, 1]
    opaque_variance = channel.opaque_error_k[phase] * channel.opaque_error_k[phase]
    for k in range(LEVELS):
        absorbed = column.absorbed[phase, c, k]
        opaque = column.opaque[phase, c, k] * scale + bias * absorbed
        contrast = below - opaque
        t = work.t[k] + bend_0 * work.shape[0, k] + bend_1 * work.shape[1, k]
        t_slope = _1 + bend_0 * work.shape_slope[0, k] + bend_1 * work.shape_slope[1, k]
        opacity = _1 - t
        gas_seen = t + opacity * absorbed
        variance = noise + gas * gas_seen * gas_seen + ground * t * t + opaque_variance * opacity
        bias_error = _BIAS_ERROR * bias * opacity * min(absorbed, _HALF)
        variance += bias_error * bias_error
        weight = _1 / variance
        residual = seen - opaque - t * contrast
        by_t = work.t_error[k] * t_slope * contrast
        by_cloud = work.cloud_error[k] * opacity * column.per_kelvin[phase, c, k] * scale
        by_below = t * below_effect
        by_size = (size_0 * work.shape[0, k] + size_1 * work.shape[1, k]) * contrast
        work.determinant[k] *= variance / noise
        work.rr[k] += weight * residual * residual
        work.rt[k] += weight * residual * by_t
        work.rc[k] += weight * residual * by_cloud
        work.rb[k] += weight * residual * by_below
        work.rs[k] += weight * residual * by_size
        work.tt[k] += weight * by_t * by_t
        work.tc[k] += weight * by_t * by_cloud
        work.tb[k] += weight * by_t * by_below
        work.ts[k] += weight * by_t * by_size
        work.cc[k] += weight * by_cloud * by_cloud
        work.cb[k] += weight * by_cloud * by_below
        work.cs[k] += weight * by_cloud * by_size
        work.bb[k] += weight * by_below * by_below
        work.bs[k] += weight * by_below * by_size
        work.ss[k] += weight * by_size * by_size


@fast_kernel
def _solve_levels(column: Any, work: Any, phase: int) -> None:
    """Eliminate the unknowns one by one: size, transmittance, below, and last the cloud."""
    for k in range(LEVELS):
        per_ss = _1 / work.ss[k]
        tt = max(work.tt[k] - work.ts[k] * work.ts[k] * per_ss, _1)
        tb = work.tb[k] - work.ts[k] * work.bs[k] * per_ss
        tc = work.tc[k] - work.ts[k] * work.cs[k] * per_ss
        rt = work.rt[k] - work.ts[k] * work.rs[k] * per_ss
        per_tt = _1 / tt
        bb = max(work.bb[k] - work.bs[k] * work.bs[k] * per_ss - tb * tb * per_tt, _1)
        cb = work.cb[k] - work.bs[k] * work.cs[k] * per_ss - tb * tc * per_tt
        rb = work.rb[k] - work.bs[k] * work.rs[k] * per_ss - tb * rt * per_tt
        per_bb = _1 / bb
        cc = work.cc[k] - work.cs[k] * work.cs[k] * per_ss - tc * tc * per_tt - cb * cb * per_bb
        rc = work.rc[k] - work.cs[k] * work.rs[k] * per_ss - tc * rt * per_tt - cb * rb * per_bb
        cc = max(cc, _1)
        per_cc = _1 / cc
        explained = work.rs[k] * work.rs[k] * per_ss + rt * rt * per_tt + rb * rb * per_bb
        misfit = max(work.rr[k] - explained - rc * rc * per_cc, _0)
        cloud = rc * per_cc
        below = (rb - cb * cloud) * per_bb
        t_change = (rt - tb * below - tc * cloud) * per_tt * work.t_error[k]
        # No cloud is more than opaque, or less than absent.
        t = work.t[k] + t_change
        outside = (t - min(max(t, _0), _1)) / work.t_error[k]
        misfit = min(misfit + outside * outside, _WORST_MISFIT)

        likelihood = _1 / (_1 + misfit / _FREEDOM)  # to the power of 8, for about six channels
        likelihood *= likelihood
        likelihood *= likelihood
        likelihood *= likelihood
        volume = np.sqrt(work.determinant[k]) * np.sqrt(work.ss[k] * tt * bb * cc)
        work.weight[k] *= likelihood / volume

        # The change of temperature is shared between a move of the level and the model's error.
        cloud_error = work.cloud_error[k]
        step = column.step_k[phase, k]
        levels_per_unit = _HALF * _HALF * step / cloud_error
        move = min(max(cloud * levels_per_unit, -_1), _1)
        work.level[k] = F(k) + move
        work.spread[k] = _HALF * _HALF - levels_per_unit * levels_per_unit * (_1 - per_cc)
        work.offset[k] = cloud * cloud_error - move * step
        work.t[k] = min(max(t, _0), _1)
        work.warming[k] = below
        work.misfit[k] = misfit


@fast_kernel
def _sum_levels(
    column: Any, work: Any, hypothesis: int, line: tuple[int, F, F], streaks: F, summary: Any
) -> None:
    """Weigh the levels by what the pixels around show, and sum them.

    Those are favoured whose opaque cloud lies on the ``line`` of vapour against window radiance:
    its slot, which is 0 without one, its slope and that slope's variance. The line owes nothing to
    the humidity below the cloud (Szejwach 1982; Schmetz et al. 1993).
    """
    phase = min(hypothesis, ICE)
    floor = _INTERCEPT_FLOOR[hypothesis]
    c, slope, slope_variance = line
    streak_odds = _STREAK_ODDS * streaks if phase == ICE else _0
    evidence = level = square = emissivity = offset = warming = misfit = _0
    under = under_level = under_square = aloft = aloft_level = aloft_square = _0
    for k in range(LEVELS):
        absorbed = column.absorbed[phase, c, k]
        window = work.seen[0] - column.opaque[phase, 0, k] * work.scale[0]
        vapour = work.seen[c] - column.opaque[phase, c, k] * work.scale[c] - work.bias[c] * absorbed
        miss = vapour - slope * window
        variance = slope_variance * window * window + work.gas[c] * absorbed * absorbed
        by_line = floor + _bell(miss * miss / (variance + _INTERCEPT_ERROR_K2))
        by_streaks = _1 + streak_odds * min(work.t[k] / _STREAK_T, _1)
        weight = work.weight[k] * (by_line if c else _1) * by_streaks

        own_square = work.level[k] * work.level[k] + work.spread[k]
        evidence += weight
        level += weight * work.level[k]
        square += weight * own_square
        emissivity += weight * (_1 - work.t[k])
        offset += weight * work.offset[k]
        warming += weight * work.warming[k]
        misfit += weight * work.misfit[k]
        aloft_weight = weight * column.aloft[k]
        aloft += aloft_weight
        aloft_level += aloft_weight * work.level[k]
        aloft_square += aloft_weight * own_square
        under_weight = weight * max(_1 - column.aloft[k], _0)
        under += under_weight
        under_level += under_weight * work.level[k]
        under_square += under_weight * own_square
    summary.evidence = evidence
    summary.level = level
    summary.square = square
    summary.emissivity = emissivity
    summary.offset = offset
    summary.warming = warming
    summary.misfit = misfit
    summary.under = under
    summary.under_level = under_level
    summary.under_square = under_square
    summary.aloft = aloft
    summary.aloft_level = aloft_level
    summary.aloft_square = aloft_square


@fast_kernel
def _part_at_inversion(water: Any, out: Array, n: int) -> None:
    """Give water's level under and above an inversion apart, since their mean is neither."""
    under = water.under + _TINY
    aloft = water.aloft + _TINY
    under_level = water.under_level / under
    aloft_level = water.aloft_level / aloft
    out[Fit.LEVEL + WATER, n] = under_level
    out[Fit.VARIANCE + WATER, n] = water.under_square / under - under_level * under_level
    out[Fit.ALOFT_LEVEL.value, n] = aloft_level
    out[Fit.ALOFT_VARIANCE.value, n] = water.aloft_square / aloft - aloft_level * aloft_level
    out[Fit.ALOFT_ODDS.value, n] = np.log(water.aloft / under) if water.aloft > 0 else -np.inf


@fast_kernel
def _put_over_lower_cloud(column: Any, work: Any) -> F:
    """Make the radiance from below a lower cloud's, and return that cloud's level."""
    wanted = (work.seen[0] + _LOWER_CONTRAST_K) / work.scale[0]
    k = _LOWER_LEVEL - 1
    while k > 0 and column.opaque[WATER, 0, k] < wanted:
        k -= 1
    lower = column.opaque[WATER, 0, k]
    upper = column.opaque[WATER, 0, k + 1]
    up = min(max((lower - wanted) / max(lower - upper, _TINY), _0), _1)
    down = _1 - up
    for c in range(SLOTS):
        opaque = down * column.opaque[WATER, c, k] + up * column.opaque[WATER, c, k + 1]
        absorbed = down * column.absorbed[WATER, c, k] + up * column.absorbed[WATER, c, k + 1]
        slope = down * column.per_kelvin[WATER, c, k] + up * column.per_kelvin[WATER, c, k + 1]
        work.below[c] = opaque * work.scale[c] + work.bias[c] * absorbed
        work.below_per_kelvin[c] = slope * work.scale[c]
    return F(k) + up


@fast_kernel
def fit_pixels(
    nodes: Array,
    y: Array,
    x: Array,
    land: Array,
    seen: Array,
    seen_slope: Array,
    clear: Array,
    clear_slope: Array,
    channels: Array,
    vapour_slot: int,
    line_slope: Array,
    line_variance: Array,
    streaks: Array,
    temperature_error_k: float,
    sea_error_k: float,
    land_error_k: float,
    columns: Array,
    flat_column: Array,
    works: Array,
    summaries: Array,
    out: Array,
) -> None:
    """Fill ``out``, on (`Fit`, pixel).

    ``nodes`` is `COLUMN` as plain numbers on (lat, lon, number), and ``y`` and ``x`` index it.
    The radiances and their slopes with temperature are on (slot, pixel), NaN where not to be used.
    ``columns`` is room for one `COLUMN`, and ``flat_column`` the same memory as plain numbers.
    ``works`` is room for one `WORK`, and ``summaries`` for a `SUMMARY` of each hypothesis, with a
    last one of zeros.
    """
    work = works[0]
    column = columns[0]
    for n in range(len(y)):
        j = min(int(y[n]), nodes.shape[0] - 2)
        i = min(int(x[n]), nodes.shape[1] - 2)
        north = y[n] - F(j)
        east = x[n] - F(i)
        south_west = (_1 - north) * (_1 - east)
        south_east = (_1 - north) * east
        north_west = north * (_1 - east)
        north_east = north * east
        for m in range(len(flat_column)):
            southern = south_west * nodes[j, i, m] + south_east * nodes[j, i + 1, m]
            northern = north_west * nodes[j + 1, i, m] + north_east * nodes[j + 1, i + 1, m]
            flat_column[m] = southern + northern

        # The part of the clear sky's bias that the skin does not explain is the gas's.
        skin_bias_k = (clear[0, n] - column.clear[0]) / column.clear_per_kelvin[0]
        skin_bias_k *= column.skin_share
        used = 0
        for c in range(SLOTS):
            work.scale[c] = _0
            if np.isnan(seen[c, n] + clear[c, n]):
                continue
            used += 1
            channel = channels[c]
            scale = _1 / seen_slope[c, n]
            bias = clear[c, n] - column.clear[c] - skin_bias_k * column.clear_per_kelvin[c]
            work.scale[c] = scale
            work.seen[c] = seen[c, n] * scale
            work.below[c] = clear[c, n] * scale
            work.below_per_kelvin[c] = column.clear_per_kelvin[c] * scale
            work.bias[c] = bias * scale
            radiance_noise = channel.noise_radiance * scale
            gas = channel.gas_error_k * clear_slope[c, n] * scale
            ground = channel.land_error_k * work.below_per_kelvin[c] if land[n] else _0
            work.noise[c] = channel.noise_k * channel.noise_k + radiance_noise * radiance_noise
            work.gas[c] = gas * gas
            work.ground[c] = ground * ground

        coldest_water = column.opaque[WATER, 0, LEVELS - 1] * work.scale[0]
        may_be_water = work.seen[0] > coldest_water - _COLDEST_WATER_MARGIN_K
        has_line = work.scale[vapour_slot] > 0 and vapour_slot > 0 and line_variance[n] >= 0
        line = (0, _0, _0)
        if has_line:
            ratio = work.scale[vapour_slot] / work.scale[0]
            line = (vapour_slot, line_slope[n] * ratio, line_variance[n] * ratio * ratio)
        thin_odds = _1 if used > 1 else _THIN_ODDS_WITH_WINDOW_ALONE
        lower_level = _0
        for hypothesis in range(WATER if may_be_water else ICE, HYPOTHESES):
            phase = min(hypothesis, ICE)
            below_error_k = F(land_error_k if land[n] else sea_error_k)
            if hypothesis == LAYERED:
                lower_level = _put_over_lower_cloud(column, work)
                below_error_k = _LOWER_ERROR_K
            _start_levels(column, work, hypothesis, temperature_error_k, thin_odds)
            for c in range(SLOTS):
                if work.scale[c] > 0:
                    _add_channel(column, work, channels[c], c, phase, below_error_k)
            _solve_levels(column, work, phase)
            _sum_levels(column, work, hypothesis, line, streaks[n], summaries[hypothesis])

        water = summaries[WATER if may_be_water else HYPOTHESES]
        _part_at_inversion(water, out, n)
        ice = summaries[ICE]
        layered = summaries[LAYERED]
        per_water = _1 / (water.evidence + _TINY)
        per_ice = _1 / (ice.evidence + layered.evidence + _TINY)
        ice_level = (ice.level + layered.level) * per_ice
        out[Fit.LEVEL + ICE, n] = ice_level
        out[Fit.VARIANCE + ICE, n] = (ice.square + layered.square) * per_ice - ice_level * ice_level
        out[Fit.EMISSIVITY + WATER, n] = water.emissivity * per_water
        out[Fit.EMISSIVITY + ICE, n] = (ice.emissivity + layered.emissivity) * per_ice
        out[Fit.OFFSET_K + WATER, n] = water.offset * per_water
        out[Fit.OFFSET_K + ICE, n] = (ice.offset + layered.offset) * per_ice
        out[Fit.ICE_ODDS.value, n] = np.log(per_water / per_ice) if may_be_water else np.inf
        out[Fit.LAYERED.value, n] = layered.evidence * per_ice
        lower_warming_k = _LOWER_ERROR_K * layered.warming / (layered.evidence + _TINY)
        lower_step_k = min(column.step_k[WATER, _LOWER_LEVEL], -_1)
        out[Fit.LOWER_LEVEL.value, n] = lower_level + lower_warming_k / lower_step_k
        evidence = water.evidence + ice.evidence + layered.evidence
        misfit = (water.misfit + ice.misfit + layered.misfit) / (evidence + _TINY)
        out[Fit.MISFIT.value, n] = misfit / used if evidence > _TINY else np.inf

"""The last step: winds are numbered, corrected for parallax and joined into trajectories."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.geo.profiles import Profiles
from nwcd.hrw import quality, trajectories
from nwcd.hrw.jumps import find_jump
from nwcd.hrw.neighbours import Neighbourhood
from nwcd.hrw.results import (
    Candidates,
    Step,
    Tracks,
    Vectors,
    WindField,
    require_step,
)
from nwcd.hrw.state import NO_ID, Predecessors, ScaleState, Tracers, TrajectorySectors
from nwcd.hrw.trajectories import IDS_PER_BLOCK, as_table
from nwcd.hrw.validation import reference_winds
from nwcd.hrw.vectors import motion
from nwcd.model.arrays import Array
from nwcd.model.winds import MOST_SECTORS, NO_JUMP, SCALES, ChannelWinds, Jump, Sectors, Winds


def link_trajectories(vectors: Vectors) -> WindField:
    """Join filtered winds to their tracers' trajectories, and finish them (HRW ATBD 2.2.2).

    They get their numbers, the IWWG's common quality index, the parallax correction, and the NWP
    wind for validation. A wind that is unlike its tracer's last starts a new trajectory.
    If the whole image has jumped, the winds are flagged in ``image_jump`` and their trajectories
    end.
    """
    require_step(vectors, Step.FILTER_WINDS)
    assert vectors.kept is not None
    tracks = vectors.tracks
    image = tracks.later
    best = vectors.table
    kept = vectors.kept
    winds, next_trajectory = _numbered(best, kept, tracks)
    compared = _with_model_winds(best, tracks)
    verdict = find_jump(compared, tracks)
    jump = verdict or NO_JUMP
    predecessors = _predecessors(compared, jump, tracks)
    if jump == NO_JUMP:
        predecessors.wind_id[kept] = winds.wind_id
        predecessors.trajectory_id[kept] = winds.trajectory_id
    else:
        winds = winds.with_columns(image_jump=1)
    if image.settings.USE_PARALLAXCORRECTION:
        height = np.maximum(np.nan_to_num(winds.height_m), 0).astype(float)
        winds = winds.with_columns(**motion(image.inputs.scene.grid, winds.columns(), height))
    persistent = Tracers.of(0)
    if image.settings.CALCULATE_TRAJECTORIES or image.settings.MIXED_SCANNING:
        persistent = _persistent(winds, np.flatnonzero(kept))
    product, sectors = _product(as_table(Winds, winds), tracks)
    product = replace(
        product,
        winds=_without_jump(product.winds, jump),
        jump_checked=verdict is not None,
        jump_rows=jump.down,
        jump_columns=jump.right,
        after_jump=tracks.tracers.state.jump != NO_JUMP,
        tracked_s=(image.inputs.scene.slot - tracks.tracers.slot).total_seconds(),
    )
    state = ScaleState(persistent, predecessors, sectors, next_trajectory, jump)
    return WindField(image, product, state)


def _with_model_winds(best: Candidates, tracks: Tracks) -> Candidates:
    nwp = tracks.later.inputs.nwp
    if nwp.standard or not len(best):
        return best
    profiles = Profiles(nwp, best.end_lat_deg, best.end_lon_deg)
    return best.with_columns(
        nwp_u_ms=profiles.at_pressure(nwp.u_ms, best.pressure_pa),
        nwp_v_ms=profiles.at_pressure(nwp.v_ms, best.pressure_pa),
    )


def _without_jump(winds: Winds, jump: Jump) -> Winds:
    """Move the winds' first pixels to where the later image's navigation has them."""
    return winds.with_columns(row=winds.row + jump.down, col=winds.col + jump.right)


def _predecessors(best: Candidates, jump: Jump, tracks: Tracks) -> Predecessors:
    """Return what the next slot's winds are compared with, as yet without numbers."""
    predecessors = as_table(Predecessors, best).with_columns(
        lat_deg=best.end_lat_deg,
        lon_deg=best.end_lon_deg,
        wind_id=best.wind_id.copy(),
        trajectory_id=best.trajectory_id.copy(),
    )
    if jump == NO_JUMP:
        return predecessors
    true = motion(tracks.later.inputs.scene.grid, _without_jump(best, jump).columns(), 0.0)
    return predecessors.with_columns(u_ms=true["u_ms"], v_ms=true["v_ms"])


def _numbered(best: Candidates, kept: Array, tracks: Tracks) -> tuple[Candidates, int]:
    """Number the kept winds, link them to their trajectories and add the common index."""
    scene = tracks.later.inputs.scene
    state = tracks.tracers.state
    band = scene.satellite.traits.hrw.bands.index(tracks.later.frame.channel.name)
    block = len(SCALES) * band + SCALES.index(tracks.tracers.scale)
    winds = best.take(kept)
    last = state.predecessors_of(winds.tracer)
    ids = trajectories.continued_ids(winds, last)
    continued = ids != NO_ID
    common = np.full(len(winds), np.nan)
    if tracks.later.settings.QI_IWWG_VALUE_CALCULATION:
        now = winds.take(continued)
        before = last.take(continued)
        neighbours = Neighbourhood(best, scene.grid.longitude_deg, best.tracer)
        spatial = neighbours.best_agreement(now, now.tracer)
        common[continued] = quality.common_index(
            (before.u_ms, before.v_ms), (now.u_ms, now.v_ms), spatial
        )
    next_trajectory = trajectories.number_new(ids, block, state.next_trajectory)
    row = np.clip(np.rint(winds.row), 0, scene.grid.rows - 1).astype(int)
    col = np.clip(np.rint(winds.col), 0, scene.grid.columns - 1).astype(int)
    winds = winds.with_columns(
        wind_id=block * IDS_PER_BLOCK + np.arange(len(winds)),
        previous_id=np.where(continued, last.wind_id, NO_ID),
        trajectory_id=ids,
        qi_common=common,
        satellite_zenith_deg=scene.geometry.satellite_zenith_deg[row, col],
    )
    return winds, next_trajectory


def _persistent(winds: Candidates, rows: Array) -> Tracers:
    return Tracers.of(
        len(winds),
        top=np.rint(winds.fine_row - winds.anchor_row),
        left=np.rint(winds.fine_col - winds.anchor_col),
        row=winds.fine_row,
        col=winds.fine_col,
        anchor_row=winds.anchor_row,
        anchor_col=winds.anchor_col,
        tracer_type=winds.tracer_type,
        predecessor=rows,
    )


def _product(winds: Winds, tracks: Tracks) -> tuple[ChannelWinds, TrajectorySectors]:
    """Return the winds as they are written, and the sectors that the next slot goes on with."""
    tracers = tracks.tracers
    settings = tracks.later.settings
    scene = tracks.later.inputs.scene
    reference = tracks.later.inputs.reference
    gap = settings.gap if settings.MIXED_SCANNING else 1
    history, lengths = trajectories.extend(tracers.state.sectors, winds, MOST_SECTORS * gap)
    if gap > 1:
        winds, sectors, steps = trajectories.over_gap(winds, history, lengths, gap, scene.grid)
    else:
        winds = winds.with_columns(sectors=lengths)
        sectors = as_table(Sectors, history)
        steps = Sectors.of(0)
    sooner = (gap - 1) * (scene.slot - tracers.slot)
    times = tracers.frame.line_time_s - sooner.total_seconds()
    product = ChannelWinds(
        channel=tracers.frame.channel.name,
        scale=tracers.scale,
        initial_slot=tracers.slot - sooner,
        tracer_pixels=tracers.size,
        tracers_tried=len(tracers),
        winds=winds,
        trajectories=sectors,
        steps=steps,
        initial_coverage_s=(float(times.min()), float(times.max())),
    )
    if reference is not None:
        product = replace(
            product,
            winds=winds.with_columns(**reference_winds(winds, reference, settings)),
            validated_against="analysis" if settings.NWPVAL_ANALYSIS else "forecast",
        )
    return product, history

"""The quality control, which tests each match and keeps a tracer's best (HRW ATBD 2.2.2.10)."""

from __future__ import annotations

import numpy as np

from nwcd.geo.profiles import Profiles
from nwcd.hrw import quality
from nwcd.hrw._kernels.tracers import ALONE
from nwcd.hrw.displacements import displacements
from nwcd.hrw.main_centre import MOST_ALIKE, likeness
from nwcd.hrw.neighbours import Neighbourhood
from nwcd.hrw.results import (
    Candidates,
    Step,
    Tracks,
    Vectors,
    WindField,
    require_step,
)
from nwcd.model.arrays import Array

# Codes of correlation_test.
_CHOSEN = 2
_CHOSEN_WITH_BEST_CORRELATION = 3


def assess_quality(vectors: Vectors, *, basic: WindField | None = None) -> Vectors:
    """Keep each tracer's best vector, with its quality indices in % (HRW ATBD 2.2.2.10).

    Vectors are compared with their neighbours, the last slot's winds and the NWP wind. Detailed
    ones are also compared with ``basic``, the same slot's basic winds.
    """
    require_step(vectors, Step.FLAG_OROGRAPHY)
    tracks = vectors.tracks
    found = vectors.table
    if not len(found):
        return Vectors(tracks, Step.ASSESS_QUALITY, found)
    tests = _tests(found, tracks, basic)
    groups = quality.CandidateGroups(found.tracer)
    chosen = _main_centres(found, groups, tracks)
    if tracks.later.settings.QI_BEST_WIND_SELECTION:
        chosen = groups.winners(groups.votes(tests, chosen))
    ranks = groups.packed_ranks(tests, found.orographic_index)[chosen]
    best = found.take(chosen)
    tests = tests.take(chosen)
    speed = np.hypot(best.u_ms, best.v_ms)
    factor = _image_test(best, tracks)
    best = best.with_columns(
        qi_forecast=factor * quality.quality_index(tests, speed, forecast=True),
        qi_no_forecast=factor * quality.quality_index(tests, speed, forecast=False),
        number_of_winds=groups.sizes,
        correlation_test=np.where(best.centre == 0, _CHOSEN_WITH_BEST_CORRELATION, _CHOSEN),
        quality_test=ranks,
    )
    return Vectors(tracks, Step.ASSESS_QUALITY, best)


def _tests(found: Candidates, tracks: Tracks, basic: WindField | None) -> quality.Tests:
    nwp = tracks.later.inputs.nwp
    nadir = tracks.later.inputs.scene.grid.longitude_deg
    profiles = Profiles(nwp, found.end_lat_deg, found.end_lon_deg)
    model_u = profiles.at_pressure(nwp.u_ms, found.pressure_pa)
    model_v = profiles.at_pressure(nwp.v_ms, found.pressure_pa)
    tests = quality.Tests.of(
        len(found),
        temporal=Neighbourhood(tracks.tracers.state.predecessors, nadir).consistency(found),
        spatial=Neighbourhood(found, nadir, found.tracer).consistency(found, found.tracer),
        forecast=quality.forecast_test(found.u_ms, found.v_ms, model_u, model_v),
    )
    if basic is None:
        return tests
    scores = Neighbourhood(basic.product.winds, nadir).consistency(found)
    return tests.with_columns(interscale=np.where(found.tracer_type == ALONE, np.nan, scores))


def _main_centres(found: Candidates, groups: quality.CandidateGroups, tracks: Tracks) -> Array:
    """Return each tracer's row whose match is most like it; of equals, the best correlated."""
    corners, shifts = displacements(found, tracks)
    frames = tracks.tracers.frame, tracks.later.frame
    merit = np.zeros(len(found), int)
    contested = groups.sizes > 1
    for place in range(groups.sizes.max()):
        contested &= groups.sizes > place
        rows = groups.first[contested] + place
        merit[rows] = likeness(*frames, corners[rows], shifts[rows], tracks.tracers.size)
        contested[contested] = merit[rows] < MOST_ALIKE  # else no later match can win
    return groups.winners(merit)


def _image_test(best: Candidates, tracks: Tracks) -> Array | float:
    frame = tracks.later.frame
    scene = tracks.later.inputs.scene
    if frame.channel.vapour:
        return 1.0
    fineness = frame.grid.rows // scene.grid.rows
    corners, shifts = displacements(best, tracks)
    top, left = ((corners + shifts) // fineness).T
    size = tracks.tracers.size // fineness
    return quality.image_correlation_factor(scene, top, left, size, best.pressure_pa)

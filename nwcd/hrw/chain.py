"""The winds of one channel and slot, step by step (HRW ATBD 2.2.2.1)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from nwcd.config.hrw import WIND_BANDS, HrwSettings
from nwcd.geo.profiles import Profiles
from nwcd.hrw import quality, trajectories
from nwcd.hrw._kernels.tracers import ALONE
from nwcd.hrw.filters import passes_filters
from nwcd.hrw.frame import Frame, Inputs, make_frame, tracer_shape
from nwcd.hrw.main_centre import likeness
from nwcd.hrw.neighbours import Neighbourhood
from nwcd.hrw.profile_heights import with_profile_heights
from nwcd.hrw.state import NO_ID, Legs, Predecessors, ScaleState, State, Tracers
from nwcd.hrw.terrain import orographic_index
from nwcd.hrw.tracers import find_tracers
from nwcd.hrw.trajectories import IDS_PER_BLOCK, as_table
from nwcd.hrw.validation import reference_winds
from nwcd.hrw.vectors import Candidates, find_candidates, motion
from nwcd.model.arrays import Array
from nwcd.model.winds import MOST_SECTORS, ChannelWinds, Scale, Sectors, Winds


def find_winds(
    band: str, inputs: Inputs, settings: HrwSettings, earlier: State | None
) -> tuple[list[ChannelWinds], State]:
    """Track the earlier slot's tracers, if there is one, and then find this slot's own."""
    frame = make_frame(inputs.scene, inputs.scene.finest(band), settings)
    found: list[ChannelWinds] = []
    states: dict[Scale, ScaleState] = {}
    scales: tuple[Scale, ...] = ("BS", "DS") if settings.CDET else ("BS",)
    for scale in scales:
        size = tracer_shape(frame, settings)[0] // (2 if scale == "DS" else 1)
        state = ScaleState(Tracers.of(0), Predecessors.of(0), Legs.of(0))
        if earlier is not None:
            basic = found[0].winds if found else None
            winds, state = _Step(scale, size, earlier, frame, inputs, settings).run(basic)
            found.append(winds)
        within = states["BS"].tracers if states else None
        tracers = find_tracers(frame, inputs, settings, state.tracers, within)
        states[scale] = replace(
            state, tracers=with_profile_heights(tracers, size, frame, inputs, settings)
        )
    return found, State(inputs.scene.slot, frame, states)


class _Step:
    """One scale's step from an earlier slot to this one."""

    def __init__(
        self,
        scale: Scale,
        size: int,
        earlier: State,
        frame: Frame,
        inputs: Inputs,
        settings: HrwSettings,
    ) -> None:
        self.scale = scale
        self.size = size
        self.earlier = earlier
        self.frame = frame
        self.inputs = inputs
        self.settings = settings
        self.state = earlier.scales[scale]
        self.grid = inputs.scene.grid
        bands = WIND_BANDS[inputs.scene.satellite.series]
        self.block = 2 * bands.index(frame.channel.name) + (scale == "DS")
        # A last, empty row stands for the predecessor of a new tracer.
        self.before = Predecessors.join([self.state.predecessors, Predecessors.of(1)])

    def run(self, basic: Winds | None) -> tuple[ChannelWinds, ScaleState]:
        settings = self.settings
        tracers = self.state.tracers
        found = find_candidates(
            tracers, self.size, self.earlier.frame, self.frame, self.inputs, settings
        )
        best = self._best_winds(found, basic) if len(found) else found
        kept = passes_filters(best, self.frame.channel, settings)
        winds, counter = self._identified(best, kept)
        predecessors = as_table(Predecessors, best).with_columns(
            lat_deg=best.end_lat_deg, lon_deg=best.end_lon_deg
        )
        predecessors.wind_id[kept] = winds.wind_id
        predecessors.trajectory_id[kept] = winds.trajectory_id
        if settings.USE_PARALLAXCORRECTION:
            height = np.maximum(np.nan_to_num(winds.height_m), 0).astype(float)
            winds = winds.with_columns(**motion(self.grid, winds.columns(), height))
        persistent = self._persistent(winds, np.flatnonzero(kept))
        published, legs = self._published(as_table(Winds, winds))
        return published, ScaleState(persistent, predecessors, legs, counter)

    def _best_winds(self, found: Candidates, basic: Winds | None) -> Candidates:
        """Test every match, and keep each tracer's best with its indices."""
        nwp = self.inputs.nwp
        settings = self.settings
        nadir = self.grid.longitude_deg
        profiles = Profiles(nwp, found.end_lat_deg, found.end_lon_deg)
        model = (profiles.at_pressure(field, found.pressure_pa) for field in (nwp.u_ms, nwp.v_ms))
        tests = quality.Tests.of(
            len(found),
            temporal=Neighbourhood(self.state.predecessors, nadir).consistency(found),
            spatial=Neighbourhood(found, nadir, found.tracer).consistency(found, found.tracer),
            forecast=quality.forecast_test(found.u_ms, found.v_ms, *model),
        )
        if basic is not None:
            scores = Neighbourhood(basic, nadir).consistency(found)
            tests = tests.with_columns(
                interscale=np.where(found.tracer_type == ALONE, np.nan, scores)
            )
        terrain = np.zeros(len(found), np.uint8)
        if settings.USE_TOPO:
            place = found.lat_deg, found.lon_deg, found.pressure_pa
            terrain = orographic_index(
                self.inputs.terrain, nwp, *place, self._last(found).orographic_index
            )
        rivals = quality.Rivals(found.tracer)
        chosen = rivals.winners(
            rivals.votes(tests) if settings.QI_BEST_WIND_SELECTION else self._likeness(found)
        )
        best = found.take(chosen)
        ranks = rivals.packed_ranks(tests, terrain)[chosen]
        tests = tests.take(chosen)
        speed = np.hypot(best.u_ms, best.v_ms)
        factor = self._image_test(best)
        return best.with_columns(
            qi_forecast=factor * quality.quality_index(tests, speed, forecast=True),
            qi_no_forecast=factor * quality.quality_index(tests, speed, forecast=False),
            number_of_winds=rivals.sizes,
            correlation_test=2 + (best.centre == 0),
            quality_test=ranks,
            orographic_index=terrain[chosen],
        )

    def _last(self, winds: Candidates) -> Predecessors:
        return self.before.take(self.state.tracers.predecessor[winds.tracer])

    def _corners(self, winds: Candidates) -> tuple[Array, Array]:
        tracers = self.state.tracers
        corners = np.column_stack([tracers.top, tracers.left])[winds.tracer]
        return corners, np.column_stack([winds.shift_row, winds.shift_col])

    def _likeness(self, found: Candidates) -> Array:
        return likeness(self.earlier.frame, self.frame, *self._corners(found), self.size)

    def _image_test(self, best: Candidates) -> Array | float:
        if self.frame.channel.vapour:
            return 1.0
        fineness = self.frame.grid.rows // self.grid.rows
        top, left = (np.add(*self._corners(best)) // fineness).T
        return quality.image_correlation_factor(
            self.inputs.scene, top, left, self.size // fineness, best.pressure_pa
        )

    def _identified(self, best: Candidates, kept: Array) -> tuple[Candidates, int]:
        """Number the kept winds, link them to their trajectories and add the common index."""
        winds = best.take(kept)
        last = self._last(winds)
        ids = trajectories.continued_ids(winds, last)
        goes_on = ids != NO_ID
        common = np.full(len(winds), np.nan)
        if self.settings.QI_IWWG_VALUE_CALCULATION:
            old = winds.take(goes_on)
            then = last.take(goes_on)
            spatial = Neighbourhood(best, self.grid.longitude_deg, best.tracer).best_agreement(
                old, old.tracer
            )
            common[goes_on] = quality.common_index(
                (then.u_ms, then.v_ms), (old.u_ms, old.v_ms), spatial
            )
        counter = trajectories.number_new(ids, self.block, self.state.next_trajectory)
        pixel = (
            np.clip(np.rint(p), 0, n - 1).astype(int)
            for p, n in zip((winds.row, winds.col), self.grid.shape, strict=True)
        )
        return winds.with_columns(
            wind_id=self.block * IDS_PER_BLOCK + np.arange(len(winds)),
            previous_id=np.where(goes_on, last.wind_id, NO_ID),
            trajectory_id=ids,
            qi_common=common,
            satellite_zenith_deg=self.inputs.scene.geometry.satellite_zenith_deg[tuple(pixel)],
        ), counter

    def _persistent(self, winds: Candidates, rows: Array) -> Tracers:
        if not (self.settings.CALCULATE_TRAJECTORIES or self.settings.MIXED_SCANNING):
            return Tracers.of(0)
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

    def _published(self, winds: Winds) -> tuple[ChannelWinds, Legs]:
        settings = self.settings
        earlier = self.earlier
        reference = self.inputs.reference
        gap = settings.gap if settings.MIXED_SCANNING else 1
        legs, lengths = trajectories.extend(self.state.legs, winds, MOST_SECTORS * gap)
        sectors = as_table(Sectors, legs)
        steps = Sectors.of(0)
        if gap > 1:
            winds, sectors, steps = trajectories.over_gap(winds, legs, lengths, gap, self.grid)
        else:
            winds = winds.with_columns(sectors=lengths)
        if reference is not None:
            winds = winds.with_columns(**reference_winds(winds, reference, settings))
        sooner = (gap - 1) * (self.inputs.scene.slot - earlier.slot)
        times = earlier.frame.line_time_s - sooner.total_seconds()
        return ChannelWinds(
            self.frame.channel.name,
            self.scale,
            earlier.slot - sooner,
            self.size,
            len(self.state.tracers),
            winds,
            sectors,
            steps,
            (float(times.min()), float(times.max())),
            "" if reference is None else "analysis" if settings.NWPVAL_ANALYSIS else "forecast",
        ), legs

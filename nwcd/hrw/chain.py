"""The steps of HRW in their order, for the library and for the daemon (HRW ATBD 2.2.2.1)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from nwcd.config.hrw import HrwSettings
from nwcd.hrw.filters import filter_winds
from nwcd.hrw.frame import Inputs
from nwcd.hrw.heights import assign_heights
from nwcd.hrw.linking import link_trajectories
from nwcd.hrw.orography import flag_orography
from nwcd.hrw.preparation import (
    CloudProducts,
    chosen_channel,
    lacking_products,
    prepare,
    prepare_inputs,
)
from nwcd.hrw.results import (
    Matched,
    PreparedImage,
    TracerSet,
    Tracks,
    WindField,
)
from nwcd.hrw.selection import assess_quality
from nwcd.hrw.state import State
from nwcd.hrw.tracers import find_tracers, require_same_image, tracer_size
from nwcd.hrw.vectors import compute_vectors, require_sequence, track_tracers
from nwcd.model.nwp import Nwp
from nwcd.model.scene import Scene
from nwcd.model.winds import SCALES, ChannelWinds, Scale


def find_winds(
    earlier: Scene,
    later: Scene,
    nwp: Nwp | None = None,
    clouds: CloudProducts | None = None,
    *,
    channel: str | None = None,
    settings: HrwSettings | None = None,
    history: WindField | None = None,
    earlier_nwp: Nwp | None = None,
    earlier_clouds: CloudProducts | None = None,
) -> WindField:
    """Return the winds, in m/s, of one channel between two scenes (HRW ATBD 2.2.2).

    ``nwp`` and ``clouds`` are those of ``later``. Without clouds, heights come from brightness
    temperatures; without NWP, from a standard atmosphere. ``channel`` may have any of its usual
    names, and is by default the infrared window. Keywords that ``settings`` leaves out have the
    daemon's defaults for the satellite.

    ``history`` is the result of the call that ended at ``earlier``: its tracers persist, its winds
    give the temporal test, and its trajectories go on. Without it, tracers are chosen with
    ``earlier_nwp`` and ``earlier_clouds``, for which ``nwp`` and ``clouds`` stand in by default.

    Raises ValueError if the scenes lack the channel, are on different grids or are out of order,
    or if the clouds or ``history`` do not fit them.
    """
    if earlier.satellite.id != later.satellite.id:
        raise ValueError(
            f"the scenes are of two satellites, {earlier.satellite.id} and {later.satellite.id}"
        )
    require_sequence(earlier.grid, earlier.slot, later.grid, later.slot)
    for own, scene in ((clouds, later), (earlier_clouds, earlier)):
        for product in own.products.values() if own else ():
            if product.slot != scene.slot:
                raise ValueError(
                    f"the clouds are of {product.slot:%Y-%m-%d %H:%M}, but their scene is of"
                    f" {scene.slot:%Y-%m-%d %H:%M}"
                )
    channel = chosen_channel(channel, settings)
    if channel is None and history is not None:
        channel = history.product.channel
    minutes = (later.slot - earlier.slot).total_seconds() / 60
    second = prepare(
        later, nwp, clouds, channel=channel, settings=settings, cadence_minutes=minutes
    )
    _require_method(second)
    first = prepare(
        earlier,
        earlier_nwp or nwp,
        earlier_clouds or clouds,
        channel=second.frame.channel.name,
        settings=second.settings,
        cadence_minutes=minutes,
    )
    if history is not None:
        ended = history.image
        require_same_image(first, ended.frame, ended.inputs.scene.slot, "history's winds")
        before = ended.settings.continuity()
        if changed := [
            key for key, now in second.settings.continuity().items() if now != before[key]
        ]:
            raise ValueError(f"the history was made with another {', '.join(changed)}")
        first = ended
    tracers = _tracers_by_scale(first, history)
    return _follow(tracers, second)


def matches_of_slot(
    band: str, inputs: Inputs, settings: HrwSettings, earlier: State
) -> dict[Scale, Matched]:
    """Track an earlier slot's stored tracers. This is the one step that needs no clouds."""
    image = prepare_inputs(band, inputs, settings)
    tracked = (track_tracers(tracers, image) for tracers in _stored_tracers(earlier, image))
    return {
        tracks.tracers.scale: Matched(tracks.matches, tracks.search_columns) for tracks in tracked
    }


def winds_of_slot(
    band: str,
    inputs: Inputs,
    settings: HrwSettings,
    earlier: State | None,
    matched: Mapping[Scale, Matched] | None = None,
) -> tuple[list[ChannelWinds], State]:
    """Track an earlier slot's stored tracers, if there are any, and then find this slot's own.

    ``matched`` is what `matches_of_slot` gave for the same tracers, if it has been called.
    """
    image = prepare_inputs(band, inputs, settings)
    winds = None
    products = []
    if earlier is not None:
        winds = _follow(_stored_tracers(earlier, image), image, matched)
        products = [field.product for field in (winds, winds.detailed) if field is not None]
    states = {tracers.scale: tracers.state for tracers in _tracers_by_scale(image, winds)}
    return products, State(inputs.scene.slot, image.frame, states)


def _tracers_by_scale(image: PreparedImage, after: WindField | None) -> list[TracerSet]:
    basic = find_tracers(image, after=after)
    if not image.settings.CDET:
        return [basic]
    return [
        basic,
        find_tracers(image, after=None if after is None else after.detailed, within=basic),
    ]


def _stored_tracers(earlier: State, image: PreparedImage) -> list[TracerSet]:
    return [
        TracerSet(
            earlier.slot, earlier.frame, scale, tracer_size(image, scale), earlier.scales[scale]
        )
        for scale in (SCALES if image.settings.CDET else SCALES[:1])
    ]


def _follow(
    by_scale: Sequence[TracerSet],
    later: PreparedImage,
    matched: Mapping[Scale, Matched] | None = None,
) -> WindField:
    def tracks_of(tracers: TracerSet) -> Tracks:
        if matched and tracers.scale in matched:
            return Tracks(tracers, later, *matched[tracers.scale])
        return track_tracers(tracers, later)

    basic = _winds(tracks_of(by_scale[0]), None)
    if len(by_scale) == 1:
        return basic
    return replace(basic, finer=_winds(tracks_of(by_scale[1]), basic))


def _winds(tracks: Tracks, basic: WindField | None) -> WindField:
    vectors = compute_vectors(tracks)
    vectors = assign_heights(vectors)
    vectors = flag_orography(vectors)
    vectors = assess_quality(vectors, basic=basic)
    vectors = filter_winds(vectors)
    return link_trajectories(vectors)


def _require_method(image: PreparedImage) -> None:
    if not image.settings.KEEPDEFAULTPROCEDURE:
        return
    lacking = lacking_products(image.inputs.clouds, image.settings)
    if image.inputs.nwp.standard:
        lacking.append("NWP")
    if lacking:
        raise ValueError(
            f"no {' or '.join(lacking)}, and KEEPDEFAULTPROCEDURE = 1 allows no other method"
        )

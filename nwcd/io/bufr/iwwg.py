"""Winds in the IWWG's BUFR sequence 3 10 077 (HRW ATBD 2.3.5.3)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nwcd import __version__
from nwcd.io.bufr import common
from nwcd.io.bufr.compressed import Template
from nwcd.io.bulletin import Bulletin, wind_values
from nwcd.model.arrays import Array
from nwcd.model.wind_values import wrap_longitude
from nwcd.model.winds import CLEAR_AIR_METHODS, ChannelWinds, HeightMethod, Sectors
from nwcd.runtime.atomic import atomic

_SEQUENCE = 310077
_WINDS_IN_MESSAGE = 100
_MOST_STEPS = 4
_GREATEST_PATH_KG_M2 = 1.02  # that the element can hold
# Code table 0 20 012, and the cloud types that each entry stands for. Opaque cloud is known by its
# level, not its genus. Fractional cloud and tracers of several cloudy types have no entry.
_WMO_CLOUD_TYPES = {
    0: (11, 12, 13, 14, 15),  # cirrus
    40: (8, 9),  # high cloud, CH
    41: (7,),  # medium cloud, CM
    42: (5, 6),  # low cloud, CL
    43: (1, 2, 3, 4, 22),  # clear
}
_CLOUD_FEATURE = 12  # code table 0 08 011
_MEAN = 4  # code table 0 08 023
_STANDARD_UNCERTAINTY = 0  # code table 0 08 092
# Code table 0 02 023, for water vapour.
_CLOUDY_MOTION = 3
_CLEAR_MOTION = 5
_UNSPECIFIED_MOTION = 7
# Code table 0 08 021.
_FORECAST = 4
_ANALYSIS = 16
_FIRST_GUESS = 27
_APPLICATIONS = {4: "iwwg_value", 5: "without_forecast", 6: "with_forecast"}  # code table 0 01 044
# Flag table 0 02 161, whose 16 bits are numbered from the highest.
_CLOUDY_TARGET = 1 << (16 - 12)
_BY_CONTRIBUTIONS = 1 << (16 - 14)
# Code table 0 02 162.
_WINDOW = 1
_VAPOUR = 2
_COMPOSITE = 14
_BEST_FIT_LEVEL = 1 << (12 - 10)  # flag table 0 08 086: bit 10 of 12
_NONE = np.nan
Entry = tuple[str, Any]


def write_iwwg(path: Path, bulletin: Bulletin) -> None:
    with atomic(path) as partial, partial.open("wb") as file:
        for found in (found for found in bulletin.channels if len(found.winds)):
            count = len(found.winds)
            each = len(found.steps) // count
            steps = [found.steps.take(slice(n, None, each)) for n in range(each)][
                -_MOST_STEPS:
            ] or [found.winds]
            ranks: Counter[str] = Counter()
            values = {"#1#softwareVersionNumber": f"nwcd {__version__}"}
            for name, value in _entries(bulletin, found, steps):
                ranks[name] += 1
                values[f"#{ranks[name]}#{name}"] = value
            replications = [1, len(steps) + 1, len(steps), *[1, 1] * len(steps), 1]
            template = Template(common.header_keys(bulletin, 0), _SEQUENCE, replications)
            file.writelines(template.messages(values, count, _WINDS_IN_MESSAGE))


def _entries(bulletin: Bulletin, found: ChannelWinds, steps: list[Sectors]) -> Iterator[Entry]:
    """Yield the elements in the sequence's order. One that never gets a value may be left out."""
    config = bulletin.config
    winds = found.winds
    known = wind_values(bulletin, found)
    satellite = config.platform
    channel = config.platform.channel(found.channel)
    clear = np.isin(winds.height_method, CLEAR_AIR_METHODS)
    weighed = winds.height_method >= HeightMethod.CCC_CLEAR_AIR
    source = (
        ("satelliteIdentifier", config.input.wmo_id(satellite)),
        ("satelliteChannelCentreFrequency", common.frequency_hz(channel)),
    )
    reference = np.floor(winds.start_time_s)
    by_profile = _VAPOUR if channel.vapour else _WINDOW

    def level(sectors: Sectors | None, pressure_pa: Array | None = None) -> Iterator[Entry]:
        sectors = Sectors.of(1) if sectors is None else sectors
        method = np.where(
            sectors.height_method > HeightMethod.CCC_ICE_CORRECTED + 1,
            _NONE,
            np.where(
                sectors.height_method >= HeightMethod.CCC_UNDEFINED_PHASE, _COMPOSITE, by_profile
            ),
        )
        names = "extendedHeightAssignmentMethod", "pressure", "airTemperature", "heightOfTopOfCloud"
        columns = (
            method,
            sectors.pressure_pa if pressure_pa is None else pressure_pa,
            sectors.temperature_k,
            sectors.height_m,
        )
        yield from zip(
            names, (np.broadcast_to(column, len(winds)) for column in columns), strict=True
        )

    yield from (
        ("centre", config.hrw.BUFR_SUPERCENTRE_OR),
        ("subCentre", config.hrw.BUFR_CENTRE_OR),
        *source,
    )
    yield "segmentSizeAtNadirInXDirection", known["segment_x"]
    yield "segmentSizeAtNadirInYDirection", known["segment_y"]
    yield (
        "windProcessingMethod",
        np.where(clear, 0, _CLOUDY_TARGET) | np.where(weighed, _BY_CONTRIBUTIONS, 0),
    )
    yield "tracerCorrelationMethod", known["tracer_correlation_method"]
    cloudy_or_clear = np.where(
        np.isnan(known["cloud_type"]),
        _UNSPECIFIED_MOTION,
        np.where(clear, _CLEAR_MOTION, _CLOUDY_MOTION),
    )
    yield (
        "satelliteDerivedWindComputationMethod",
        cloudy_or_clear if channel.vapour else common.computation_method(channel),
    )
    yield from (("latitude", known["lat"]), ("longitude", known["lon"]), *_calendar(reference))
    yield "timePeriod", winds.end_time_s - winds.start_time_s
    yield from (
        *level(winds),
        ("u", winds.u_ms),
        ("v", winds.v_ms),
        ("windSpeed", known["wind_speed"]),
    )
    yield "windDirection", common.whole_degrees(known["wind_from_direction"])
    yield from (
        ("satelliteZenithAngle", winds.satellite_zenith_deg),
        ("observationSequenceNumber", 0),
    )
    yield from level(winds, winds.uncorrected_pressure_pa)
    for step in (None, *steps):  # the images
        yield "timePeriod", (steps[0].start_time_s if step is None else step.end_time_s) - reference
        yield from (("satelliteClassification", satellite.traits.bufr_classification), *source)
        yield from (
            ("satelliteInstruments", satellite.wmo_instrument),
            ("channelNumber", channel.number),
        )
        yield from (
            ("satelliteZenithAngle", (steps[0] if step is None else step).satellite_zenith_deg),
            *level(step),
        )
    for step in steps:
        yield from (
            ("timePeriod", step.start_time_s - reference),
            ("timePeriod", step.end_time_s - reference),
        )
        yield from (("latitude", step.lat_deg), ("longitude", wrap_longitude(step.lon_deg)))
        yield from (
            ("u", step.u_ms),
            ("v", step.v_ms),
            ("trackingCorrelationOfVector", step.correlation),
        )
        yield from (
            ("firstOrderStatistics", _MEAN),
            ("u", _NONE),
            ("v", _NONE),
            ("firstOrderStatistics", _NONE),
        )
    yield from (
        ("centre", bulletin.nwp_centre),
        ("timeSignificance", _FIRST_GUESS),
        ("timeSignificance", _ANALYSIS if found.validated_against == "analysis" else _FORECAST),
    )
    yield "verticalSignificanceForNwp", _BEST_FIT_LEVEL
    for pressure, name in (
        (winds.guess_pressure_pa, "guess"),
        (winds.pressure_pa, "nwp"),
        (winds.best_fit_pressure_pa, "best_fit"),
    ):
        yield from (
            ("pressure", pressure),
            ("u", getattr(winds, f"{name}_u_ms")),
            ("v", getattr(winds, f"{name}_v_ms")),
        )
    for application, name in _APPLICATIONS.items():
        yield from (
            ("standardGeneratingApplication", application),
            ("percentConfidence", known[f"quality_index_{name}"]),
        )
    yield from (
        ("measurementUncertaintyExpression", _STANDARD_UNCERTAINTY),
        ("pressure", winds.level_error_pa),
        ("u", winds.u_error_ms),
        ("v", winds.v_error_ms),
    )
    yield "cloudAmountInSegment", winds.cloud_amount
    yield "cloudType", _wmo_cloud_type(winds.cloud_type)
    yield "cloudPhase", np.where(winds.cloud_phase == 255, _NONE, winds.cloud_phase % 5)
    yield from (
        ("firstOrderStatistics", _MEAN),
        ("iceOrLiquidWaterPath", np.minimum(winds.water_path_kg_m2, _GREATEST_PATH_KG_M2)),
    )
    yield "meteorologicalFeature", _CLOUD_FEATURE


def _wmo_cloud_type(cloud_type: Array) -> Array:
    entries = np.full(len(cloud_type), _NONE)
    for entry, types in _WMO_CLOUD_TYPES.items():
        entries[np.isin(cloud_type, types)] = entry
    return entries


def _calendar(seconds: Array) -> Iterator[Entry]:
    time = seconds.astype("int64").astype("datetime64[s]")
    months = time.astype("datetime64[M]")
    yield from (("year", months.astype(int) // 12 + 1970), ("month", months.astype(int) % 12 + 1))
    yield "day", (time.astype("datetime64[D]") - months).astype(int) + 1
    yield from (
        ("hour", seconds // 3600 % 24),
        ("minute", seconds // 60 % 60),
        ("second", seconds % 60),
    )

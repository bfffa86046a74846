"""The `[hrw]` table: the keywords of the HRW ATBD's Table 10, and its Tables 6 and 9."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from nwcd.config.aliases import channel_names
from nwcd.config.section import Names, Section, check_channels, split_commas
from nwcd.model.channels import Channel
from nwcd.model.instruments import Satellite

SPELLINGS = {
    "WIND_CHANNEL": "AMV_BANDS",
    "DEFINEWITHCONTRIBUTIONS": "DEFINECONTRIBUTIONS",
    "DEFPOSWITHCONTRIBUTIONS": "DEFPOSCONTRIBUTIONS",
    "USE_OLDER_SLOT_FORTRACERS": "USE_OLDER_SLOT_FOR_TRACERS",
    "BEST_WIND_SELECTION": "QI_BEST_WIND_SELECTION",
}

_CONTINUITY = (
    "CDET",
    "TRACERSIZE_VERYHIGH",
    "TRACERSIZE_HIGH",
    "TRACERSIZE_LOW",
    "MIXED_SCANNING",
    "SLOT_GAP",
    "USE_PARALLAXCORRECTION",
)


def _number(value: Any) -> Any:
    """Let true and false, also as text, stand for 1 and 0."""
    if isinstance(value, str):
        return {"true": 1, "false": 0}.get(value.strip().lower(), value)
    return int(value) if isinstance(value, bool) else value


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _formats(value: Any) -> Any:
    names = split_commas(value)
    return tuple(dict.fromkeys(map(_upper, names))) if isinstance(names, tuple) else names


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise ValueError(f"give the smaller pressure first, as in [{limits[1]:g}, {limits[0]:g}]")
    return limits


Flag = Annotated[int, Field(ge=0, le=1), BeforeValidator(_number)]
UpTo2 = Annotated[int, Field(ge=0, le=2), BeforeValidator(_number)]
UpTo4 = Annotated[int, Field(ge=0, le=4), BeforeValidator(_number)]
Brightness = Annotated[int, Field(ge=0, le=255)]
Centre = Annotated[int, Field(ge=0, le=65534)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Size = Annotated[int, Field(ge=12, le=96)]
Distance = Annotated[int, Field(ge=1, le=500)]
Density = Annotated[int, Field(ge=1, le=100)]
Formats = Annotated[tuple[Literal["NWC", "IWWG", "NCF", "NCT"], ...], BeforeValidator(_formats)]
CloudTypes = tuple[Annotated[int, Field(ge=1, le=23)], ...]
Layer = Annotated[tuple[float, float], AfterValidator(_rising)]


class CloudTypeLevels(Section):
    """Table 6. A cloud type that is in neither list of a channel gives no wind there."""

    visible_top: CloudTypes = (12,)
    """Cloud types whose visible winds are put at the cloud's top. With `FINALFILTERING` from 2,
    a type in neither list of a channel gives no wind."""
    visible_base: CloudTypes = (5, 6, 7, 8, 9, 13, 21, 23)
    """Cloud types whose visible winds are put at the cloud's base."""
    coarse_visible_top: CloudTypes = ()
    """As `visible_top`, for MSG's 3 km visible channels."""
    coarse_visible_base: CloudTypes = (5, 6, 7)
    """As `visible_base`, for MSG's 3 km visible channels."""
    infrared_top: CloudTypes = (11, 12, 14, 15)
    """Cloud types whose infrared winds are put at the cloud's top."""
    infrared_base: CloudTypes = (5, 6, 7, 8, 9, 13, 21, 23)
    """Cloud types whose infrared winds are put at the cloud's base."""
    vapour_top: CloudTypes = (1, 2, 3, 4, 11, 12, 22)
    """Cloud types whose water vapour winds are put at the feature's top."""
    vapour_base: CloudTypes = (8, 9, 13, 14, 15, 21, 23)
    """Cloud types whose water vapour winds are put at the feature's base."""

    def of(self, channel: Channel) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Return the types placed at the top, and those placed at the base."""
        if channel.solar and channel.fineness == 1:
            return self.coarse_visible_top, self.coarse_visible_base
        if channel.solar:
            return self.visible_top, self.visible_base
        if channel.vapour:
            return self.vapour_top, self.vapour_base
        return self.infrared_top, self.infrared_base


class PressureLimits(Section):
    """Table 9: the least and greatest pressure of the winds kept, in whole hPa."""

    visible: Layer = (100, 999)
    """The least and greatest pressure, in hPa, of the visible winds that are kept."""
    infrared: Layer = (100, 899)
    """Infrared winds with `VERYLOWINFRAREDAMVS = 0`."""
    very_low_infrared: Layer = (100, 999)
    """Infrared winds with `VERYLOWINFRAREDAMVS = 1`."""
    upper_vapour: Layer = (100, 399)
    """Winds of the 6.2 um channel."""
    vapour: Layer = (100, 699)
    """Cloudy winds of the other water vapour channels."""
    clear_air: Layer = (100, 599)
    """Clear-air winds of the other water vapour channels."""


class HrwSettings(Section):
    """The keywords of the winds (HRW ATBD, Table 10): the configuration's ``[hrw]`` table."""

    AMV_BANDS: Names = ()
    """The channels that give winds. Default: those of the series' usual ones that are received."""
    SLOT_GAP: int = Field(default=1, ge=1, le=6)
    """Slots between a wind's two images; one more than this in MSG's rapid scan."""
    MIXED_SCANNING: UpTo2 = 0
    """Track slot by slot, and give winds over `SLOT_GAP`: 1 in every slot, 2 once in each gap."""
    CDET: Flag = 0
    """Also find winds at the detailed scale, with tracers of half the size."""

    BUFR_CENTRE_OR: Centre = 214
    """The originating sub-centre in BUFR files. Set your own: 214 is Madrid."""
    BUFR_SUPERCENTRE_OR: Centre = 214
    """The originating centre in BUFR files (WMO table C-1). Set your own: 214 is Madrid."""
    OUTPUT_FORMAT: Formats = ("NWC", "NCF", "NCT")
    """Any of NWC and IWWG (BUFR), NCF (netCDF winds) and NCT (netCDF trajectories)."""

    QI_THRESHOLD: int = Field(default=75, ge=0, le=100)
    """The least quality index of a wind that is kept, in %."""
    QI_THRESHOLD_USEFORECAST: Flag = 1
    """Whether `QI_THRESHOLD` applies to the index with the forecast test, or the one without."""
    QI_IWWG_VALUE_CALCULATION: Flag = 1
    """Compute the IWWG common quality index."""
    QI_BEST_WIND_SELECTION: Flag = 1
    """Choose among a tracer's winds by 1: a vote of the tests, or 0: the main centre alone."""
    CLEARAIRWINDS: Flag = 1
    """Keep water vapour winds in clear air."""
    CALCULATE_TRAJECTORIES: Flag = 1
    """Start tracers where the last winds ended, and join their winds into trajectories."""
    FINALFILTERING: UpTo4 = 2
    """Filter by 1: pressure, 2: and cloud type, 3: and a poor spatial test, 4: or a missing one."""
    USE_TOPO: UpTo2 = 2
    """Compute the orographic index and drop 1: winds below ground, 2: all that terrain affects."""
    MAXPRESSUREERROR: float = Field(default=150, ge=0, le=1000)
    """The greatest pressure error of a wind with a CCC height, in hPa."""
    VERYLOWINFRAREDAMVS: Flag = 1
    """Keep infrared winds below 900 hPa."""
    FINALCONTROLCHECK: Flag = 1
    """Drop winds whose speed or direction is alone in its 5-degree box."""

    LAT_MIN: Latitude = -75
    """The southern limit of basic tracers, in degrees."""
    LAT_MAX: Latitude = 75
    """The northern limit of basic tracers, in degrees."""
    LON_MIN: Longitude = -180
    """The western limit of basic tracers; greater than `LON_MAX` across the date line."""
    LON_MAX: Longitude = 180
    """The eastern limit of basic tracers, in degrees."""
    LAT_MIN_DET: Latitude = -75
    """The southern limit of detailed tracers, in degrees."""
    LAT_MAX_DET: Latitude = 75
    """The northern limit of detailed tracers, in degrees."""
    LON_MIN_DET: Longitude = -180
    """The western limit of detailed tracers, in degrees."""
    LON_MAX_DET: Longitude = 180
    """The eastern limit of detailed tracers, in degrees."""
    FRAC_DAY_SCENE: float = Field(default=8, ge=0, le=100)
    """The least sunlit share of the region for visible winds, in %."""
    SUN_ZEN_THRES: float = Field(default=87, gt=0, le=90)
    """The greatest solar zenith angle of a visible tracer's pixels, in degrees."""
    SAT_ZEN_THRES: float = Field(default=80, gt=0, le=90)
    """The greatest satellite zenith angle of a tracer's pixels, in degrees."""

    USE_OLDER_SLOT_FOR_TRACERS: Flag = 0
    """Track from one slot further back when the usual initial slot is missing."""
    MAX_TRACERS: int = Field(default=500000, ge=1, le=1000000)
    """The most tracers in a channel and scale. More are thinned evenly."""
    TRACERSIZE_VERYHIGH: Size = 24
    """The side of a basic tracer in 0.5 km images, in pixels."""
    TRACERSIZE_HIGH: Size = 24
    """The side of a basic tracer in 1 km images, in pixels."""
    TRACERSIZE_LOW: Size = 24
    """The side of a basic tracer in 2 and 3 km images, in pixels."""
    BRIGHTNESS_THR_VIS: Brightness = 120
    """A visible gradient tracer needs a pixel brighter than this, on the 0-255 scale."""
    BRIGHTNESS_THR_OTHER: Brightness = 240
    """Any other gradient tracer needs a pixel colder than this, on the 0-255 scale."""
    GVAL_VIS: Brightness = 60
    """The contrast that a visible gradient tracer must exceed, on the 0-255 scale."""
    GVAL_OTHER: Brightness = 48
    """The contrast that any other gradient tracer must exceed, on the 0-255 scale. In the window,
    medium cloud needs an eighth of it and low cloud a sixteenth, if the noise allows."""
    TRACERDISTANCE_VERYHIGH: Distance = 18
    """Pixels between tracers in 0.5 km images."""
    TRACERDISTANCE_HIGH: Distance = 9
    """Pixels between tracers in 1 km images."""
    TRACERDISTANCE_LOW: Distance = 4
    """Pixels between tracers in 2 and 3 km images."""
    HIGHERDENSITY_LOWTRACERS: Density = 4
    """Keep one in this many basic tracers of high cloud."""
    HIGHERDENSITY_LOWTRACERS_DET: Density = 4
    """Keep one in this many detailed tracers of high cloud."""

    TRACKING: Annotated[Literal["CC", "LP"], BeforeValidator(_upper)] = "CC"
    """Match tracers by CC: cross correlation, or LP: Euclidean distance."""
    TRACKING_GAP: int = Field(default=1, ge=1, le=64)
    """Above 1: climb from positions this many pixels apart, as the ATBD's quick search does."""
    EXHAUSTIVE_TRACKING: Flag = 0
    """Try every position at full resolution, rather than search from coarse to fine."""
    DEFINECONTRIBUTIONS: Flag = 1
    """Take heights from the cloud tops of the pixels that contribute most to the match (CCC)."""
    DEFPOSCONTRIBUTIONS: Flag = 1
    """Place a wind at those pixels, or without CCC where its gradients are; not at its centre."""
    USE_CLOUDTYPE: UpTo2 = 2
    """For brightness-temperature heights, 1: find the cloud type, 2: and leave the ground out."""
    USE_MICROPHYSICS: UpTo2 = 2
    """1: compute the microphysics correction, 2: and apply it. Default with built-in clouds: 1."""
    MIN_CORRELATION: float = Field(default=80, ge=0, le=100)
    """The least correlation of a match, in %."""
    WIND_GUESS: Flag = 0
    """Centre the search where the NWP wind would carry the tracer."""
    MINSPEED_DETECTION: float = Field(default=272, ge=1, le=1000)
    """The speed, or difference from the wind guess, that the search covers, in km/h."""
    USE_SUBPIXELTRACKING: Flag = 1
    """Refine each match to a fraction of a pixel."""
    USE_PARALLAXCORRECTION: UpTo2 = 1
    """1: correct places and winds for parallax, 2: and add `_PLAX` to the files' names."""
    KEEPDEFAULTPROCEDURE: Flag = 0
    """When an input is missing, 1: fail, or 0: fall back on another method and say so."""

    NWPVAL_STATISTICS: UpTo4 = 4
    """Statistics against NWP, 0: none, 1: in total, 2: by channel, 3: by layer, 4: by both."""
    NWPVAL_ANALYSIS: Flag = 0
    """Validate against the NWP analysis, in slots that have one, and not against the forecast."""
    NWPVAL_NWPDIFFERENCE: Flag = 1
    """Write each wind's vector difference from the NWP wind."""
    NWPVAL_NWPBESTFITLEVEL: Flag = 1
    """Find the level at which the NWP wind fits each wind best."""
    MIN_NWP_FOR_CALCULATION: int = Field(default=4, ge=2, le=200)
    """The fewest NWP levels of temperature and wind that are usable."""

    ELEVATION_FILE: str = ""
    """A netCDF file of terrain height for the orographic index. Default: the NWP's orography."""
    CLOUD_TYPE_LEVELS: CloudTypeLevels = CloudTypeLevels()
    PRESSURE_LIMITS: PressureLimits = PressureLimits()

    PGE_ID: Any = None
    """Accepted, and does nothing."""
    SAT_BANDS: Any = None
    """Accepted, and does nothing."""
    CORRELATIONMATRICES: Any = None
    """Accepted, and does nothing."""
    NWP_PARAM: Any = None
    """Accepted, and does nothing."""
    POLAR_OPTIMAL_TIME_SEPARATION: Any = None
    """Accepted, and does nothing."""
    WEIGHT_OPTIMAL_TIME_SEPARATION: Any = None
    """Accepted, and does nothing."""
    POLAR_MINIMUM_COMMON_SCANNING: Any = None
    """Accepted, and does nothing."""
    WEIGHT_MINIMUM_COMMON_SCANNING: Any = None
    """Accepted, and does nothing."""
    OUTPUT_NAMESTYLE: Any = None
    """Accepted, and does nothing."""

    other_spellings: ClassVar[Mapping[str, str]] = SPELLINGS
    _rapid_scan: bool = PrivateAttr(default=False)

    @model_validator(mode="after")
    def _south_of_north(self) -> Self:
        for south, north in (("LAT_MIN", "LAT_MAX"), ("LAT_MIN_DET", "LAT_MAX_DET")):
            if getattr(self, south) >= getattr(self, north):
                raise ValueError(f"{south} must be less than {north}")
        return self

    @property
    def gap(self) -> int:
        """The slots between a wind's initial and later image."""
        return self.SLOT_GAP + 1 if self._rapid_scan else self.SLOT_GAP

    def resolved(
        self, satellite: Satellite, received: tuple[str, ...] | None, cadence: float, clouds: str
    ) -> Self:
        """Return the settings with the defaults that depend on the rest of the configuration."""
        defaults: dict[str, Any] = dict(satellite.traits.hrw.defaults)
        defaults["AMV_BANDS"] = _default_bands(satellite, received)
        defaults["USE_MICROPHYSICS"] = 1 if clouds == "builtin" else 2
        unset = {key: value for key, value in defaults.items() if key not in self.model_fields_set}
        settings = self.model_copy(
            update={"AMV_BANDS": channel_names(self.AMV_BANDS, satellite)} | unset
        )
        settings._rapid_scan = satellite.traits.hrw.is_rapid_scan(cadence)
        check_channels("hrw.AMV_BANDS", settings.AMV_BANDS, satellite, received)
        for name in settings.AMV_BANDS:
            if name not in satellite.traits.hrw.bands:
                known = ", ".join(satellite.traits.hrw.bands)
                raise ValueError(f"hrw.AMV_BANDS: {name} gives no winds; choose from {known}")
        return settings

    def channels_used(self, satellite: Satellite) -> tuple[str, ...]:
        used = (name for band in self.AMV_BANDS for name in channels_read(satellite, band))
        return tuple(dict.fromkeys(used))

    def continuity(self) -> dict[str, object]:
        """Return the keywords that must stay the same for tracers and trajectories to go on."""
        return {name: getattr(self, name) for name in _CONTINUITY}

    def slots_back(self) -> int:
        return self.gap + self.USE_OLDER_SLOT_FOR_TRACERS


def channels_read(satellite: Satellite, band: str) -> tuple[str, ...]:
    """Return a wind channel, and those that its heights and image correlation test can use."""
    if satellite.channel(band).vapour:
        return (band,)
    helpers = (c.name for c in satellite.channels if c.role in ("window", "wv62"))
    return tuple(dict.fromkeys((band, *helpers)))


def _default_bands(satellite: Satellite, received: tuple[str, ...] | None) -> tuple[str, ...]:
    usual = satellite.traits.hrw.default_bands
    possible = satellite.traits.hrw.bands
    if received is None:
        return usual
    return tuple(b for b in usual if b in received) or tuple(b for b in possible if b in received)

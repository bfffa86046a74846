"""The `[sounder]` table, with PGE00 and the maps of sounder files."""

from __future__ import annotations

from datetime import timedelta
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from nwcd.config.aliases import channel_name
from nwcd.config.drift import DriftSettings
from nwcd.config.local_sshai import LocalSshaiSettings
from nwcd.config.pge00 import Pge00Settings
from nwcd.config.quick_irs import QuickIrsSettings
from nwcd.config.section import Count, Names, Seconds, Section, check_channels, split_commas
from nwcd.model.instruments import Satellite

Side = Annotated[int, Field(ge=1, le=100)]
Wavelength = Annotated[float, Field(ge=3, le=16)]
Level = Annotated[float, Field(ge=1, le=1100)]


class FileMap(Section):
    """Where a kind of sounder file keeps each quantity. A name may lead through groups: `a/b`."""

    files: Names = ()
    """Shell patterns for the names of the files that this map is for."""
    latitude: str = ""
    """The variable of latitudes. Its dimensions are those of the footprints."""
    longitude: str = ""
    """The variable of longitudes."""
    time: str = ""
    """The variable of times, for the file, each line or each footprint."""
    pressure: str = ""
    """The variable of the levels' pressures. Without it, the levels are hybrid."""
    humidity_pressure: str = ""
    """The pressures of humidity, where they differ from `pressure`."""
    ozone_pressure: str = ""
    """The pressures of ozone, where they differ from `pressure`."""
    hybrid_a: str = ""
    """With `hybrid_b`: a level's pressure is a + b x the surface pressure. Half levels will do."""
    hybrid_b: str = ""
    """See `hybrid_a`."""
    temperature: str = ""
    """The variable of temperature profiles."""
    specific_humidity: str = ""
    """The variable of specific humidity profiles. Give this or `mixing_ratio`."""
    mixing_ratio: str = ""
    """The variable of water vapour mixing ratio profiles."""
    ozone: str = ""
    """The variable of ozone profiles, by mass or by volume as its unit says."""
    surface_pressure: str = ""
    """The variable of surface pressures."""
    skin_temperature: str = ""
    """The variable of skin temperatures."""
    orography: str = ""
    """The variable of surface heights."""
    emissivity: str = ""
    """The variable of the surface's emissivity spectra."""
    emissivity_wavelength: str = ""
    """The variable of their wavelengths or wavenumbers, as its unit says."""
    quality: str = ""
    """The variable of quality flags."""
    good_quality: tuple[int, ...] = (0,)
    """The flags of the footprints that are used."""
    footprints_per_line: Count = Field(default=0, ge=0)
    """For a file that lists its footprints along one dimension: how many make a scan line."""
    fields_of_four: bool = False
    """Whether a line lists 2 x 2 fields, four footprints at a time, as IASI's does."""
    units: dict[str, str] = Field(default_factory=dict)
    """Units by quantity, in place of the file's own, as in `{ozone = "ppbv"}`."""
    first_guess: dict[str, str] = Field(default_factory=dict)
    """Variables by quantity, of the first guess. It is written beside the retrieval."""
    fill_from_first_guess: bool = True
    """Whether the first guess stands in for the footprints with no retrieval or a bad flag."""
    optional: Names = ()
    """Those of the variables above that a file may lack."""

    @property
    def falls_back(self) -> bool:
        return self.fill_from_first_guess and bool(self.first_guess)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        choices = (
            ("files",),
            ("latitude",),
            ("longitude",),
            ("time",),
            ("temperature",),
            ("pressure", "hybrid_a"),
            ("specific_humidity", "mixing_ratio"),
        )
        for keys in choices:
            if not any(getattr(self, key) for key in keys):
                raise ValueError(f"add {' or '.join(keys)}")
        if self.hybrid_a and not (self.hybrid_b and self.surface_pressure):
            raise ValueError("hybrid levels need hybrid_a, hybrid_b and surface_pressure")
        if self.emissivity and not self.emissivity_wavelength:
            raise ValueError("emissivity needs emissivity_wavelength")
        if unknown := {*self.units, *self.first_guess} - set(type(self).model_fields):
            raise ValueError(f"{unknown.pop()!r} in units or first_guess is no quantity of a map")
        return self


BUILT_IN_MAPS: dict[str, dict[str, Any]] = {
    "nucaps": {
        "files": "NUCAPS-*", "latitude": "Latitude", "longitude": "Longitude", "time": "Time",
        "pressure": "Pressure", "humidity_pressure": "Effective_Pressure",
        "ozone_pressure": "Effective_Pressure",
        "temperature": "Temperature", "mixing_ratio": "H2O_MR", "ozone": "O3_MR",
        "surface_pressure": "Surface_Pressure", "skin_temperature": "Skin_Temperature",
        "orography": "Topography", "quality": "Quality_Flag", "footprints_per_line": 30,
        "units": {"ozone": "ppbv"},
        "emissivity": "IR_Surface_Emis", "emissivity_wavelength": "IR_Emis_Freq",
        "first_guess": {"temperature": "FG_Temperature", "mixing_ratio": "FG_H2O_MR",
            "ozone": "FG_O3_MR", "skin_temperature": "FG_Skin_Temperature"},
        "fill_from_first_guess": False,
        "optional": ("IR_Surface_Emis", "IR_Emis_Freq", "FG_Temperature", "FG_H2O_MR", "FG_O3_MR",
            "FG_Skin_Temperature"),
    },
    "iasi": {
        "files": "*IASI*", "latitude": "lat", "longitude": "lon", "time": "record_start_time",
        "pressure": "pressure_levels_temp", "humidity_pressure": "pressure_levels_humidity",
        "temperature": "atmospheric_temperature", "specific_humidity": "atmospheric_water_vapor",
        "surface_pressure": "surface_pressure", "orography": "surface_z", "quality": "flag_itconv",
        "good_quality": (3, 5), "fields_of_four": True,
        "first_guess": {"temperature": "fg_atmospheric_temperature",
            "specific_humidity": "fg_atmospheric_water_vapor", "ozone": "fg_atmospheric_ozone",
            "skin_temperature": "fg_surface_temperature"},
        "ozone": "atmospheric_ozone", "ozone_pressure": "pressure_levels_ozone",
        "skin_temperature": "surface_temperature", "emissivity": "surface_emissivity",
        "emissivity_wavelength": "surface_emissivity_wavelengths",
        "optional": ("atmospheric_ozone", "pressure_levels_ozone", "surface_temperature",
            "fg_atmospheric_ozone", "fg_surface_temperature", "surface_emissivity",
            "surface_emissivity_wavelengths"),
    },
    "irs": {
        "files": "*IRS*", "latitude": "latitude", "longitude": "longitude", "time": "time",
        "hybrid_a": "hybrid_a", "hybrid_b": "hybrid_b", "temperature": "temperature",
        "specific_humidity": "specific_humidity", "ozone": "ozone",
        "surface_pressure": "surface_pressure",
        "skin_temperature": "skin_temperature", "orography": "orography", "quality": "quality_flag",
    },
}  # fmt: skip


class SounderSettings(Section):
    window_minutes: int = Field(default=30, ge=1, le=1440)
    """Soundings are combined in windows of this length, each named after its start."""
    wait_seconds: Seconds = Field(default=10, ge=0)
    """A window is combined once no file has come for this long, and again after a late one."""
    levels_hpa: Annotated[tuple[Level, ...], BeforeValidator(split_commas), Field(min_length=1)] = (
        100, 200, 250, 300, 400, 500, 600, 700, 800, 850, 925, 1000,
    )  # fmt: skip
    """The pressure levels of the profiles that are written."""
    extrapolate_below_ground: bool = False
    """Fill levels below the ground: temperature by ECMWF's method, relative humidity held."""
    mixed_layer_hpa: float = Field(default=100, ge=0, le=400)
    """The depth of the surface layer whose parcel gives the lifted index."""
    box: tuple[Side, Side] = (3, 3)
    """Lines and columns of the imager in each of the product's pixels. `[1, 1]` is its own grid."""
    emissivity_wavelengths_um: Annotated[tuple[Wavelength, ...], BeforeValidator(split_commas)] = (
        3.9, 8.7, 10.8, 12.0,
    )  # fmt: skip
    """Where the surface's emissivity is written, if the files have it."""
    normalised_profiles: bool = True
    """Also write temperature and humidity in standard deviations from each level's mean."""
    ishai: bool = True
    """Also write the water and indices in iSHAI's format, in `export/iSHAI`."""
    infrared_channel: str = ""
    """A channel to show where there is no profile, as under cloud. Default: none."""
    pge00: Pge00Settings = Pge00Settings()
    quick_irs: QuickIrsSettings = QuickIrsSettings()
    drift: DriftSettings = DriftSettings()
    local_sshai: LocalSshaiSettings = LocalSshaiSettings()
    maps: dict[str, FileMap] = Field(default={}, validate_default=True)

    @field_validator("maps", mode="before")
    @classmethod
    def _over_built_in(cls, given: object) -> object:
        """The operator's maps are tried first. One with a built-in name changes only its keys."""
        if not isinstance(given, dict):
            return given
        maps = {name.lower(): own for name, own in given.items()}
        for name, usual in BUILT_IN_MAPS.items():
            own = maps.get(name, {})
            if isinstance(own, dict):
                own = {key.lower(): value for key, value in own.items()}
                if "first_guess" in own:  # the operator's own stands in, as in any other map
                    own.setdefault("fill_from_first_guess", True)
                maps[name] = {**usual, **own}
        return maps

    @field_validator("levels_hpa")
    @classmethod
    def _rising(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(levels)))

    @property
    def window(self) -> timedelta:
        return timedelta(minutes=self.window_minutes)

    def resolved(self, satellite: Satellite, received: tuple[str, ...] | None, clouds: str) -> Self:
        if self.pge00.enabled and self.pge00.pixels == "clear" and clouds == "none":
            raise ValueError(
                'sounder.pge00.pixels: "clear" needs a cloud mask, but clouds.source is "none"'
            )
        settings = self.model_copy(
            update={"infrared_channel": channel_name(self.infrared_channel, satellite)}
        )
        check_channels(
            "sounder.infrared_channel", settings.channels_used(satellite), satellite, received
        )
        if any(satellite.channel(name).solar for name in settings.channels_used(satellite)):
            raise ValueError(
                f"sounder.infrared_channel: {self.infrared_channel} is no infrared channel"
            )
        return settings

    def channels_used(self, satellite: Satellite) -> tuple[str, ...]:
        return (self.infrared_channel,) if self.infrared_channel else ()

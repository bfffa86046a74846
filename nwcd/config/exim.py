"""The `[exim]` table."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from nwcd.config.aliases import channel_names
from nwcd.config.section import Names, Section, check_channels, split_commas
from nwcd.model.channels import Role
from nwcd.model.instruments import Satellite
from nwcd.model.product import CLOUD_PRODUCTS, RAIN_PRODUCTS

LONGEST_LEAD_MINUTES = 360
_PRODUCTS = {name.replace("-", "").upper(): name for name in (*CLOUD_PRODUCTS, *RAIN_PRODUCTS)}
VISIBLE_PRODUCTS = ("CMA", "CT", "CMIC")  # with `amv`, these move with the solar channels
_LOWEST_LEVEL_HPA = 1100
_MOST_MEMBERS = 200
_FASTEST_MARGIN_MS = 200
_TEN_MINUTE_LEADS = (10, 20, 30, 60)
_AMV_KEYS = ("visible_layers", "infrared_layers", "ctth_check")
_HIGH_CLOUD_ROLES: tuple[Role, ...] = ("wv62", "wv73", "window")

Layers = tuple[tuple[float, float], ...]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else split_commas(value)


def _nested(value: Any) -> Any:
    """Take a single layer without the outer brackets."""
    flat = isinstance(value, list | tuple) and value and isinstance(value[0], int | float)
    return [value] if flat else value


def _apart(layers: Layers) -> Layers:
    if len(layers) > 2:
        raise ValueError("give one layer, or two for the two-layer scheme")
    for top, bottom in layers:
        if not 0 <= top < bottom <= _LOWEST_LEVEL_HPA:
            raise ValueError(
                f"[{top:g}, {bottom:g}] is no layer; give hPa, the smaller first, as in [100, 400]"
            )
    ordered = tuple(sorted(layers))
    for (_, upper_bottom), (lower_top, _) in pairwise(ordered):
        if upper_bottom > lower_top:
            raise ValueError("the two layers overlap; end the upper one where the lower one starts")
    return ordered


_Layers = Annotated[Layers, BeforeValidator(_nested), AfterValidator(_apart)]
_Lead = Annotated[int, Field(ge=0, le=LONGEST_LEAD_MINUTES)]


class EximSettings(Section):
    """The `[exim]` table, as keywords."""

    channels: Names = ()
    """The channels to extrapolate. Default: the infrared window and the 6.2 um channel."""
    products: Names = ()
    """The products to extrapolate: any of CMA, CT, CTTH, CMIC, PC, PC-Ph, CRR and CRR-Ph. A slot
    awaits the last four in `clouds.directory`. Default: the first four, where there are clouds."""
    leads: Annotated[tuple[_Lead, ...], BeforeValidator(_listed)] = (15, 30, 45, 60)
    """Lead times in minutes, up to 360. Only multiples of the cadence can be verified.
    Default: 10, 20, 30 and 60 with a 10-minute cadence, else MSG's."""
    motion: Literal["dense", "amv"] = "dense"
    """`dense` refines the winds on the images; `amv` is NWC/GEO's method, from the winds alone."""
    growth: bool = True
    """With `dense`: let imagery grow and decay as it has been doing, and reflectance follow the
    sun. With `false` it is only moved, and standing cloud with it."""
    clear_sky: Literal["mask", "fill"] = "mask"
    """`mask` leaves cloud-free pixels out of forecast imagery; `fill` shows the ground, at rest."""
    margin_speed_ms: Annotated[float, Field(ge=0, le=_FASTEST_MARGIN_MS)] = 100.0
    """In m/s. Forecasts see beyond a region by this times the longest lead, so that its inflow
    edge is not void. 0 turns the margin off."""
    visible_layers: _Layers = ()
    """With `amv`: the layers, in hPa, whose winds move the solar channels, CMA, CT and CMIC. Two,
    as in `[[100, 400], [700, 1100]]`, select the two-layer scheme. Default: all winds."""
    infrared_layers: _Layers = ()
    """Likewise for the infrared channels, CTTH and the rain products."""
    ctth_check: bool = False
    """With `amv`: move only pixels whose cloud top lies in a chosen layer, and fill no gaps."""
    high_resolution: Names = ()
    """Those of `channels` to extrapolate at their own, finer resolution. Default: HRVIS."""
    radiance: bool = False
    """Add radiances to the forecast imagery."""
    differences: bool = True
    """Write forecast minus observation for each channel and lead, as observations arrive."""
    per_lead_files: bool = False
    """Also write each lead to a file of its own, as NWC/GEO does."""
    members: Annotated[int, Field(ge=0, le=_MOST_MEMBERS)] = 0
    """The members of the ensemble, from 2 to 200; 12 serve well. 0: no ensemble."""
    ensemble_fields: Names = ()
    """The fields that get an ensemble. Default: all of `channels`, and CMA if in `products`."""
    write_members: bool = False
    """Write each member too, beside the mean, the spread and the probability of cloud."""

    @field_validator("members")
    @classmethod
    def _several_members(cls, members: int) -> int:
        if members == 1:
            raise ValueError("one member has no spread; give 2 or more, or 0 for no ensemble")
        return members

    @field_validator("products")
    @classmethod
    def _known_products(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        keys = [name.replace("-", "").replace("_", "").upper() for name in names]
        for name, key in zip(names, keys, strict=True):
            if key not in _PRODUCTS:
                raise ValueError(
                    f"no product {name!r}; choose from {', '.join(_PRODUCTS.values())}"
                )
        return tuple(dict.fromkeys(_PRODUCTS[key] for key in keys))

    @field_validator("leads")
    @classmethod
    def _rising_leads(cls, leads: tuple[int, ...]) -> tuple[int, ...]:
        # Lead 0, the analysis, is always written.
        if not any(leads):
            raise ValueError("name a lead; for no forecasts, empty `channels` and `products`")
        return tuple(sorted(set(leads) - {0}))

    def resolved(
        self, satellite: Satellite, received: tuple[str, ...] | None, cadence: float, clouds: str
    ) -> Self:
        """Return the settings with the defaults that depend on the rest of the configuration."""
        given = self.model_fields_set
        channels = channel_names(self.channels, satellite)
        if "channels" not in given:
            channels = _default_channels(satellite, received)
        fine = self.fine_channels(satellite)
        if "high_resolution" not in given:
            fine = tuple(name for name in fine if name in channels)
        update: dict[str, Any] = {"channels": channels, "high_resolution": fine}
        if "products" not in given and clouds != "none":
            update["products"] = CLOUD_PRODUCTS
        update["leads"] = self.leads_for(cadence)
        update["ensemble_fields"] = self._ensemble_fields(
            satellite, channels, update.get("products", self.products)
        )
        settings = self.model_copy(update=update)
        check_channels("exim.channels", settings.channels, satellite, received)
        settings._check(satellite, clouds)
        return settings

    def _ensemble_fields(
        self, satellite: Satellite, channels: tuple[str, ...], products: tuple[str, ...]
    ) -> tuple[str, ...]:
        possible = (*channels, *(name for name in products if name == "CMA"))
        if "ensemble_fields" not in self.model_fields_set:
            return possible
        spelt = tuple("CMA" if name.upper() == "CMA" else name for name in self.ensemble_fields)
        names = channel_names(spelt, satellite)
        for name in names:
            if name not in possible:
                raise ValueError(
                    f"exim.ensemble_fields: {name} is neither in exim.channels nor CMA in"
                    f" exim.products; choose from {', '.join(possible) or 'those, once set'}"
                )
        return tuple(dict.fromkeys(names))

    def leads_for(self, cadence_minutes: float) -> tuple[int, ...]:
        """Return the leads, in minutes: those given, or the default for this cadence."""
        if "leads" not in self.model_fields_set and cadence_minutes == 10:
            return _TEN_MINUTE_LEADS
        return self.leads

    def fine_channels(self, satellite: Satellite) -> tuple[str, ...]:
        """Return the channels that are forecast at their own resolution, if at all."""
        if "high_resolution" not in self.model_fields_set:
            return ("HRVIS",)
        return channel_names(self.high_resolution, satellite)

    def _check(self, satellite: Satellite, clouds: str) -> None:
        for name in self.high_resolution:
            if name not in self.channels:
                raise ValueError(f"exim.high_resolution: add {name} to exim.channels too")
            if satellite.channel(name).fineness == 1:
                raise ValueError(f"exim.high_resolution: {name} has no finer resolution; remove it")
        for key in _AMV_KEYS:
            if self.motion != "amv" and getattr(self, key):
                raise ValueError(
                    f'exim.{key}: works only with motion = "amv"; set that or remove it'
                )
        if clouds != "none":
            return
        if wanted := [name for name in self.products if name in CLOUD_PRODUCTS]:
            raise ValueError(f'exim.products: clouds.source is "none"; remove {", ".join(wanted)}')
        if self.ctth_check:
            raise ValueError('exim.ctth_check: needs CTTH, but clouds.source is "none"; remove it')

    def high_cloud_channels(self, satellite: Satellite) -> tuple[str, ...]:
        """Return the 6.2 um, 7.3 um and window channels, if high cloud gets a motion of its own.

        It does with `dense`, where both those water vapour channels are forecast, as for Airmass.
        """
        upper, lower, window = map(satellite.by_role, _HIGH_CLOUD_ROLES)
        if self.motion != "dense" or not (upper and lower and window):
            return ()
        if not {upper.name, lower.name} <= set(channel_names(self.channels, satellite)):
            return ()
        return upper.name, lower.name, window.name

    def channels_used(self, satellite: Satellite) -> tuple[str, ...]:
        """Return the channels to extrapolate, and the window on which `dense` follows clouds."""
        window = satellite.by_role("window")
        followed = self.motion == "dense" and set(self.products) & set(CLOUD_PRODUCTS)
        extra = (window.name,) if window and followed else ()
        return tuple(dict.fromkeys((*self.channels, *extra)))


def _default_channels(satellite: Satellite, received: tuple[str, ...] | None) -> tuple[str, ...]:
    there = [c for c in satellite.channels if received is None or c.name in received]
    usual = [c for role in ("window", "wv62") for c in there if c.role == role]
    return tuple(channel.name for channel in usual or there[:1])

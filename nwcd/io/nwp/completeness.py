"""How complete a model step is: by itself, and beside another."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

# Cloud tops and winds lie between these, so a profile must span them without a wide gap.
_LEAST_BOTTOM_PA = 85_000
_LEAST_TOP_PA = 30_000
_WIDEST_GAP_PA = 40_000
_LEAST_WHOLE_TOP_PA = 20_000  # with a lower top, ordinary cirrus and jets lie above the profile
_HIGHEST_CLOUD_PA = 10_000  # about the tropical tropopause
_LEAST_HUMID_TOP_PA = 50_000  # the highest level's humidity is held above it
_LEAST_SHARE = 2 / 3  # of the levels of temperature that have wind, and the reverse
_SAME_REACH = 0.05  # relative; levels of different kinds never end at quite the same pressure


class Profile(NamedTuple):
    """The levels of one quantity. Pressures are 0 where only decoding would tell them."""

    levels: int = 0
    top_pa: float = 0
    bottom_pa: float = 0
    gap_pa: float = 0  # the widest between two levels

    @classmethod
    def at(cls, pressures_pa: Collection[float]) -> Profile:
        if not pressures_pa:
            return cls()
        rising = sorted(pressures_pa)
        gap = max((lower - upper for upper, lower in pairwise(rising)), default=0)
        return cls(len(rising), rising[0], rising[-1], gap)

    def common(self, other: Profile) -> Profile:
        return Profile(
            min(self.levels, other.levels),
            max(self.top_pa, other.top_pa),
            min(self.bottom_pa, other.bottom_pa),
            max(self.gap_pa, other.gap_pa),
        )

    def reaches_as_far_as(self, other: Profile) -> bool:
        if not self.bottom_pa or not other.bottom_pa:
            return True
        as_high = self.reaches(other.top_pa)
        return as_high and self.bottom_pa >= other.bottom_pa * (1 - _SAME_REACH)

    def reaches(self, top_pa: float) -> bool:
        return self.top_pa <= top_pa * (1 + _SAME_REACH)

    @property
    def span(self) -> str:
        return f"from {self.bottom_pa / 100:.0f} to {self.top_pa / 100:.0f} hPa"


class Contents(NamedTuple):
    """What a step holds. Orography is left out, as steps borrow it."""

    temperature: Profile
    wind: Profile
    humidity: Profile
    surface: frozenset[str]

    @property
    def profiles(self) -> dict[str, Profile]:
        return {"temperature": self.temperature, "wind": self.wind, "humidity": self.humidity}

    @property
    def holds_highest_clouds(self) -> bool:
        return self.temperature.reaches(_HIGHEST_CLOUD_PA)

    def reaches_as_far_as(self, other: Contents) -> bool:
        temperature = self.temperature.reaches_as_far_as(other.temperature)
        return temperature and self.wind.reaches_as_far_as(other.wind)

    def common(self, other: Contents) -> Contents:
        """Return what both steps have."""
        if self == other:
            return self
        return Contents(
            self.temperature.common(other.temperature),
            self.wind.common(other.wind),
            self.humidity.common(other.humidity),
            self.surface & other.surface,
        )


def too_shallow(name: str, profile: Profile) -> str:
    """Say how a profile fails to span the troposphere, if it does."""
    if not profile.bottom_pa:
        return ""
    if profile.top_pa > _LEAST_TOP_PA or profile.bottom_pa < _LEAST_BOTTOM_PA:
        return f"{name} only {profile.span}"
    if profile.gap_pa > _WIDEST_GAP_PA:
        return f"a gap of {profile.gap_pa / 100:.0f} hPa in {name}"
    return ""


def defect(contents: Contents) -> str:
    """Say why heights or winds from such a step would be wrong, however the model is meant."""
    return too_shallow("temperature", contents.temperature) or too_shallow("wind", contents.wind)


def low_top(contents: Contents) -> str:
    """Say so if temperature or wind ends below high clouds, though lower ones are served well."""
    for name, profile in (("temperature", contents.temperature), ("wind", contents.wind)):
        if not profile.reaches(_LEAST_WHOLE_TOP_PA):
            return f"{name} only {profile.span}"
    return ""


def shallow_humidity(contents: Contents) -> str:
    """Say so if humidity ends in the lower troposphere. A single level is not used at all."""
    humidity = contents.humidity
    if humidity.levels > 1 and humidity.top_pa > _LEAST_HUMID_TOP_PA:
        return f"humidity only {humidity.span}"
    return ""


def lopsided(contents: Contents) -> str:
    """Say so if temperature or wind has far fewer levels than the other."""
    temperature = contents.temperature.levels
    wind = contents.wind.levels
    if wind and min(temperature, wind) < _LEAST_SHARE * max(temperature, wind):
        return f"temperature on {temperature} levels but wind on {wind}"
    return ""


@lru_cache(maxsize=1024)
def shortfall(contents: Contents, reference: Contents) -> str:
    """Say what the reference has and the contents lack; empty if they are as complete."""
    lacks = []
    for name, expected in reference.profiles.items():
        profile = contents.profiles[name]
        if profile.levels < expected.levels:
            lacks.append(f"{name} on {profile.levels} of {expected.levels} levels")
        elif not profile.reaches_as_far_as(expected):
            lacks.append(f"{name} only {profile.span}")
    lacks += [f"no {name}" for name in sorted(reference.surface - contents.surface)]
    return ", ".join(lacks)

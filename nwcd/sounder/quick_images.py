"""Quick-IRS's images, from brightness temperatures (sSHAI report 2.2)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from nwcd.config.quick_irs import QuickIrsSettings
from nwcd.model.arrays import Array

COLOURS = ("red", "green", "blue")


class Recipe(StrEnum):
    """The values begin the variables' names."""

    TEMPERATURE = "bt"
    DIFFERENCE = "btd"
    CARBON_DIOXIDE = "co2"
    WATER_VAPOUR = "wv"
    COMPOSITE = "composite"


@dataclass(frozen=True)
class QuickImage:
    recipe: Recipe
    wavenumbers: tuple[float, ...]
    values: Array
    scale_k: tuple[float, float] | None = None  # the temperatures that the values 0 and 1 stand for
    colour: str = ""

    @property
    def name(self) -> str:
        """As in ``bt_901p50``, ``btd_901p50_833p75`` and ``composite_red``."""
        numbers = "_".join(f"{number:.2f}".replace(".", "p") for number in self.wavenumbers)
        return f"{self.recipe}_{self.colour or numbers}"


def quick_images(
    brightness_k: Mapping[float, Array], settings: QuickIrsSettings
) -> Iterator[QuickImage]:
    """Yield the images one at a time. ``brightness_k`` is by wavenumber, in any one shape."""
    for wavenumber, values in brightness_k.items():
        yield QuickImage(Recipe.TEMPERATURE, (wavenumber,), values)
    for pair in dict.fromkeys(settings.differences):
        yield QuickImage(Recipe.DIFFERENCE, pair, _term_k(brightness_k, pair))
    for recipe, layers in (
        (Recipe.CARBON_DIOXIDE, settings.carbon_dioxide),
        (Recipe.WATER_VAPOUR, settings.water_vapour),
    ):
        for wavenumber in dict.fromkeys(layers):
            yield _normalised(recipe, wavenumber, brightness_k[wavenumber])
    beams = zip(COLOURS, settings.composite, settings.composite_ranges_k, strict=True)
    for colour, beam, (dark_k, bright_k) in beams:
        share = (_term_k(brightness_k, beam) - dark_k) / (bright_k - dark_k)
        yield QuickImage(Recipe.COMPOSITE, beam, share.clip(0, 1), (dark_k, bright_k), colour)


def _term_k(brightness_k: Mapping[float, Array], wavenumbers: Sequence[float]) -> Array:
    """Return one wavenumber's temperature, or the first's less the second's."""
    first, *second = (brightness_k[wavenumber] for wavenumber in wavenumbers)
    return first - second[0] if second else first


def _normalised(recipe: Recipe, wavenumber: float, values_k: Array) -> QuickImage:
    """Return the departure from the image's mean, in standard deviations."""
    known_k = values_k[np.isfinite(values_k)]
    if not known_k.size:
        return QuickImage(recipe, (wavenumber,), values_k)
    mean_k = float(known_k.mean(dtype=float))
    deviation_k = float(known_k.std(dtype=float))
    departure = (values_k - mean_k) / (deviation_k or 1)  # an even image is zero throughout
    return QuickImage(recipe, (wavenumber,), departure, (mean_k, mean_k + deviation_k))

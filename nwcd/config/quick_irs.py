"""The `[sounder.quick_irs]` table."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from nwcd.config.section import Section, split_commas

# IASI's range, which holds both bands of IRS. Variables' names have two decimals.
Wavenumber = Annotated[float, Field(ge=645, le=2760), AfterValidator(lambda value: round(value, 2))]
Wavenumbers = Annotated[tuple[Wavenumber, ...], BeforeValidator(split_commas)]
Pair = tuple[Wavenumber, Wavenumber]
Beam = Annotated[tuple[Wavenumber, ...], Field(min_length=1, max_length=2)]
Span = tuple[float, float]

FOOTPRINTS_ADVICE = "footprints = true in [sounder.quick_irs] gives IASI's product from anywhere"


class QuickIrsSettings(Section):
    enabled: bool = False
    """Write images from the spectra of MTG-IRS or IASI, for each window."""
    eigenvectors: str = ""
    """The file that rebuilds IRS spectra from their scores, from the root. IASI needs none."""
    wavenumbers: Wavenumbers = (901.5, 962.5)
    """In cm-1: brightness temperatures to write, besides those that the keys below name."""
    carbon_dioxide: Wavenumbers = (702.25, 713.5, 733.25, 751.25)
    """In cm-1: the normalised layers of temperature, from the highest down."""
    water_vapour: Wavenumbers = (1652.75, 1782.75, 1990.0)
    """In cm-1: the normalised layers of water vapour, from the highest down."""
    differences: tuple[Pair, ...] = ((901.5, 833.75), (1142.5, 901.5))
    """Pairs of wavenumbers: the first's brightness temperature less the second's is written."""
    composite: tuple[Beam, Beam, Beam] = ((1652.75, 1782.75), (1038.25, 901.5), (1652.75,))
    """The composite's red, green and blue: each one wavenumber, or two for their difference."""
    composite_ranges_k: tuple[Span, Span, Span] = ((-40, 0), (-45, 5), (240, 205))
    """For red, green and blue: the value that is dark, and the one that is brightest."""
    footprints: bool = False
    """Also write IASI's footprints as a list, wherever on Earth they lie."""
    pictures: bool = True
    """Also draw each product, as a PNG file beside it."""

    @model_validator(mode="after")
    def _ranges_have_width(self) -> Self:
        if any(dark == bright for dark, bright in self.composite_ranges_k):
            raise ValueError("each of composite_ranges_k needs two different values")
        return self

    @property
    def all_wavenumbers(self) -> tuple[float, ...]:
        """Return every wavenumber that is computed, rising."""
        layers = (self.carbon_dioxide, self.water_vapour)
        groups = (self.wavenumbers, *layers, *self.differences, *self.composite)
        return tuple(sorted({wavenumber for group in groups for wavenumber in group}))

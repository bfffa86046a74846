"""The `[sounder.quick_irs]` table."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator, Field

from nwcd.config.section import Section, split_commas

# IASI's range, which holds both bands of IRS.
Wavenumber = Annotated[float, Field(ge=645, le=2760)]
Wavenumbers = Annotated[tuple[Wavenumber, ...], BeforeValidator(split_commas)]
Pair = tuple[Wavenumber, Wavenumber]


class QuickIrsSettings(Section):
    enabled: bool = False
    """Write images from the spectra of MTG-IRS or IASI, for each window."""
    eigenvectors: str = ""
    """The file that rebuilds IRS spectra from their scores, from the root. IASI needs none."""
    wavenumbers: Wavenumbers = (833.0, 901.5, 962.5, 1040.0, 1130.0)
    """In cm-1: brightness temperatures to write, besides those that the keys below name."""
    carbon_dioxide: Wavenumbers = (703.0, 712.75, 727.0, 748.5)
    """In cm-1: the normalised layers of temperature, from the highest down."""
    water_vapour: Wavenumbers = (1650.0, 1765.0, 1860.0, 1978.0)
    """In cm-1: the normalised layers of water vapour, from the highest down."""
    differences: tuple[Pair, ...] = ((901.5, 833.0), (1130.0, 901.5))
    """Pairs of wavenumbers: the first's brightness temperature less the second's is written."""
    pictures: bool = True
    """Also draw each product, as a PNG file beside it."""

    @property
    def all_wavenumbers(self) -> tuple[float, ...]:
        """Return every wavenumber that is computed, rising."""
        paired = (wavenumber for pair in self.differences for wavenumber in pair)
        return tuple(sorted({*self.wavenumbers, *self.carbon_dioxide, *self.water_vapour, *paired}))

"""The channels of each imager."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

# What a channel is for, so that the science need not know each instrument's names.
Role = Literal[
    "vis06", "vis08", "hrv", "nir13", "nir16", "nir22", "ir39", "wv62", "wv69", "wv73",
    "ir87", "ir97", "ir103", "window", "split", "co2", "other",
]  # fmt: skip
_LONGEST_SOLAR_UM = 3.0


@dataclass(frozen=True)
class Channel:
    """One spectral channel of an imager."""

    name: str
    band: str  # the name in the satellite's files, and in satpy
    number: int
    wavelength_um: float
    width_um: float
    role: Role
    fineness: int = 1  # pixels along one infrared pixel's side

    @property
    def solar(self) -> bool:
        """Whether values are reflectances (%) and not brightness temperatures (K)."""
        return self.wavelength_um < _LONGEST_SOLAR_UM

    @property
    def vapour(self) -> bool:
        return self.role in ("wv62", "wv69", "wv73")


# Name, band, number, central wavelength (um), width (um), role.
SEVIRI = (
    Channel("VIS06", "VIS006", 1, 0.635, 0.15, "vis06"),
    Channel("VIS08", "VIS008", 2, 0.81, 0.14, "vis08"),
    Channel("NIR16", "IR_016", 3, 1.64, 0.28, "nir16"),
    Channel("IR039", "IR_039", 4, 3.92, 0.88, "ir39"),
    Channel("WV062", "WV_062", 5, 6.25, 1.8, "wv62"),
    Channel("WV073", "WV_073", 6, 7.35, 1.0, "wv73"),
    Channel("IR087", "IR_087", 7, 8.7, 0.8, "ir87"),
    Channel("IR097", "IR_097", 8, 9.66, 0.56, "ir97"),
    Channel("IR108", "IR_108", 9, 10.8, 2.0, "window"),
    Channel("IR120", "IR_120", 10, 12.0, 2.0, "split"),
    Channel("IR134", "IR_134", 11, 13.4, 2.0, "co2"),
    Channel("HRVIS", "HRV", 12, 0.75, 0.3, "hrv", fineness=3),
)
FCI = (
    Channel("VIS04", "vis_04", 1, 0.444, 0.06, "other", fineness=2),
    Channel("VIS05", "vis_05", 2, 0.51, 0.04, "other", fineness=2),
    Channel("VIS06", "vis_06", 3, 0.64, 0.05, "vis06", fineness=2),
    Channel("VIS08", "vis_08", 4, 0.865, 0.05, "vis08", fineness=2),
    Channel("VIS09", "vis_09", 5, 0.914, 0.02, "other", fineness=2),
    Channel("NIR13", "nir_13", 6, 1.38, 0.03, "nir13", fineness=2),
    Channel("NIR16", "nir_16", 7, 1.61, 0.05, "nir16", fineness=2),
    Channel("NIR22", "nir_22", 8, 2.25, 0.05, "nir22", fineness=2),
    Channel("IR038", "ir_38", 9, 3.8, 0.4, "ir39"),
    Channel("WV063", "wv_63", 10, 6.3, 1.0, "wv62"),
    Channel("WV073", "wv_73", 11, 7.35, 0.5, "wv73"),
    Channel("IR087", "ir_87", 12, 8.7, 0.4, "ir87"),
    Channel("IR097", "ir_97", 13, 9.66, 0.3, "ir97"),
    Channel("IR105", "ir_105", 14, 10.5, 0.7, "window"),
    Channel("IR123", "ir_123", 15, 12.3, 0.5, "split"),
    Channel("IR133", "ir_133", 16, 13.3, 0.6, "co2"),
)
ABI = (
    Channel("VIS04", "C01", 1, 0.47, 0.04, "other", fineness=2),
    Channel("VIS06", "C02", 2, 0.64, 0.1, "vis06", fineness=4),
    Channel("VIS08", "C03", 3, 0.865, 0.039, "vis08", fineness=2),
    Channel("NIR13", "C04", 4, 1.378, 0.015, "nir13"),
    Channel("NIR16", "C05", 5, 1.61, 0.06, "nir16", fineness=2),
    Channel("NIR22", "C06", 6, 2.25, 0.05, "nir22"),
    Channel("IR039", "C07", 7, 3.9, 0.2, "ir39"),
    Channel("WV062", "C08", 8, 6.185, 0.83, "wv62"),
    Channel("WV070", "C09", 9, 6.95, 0.4, "wv69"),
    Channel("WV074", "C10", 10, 7.34, 0.2, "wv73"),
    Channel("IR085", "C11", 11, 8.5, 0.4, "ir87"),
    Channel("IR096", "C12", 12, 9.61, 0.38, "ir97"),
    Channel("IR103", "C13", 13, 10.35, 0.5, "ir103"),
    Channel("IR112", "C14", 14, 11.2, 0.8, "window"),
    Channel("IR123", "C15", 15, 12.3, 1.0, "split"),
    Channel("IR133", "C16", 16, 13.3, 0.6, "co2"),
)
AHI = (
    Channel("VIS04", "B01", 1, 0.47, 0.04, "other", fineness=2),
    Channel("VIS05", "B02", 2, 0.51, 0.04, "other", fineness=2),
    Channel("VIS06", "B03", 3, 0.64, 0.08, "vis06", fineness=4),
    Channel("VIS08", "B04", 4, 0.86, 0.04, "vis08", fineness=2),
    Channel("NIR16", "B05", 5, 1.61, 0.04, "nir16"),
    Channel("NIR23", "B06", 6, 2.26, 0.04, "nir22"),
    Channel("IR039", "B07", 7, 3.89, 0.2, "ir39"),
    Channel("WV062", "B08", 8, 6.24, 0.82, "wv62"),
    Channel("WV069", "B09", 9, 6.94, 0.4, "wv69"),
    Channel("WV073", "B10", 10, 7.35, 0.2, "wv73"),
    Channel("IR086", "B11", 11, 8.59, 0.37, "ir87"),
    Channel("IR096", "B12", 12, 9.64, 0.38, "ir97"),
    Channel("IR104", "B13", 13, 10.41, 0.42, "ir103"),
    Channel("IR112", "B14", 14, 11.24, 0.67, "window"),
    Channel("IR124", "B15", 15, 12.38, 0.97, "split"),
    Channel("IR133", "B16", 16, 13.28, 0.56, "co2"),
)

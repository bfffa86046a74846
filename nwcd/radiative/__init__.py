"""A fast forward model of the imagers' thermal channels, fitted to libRadtran."""

from nwcd.radiative.bands import Band as Band
from nwcd.radiative.bands import band as band
from nwcd.radiative.columns import Columns as Columns
from nwcd.radiative.columns import simulate as simulate
from nwcd.radiative.library import clear_sky, on_levels

__all__ = ["clear_sky", "on_levels"]

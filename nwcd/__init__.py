"""nwcd: cloud products, winds and extrapolated imagery from geostationary satellites.

The public library is what a package lists in ``__all__``. A module or name that starts with an
underscore is internal, and may change in any release.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]

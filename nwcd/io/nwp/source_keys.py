"""Reads a field's source from its GRIB keys."""

from __future__ import annotations

from nwcd.io.nwp.messages import Field
from nwcd.io.nwp.sources import Member, ModelGrid, Role, Source

_ABSENT = -1
_METRES_PER_DEGREE = 111e3
_POLE_DECIMALS = 1
_NCEP = 7
# NCEP numbers the analysis of its global model apart from the forecasts (Office Note 388, table A).
_SAME_MODEL = {(_NCEP, 81): 96, (_NCEP, 82): 96}

# GRIB 2, by WMO code table.
_ERROR_TEMPLATE = 7  # 4.0
_MEAN_TEMPLATES = (2, 12)  # 4.0: derived from all members, not from a cluster
_STATISTIC_PROCESSES = (5, 6, 7)  # 4.3: probability, forecast error, analysis error
_CONTROL_TYPES = (0, 1)  # 4.6
_PERTURBED_TYPES = (2, 3)  # 4.6
_MEANS = (0, 1)  # 4.7: unweighted and weighted
_STATISTIC_KEYS = ("probabilityType", "percentileValue", "quantileValue")

# ECMWF's local section, in either edition, by MARS type.
_MARS_ANALYSES = ("an", "4v")
_MARS_CONTROL = "cf"
_MARS_PERTURBED = "pf"
_MARS_MEANS = ("em", "wem")
_MARS_SPREADS = ("es", "wes", "ses", "taes", "cs", "ef", "ea")  # the last two are errors
_MARS_PROBABILITIES = ("fp", "ep", "pb", "pd", "ed", "cd", "efi", "efic", "sot")
_MARS_OTHER_MEANS = ("cm", "taem")  # of a cluster, and over time
_MARS_STATISTICS = (*_MARS_SPREADS, *_MARS_PROBABILITIES, *_MARS_OTHER_MEANS)


def source_of(field: Field) -> Source:
    centre = field.whole("centre")
    process = field.whole("generatingProcessIdentifier", 0)
    return Source(
        centre=centre,
        subcentre=field.whole("subCentre", 0),
        process=_SAME_MODEL.get((centre, process), process),
        grid=_grid_of(field),
        member=member_of(field),
    )


def member_of(field: Field) -> Member:
    mars_type = field.text("marsType") if _has(field, "marsType") else ""
    if mars_type in _MARS_STATISTICS or _is_statistic(field):
        return Member(Role.STATISTIC)
    if mars_type in _MARS_MEANS or _has(field, "derivedForecast"):
        return Member(Role.MEAN)
    if mars_type == _MARS_CONTROL:
        return Member(Role.CONTROL)
    number = field.whole("perturbationNumber", 0)
    kind = field.whole("typeOfEnsembleForecast", _ABSENT)
    if mars_type == _MARS_PERTURBED or kind in _PERTURBED_TYPES:
        return Member(Role.MEMBER, number)
    if kind in _CONTROL_TYPES:
        return Member(Role.CONTROL, number)
    if number:
        return Member(Role.MEMBER, number)
    # Beside GRIB 1, which cannot say so, ECMWF's analyses in GRIB 2 may be numbered as member 0.
    if kind == _ABSENT or mars_type in _MARS_ANALYSES:
        return Member(Role.DETERMINISTIC)
    return Member(Role.CONTROL)


def _has(field: Field, key: str) -> bool:
    return field.whole(key, _ABSENT) != _ABSENT


def _is_statistic(field: Field) -> bool:
    if field.whole("edition") == 1:
        return False
    template = field.whole("productDefinitionTemplateNumber")
    if template == _ERROR_TEMPLATE or any(_has(field, key) for key in _STATISTIC_KEYS):
        return True
    if _has(field, "derivedForecast"):
        return template not in _MEAN_TEMPLATES or field.whole("derivedForecast") not in _MEANS
    return field.whole("typeOfGeneratingProcess", _ABSENT) in _STATISTIC_PROCESSES


def _grid_of(field: Field) -> ModelGrid:
    kind = field.text("gridType")
    rows = field.whole("Nj")
    columns = 0 if kind.startswith("reduced") else field.whole("Ni")
    lat = field.number("latitudeOfFirstGridPointInDegrees")
    lon = field.number("longitudeOfFirstGridPointInDegrees")
    if metres := field.number("DxInMetres", 0) or field.number("DiInMetres", 0):
        spacing = metres / _METRES_PER_DEGREE
        return ModelGrid(kind, columns, rows, lat, lon, spacing, spacing)
    last_lat = field.number("latitudeOfLastGridPointInDegrees", lat)
    last_lon = field.number("longitudeOfLastGridPointInDegrees", lon)
    west, east = (last_lon, lon) if field.whole("iScansNegatively", 0) else (lon, last_lon)
    dlat = abs(last_lat - lat) / max(rows - 1, 1)
    dlon = ((east - west) % 360 or 360) / (columns - 1) if columns > 1 else dlat
    pole: tuple[float, ...] = ()
    if kind.startswith("rotated"):
        pole_lat = field.number("latitudeOfSouthernPoleInDegrees")
        pole_lon = field.number("longitudeOfSouthernPoleInDegrees") % 360
        pole = (round(pole_lat, _POLE_DECIMALS), round(pole_lon, _POLE_DECIMALS))
    return ModelGrid(kind, columns, rows, min(lat, last_lat), west, dlat, dlon, pole)

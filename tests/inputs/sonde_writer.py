"""Writes small BUFR messages, with ecCodes."""

import eccodes
import numpy as np

LAUNCH = {"year": 2024, "month": 2, "day": 29, "hour": 23, "minute": 15}
LAUNCH_S = 1709248500
SITE = {"blockNumber": 3, "stationNumber": 808, "latitude": 50.0, "longitude": -5.0}


def message(descriptors, factors=(), extended=(), *, header=(), **values):
    """A list gives the values of a key in the message's order; NaN is missing."""
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    keys = {"masterTablesVersionNumber": 35, "dataCategory": 2, "compressedData": 0}
    for key, value in (keys | dict(header)).items():
        eccodes.codes_set(handle, key, value)
    if factors:
        eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", factors)
    if extended:
        eccodes.codes_set_array(handle, "inputExtendedDelayedDescriptorReplicationFactor", extended)
    eccodes.codes_set_array(handle, "unexpandedDescriptors", descriptors)
    for key, value in values.items():
        if isinstance(value, str):
            eccodes.codes_set(handle, key, value)
        else:
            numbers = np.atleast_1d(np.array(value, float))
            numbers[np.isnan(numbers)] = eccodes.CODES_MISSING_DOUBLE
            eccodes.codes_set_double_array(handle, key, numbers)
    eccodes.codes_set(handle, "pack", 1)
    whole = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return whole


def temp(pressure_pa, speed_ms, sequence=309052, **values):
    """A westerly wind at each pressure."""
    levels = {
        "pressure": pressure_pa,
        "windSpeed": speed_ms,
        "windDirection": [270] * len(pressure_pa),
    }
    return message([sequence], [0], [len(pressure_pa)], **(LAUNCH | SITE | levels | values))

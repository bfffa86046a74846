"""The codes of cloud type and phase (HRW ATBD, Table 5), as plain numbers for the kernels."""

FIRST_CLOUDY_TYPE = 5  # the types below are clear
FRACTIONAL_TYPE = 10
TYPE_COUNT = 16  # CT's own types are below this
SEVERAL_CLOUDY_TYPES = 21
SEVERAL_CLEAR_TYPES = 22
CLOUDY_AND_CLEAR_TYPES = 23
NO_TYPE = 255
CLEAR_TYPES = (1, 2, 3, 4, SEVERAL_CLEAR_TYPES)
HIGH_TYPES = (8, 9, 11, 12, 13, 14, 15)

LIQUID = 1
ICE = 2
MIXED_PHASE = 3
CLEAR_PHASE = 4
UNDEFINED_PHASE = 5

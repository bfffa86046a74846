"""The colours that every kind of map shares."""

NO_DATA = "#39424e"
CLEAR_SKY = "#a08c68"  # khaki, apart from both the greys and the bright colours of the palettes
BORDERS = "#fff0b3"  # pale enough to show on clear sky

"""Writers of netCDF, BUFR, pictures and working files. Internal."""

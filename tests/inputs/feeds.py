"""One simulated feed for each satellite format, all with the same wind."""

import dask
import numpy as np
import pyproj
from satpy import Scene

from nwcd.simulate.feed import Feed
from nwcd.simulate.weather import Layer, Weather

WIND = Layer(55000, 14.0, -6.0, cover=0.5, optical_thickness=8, scale=1.5)


def _feed(satellite, form, sector, centre, channels, minutes=10, hour=12):
    weather = Weather(centre, Weather.epoch.replace(hour=hour), (WIND,))
    return Feed(weather, channels, (110, 120), satellite, form, sector, minutes)


# The feed, satpy's reader, and the writer's options.
FEEDS = {
    "abi_meso": (
        _feed("GOES18", "abi_l1b", "mesoscale_2", (25, 179.6), ["IR112", "VIS06"], hour=23),
        "abi_l1b",
        {"mode": 3},
    ),
    "abi_conus": (_feed("GOES19", "abi_l1b", "conus", (30, -65), ["IR112"], 5), "abi_l1b", {}),
    "abi_disk": (
        _feed("GOES16", "abi_l1b", "full_disk", (-20, -90), ["IR112"]),
        "abi_l1b",
        {"mode": 4},
    ),
    "hrit": (
        _feed("MSG3", "seviri_hrit", "full_disk", (22, -20), ["IR108", "HRVIS"], 15),
        "seviri_l1b_hrit",
        {},
    ),
    "hrit_rapid_bz2": (
        _feed("MSG4", "seviri_hrit", "rapid_scan", (36, 18), ["IR108", "VIS06"], 5),
        "seviri_l1b_hrit",
        {"packed": True},
    ),
    "native": (
        _feed("MSG2", "seviri_native", "full_disk", (-5, 60), ["IR108", "HRVIS"], 15, 8),
        "seviri_l1b_native",
        {},
    ),
    "fci": (_feed("MTI1", "fci_l1c", "full_disk", (35, -15), ["IR105", "VIS08"]), "fci_l1c_nc", {}),
    "fci_hrfi_rapid": (
        _feed("MTI1", "fci_l1c", "rapid_scan", (44, -15), ["IR105"], 5),
        "fci_l1c_nc",
        {"hrfi": True},
    ),
    # netCDF4, and so satpy, finds this filter only if told of it before its first import.
    "fci_compressed": (
        _feed("MTI1", "fci_l1c", "full_disk", (-10, 0), ["IR105"]),
        "",
        {"packed": True},
    ),
    "hsd": (
        _feed("HIMA09", "ahi_hsd", "full_disk", (20, 150), ["IR112", "VIS08"], hour=2),
        "ahi_hsd",
        {},
    ),
    "hsd_bz2": (
        _feed("HIMA08", "ahi_hsd", "full_disk", (-15, 175), ["IR112"]),
        "ahi_hsd",
        {"packed": True},
    ),
    "ahi_hrit": (
        _feed("HIMA09", "ahi_hrit", "full_disk", (15, 140), ["IR112", "WV062"]),
        "ahi_hrit",
        {},
    ),
}


def assert_agrees_with_satpy(image, paths, reader):
    grid = image.grid
    band = image.channel.band
    with dask.config.set(scheduler="synchronous"):
        scene = Scene(reader=reader, filenames=list(map(str, paths)))
        scene.load([band], pad_data=False) if reader != "seviri_l1b_native" else scene.load([band])
        area, rows, columns = (
            scene[band].attrs["area"],
            *np.mgrid[0 : grid.rows : 3, 0 : grid.columns : 3],
        )
        lat, lon = grid.latlon(rows, columns)
        x, y = pyproj.Proj(area.crs)(lon, lat)
        axes = (
            area.get_proj_vectors()
            if hasattr(area, "get_proj_vectors")
            else area.defs[0].get_proj_vectors()
        )
        j, i = (
            (place - axis[0]) / (axis[-1] - axis[0]) * (len(axis) - 1)
            for place, axis in zip((x, y), axes, strict=True)
        )
        inside = (i > -0.5) & (i < len(axes[1]) - 0.5) & (j > -0.5) & (j < len(axes[0]) - 0.5)
        i = i[inside]
        j = j[inside]
        ours = image.values[rows, columns][inside]
        theirs = scene[band].values[np.rint(i).astype(int), np.rint(j).astype(int)]
    assert np.isfinite(ours).sum() > 50
    assert max(np.abs(i - np.rint(i)).max(), np.abs(j - np.rint(j)).max()) < 0.05
    assert np.mean(np.isnan(ours) != np.isnan(theirs)) < 0.01
    assert np.nanmax(np.abs(ours - theirs)) < 0.01

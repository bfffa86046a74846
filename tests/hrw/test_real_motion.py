"""The real CONUS image, moved by a known sheared flow. The truth comes from pyproj alone."""

from datetime import UTC, datetime, timedelta

import netCDF4
import numpy as np
import pyproj
from scipy import ndimage

from tests.support import components, exported, read, run_jobs

GEOD = pyproj.Geod(ellps="GRS80")


def flow(lat, lon):
    return 22 + 14 * np.sin(np.radians(lat - 30) * 14), 9 * np.cos(np.radians(lon + 85) * 12)


def move(path, seconds):
    with netCDF4.Dataset(path, "r+") as file:
        file.set_auto_maskandscale(False)
        about = file["goes_imager_projection"]
        axes = [file[name] for name in "xy"]
        height = about.perspective_point_height
        project = pyproj.Proj(
            proj="geos",
            h=height,
            a=about.semi_major_axis,
            b=about.semi_minor_axis,
            lon_0=-75,
            sweep="x",
        )
        x, y = (
            (axis[:] * float(axis.scale_factor) + float(axis.add_offset)) * height for axis in axes
        )
        rows, columns = np.mgrid[400:1500:10, 600:2500:10]  # the flow is smooth
        lon, lat = project(x[columns], y[rows], inverse=True)
        for _ in range(seconds // 100):
            u, v = flow(lat, lon)
            lon, lat, _ = GEOD.fwd(lon, lat, np.degrees(np.arctan2(-u, -v)), 100 * np.hypot(u, v))
        east, north = project(lon, lat)
        fine = np.mgrid[0:109:0.1, 0:189:0.1]
        origin = [
            ndimage.map_coordinates((a - axis[0]) / (axis[1] - axis[0]), fine, order=1)
            for a, axis in ((north, y), (east, x))
        ]
        counts = file["Rad"][:]
        counts[400:1490, 600:2490] = np.rint(
            ndimage.map_coordinates(
                np.where(file["DQF"][:] == 0, counts, 0).astype(float), origin, mode="nearest"
            )
        )
        file["Rad"][:] = counts
        for key in ("time_coverage_start", "time_coverage_end"):
            time = datetime.fromisoformat(file.getncattr(key)).astimezone(UTC) + timedelta(
                seconds=seconds
            )
            file.setncattr(key, time.strftime("%Y-%m-%dT%H:%M:%S.%fZ"))
        return project(x[1550], y[950], inverse=True)


def test_a_known_sheared_flow_is_recovered(copy_case):
    root = copy_case("goes16-20221002-conus")
    first, second = sorted((root / "import/Sat_data").iterdir())
    second.unlink()
    for seconds in (600, 1200):
        (moved := first.with_name(f"moved-{seconds}.nc")).write_bytes(first.read_bytes())
        lon, lat = move(moved, seconds)
    text = (root / "nwcd.toml").read_text().replace("cadence_minutes = 5", "cadence_minutes = 10")
    text = text.replace(
        'id = "conus"', f'id = "conus"\ncentre = [{lat}, {lon}]\nsize = [1000, 1800]'
    )
    (root / "nwcd.toml").write_text(text.replace("[hrw]", "[hrw]\nUSE_PARALLAXCORRECTION = 0"))
    run_jobs(root, lambda name: name in ("SETUP", "NWP", "SAT-WV074", "HRW-WV074", "HRW"))
    for path in exported(root, "HRW")[1:]:
        winds = read(path)
        truth = flow(
            winds["lat"] + winds["latitude_increment"] / 2,
            winds["lon"] + winds["longitude_increment"] / 2,
        )
        error = np.hypot(*np.subtract(components(winds), truth))
        bias = np.mean(winds["wind_speed"] - np.hypot(*truth))
        print(
            f"{len(error)} winds, RMS {np.sqrt(np.mean(error**2)):.3f}, bias {bias:.3f}, gross"
            f" {np.mean(error > 3):.4%}"
        )
        assert len(error) > 1000
        assert np.sqrt(np.mean(error**2)) < 0.17
        assert abs(bias) < 0.015
        assert error.max() < 3

"""Find the winds between two scans. Run `nwcd demo` first, or name a root with GOES-R files."""

import sys
from pathlib import Path

import nwcd

root = Path(sys.argv[1] if len(sys.argv) > 1 else "var/demo")
files = sorted((root / "import/Sat_data").glob("OR_ABI*"))
starts = sorted({path.name.split("_")[3] for path in files})  # the field for the scan's start

earlier = nwcd.open_scene([path for path in files if starts[0] in path.name])
later = nwcd.open_scene([path for path in files if starts[1] in path.name])
nwp = nwcd.open_nwp(sorted((root / "import/NWP_data").iterdir()), later)
clouds = nwcd.clouds.retrieve(later, nwp)
settings = nwcd.HrwSettings(QI_THRESHOLD=80)
found = nwcd.hrw.find_winds(earlier, later, nwp, clouds, channel="IR112", settings=settings)
winds = found.to_xarray()

print(f"Winds: {winds['wind_speed'].size}")
print(f"Median speed: {winds['wind_speed'].median().item():.1f} m/s")
print(f"Median pressure: {winds['air_pressure'].median().item() / 100:.0f} hPa")

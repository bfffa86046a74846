"""Find the clouds in one scan. Run `nwcd demo` first, or name a root with GOES-R files."""

import sys
from pathlib import Path

import nwcd

root = Path(sys.argv[1] if len(sys.argv) > 1 else "var/demo")
files = sorted((root / "import/Sat_data").glob("OR_ABI*"))
start = min(path.name.split("_")[3] for path in files)  # the name's field for the scan's start

scene = nwcd.open_scene([path for path in files if start in path.name])
nwp = nwcd.open_nwp(sorted((root / "import/NWP_data").iterdir()), scene)
clouds = nwcd.clouds.retrieve(scene, nwp).to_xarray()

print(f"Cloud cover: {100 * clouds['cma'].mean().item():.0f} %")
print(f"Median cloud top: {clouds['ctth_pres'].median().item() / 100:.0f} hPa")

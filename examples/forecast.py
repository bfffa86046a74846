"""Forecast an image, and verify it. Run `nwcd demo` first, or name a root with GOES-R files."""

import sys
from pathlib import Path

import numpy as np

import nwcd

root = Path(sys.argv[1] if len(sys.argv) > 1 else "var/demo")
files = sorted((root / "import/Sat_data").glob("OR_ABI*"))
starts = sorted({path.name.split("_")[3] for path in files})  # the field for the scan's start

images = []
for start in starts[:5]:
    scene = nwcd.open_scene([path for path in files if start in path.name], channels=["IR112"])
    images.append(scene.images["IR112"].values)

motion = nwcd.exim.estimate_motion(images[:3])
forecast = nwcd.exim.extrapolate(images[2], motion, leads=[2])[0]  # two intervals ahead

known = np.isfinite(forecast)  # nothing is known of what flows in over the edge
for name, guess in (("Forecast", forecast), ("Persistence", images[2])):
    error = (guess - images[4])[known]
    print(f"{name} RMSE: {np.sqrt(np.nanmean(error**2)):.2f} K")

"""What the task manager's process loads, as the import linter cannot see when an import runs."""

import subprocess
import sys

HEAVY = {"eccodes", "h5py", "matplotlib", "netCDF4", "numba", "satpy", "xarray"}
PROGRAM = """
import sys
import nwcd.cli.commands, nwcd.daemon.run
from nwcd.config.load import make_config
from nwcd.products.registry import check_jobs

check_jobs(make_config({"satellite": "GOES16"}))
print(*sys.modules)
"""


def test_the_task_manager_loads_no_decoder_or_compiler():
    loaded = set(subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).split())
    assert "nwcd.products.hrw.declaration" in loaded
    assert loaded & HEAVY == set()

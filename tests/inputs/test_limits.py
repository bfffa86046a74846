"""Files past the limits are refused before they are allocated, and damage is always explained."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from nwcd.io.satellite.inspect import inspect_satellite
from nwcd.model.errors import InputError
from tests.inputs import bad
from tests.inputs.feeds import FEEDS

UNDER_A_CAP = """
import json, resource, sys
import psutil
import nwcd.io.netcdf.product_reader, nwcd.io.nwp.inspect
import nwcd.io.satellite.seviri_hrit, nwcd.io.satellite.inspect
from nwcd.config.load import make_config
from nwcd.daemon.worker import inspect_files
cap = psutil.Process().memory_info().vms + (300 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
refusals = inspect_files(json.loads(sys.argv[1]), make_config({"satellite": "GOES16"}))
print(json.dumps([refusal.reason for refusal in refusals]))
"""


def test_refusals_past_the_limits_need_little_memory(tmp_path):
    files = [(str(make(tmp_path)[0]), kind) for make, kind in bad.PAST_LIMITS.items()]
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, json.dumps(files)],
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stderr
    assert ["limit" in reason for reason in json.loads(done.stdout)] == [True] * len(files), (
        done.stdout
    )


@pytest.mark.parametrize(
    "case", ["abi_conus", "hrit", "hrit_rapid_bz2", "native", "fci", "hsd", "hsd_bz2", "ahi_hrit"]
)
def test_a_file_cut_anywhere_is_refused_by_name(tmp_path, case):
    feed, _, options = FEEDS[case]
    for path in replace(feed, size=(8, 8), channels=feed.channels[:1]).write_scan(
        tmp_path, 0, **options
    ):
        whole = path.read_bytes()
        for length in (
            2,
            30,
            *np.random.default_rng(0).integers(0, len(whole) - 12, 3),
            len(whole) - 12,
        ):
            path.write_bytes(whole[:length])
            with pytest.raises(InputError) as refusal:
                inspect_satellite(path)
            assert refusal.value.file == str(path)

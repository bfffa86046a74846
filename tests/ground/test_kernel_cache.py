"""A kernel's cache follows its sources, in whichever file they lie."""

import shutil
import subprocess
import sys
from pathlib import Path

import nwcd

CALLEE = """
from nwcd.runtime.jit import kernel
from nwcd.toy_constants import FACTOR

@kernel
def scaled(x):
    return FACTOR * x + {offset}
"""
CALLER = """
from nwcd.runtime.jit import kernel
from nwcd.toy_callee import scaled

@kernel
def outer(x):
    return scaled(x)
"""
RUN = "from nwcd.toy_caller import outer; print(outer(10), sum(outer.stats.cache_hits.values()))"


def test_an_edit_in_another_file_reaches_the_kernel_that_calls_it(tmp_path):
    package = tmp_path / "nwcd"
    shutil.copytree(
        Path(nwcd.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "toy_constants.py").write_text("FACTOR = 2")
    (package / "toy_callee.py").write_text(CALLEE.format(offset=0))
    (package / "toy_caller.py").write_text(CALLER)

    def result_and_cache_hits():
        command = [sys.executable, "-B", "-c", RUN]
        return tuple(map(int, subprocess.check_output(command, cwd=tmp_path).split()))

    assert result_and_cache_hits() == (20, 0)
    (package / "toy_caller.py").touch()
    assert result_and_cache_hits() == (20, 1)
    (package / "toy_callee.py").write_text(CALLEE.format(offset=1))
    assert result_and_cache_hits() == (21, 0)
    (package / "toy_constants.py").write_text("FACTOR = 3")
    assert result_and_cache_hits() == (31, 0)

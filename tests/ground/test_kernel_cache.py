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


RACER = """
import numpy as np
from nwcd.runtime.jit import kernel

@kernel
def copied(values, size):
    out = np.zeros(size)
    out[:] = values
    return out

@kernel
def total(values):
    return copied(values, 3).sum()

assert total(np.ones(3)) == 3
try:
    total(np.ones(4))
except ValueError:
    print(sum(total.stats.cache_misses.values()))
"""


def test_processes_that_start_together_compile_a_kernel_once(tmp_path):
    (tmp_path / "racer.py").write_text(RACER)
    command = [sys.executable, str(tmp_path / "racer.py")]
    racers = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(int(racer.communicate()[0]) for racer in racers) == [0, 1]

"""Each archive here is a root after two simulated slots, as one version of the formats left it.

Never change one. For a new version, add another.
"""

import tarfile
from pathlib import Path

import pytest

from tests.support import SMALL, exported, named, nwcd, read, run_once, slot_name


@pytest.mark.parametrize(
    "archive", sorted(Path(__file__).parent.glob("*.tar.xz")), ids=lambda p: p.name
)
def test_the_chain_carries_on_from_an_earlier_root(tmp_path, archive):
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path, filter="data")
    SMALL.write(tmp_path, (0, 1, 2))
    log = run_once(tmp_path)
    assert [(e["slot"], e["status"]) for e in named(log, "slot_done")] == [(slot_name(2), "ok")]
    assert {event["level"] for event in log} == {"info"}
    assert named(log, "forecast_verified")
    before, after = map(read, exported(tmp_path, "HRW")[1:])
    assert len(set(after["wind_prev_id"]) & set(before["wind_id"])) > 10
    assert after["number_of_winds"].max() >= 2
    for pattern in ("HRW/*HRW_*T161000Z.nc", "HRW/*TRAJ*T161000Z.nc", "CT/*T161000Z.nc"):
        nwcd("plot", *(tmp_path / "export").glob(pattern), "-o", tmp_path / "a.png")

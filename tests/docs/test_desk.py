"""docs/desk.md as it is written, on a root whose daemon also runs the page's exports."""

import csv
import json
import os
import re
import shlex
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from PIL import Image

from nwcd.simulate.feed import Feed
from tests.docs.reference import DOCS
from tests.support import COMMAND, MID_LEVEL, make_root, named, run_once

PAGE = (DOCS / "desk.md").read_text()
CHANNELS = ["WV062", "IR085", "IR103", "IR112", "IR123"]
FEED = Feed(replace(MID_LEVEL, centre=(27.66, -80.42)), CHANNELS, (100, 100))
# Beside the page's region stands one with settings of its own, and an export that must fail.
STATION = f"""
satellite = "GOES16"
channels = {json.dumps(CHANNELS)}
[[regions]]
id = "florida"
[hrw]
AMV_BANDS = ["IR112"]
OUTPUT_FORMAT = ["NCF"]
[daemon]
workers = 1
dissemination.command = "cp {{file}} sent"
"""
SECOND_REGION = """
[[regions]]
id = "florida-B"
centre = [28.2, -81.0]
size = [20, 20]
hrw.AMV_BANDS = []
exim = {channels = [], products = []}
[[exports]]
products = ["CT"]
regions = ["florida-B"]
crs = "EPSG:4326"
bounds = [0, 40, 10, 50]
"""


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    config = "\n".join([STATION, *blocks("toml"), SECOND_REGION])
    root = make_root(tmp_path_factory.mktemp("desk"), config, FEED, range(2))
    (root / "sent").mkdir()
    return root


@pytest.fixture(scope="module")
def log(root):
    return run_once(root, expect=1, cwd=root, env=os.environ | {"PYTHONPATH": str(DOCS.parent)})


@pytest.fixture(scope="module")
def slot(root, log):
    """Run the page's commands, and return the slot that they chose."""
    nwcd = f'nwcd() {{ PYTHONPATH={shlex.quote(str(DOCS.parent))} {shlex.join(COMMAND)} "$@"; }}'
    script = "\n".join([nwcd, *blocks("sh"), "echo $SLOT"])
    done = subprocess.run(["bash", "-ec", script], cwd=root, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()[-1]


def test_the_commands_give_layers_and_a_table(root, slot):
    layers = sorted((root / "desk").glob("*.tif"))
    assert [path.stem[-6:] for path in layers] == ["ct_000", "ct_030"]
    with rasterio.open(layers[1]) as layer:
        assert (layer.crs.to_epsg(), layer.res) == (5070, (2000, 2000))
    (winds,) = (root / "desk").glob("*.geojson")
    speeds = [wind["properties"]["speed_ms"] for wind in json.loads(winds.read_text())["features"]]
    assert np.median(speeds) == pytest.approx(13, abs=1)
    (table,) = (root / "desk").glob("*.csv")
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    assert [row["lead_minutes"] for row in rows] == ["0", "10", "20", "30", "60"]
    assert {"cloud", "cloud_probability", "cloud_type", "top_flight_level"} <= rows[0].keys()


def test_the_program_gives_a_composite(root, slot, monkeypatch):
    monkeypatch.chdir(root)
    monkeypatch.setenv("SLOT", slot)
    exec(*blocks("python"), {})
    assert len(Image.open("desk/dust.png").convert("RGB").getcolors(1 << 24)) > 100


def test_the_daemon_writes_and_sends_what_the_commands_give(root, slot):
    by_hand = {path.name: path for path in (root / "desk").glob("S_NWC_*")}
    by_daemon = {p.name: p for f in ("GIS", "SITES") for p in root.glob(f"export/{f}/*{slot}*")}
    assert by_daemon.keys() == by_hand.keys()
    for name, path in by_hand.items():
        assert by_daemon[name].read_bytes() == path.read_bytes()
        assert (root / "sent" / name).read_bytes() == path.read_bytes()


def test_a_failed_export_is_told_once_a_slot_and_holds_nothing_back(root, log):
    failures = named(log, "job_failed")
    assert [(e["region"], e["job"]) for e in failures] == [("florida-B", "EXPORT-4")] * 2
    assert "exports[4]: bounds: they lie outside the region" in failures[0]["reason"]
    assert len(list(root.glob("sent/S_NWC_CT_*_florida-B-*.nc"))) == 2
    assert named(log, "slot_done", region="florida")[-1]["status"] == "ok"


def test_a_region_runs_by_its_own_settings(log):
    made = {
        region: {
            name.split("_")[2]
            for event in named(log, "job_done", region=region)
            for name in event.get("files", ())
        }
        for region in ("florida", "florida-B")
    }
    assert made["florida-B"] == {"CMA", "CT", "CTTH", "CMIC"}
    assert made["florida"] > {"HRW", "EXIM-IR085", "SITES"}

"""What an operator sees: the log, alarms, the status, metrics, the page and systemd."""

import json
import os
import re
import select
import shutil
import socket
import subprocess
import urllib.request
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import psutil
import pytest
from PIL import Image

from nwcd.config.load import load_config
from nwcd.daemon.page import render_page
from nwcd.plot.scales import INFRARED
from nwcd.products.contract import Request
from nwcd.products.pictures.jobs import draw_slot
from nwcd.store.layout import Layout, stamp
from nwcd.store.loops import read_indexes
from tests.browser import chromium
from tests.support import (
    COMMAND,
    LIGHT,
    SMALL,
    Daemon,
    eventually,
    exported,
    make_root,
    nwcd,
    read,
    slot_name,
)

UNITS = Path(__file__).parents[2] / "systemd"
MARKUP = "<img src=x onerror=document.title=1>"
DESK, PHONE = (1280, 720), (360, 640)
WITH_MEMBERS = LIGHT.replace("[exim]", "[exim]\nmembers = 4\nwrite_members = true")


def tool(name, *arguments, **options):
    """Run another project's program. Its absence skips the test, except in CI."""
    if not shutil.which(name):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    done = subprocess.run(
        [name, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    root = make_root(
        tmp_path_factory.mktemp("root"),
        WITH_MEMBERS + "pictures = true\nheartbeat_seconds = 0.5\nalarms.min_free_gb = 0\n",
    )
    (root / "import/Sat_data" / MARKUP).write_text("?")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0nwcd-test-{os.getpid()}")
        systemd.settimeout(30)
        with Daemon(
            root, ready=False, NOTIFY_SOCKET=f"@nwcd-test-{os.getpid()}", WATCHDOG_USEC="2000000"
        ) as running:
            running.systemd, running.told = systemd, []
            while "READY=1" not in running.told:
                running.told += systemd.recv(999).decode().split("\n")
            for number in range(3):
                running.deliver(number)
            running.wait("input_rejected")
            eventually(lambda: slot_name(2) in (root / "status/index.html").read_text())
            yield running


def test_the_log_sums_up_each_slot_and_shows_skill(daemon):
    summary = daemon.wait("slot_done", 3)
    assert summary["completeness"] == 1
    assert summary["winds"] == summary["winds_by_channel"]["IR112"] > 10
    assert summary["latency_seconds"] > 0 < summary["peak_memory_mb"]
    scores = daemon.wait("forecast_verified")
    assert scores["forecast"]["rmse"] < scores["persistence"]["rmse"] / 2
    daemon.wait("heartbeat", 2, state="healthy")


def test_the_daemon_and_verify_find_the_crps_that_pairs_of_members_give(daemon, tmp_path):
    ensembles = exported(daemon.root, "EXIM", "EXIM-ENS-IR112")
    members = read(ensembles[0])["brightness_temperature"][:, 1]
    single, later = (
        read(path)["brightness_temperature"] for path in exported(daemon.root, "EXIM", "EXIM-IR112")
    )
    crps = abs(members - later[0]).mean(0) - abs(members - members[:, None]).mean((0, 1)) / 2
    expected = np.nanmean(crps[np.isfinite(single[1])])
    logged = daemon.wait("ensemble_verified")
    assert logged["crps"]["ensemble"] == pytest.approx(expected, abs=1e-3)
    said = nwcd("verify", "--root", daemon.root, "--json", "--plot", tmp_path / "a.png")
    (row,) = json.loads(said.stdout)["ensembles"]
    assert row["crps"] == pytest.approx(logged["crps"], abs=1e-3)
    assert row["scored_as"] == "members"
    assert "nwcd_ensemble_crps_ratio{" in (daemon.root / "status/metrics.prom").read_text()
    assert "ensemble of IR112 with 4 members" in nwcd("check", ensembles[0]).stdout


def test_status_says_healthy_or_down(daemon, tmp_path):
    report = json.loads(nwcd("status", "--root", daemon.root, "--json").stdout)
    assert (report["state"], report["pid"]) == ("healthy", daemon.process.pid)
    assert slot_name(2) in nwcd("status", "--root", daemon.root).stdout
    assert "down" in nwcd("status", "--root", make_root(tmp_path, feed=None), expect=2).stdout


def test_promtool_accepts_the_metrics_and_rules(daemon):
    metrics, rules = (
        (daemon.root / "status/metrics.prom").read_text(),
        UNITS / "prometheus-rules.yml",
    )
    assert set(re.findall(r"nwcd_\w+", rules.read_text())) <= set(re.findall(r"nwcd_\w+", metrics))
    tool("promtool", "check", "metrics", input=metrics)
    tool("promtool", "check", "rules", rules)


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def test_a_browser_shows_markup_as_text(daemon, tab, tmp_path):
    report = json.loads((daemon.root / "status/status.json").read_text())
    report["recent"][0]["region"] = MARKUP
    (tmp_path / "index.html").write_text(render_page(report, []))
    pictures = len(list(daemon.root.glob("status/*.png")))
    assert pictures >= 2
    loop = 2  # a frame, and its landmarks
    for folder, images, shown in ((daemon.root / "status", pictures + loop, 1), (tmp_path, 0, 2)):
        tab.open(folder / "index.html", *DESK)
        page = tab.of("html", "outerHTML")
        assert page.count("&lt;img src=x onerror") == shown
        assert page.count("<img") == images


@pytest.mark.parametrize("screen", [DESK, PHONE])
def test_a_browser_works_the_slider_and_a_refresh_keeps_the_place(daemon, tab, tmp_path, screen):
    def shown():
        tab.of(".frame", "decode()")
        name = tab.of(".frame", "src").rpartition("/")[2]
        return name.rpartition("-")[0], tab.of(".controls p", "innerText")

    def frame(product, number, lead=0):
        slot = datetime.fromisoformat(slot_name(number))
        valid = f"{slot + timedelta(minutes=lead):%Y-%m-%d %H:%M} UTC"
        words = f"Forecast, {slot:%H:%M} + {lead} min" if lead else "Observed"
        return f"{product}-{stamp(slot)}-{lead:03}", f"{valid} {words}"

    status = shutil.copytree(
        daemon.root / "status", tmp_path / "status", ignore=shutil.ignore_patterns(".*")
    )
    tab.open(status / "index.html", *screen)
    assert tab.of("html", "scrollWidth") <= screen[0]
    assert tab.of("#slots", "offsetTop") < tab.of(".player", "offsetTop") < screen[1]
    assert shown() == frame("IR112", 2)
    tab.click("input", across=0.99)
    assert shown() == frame("IR112", 2, lead=10)
    for _ in range(2):
        tab.press("input", "ArrowLeft")
    assert shown() == frame("IR112", 1)
    assert "°C" in tab.of(".keys", "innerText")
    tab.press("select", "ArrowDown")
    assert shown() == frame("winds", 1)

    tab.value("scrollTo(0, 150); refresh(); window.stayed = true")
    assert tab.value("window.stayed")  # it waits while the viewer is busy
    with tab.loading():
        tab.value("lastTouched = -Infinity; refresh()")
    assert not tab.value("window.stayed")
    assert shown() == frame("winds", 1)
    assert tab.value("scrollY") == 150
    assert "hPa" in tab.of(".keys", "innerText")
    assert "°C" not in tab.of(".keys", "innerText")

    tab.click("button")
    eventually(lambda: shown() == frame("winds", 2), seconds=20)
    assert tab.complaints() == []


@pytest.fixture
def draw(daemon, tmp_path):
    """Run the pictures' job on a copy of the products; return its result and its loops."""
    shutil.copytree(daemon.root / "export", tmp_path / "export")
    config = load_config(daemon.root / "nwcd.toml")
    (region,) = config.regions

    def run(number):
        slot = datetime.fromisoformat(slot_name(number))
        result = draw_slot(Request(config, Layout(tmp_path), region, slot))
        (index,) = read_indexes(tmp_path / "status") or [None]
        return result, {loop.name: loop.frames for loop in index.loops} if index else {}

    return run


def test_a_frame_shows_its_lead_of_the_file_on_the_fixed_scale(draw, tmp_path):
    forecast = draw(2)[1]["IR112"][-1]
    (path,) = tmp_path.glob(f"status/loops/*/{forecast.image}")
    grey = np.asarray(Image.open(path).convert("RGB"))[..., 0]
    kelvin = read(exported(tmp_path, "EXIM", "EXIM-IR112")[-1])["brightness_temperature"][1]
    expected = np.interp(kelvin - 273.15, INFRARED.stops, np.linspace(255, 0, len(INFRARED.stops)))
    known = np.isfinite(kelvin)
    assert known.mean() > 0.5
    np.testing.assert_allclose(grey[known], expected[known], atol=3)


def test_loops_survive_late_slots_and_bad_files_and_old_frames_go(draw, tmp_path):
    (tmp_path / "status/loops/former").mkdir(parents=True)
    (tmp_path / "status/loops/former/index.json").write_text("{")
    _, loops = draw(2)
    assert not (tmp_path / "status/loops/former").exists()
    assert draw(1)[1] == loops

    bad = exported(tmp_path, "EXIM", "EXIM-IR112")[-1]
    bad.write_bytes(b"?")
    result, without = draw(2)
    (reason,) = result.degraded
    assert bad.name in reason
    assert without["IR112"] == loops["IR112"][:-2]
    assert [f.image for f in without["winds"]] == [f.image for f in loops["winds"]]

    assert [f.valid for f in draw(8)[1]["winds"]] == [loops["winds"][-1].valid]
    draw(9)
    assert list(tmp_path.glob("status/loops/*/*.png"))  # for pages that are still open
    draw(10)
    assert not list(tmp_path.glob("status/loops/*/*.png"))


def test_systemd_hears_of_life_and_reloads_and_metrics_listen_only_if_asked(daemon):
    def listening():
        return [tuple(c.laddr) for c in psutil.Process(daemon.process.pid).net_connections()]

    def hear(word):
        while word not in daemon.systemd.recv(999).decode().split("\n"):
            pass

    assert listening() == []
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    while select.select([daemon.systemd], [], [], 0)[0]:  # a full socket drops messages
        daemon.systemd.recv(999)
    hear("WATCHDOG=1")
    daemon.reload(f"{LIGHT}metrics_port = {port}\n")
    hear("RELOADING=1")
    hear("READY=1")
    assert eventually(listening, 30) == [("127.0.0.1", port)]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"nwcd_" in direct.open(f"http://127.0.0.1:{port}/metrics").read()


def test_the_alarms_for_few_winds_and_poor_forecasts_come_once_and_clear(tmp_path):
    config = LIGHT + "alarms.min_winds = 9999\nalarms.losing_slots = 1\n"
    with Daemon(make_root(tmp_path, config)) as daemon:
        for number in range(2):
            daemon.deliver(number)
        with netCDF4.Dataset(exported(daemon.root, "EXIM", "EXIM-IR112")[0], "a") as forecast:
            forecast["brightness_temperature"][1] += 30
        daemon.deliver(2)
        daemon.reload(LIGHT)
        daemon.wait("config_reloaded")
        daemon.deliver(3)
        daemon.wait("alarm_cleared", alarm="few_winds")
        daemon.wait("alarm_cleared", alarm="poor_forecasts")
    assert len(daemon.events("alarm_raised", alarm="few_winds")) == 1
    assert len(daemon.events("alarm_raised", alarm="poor_forecasts")) == 1


def test_silence_raises_an_alarm_until_a_scan_comes(monkeypatch):
    from nwcd.config.load import make_config
    from nwcd.daemon import alarms

    log, config, now = [], make_config({"satellite": "GOES16"}), [0]
    monkeypatch.setattr(alarms, "time", type("Clock", (), {"monotonic": lambda: now[0]}))

    def write(note, **context):
        log.append((note.event.name, note.fields.get("alarm") or note.fields["slot"]))

    absences = alarms.Absences(alarms.Alarms(write), write, SMALL.slot(0))
    for now[0] in (900, 1400, 1500, 2000):
        absences.check(config, ())
    absences.arrived(SMALL.slot(3))
    missing = [("slot_missing", slot_name(number)) for number in (1, 2)]
    assert log == [("alarm_raised", "missing_slots"), *missing, ("alarm_cleared", "missing_slots")]


@pytest.mark.parametrize("own", [True, False])
def test_levels_become_priorities_only_on_the_journals_own_stream(tmp_path, own):
    make_root(tmp_path, feed=replace(SMALL, size=(30, 30)))
    (tmp_path / "import/Sat_data/empty").touch()
    with (tmp_path / "log").open("w") as stream:
        status = os.fstat(stream.fileno())
        names = os.environ | {"JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino + (not own)}"}
        subprocess.run([*COMMAND, "run", "--once", "--root", tmp_path], stdout=stream, env=names)
    starts = {line.partition("{")[0] for line in (tmp_path / "log").read_text().splitlines()}
    assert starts - {"<3>"} == ({"<4>", "<6>"} if own else {""})


@pytest.mark.parametrize("unit", ["nwcd.service", "nwcd@.service"])
def test_systemd_accepts_the_units_and_finds_them_well_confined(unit):
    assert unit not in tool("systemd-analyze", "verify", UNITS / unit).stderr
    rating = tool("systemd-analyze", "security", "--offline=true", UNITS / unit).stdout
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", rating)[1]) <= 2.5

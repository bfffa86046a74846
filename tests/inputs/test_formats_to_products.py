"""Every satellite format goes through the daemon, and gives the same wind."""

from dataclasses import replace

import numpy as np
import pytest

from tests.inputs.feeds import FEEDS, WIND
from tests.support import components, exported, make_root, named, read, run_jobs, run_once

THROUGH_THE_DAEMON = ("abi_meso", "hrit", "native", "fci_compressed", "hsd_bz2", "ahi_hrit")


@pytest.mark.parametrize("case", FEEDS)
def test_two_slots_give_the_true_wind_and_a_forecast(tmp_path, case):
    feed, _, options = FEEDS[case]
    feed = replace(feed, channels=[name for name in feed.channels if name != "VIS06"])
    config = f"""
        satellite = "{feed.satellite}"
        cadence_minutes = {feed.cadence_minutes}
        channels = {list(feed.channels)}
        regions = [{{id = "r", centre = {list(feed.weather.centre)}, size = {list(feed.size)}}}]
        clouds.source = "none"
        hrw.OUTPUT_FORMAT = "NCF"
        hrw.SLOT_GAP = {1 + (case == "fci_hrfi_rapid")}
        daemon.workers = 1
    """
    make_root(tmp_path, config, feed, (0, 2) if feed.sector == "rapid_scan" else (0, 1), **options)
    if case in THROUGH_THE_DAEMON:
        assert [slot["status"] for slot in named(run_once(tmp_path), "slot_done")] == ["ok", "ok"]
    else:
        assert not any(result.degraded for result in run_jobs(tmp_path).values())
    winds = read(exported(tmp_path, "HRW")[1])
    for channel in set(winds["satellite_channel"]) - {10}:
        u, v = (part[winds["satellite_channel"] == channel] for part in components(winds))
        error = np.sqrt(np.mean((u - WIND.u_ms) ** 2 + (v - WIND.v_ms) ** 2))
        print(f"{case} channel {channel:.0f}: {len(u)} winds, RMS {error:.2f} m/s")
        assert len(u) > 20
        assert error < 0.5
    assert 16 in winds["satellite_channel"]
    forecast = read(exported(tmp_path, "EXIM", f"EXIM-{feed.channels[0]}")[0])[
        "brightness_temperature"
    ]
    assert np.isfinite(forecast[1]).mean() > 0.8

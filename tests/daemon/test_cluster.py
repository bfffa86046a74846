"""The same jobs on a Dask cluster."""

import os
import shutil
import signal
import socket
from contextlib import closing

import pytest
from distributed import LocalCluster

from nwcd.config.daemon import DaemonSettings
from nwcd.daemon import cluster as cluster_module
from nwcd.daemon import dask_connection
from nwcd.daemon.cluster import Cluster
from nwcd.daemon.worker import Task
from nwcd.model.errors import ConfigError
from tests.support import LIGHT, Daemon, assert_same_products, eventually, make_root, run_once


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def scheduler_at(port, folder, workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        scheduler_port=port,
        dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
    )


@pytest.mark.parametrize("address", ["nowhere", "tcp://a:b", "pigeon://a:1", "tcp://a:99999"])
def test_a_malformed_address_is_a_wrong_configuration(address):
    with pytest.raises(ConfigError, match=r"daemon\.scheduler: .*tcp://HOST:PORT"):
        Cluster(DaemonSettings(scheduler=address), lambda: None)


def test_a_task_outlasts_a_scheduler_that_comes_late_and_restarts(tmp_path, port, monkeypatch):
    monkeypatch.setattr(dask_connection, "_CONNECT_SECONDS", 1)
    monkeypatch.setattr(dask_connection, "_POLL_SECONDS", 0.1)
    monkeypatch.setattr(cluster_module, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(cluster_module, "use_threads", lambda count: None)
    address = f"tcp://127.0.0.1:{port}"
    outcomes = []
    with closing(Cluster(DaemonSettings(scheduler=address), lambda: None)) as pool:

        def until(condition):
            eventually(lambda: pool.collect() or condition(), 60)

        until(lambda: pool.trouble)
        assert pool.trouble.startswith(address)
        assert (pool.lanes, pool.ready, pool.hopeless) == ([], False, True)
        with scheduler_at(port, tmp_path, workers=0):
            until(lambda: pool.lanes)
            assert pool.trouble == f"{address}: the scheduler has no workers"
            assert pool.hopeless
            task = Task("math:sqrt", (49,), tmp_path / "trace", 60)
            pool.start(pool.lanes[0], task, outcomes.append)
        until(lambda: pool.trouble and not pool.lanes)
        assert (pool.lanes, pool.idle, outcomes) == ([], False, [])
        with scheduler_at(port, tmp_path, workers=2):
            until(lambda: outcomes and pool.size == 2)
            assert (pool.trouble, pool.hopeless) == ("", False)
    assert [(outcome.value, outcome.reason) for outcome in outcomes] == [(7, "")]


def test_the_daemon_waits_for_its_scheduler_with_an_alarm(tmp_path, port):
    root = make_root(tmp_path, f'{LIGHT}scheduler = "tcp://127.0.0.1:{port}"\n', feed=None)
    with Daemon(root, ready=False) as daemon:
        assert str(port) in daemon.wait("alarm_raised", seconds=60, alarm="no_scheduler")["reason"]
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait("config_reloaded", seconds=60)
        assert not daemon.events("daemon_ready")
        with scheduler_at(port, tmp_path, workers=1):
            daemon.wait("alarm_cleared", alarm="no_scheduler")


def test_two_dask_workers_give_the_pools_values_though_one_is_killed(tmp_path):
    config = LIGHT.replace('"none"', '"builtin"').replace("workers = 1\n", "")
    local = make_root(tmp_path / "local", config, slots=range(4))
    remote = shutil.copytree(local, tmp_path / "remote")
    run_once(local)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        (remote / "nwcd.toml").write_text(f'{config}scheduler = "{cluster.scheduler_address}"\n')
        with Daemon(remote) as daemon:
            daemon.wait("job_done", job="CMA")
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            assert len(daemon.events("slot_done")) < 4
            daemon.wait("slot_done", 4)
            assert not daemon.workers()
    assert_same_products(local, remote)

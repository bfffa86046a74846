"""The same jobs on a Dask cluster."""

import os
import shutil
import signal

from distributed import LocalCluster

from tests.support import LIGHT, Daemon, assert_same_products, make_root, run_once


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

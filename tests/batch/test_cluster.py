"""Batches on a Dask cluster that each test starts on loopback."""

import os
import signal
import socket

import pandas as pd
import pytest

import proxmcmc_rt as prt
from proxmcmc_rt.batch import run, workers
from tests.batch.regions import QUICK, simulated_regions

distributed = pytest.importorskip("distributed")


def loopback_cluster(**options):
    return distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        **options,
    )


def test_a_client_gives_the_local_numbers_and_stays_open():
    counts = simulated_regions(["A", "B", "C"]).assign(empty=0)
    local = prt.estimate_batch(counts, seed=1, **QUICK)
    with loopback_cluster(n_workers=1, processes=False) as cluster, cluster.get_client() as client:
        remote = prt.estimate_batch(counts, seed=1, client=client, **QUICK)
        assert client.submit(abs, -1).result() == 1
    pd.testing.assert_frame_equal(remote.table, local.table, check_exact=True)
    pd.testing.assert_frame_equal(remote.status, local.status, check_exact=True)


@pytest.mark.slow
def test_a_worker_killed_midway_changes_no_number(tmp_path, monkeypatch):
    counts = simulated_regions([f"Region {number}" for number in range(12)])
    options = QUICK | {"seed": 1, "draws": 1500}
    local = prt.estimate_batch(counts, **options)
    write_record, killed = run.write_record, []

    with loopback_cluster(n_workers=2) as cluster, cluster.get_client() as client:
        process_ids = client.run(os.getpid)

        def write_then_kill(*arguments):
            write_record(*arguments)
            if not killed:
                busy = next(address for address, tasks in client.processing().items() if tasks)
                killed.append(process_ids[busy])
                os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

        monkeypatch.setattr(run, "write_record", write_then_kill)
        address = cluster.scheduler_address
        remote = prt.estimate_batch(counts, scheduler=address, out=tmp_path, **options)
        assert killed[0] not in client.run(os.getpid).values()
    pd.testing.assert_frame_equal(remote.table, local.table, check_exact=True)
    pd.testing.assert_frame_equal(remote.status, local.status, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(prt.RunError, match="Cannot reach a Dask scheduler"):
            prt.estimate_batch(simulated_regions(["A"]), scheduler=address, **QUICK)

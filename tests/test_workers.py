"""A comparison's workers, local and on Dask, when things go wrong."""

import os
import signal
import sys
from pathlib import Path

import pytest
from gnuradio import osa as module
from gnuradio.osa.analysis import workers
from harness import wait_for

SWEEP = {"policies": "stay,random", "slots": 200, "sweep": {"channel.fading.p": [0.5, 0.95]}}


class Fatal(module.Policy):
    def choose(self, view):
        os._exit(1)


def running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(osa, ending):
    command = osa.start("compare", "--policy", "stay,random", "--slots", 10**9, "--jobs", 2)
    children = Path(f"/proc/{command.pid}/task/{command.pid}/children")
    wait_for(lambda: len(children.read_text().split()) == 2)
    started = children.read_text().split()
    command.send_signal(ending)
    assert "Traceback" not in command.communicate(timeout=60)[1]
    wait_for(lambda: not any(map(running, started)))


def test_a_local_worker_that_dies_is_reported():
    with pytest.raises(module.RunError, match="worker process died"):
        module.compare("paper", policies={"fatal": Fatal}, seeds=2, jobs=2)


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    threads = {"n_workers": 0, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(**threads, **options) as cluster:
        yield cluster


def test_dask_gives_the_same_as_here_by_address_or_by_client(cluster):
    cluster.scale(1)
    here = module.compare("paper", jobs=1, **SWEEP).rows()
    assert module.compare("paper", dask=cluster.scheduler_address, **SWEEP).rows() == here
    with cluster.get_client() as client:
        assert module.compare("paper", dask=client, **SWEEP).rows() == here
        assert client.status == "running"


def test_a_cluster_without_workers_and_a_silent_address_are_explained(cluster, monkeypatch):
    monkeypatch.setattr(workers, "DASK_PATIENCE_S", 2)
    address = cluster.scheduler_address
    with pytest.raises(module.RunError, match=r"no workers for 2 s.*dask worker"):
        module.compare("paper", dask=address, **SWEEP)
    cluster.close()
    with pytest.raises(module.RunError, match="no Dask scheduler answers"):
        module.compare("paper", dask=address, **SWEEP)


def test_other_versions_are_named(cluster, monkeypatch):
    cluster.scale(1)
    monkeypatch.setattr(workers, "__version__", "9.9")
    with pytest.raises(module.RunError, match=f"has gr-osa {module.__version__}, but this is 9.9"):
        module.compare("paper", dask=cluster.scheduler_address, **SWEEP)
    with cluster.get_client() as client:
        versions = client.get_versions()
        versions["scheduler"]["packages"]["distributed"] = "2021.1.0"
        monkeypatch.setattr(client, "get_versions", lambda: versions)
        with pytest.raises(module.RunError, match="the scheduler has distributed 2021.1.0"):
            module.compare("paper", dask=client, **SWEEP)


@pytest.mark.parametrize(("victim", "cause"), [("worker", "no workers"), ("scheduler", "was lost")])
def test_a_cluster_that_dies_during_a_run_is_explained(osa, monkeypatch, victim, cause):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "DASK_PATIENCE_S", 3)

    def start(role, ready, *options):
        line = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--no-dashboard", *options]
        process = osa.start(line=[*line, "--host", "127.0.0.1"])
        return process, next(text for text in process.stderr if ready in text).split()[-1]

    started = {}
    local = "--dashboard-address", "127.0.0.1:0"
    started["scheduler"], address = start("scheduler", "Scheduler at", "--port", "0", *local)
    started["worker"], _ = start(
        "worker", "Registered to", address, "--no-nanny", "--nthreads=1", *local
    )

    def kill(done, total):
        if done:
            started[victim].kill()

    with pytest.raises(module.RunError, match=cause):
        module.compare(
            "paper", policies="random", slots=500, seeds=100, dask=address, progress=kill
        )

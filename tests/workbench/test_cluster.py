"""Against a real scheduler and real workers, each in its own process on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from engines.analysis.replications import replicate
from engines.errors import InputError
from engines.estimation.progress import Monitor
from tests import dask_node
from tests.lab_support import command, refusal, without_timing
from workbench import cluster
from workbench.lab.experiment import Plan, run_experiment
from workbench.lab.truth import Truth

pytest.importorskip("distributed")


class Nodes(ExitStack):
    def start(self, *scheduler):
        process = subprocess.Popen(
            [sys.executable, "-P", dask_node.__file__, *scheduler],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self.enter_context(process)
        self.callback(process.kill)
        address = process.stdout.readline().strip()
        assert address.startswith(f"tcp://{dask_node.LOOPBACK}:")
        return process, address


@pytest.fixture(autouse=True)
def client_keeps_to_loopback(monkeypatch):
    connect = socket.socket.connect

    def checked(self, address):
        dask_node.refuse_outside("socket.connect", (self, address))
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", checked)


@pytest.fixture
def nodes():
    with Nodes() as started:
        yield started


@pytest.mark.slow
def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(nodes, capsys):
    address = nodes.start()[1]
    workers = [nodes.start(address)[0] for _ in range(2)]

    def process_id(number, monitor):
        time.sleep(0.05)
        return os.getpid()

    with cluster.connected(address, Monitor()) as remote:
        used = {pid for _, pid in replicate(process_id, range(60), Monitor(), remote)}
    assert used == {worker.pid for worker in workers}

    bootstrap = [
        "fit",
        "mroz-heckman",
        "--set",
        "options.covariance=bootstrap",
        "--set",
        "options.replications=20",
    ]
    here, there = command(capsys, *bootstrap), command(capsys, *bootstrap, "--scheduler", address)
    assert there["covariance"] == here["covariance"]

    experiment = ["montecarlo", "mroz-heckman", "--estimators", "all", "--replications", 40, "--rows", 400]
    local = without_timing(command(capsys, *experiment, "--out", "here"))
    assert without_timing(command(capsys, *experiment, "--out", "there", "--scheduler", address)) == local

    def kill_midway(event):
        if event.get("done") == 8:
            workers[0].kill()

    truth, plan = Truth.find("mroz-heckman", (), None, Monitor()), Plan(["all"], 40, 400)
    survived = run_experiment(truth, plan, Monitor(kill_midway), saves=False, scheduler=address)
    assert workers[0].poll() is not None
    assert without_timing(survived) == local


def test_what_can_go_wrong_with_a_cluster_is_explained(nodes, capsys, monkeypatch):
    scheduler, address = nodes.start()
    experiment = ["montecarlo", "mroz-tobit", "--scheduler", address]
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "PATIENCE_SECONDS", 2)
        assert "has no workers" in refusal(capsys, *experiment)
    assert "only the bootstrap" in refusal(capsys, "fit", "mroz-tobit", "--scheduler", address)

    nodes.start(address)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "engine_fingerprint", lambda: "older")
        assert "another version" in refusal(capsys, *experiment)

    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 2)
    truth = Truth.find("mroz-tobit", (), None, Monitor())
    monitor = Monitor(lambda event: event.get("done") == 3 and scheduler.kill())
    with pytest.raises(InputError, match="was lost"):
        run_experiment(truth, Plan(replications=5000), monitor, scheduler=address)
    assert "No Dask scheduler answers" in refusal(capsys, *experiment)
    assert command(capsys, "montecarlo", "mroz-tobit", "--replications", 60)["resumed"] >= 3


def test_a_missing_extra_is_named(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "labour-workbench[cluster]" in refusal(
        capsys, "montecarlo", "mroz-tobit", "--scheduler", "127.0.0.1:1"
    )


def test_a_cluster_gives_the_local_specifications(nodes, capsys):
    address = nodes.start()[1]
    nodes.start(address)
    arguments = ("vary", "mroz-vary", "--set", "vary.constants=", "--draws", 10, "--tax", "us-1975-wife")
    here, there = (
        [line | {"seconds": 0} for line in command(capsys, *arguments, *place)["specifications"]]
        for place in (("--out", "here"), ("--out", "there", "--scheduler", address))
    )
    assert here == there
    assert [line["converged"] for line in there] == [True] * 6

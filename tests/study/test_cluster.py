"""Sweeps on real Dask clusters of this machine that are not as they should be."""

import os
import socket
import subprocess
import sys
import threading
import time

import pytest

from fevar.study import cluster

pytestmark = pytest.mark.slow

FATAL_CASE = """
import os
from fevar.study import cluster

def answer_or_die(table, *others, answer=cluster.answer):
    return os._exit(1) if float(table["yield_stress"]) == 0.2 else answer(table, *others)

cluster.answer = answer_or_die
"""


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler or a worker, which runs some code first."""
    processes = []

    def call(name, code="", *arguments):
        options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        options += ["--scheduler-file", tmp_path / "scheduler.json", *arguments]
        command = [
            sys.executable,
            "-c",
            f"{code}\nfrom distributed.cli.dask_{name} import main; main()",
            *options,
        ]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield call
    for process in processes:
        process.kill()
        process.wait()


def address_of(start, tmp_path, workers, scheduler=""):
    from distributed import Client

    process = start("scheduler", scheduler, "--port", "0")
    for code in workers:
        start("worker", code, "--nthreads", "1", "--no-nanny")
    with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=60, set_as_default=False) as client:
        client.wait_for_workers(len(workers), timeout=60)
        return client.scheduler.address, process


def sweep(address, stresses="0.1,0.2,0.3"):
    return "sweep", "bingham", "--vary", f"yield_stress={stresses}", "--scheduler", address, "--no-plot"


def test_workers_of_another_version_are_refused(cli, start, tmp_path):
    address, _ = address_of(start, tmp_path, ["import fevar; fevar.__version__ = '0.0.1'"])
    done = cli(*sweep(address))
    assert done.code == 2
    assert "has fevar 0.0.1" in done.err


def test_the_scheduler_needs_no_fevar(cli, start, tmp_path):
    address, _ = address_of(start, tmp_path, [""], scheduler="import sys; sys.modules['fevar'] = None")
    assert [case["status"] for case in cli(*sweep(address), "--json").json["cases"]] == ["converged"] * 3


def test_a_case_that_kills_its_workers_fails_alone(cli, start, tmp_path):
    address, _ = address_of(start, tmp_path, [FATAL_CASE] * (cluster.LIVES + 1))
    cases = cli(*sweep(address, "0.2,0.1,0.3,0.4"), "--json").json["cases"]
    assert [case["status"] == "converged" for case in cases] == [False, True, True, True]


def test_a_lost_scheduler_ends_the_sweep_with_a_plain_message(start, tmp_path):
    address, scheduler = address_of(start, tmp_path, [""])

    def kill_it_once_a_case_is_done():
        for _ in range(2400):
            if list(tmp_path.glob("out/cases/*/summary.json")):
                return scheduler.kill()
            time.sleep(0.05)

    threading.Thread(target=kill_it_once_a_case_is_done, daemon=True).start()
    arguments = sweep(address, ",".join(str(n / 100) for n in range(10, 40)))
    command = [sys.executable, "-m", "fevar", *arguments, "--output", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert "was lost" in done.stdout + done.stderr
    assert "Traceback" not in done.stderr


def test_a_port_that_is_no_schedulers_is_given_up(cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = cli(*sweep(f"tcp://127.0.0.1:{silent.getsockname()[1]}"))
    assert done.code == 2
    assert "no Dask scheduler" in done.err

import csv
import multiprocessing
import shutil
import subprocess
import sys
import threading
import time

import pytest

import fevar
from fevar.cli.sweep import varied_key
from fevar.io import bundled
from fevar.io.meshes import read_mesh
from fevar.study import workers


def test_values_split_at_commas_outside_brackets():
    assert varied_key('load=1,max(x, 0),[1, 2],"a,b"') == ("load", [1, "max(x, 0)", [1, 2], "a,b"])


@pytest.mark.slow
def test_a_failed_case_is_recorded_and_finished_ones_are_skipped(cli, tmp_path):
    command = [
        "sweep",
        "contact",
        "--vary",
        "material.poisson=0.2,0.5",
        "--jobs",
        2,
        "--json",
        "--output",
        "out",
    ]
    first = cli(*command, "--vary", "refine=0,1")
    assert first.code == 1
    assert [case["status"] for case in first.json["cases"]] == ["converged", "converged", "failed", "failed"]
    assert "Poisson's ratio" in first.json["cases"][2]["message"]
    assert first.json["cases"][0]["energy"] == pytest.approx(
        fevar.run("contact", **{"material.poisson": 0.2}).energy
    )
    assert (tmp_path / "out" / first.json["cases"][1]["folder"] / "solution.vtu").is_file()
    assert (tmp_path / "out/sweep.png").is_file()
    assert [case.get("skipped") for case in cli(*command, "--vary", "refine=1,0").json["cases"][:2]] == [
        True,
        True,
    ]
    assert cli(*command, "--set", "material.young=5").json["cases"][0]["skipped"] is False


@pytest.mark.slow
def test_a_changed_mesh_is_solved_again_and_its_name_stays_text(cli, tmp_path):
    energies = []
    for source in ("disc.msh", "square.msh"):
        shutil.copy(bundled.meshes()[source], tmp_path / "=$a_$.msh")
        energies.append(
            cli("sweep", "one_laplacian", "--vary", "mesh==$a_$.msh", "--json", "--output", "out").json[
                "cases"
            ][0]["energy"]
        )
    assert energies == pytest.approx([2, 3.8], rel=0.01)
    with (tmp_path / "out/sweep.csv").open(newline="") as file:
        assert next(csv.DictReader(file))["mesh"] == "'=$a_$.msh"


def test_an_unknown_key_is_bad_input(cli):
    done = cli("sweep", "bingham", "--vary", "lode=1,2")
    assert done.code == 2
    assert "Did you mean 'load'" in done.err


@pytest.mark.slow
def test_a_process_that_dies_fails_one_case_only():
    mesh = read_mesh(bundled.meshes()["disc.msh"])
    answers = workers.in_processes(
        {name: workers.Task({"model": "one_laplacian"}, mesh) for name in "abc"}, jobs=1
    )
    first = next(answers)
    for child in multiprocessing.active_children():
        child.kill()
        child.join()
    assert [answer.summary is not None for _, answer in (first, *answers)] == [True, False, True]


def test_a_worker_limits_its_blas_threads(monkeypatch):
    from threadpoolctl import threadpool_info

    def report(*_):
        raise RuntimeError(max(library["num_threads"] for library in threadpool_info()))

    monkeypatch.setattr(workers, "solve_problem", report)
    assert workers.answer({"model": "one_laplacian"}, None, threads=1, memory=1e9).error == "RuntimeError: 1"


@pytest.mark.slow
def test_a_real_cluster_survives_the_loss_of_a_worker(cli, tmp_path):
    from distributed import Client

    def start(name, *arguments):
        (tmp_path / name).mkdir()
        options = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", tmp_path / "scheduler.json"]
        module = f"distributed.cli.dask_{name.rstrip('12')}"
        command = [sys.executable, "-m", module, *options, "--dashboard-address", "127.0.0.1:0", *arguments]
        return subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start(f"worker{n}", "--nthreads", "1", "--no-nanny") for n in (1, 2)]
    shutil.copy(bundled.meshes()["disc.msh"], tmp_path / "only_here.msh")

    def kill_a_worker_once_a_case_is_done():
        for _ in range(2400):
            if list(tmp_path.glob("out/cases/*/summary.json")):
                return processes[1].kill()
            time.sleep(0.05)

    try:
        with Client(
            scheduler_file=str(tmp_path / "scheduler.json"), timeout=60, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=60)
            threading.Thread(target=kill_a_worker_once_a_case_is_done, daemon=True).start()
            stresses = "yield_stress=" + ",".join(str(n / 50) for n in range(1, 13))
            options = ["--mesh", "only_here.msh", "--refine", 2, "--json", "--output", "out"]
            done = cli(
                "sweep", "bingham", "--vary", stresses, "--scheduler", client.scheduler.address, *options
            )
            assert len(client.nthreads()) == 1
    finally:
        for process in processes:
            process.kill()
            process.wait()
    rates = [case["flow_rate"] for case in done.json["cases"]]
    assert done.code == 0
    assert rates == sorted(rates, reverse=True)
    assert len(set(rates)) == 12

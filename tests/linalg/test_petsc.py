"""The PETSc back end. What needs neither PETSc nor MPI comes first; the rest has the marker `petsc`."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import fevar
from fevar.fem.space import Space
from fevar.io.meshes import read_mesh
from fevar.linalg import Layout
from fevar.linalg.pattern import lower_triangle
from fevar.linalg.petsc import connection
from fevar.linalg.petsc.partition import Partition

FEVAR = sys.executable, "-m", "fevar"
SCRIPT = sys.executable, Path(__file__).with_name("petsc_script.py")
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    # For a machine with one core, or a busy one.
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


@pytest.mark.parametrize("ranks", [1, 2, 5])
@pytest.mark.parametrize("has_points", [True, False])
def test_the_ranks_get_equal_parts_with_short_borders(reference, ranks, has_points):
    space = Space(read_mesh(reference("unit_square")))
    free = space.points[:, 0] > 0
    pattern, values = lower_triangle(space.stiffness + space.mass, free)
    partition = Partition(pattern, Layout(free, space.points if has_points else None), ranks)
    parts, x = partition.parts(), np.sin(np.arange(pattern.size))
    whole, images = np.concatenate(partition.split_guess(x)), []
    for part, own in zip(parts, partition.split_values(values)):
        image = np.bincount(part.rows, own * whole[part.columns], part.size)
        image += np.bincount(part.columns, own * whole[part.rows] * (part.rows != part.columns), part.size)
        images.append(image[part.first :][: len(part.level.free)])
    assert partition.joined(images) == pytest.approx(pattern.symmetric(values) @ x)
    assert np.ptp([len(image) for image in images]) <= 1
    assert sum(len(part.rows) for part in parts) <= (1 + 0.015 * ranks) * len(values)


def test_a_missing_petsc_is_named(cli, monkeypatch):
    monkeypatch.setenv("FEVAR_BACKEND", "petsc")
    monkeypatch.setattr(connection, "find_spec", lambda name: None)
    result = cli("run", "obstacle")
    assert result.code == 2
    assert "[petsc] extra" in result.err


def launched_twice(folder, outputs):
    """The exit codes and messages of two runs that have the variables of ranks, and no MPI."""
    processes = [
        subprocess.Popen(
            [*FEVAR, "run", "obstacle", "--no-plot", "--output", output],
            cwd=folder,
            env=os.environ | {"PMI_RANK": str(rank), "PMI_SIZE": "2", "FEVAR_BACKEND": ""},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        for rank, output in enumerate(outputs)
    ]
    messages = "".join(process.communicate(timeout=60)[1] for process in processes)
    return [process.returncode for process in processes], messages


@pytest.mark.slow
def test_processes_of_one_launcher_may_not_write_one_folder(tmp_path):
    codes, messages = launched_twice(tmp_path, ["same", "./same"])
    assert codes == [2, 2]
    assert messages.count("Set FEVAR_BACKEND=petsc") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_processes_of_one_launcher_may_solve_their_own_problems(tmp_path):
    assert launched_twice(tmp_path, ["first", "second"])[0] == [0, 0]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["first", "second"]


def processes_in(folder):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd() == str(folder) and process.pid != os.getpid():
                found.append(process)
    return found


@pytest.fixture
def mpiexec(tmp_path):
    """Run a command on some ranks, or without mpiexec, until no process of it is left.

    `meanwhile` gets the process of mpiexec while it runs.
    """

    def call(*command, ranks=2, backend="petsc", options="", meanwhile=lambda process: None):
        process = subprocess.Popen(
            [*(["mpiexec", "-n", str(ranks)] if ranks else []), *command],
            cwd=tmp_path,
            env=os.environ | OPEN_MPI | {"FEVAR_BACKEND": backend, "PETSC_OPTIONS": options},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        try:
            meanwhile(process)
            out, err = process.communicate(timeout=120)
        finally:
            process.terminate()
        psutil.wait_procs(processes_in(tmp_path), timeout=20)
        assert not processes_in(tmp_path)
        summaries = [json.loads(path.read_text("utf-8")) for path in tmp_path.glob("outputs/*/summary.json")]
        return SimpleNamespace(code=process.returncode, out=out, err=err, summaries=summaries)

    return call


@pytest.mark.petsc
@pytest.mark.parametrize("ranks", [None, 2])
def test_a_run_gives_the_direct_solvers_answer_once(mpiexec, ranks):
    result = mpiexec(*FEVAR, "run", "hertz_3d", "--json", "--no-plot", ranks=ranks)
    summary, expected = json.loads(result.out), fevar.run("hertz_3d")
    assert (result.code, summary["linear_solver"], result.summaries) == (0, "PETSc", [summary])
    assert result.err.count("PETSc on 2 ranks." if ranks else "PETSc.") == 1
    assert summary["energy"] == pytest.approx(expected.energy, rel=2e-8)
    assert summary["results"]["max_pressure"] == pytest.approx(expected.results["max_pressure"], rel=1e-4)


@pytest.mark.petsc
def test_a_script_runs_on_the_first_rank_alone(mpiexec):
    spread, alone = mpiexec(*SCRIPT, "energies"), mpiexec(*SCRIPT, "energies", ranks=None, backend="superlu")
    assert spread.code == 0, spread.err
    assert json.loads(spread.out) == ["PETSc", pytest.approx(json.loads(alone.out)[1], rel=1e-6)]


@pytest.mark.petsc
@pytest.mark.parametrize(
    ("part", "ranks", "options"),
    [
        ("interface", 3, ""),
        ("factor", 2, "-pc_type cholesky -pc_factor_mat_solver_type mumps"),
        ("no_iteration", None, "-ksp_type preonly -pc_type jacobi"),
    ],
)
def test_a_solver_says_what_it_has_found(mpiexec, part, ranks, options):
    result = mpiexec(*SCRIPT, part, ranks=ranks, options=options)
    assert result.code == 0, result.err


@pytest.mark.petsc
def test_petscs_options_are_honoured_and_a_misspelt_one_is_named(mpiexec):
    options = "-pc_type hypre -ksp_view -ksp_monitor -log_view -ksp_rtoll 1e-3"
    result = mpiexec(*FEVAR, "run", "obstacle", "--no-plot", options=options)
    assert result.code == 0
    assert all(text in result.out for text in ("BoomerAMG", "KSP Residual norm", "KSPSolve"))
    assert result.err.count("warning: PETSc has not used -ksp_rtoll.") == 1


@pytest.mark.petsc
@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        (["run", "obstacle"], {"options": "-pc_type nonsense"}, "PC type nonsense"),
        (["run", "obstacle"], {"options": "-options_file nowhere"}, "-options_file nowhere"),
        (["run", "obstacle", "--mesh", "nowhere.msh"], {}, "nowhere.msh"),
        (["run", "obstacle"], {"backend": ""}, "Set FEVAR_BACKEND=petsc"),
        (["sweep", "obstacle", "--vary", "refine=0,1", "--jobs", "2"], {}, "leave mpiexec out"),
    ],
)
def test_bad_input_ends_all_ranks_with_one_message(mpiexec, tmp_path, arguments, settings, message):
    result = mpiexec(*FEVAR, *arguments, **settings)
    errors = [line for line in result.err.splitlines() if line.startswith("error: ")]
    assert (result.code, len(errors)) == (2, 1)
    assert message in errors[0]
    assert not list(tmp_path.iterdir())


@pytest.mark.petsc
def test_a_command_that_solves_nothing_answers_once(mpiexec):
    result = mpiexec(*FEVAR, "--help")
    assert (result.code, result.out.count("usage:")) == (0, 1)


@pytest.mark.petsc
def test_a_sweep_spreads_each_case_over_the_ranks(mpiexec, tmp_path):
    result = mpiexec(*FEVAR, "sweep", "bingham", "--vary", "yield_stress=0.1,0.2", "--no-plot")
    cases = [json.loads(path.read_text("utf-8")) for path in tmp_path.glob("outputs/*/cases/*/summary.json")]
    assert (result.code, [case["linear_solver"] for case in cases]) == (0, ["PETSc"] * 2)
    assert result.err.count("PETSc on 2 ranks") == 2


@pytest.mark.petsc
@pytest.mark.parametrize(("how", "code"), [("after", 1), ("instead", 1), ("dies", 128 + signal.SIGKILL)])
def test_the_best_point_outlives_a_rank(mpiexec, how, code):
    result = mpiexec(*SCRIPT, "failing", how, "run", "contact", "--no-plot", backend="")
    (summary,) = result.summaries
    assert (result.code, summary["status"]) == (code, "interrupted")
    assert summary["energy"] < 0  # that of the start
    assert not any("Multigrid" in warning for warning in summary["warnings"])
    assert how == "dies" or "error: The memory ran out on rank 1." in result.err


@pytest.mark.petsc
def test_ctrl_c_keeps_the_finished_load_steps_though_mpiexec_kills_its_ranks(mpiexec, tmp_path):
    def press_ctrl_c(process):
        steps = (line for line in process.stderr if line.startswith("step"))
        assert any(int(line.split()[1]) >= 30 for line in steps)
        process.send_signal(signal.SIGINT)

    command = "run", "contact", "--set", "steps=500", "--verbose"
    result = mpiexec(*FEVAR, *command, meanwhile=press_ctrl_c)
    (summary,) = result.summaries
    assert result.code != 0
    assert (summary["status"], summary["steps"][0]["status"]) == ("interrupted", "converged")
    assert all(next(tmp_path.glob(f"outputs/*/{name}")) for name in summary["files"])

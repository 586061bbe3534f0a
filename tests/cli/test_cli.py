import csv
import json
import os
import signal
import subprocess
import sys

import meshio
import pytest

import fevar
from fevar.io import bundled

SUMMARY_KEYS = """format model settings versions status energy dofs iterations values gradients factorizations
seconds bound_seconds warnings mesh results"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_main_job(cli, tmp_path):
    done = cli("run", "one_laplacian", "--mesh", "square.msh")
    folder = tmp_path / "outputs" / "one_laplacian-square"
    summary = json.loads((folder / "summary.json").read_text())
    assert done.code == 0
    assert "bundled mesh" in done.err
    assert "CHOLMOD" in done.err
    assert f"{summary['energy']:.8g}" in done.out
    assert set(SUMMARY_KEYS.split()) <= set(summary)
    assert (
        {"solution.vtu", "history.csv", "solution.png", "convergence.png"}
        < set(contents(folder))
        == set(summary["files"])
    )
    assert summary["mesh"]["boundaries"] == pytest.approx(
        dict.fromkeys(["bottom", "right", "top", "left"], 1)
    )
    assert fevar.run(summary["settings"]).energy == summary["energy"]


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled.problems())
def test_every_bundled_problem_runs_from_its_template(cli, tmp_path, name):
    assert name in cli("list").out
    assert (cli("new", name).code, cli("new", name).code) == (0, 2)
    done = cli("run", f"{name}.toml", "--json", "--quiet", "--output", "out")
    assert (done.code, done.json["status"]) == (0, "converged")
    assert done.json == json.loads((tmp_path / "out/summary.json").read_text())
    assert (tmp_path / "out/solution.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", bundled.meshes())
def test_info_on_every_bundled_mesh(cli, name):
    facts = cli("info", name, "--json").json
    assert bool(facts["warnings"]) == (facts["pieces"] > 1)  # of parts that touch
    assert all("higher-order" in note for note in facts["notes"])
    assert sum(facts["regions"].values()) == pytest.approx(facts["measure"])
    assert 0.15 < facts["quality"]["min"] <= 1
    assert all(group in cli("info", name).out for group in facts["boundaries"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["one_laplacain"], "Did you mean 'one_laplacian'"),
        (["one_laplacian", "--mesh", "sqare.msh"], "Did you mean 'square.msh'"),
        (["one_laplacian", "--refine", "15"], "At most refine ="),
        (["one_laplacian", "--refine", "1000000000"], "At most refine ="),
        (["one_laplacian", "--tol", "-1"], "solver.tol"),
        (["one_laplacian", "--initial", "none.vtu"], "none.vtu"),
        (["obstacle", "--set", "load=9**9**9"], "too large"),
        (["obstacle", "--set", "load"], "KEY=VALUE"),
        (["obstacle", "--bracket", "0.1"], "Unknown key 'bracket'"),
        (["obstacle", "--output", os.devnull + "/x"], "not a folder"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path, arguments, message):
    done = cli("run", *arguments)
    assert (done.code, done.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in done.err


@pytest.mark.parametrize(
    ("option", "status"), [(["--max-iterations", 2], "iteration_limit"), (["--max-time", 1e-9], "time_limit")]
)
def test_a_limit_writes_the_best_point_to_go_on_from(cli, option, status):
    stopped = cli("run", "bingham", "--json", "--output", "a", *option)
    assert (stopped.code, stopped.json["status"]) == (1, status)
    resumed = cli("run", "bingham", "--json", "--no-plot", "--output", "a", "--initial", "a/solution.vtu")
    assert resumed.json["energy"] == pytest.approx(fevar.run("bingham").energy, rel=2e-8)


@pytest.mark.parametrize("problem", ["one_laplacian", "obstacle", "contact", "p_laplacian"])
def test_initial_on_the_same_and_on_another_mesh(tmp_path, problem):
    cold, finer = fevar.run(problem), fevar.run(problem, refine=1)
    cold.write(tmp_path, plot=False)
    warm = fevar.run(problem, initial=tmp_path / "solution.vtu")
    assert warm.history[0]["energy"] == pytest.approx(cold.energy, rel=1e-9)
    assert warm.factorizations <= cold.factorizations
    assert fevar.run(problem, refine=1, initial=tmp_path).energy == pytest.approx(finer.energy, rel=2e-8)


def test_a_new_run_replaces_only_what_fevar_wrote(cli, tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    (folder / "solution_0099.vtu").write_text("mine")
    (folder / "history.csv").write_text("mine")
    assert "history.kept.csv" in cli("run", "contact", "--set", "steps=3", "--output", folder).err
    assert {"solution.pvd", "solution_0003.vtu", "steps.csv", "force_displacement.png"} < set(
        contents(folder)
    )
    cli("run", "bingham", "--no-plot", "--output", folder)
    mine = {name for name, content in contents(folder).items() if content == b"mine"}
    assert mine == {"notes.txt", "solution_0099.vtu", "history.kept.csv"}
    assert set(contents(folder)) - mine == {"solution.vtu", "summary.json", "history.csv"}


def test_a_failed_write_leaves_the_earlier_results_whole(cli, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    cli("run", "bingham", "--no-plot", "--output", "out")
    before = contents(tmp_path / "out")
    monkeypatch.setattr("fevar.study.solution.write_csv", full)
    done = cli("run", "obstacle", "--no-plot", "--output", "out")
    assert (done.code, contents(tmp_path / "out")) == (2, before)
    assert "No space left" in done.err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_finished_load_steps(tmp_path, number):
    command = [
        sys.executable,
        "-m",
        "fevar",
        "run",
        "contact",
        "--set",
        "steps=10000",
        "--verbose",
        "--no-plot",
        "--output",
        tmp_path,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
        next(line for line in process.stderr if line.startswith("step   60"))
        process.send_signal(number)
        assert "Traceback" not in process.stderr.read()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (process.returncode, summary["status"], summary["steps"][1]["status"]) == (
        130,
        "interrupted",
        "converged",
    )
    assert (
        len(meshio.read(tmp_path / f"solution_{len(summary['steps']):04d}.vtu").points)
        == summary["mesh"]["nodes"]
    )


def test_names_stay_text(cli, tmp_path):
    name = "=1+$a_$ <b> & 'c'\x1b[2J"
    mesh = tmp_path / "=$x^$.msh"
    mesh.write_text(bundled.meshes()["block_2x1.msh"].read_text().replace('"left"', f'"{name}"'))
    done = cli(
        "run",
        "contact",
        "--mesh",
        mesh,
        "--set",
        f"fixed.on={json.dumps(name)}",
        "--set",
        "steps=1",
        "--output",
        "out",
    )
    assert done.code == 0
    assert "=1+$a_$ <b> & 'c'\\x1b[2J" in done.out
    assert name in json.loads((tmp_path / "out/summary.json").read_text())["results"]["reactions"]
    with (tmp_path / "out/steps.csv").open(newline="") as file:
        assert f"reactions.{name}.1" in next(csv.reader(file))


def test_superlu_suggests_the_extra_for_a_large_problem(cli, monkeypatch):
    monkeypatch.setenv("FEVAR_BACKEND", "superlu")
    small, large = (
        cli("run", "bingham", "--mesh", "square", "--refine", n, "--max-iterations", 0, "--no-plot").err
        for n in (0, 2)
    )
    assert "SuperLU" in small
    assert ("[fast]" in small, "[fast]" in large) == (False, True)


def test_the_library_writes_and_prints_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    solution = fevar.run("one_laplacian", "cube.msh", solver={"tol": 1e-4})
    assert len(solution.plot().axes) == 4
    assert solution["status"] == solution.status == "converged"
    assert (list(tmp_path.iterdir()), tuple(capsys.readouterr())) == ([], ("", ""))

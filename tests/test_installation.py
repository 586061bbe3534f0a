import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import fevar

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]


def call(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(("source", "solver"), [("wheel", "CHOLMOD"), ("git", "SuperLU")])
def test_an_install_runs_the_main_job_outside_the_checkout(tmp_path, source, solver):
    call(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    pip, requirement = tmp_path / "venv/bin/pip", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(pip, "wheel", "--no-deps", ROOT, cwd=tmp_path)
        requirement = f"{next(tmp_path.glob('fevar-*.whl'))}[fast]"
    call(pip, "install", "--only-binary=:all:", "--no-binary=fevar", requirement, cwd=tmp_path)
    for command in (["venv/bin/fevar"], ["venv/bin/python", "-m", "fevar"]):
        summary = json.loads(
            call(*command, "run", "one_laplacian", "--mesh", "square.msh", "--json", cwd=tmp_path)
        )
        assert (summary["status"], summary["linear_solver"]) == ("converged", solver)


def test_the_benchmarks_peers_solve_the_same_problems(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tests" / "benchmarks")
    from compare import Contest, theirs
    from peers import applicable

    from problems import PROBLEMS

    for name in ("one_laplacian_3d", "bingham", "obstacle", "contact_2d", "contact_3d"):
        problem, make_mesh = PROBLEMS[name]
        contest = Contest(problem, make_mesh(1))
        for solver, formulations, methods in applicable(problem).values():
            u = theirs(solver, contest.form, 1e-9, formulations[1 % len(formulations)] | methods[0])["u"]
            assert contest.form.energy(u) == pytest.approx(contest.least, rel=1e-6), (name, solver)


def test_the_lowest_declared_versions_run_the_bundled_problems(tmp_path, monkeypatch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = [
        Requirement(line) for line in project["dependencies"] + project["optional-dependencies"]["fast"]
    ]
    lowest = [
        f"{requirement.name}=={next(iter(requirement.specifier)).version}"
        for requirement in declared
        if not requirement.marker or requirement.marker.evaluate()
    ]
    call(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    call("venv/bin/pip", "install", "--only-binary=:all:", "--no-binary=fevar", ROOT, *lowest, cwd=tmp_path)
    problems = sorted(path.stem for path in (ROOT / "problems").glob("*.toml"))
    assert problems
    for name in problems:
        old = json.loads(call("venv/bin/fevar", "run", name, "--json", cwd=tmp_path))
        assert old["status"] == "converged", name
        assert old["energy"] == pytest.approx(fevar.run(name).summary["energy"], rel=1e-4), name
    monkeypatch.setenv("FEVAR_BACKEND", "pyamg")
    for arguments in (["obstacle"], ["contact", "--set", "order=2"]):
        old = json.loads(call("venv/bin/fevar", "run", *arguments, "--json", cwd=tmp_path))
        assert old["status"] == "converged"

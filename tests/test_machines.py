"""Batch jobs, threads, files in use, and platforms on which an optional library has no wheel."""

import stat
import subprocess
import sys
import tomllib
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import meshio
import numpy as np
import pytest
import skfem
from packaging.requirements import Requirement
from threadpoolctl import threadpool_info

import fevar
from fevar.io.meshes import read_mesh
from fevar.linalg import memory
from fevar.study import workers

ROOT = Path(__file__).parents[1]
JOB = "/system.slice/slurmstepd.scope/job_1"


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(
    "files",
    [
        {
            "/proc/self/cgroup": f"0::{JOB}/task_0\n",
            f"/sys/fs/cgroup{JOB}/memory.max": "200000000\n",
            f"/sys/fs/cgroup{JOB}/task_0/memory.max": "max\n",
        },
        {
            "/proc/self/cgroup": f"5:cpu,cpuacct:/\n4:memory:{JOB}/task_0\n",
            f"/sys/fs/cgroup/memory{JOB}/memory.limit_in_bytes": "200000000\n",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_a_batch_jobs_cgroup_limits_the_memory(files, monkeypatch):
    def read(path):
        if path.as_posix() not in files:
            raise FileNotFoundError(path)
        return files[path.as_posix()]

    monkeypatch.setattr(Path, "read_text", read)
    assert memory.available_bytes() == 2e8


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v is Linux's")
def test_a_run_that_ulimit_has_no_room_for_is_refused(tmp_path):
    code = (
        "import resource, sys; from fevar.cli import main\n"
        "resource.setrlimit(resource.RLIMIT_AS, (2**32, -1)); sys.exit(main(sys.argv[1:]))"
    )
    mesh = skfem.MeshTri().refined(2)
    meshio.Mesh(np.c_[mesh.p.T, 0 * mesh.p[0]], [("triangle", mesh.t.T)]).write(tmp_path / "a.vtu")
    done = python(
        code, "run", "obstacle", "--mesh", tmp_path / "a.vtu", "--refine", 9, "--output", tmp_path / "out"
    )
    assert done.returncode == 2
    assert "there are 4.29 GB" in done.stderr


def test_a_case_plans_with_its_share_of_the_memory():
    mesh, table = read_mesh(ROOT / "meshes" / "disc.msh"), {"model": "one_laplacian", "refine": 3}
    assert "memory" in workers.answer(table, mesh, threads=1, memory=1e6).error
    assert memory.available_bytes() > 1e6


def test_calls_from_threads_leave_the_host_as_it_was(tmp_path):
    mesh = skfem.MeshTri().refined(3)
    meshio.Mesh(np.c_[mesh.p.T, 0 * mesh.p[0]], [("triangle", mesh.t.T)]).write(tmp_path / "a.mesh")

    def job(number):
        fevar.load_mesh("disc.msh")
        solution = fevar.run("bingham", mesh=tmp_path / "a.mesh")
        solution.write(tmp_path / str(number), plot=number < 2)
        return solution.summary["energy"]

    def state():
        return list(warnings.filters), sys.stderr, [library["num_threads"] for library in threadpool_info()]

    alone = job(0)  # libraries add their own filters when they are imported
    before = state()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, range(12))) == pytest.approx([alone] * 12, rel=1e-12)
    assert state() == before


def test_a_file_in_use_leaves_the_earlier_results_whole(tmp_path, monkeypatch):
    def contents(folder):
        return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}

    def as_on_windows(path, target, replace=Path.replace):
        if Path(target) == tmp_path / "steps.csv":
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    fevar.run("contact", steps=3).write(tmp_path, plot=False)
    earlier, solution = contents(tmp_path), fevar.run("contact", steps=2)
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.warns(UserWarning, match="stays whole"):
        assert solution.write(tmp_path, plot=False) == tmp_path / "newer"
    assert contents(tmp_path) == earlier
    assert len((tmp_path / "newer" / "steps.csv").read_text().splitlines()) == 1 + 2
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["newer"]


def test_results_have_the_usual_permissions(tmp_path):
    (tmp_path / "usual").touch()
    fevar.run("bingham").write(tmp_path, plot=False)
    assert len({stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}) == 1


@pytest.mark.parametrize(
    ("system", "machine", "left_out"),
    [
        ("linux", "x86_64", set()),
        ("linux", "aarch64", {"pymetis", "pyamg"}),
        ("win32", "AMD64", {"pymetis"}),
        ("win32", "ARM64", {"pymetis", "pyamg", "cvxopt"}),
        ("darwin", "arm64", set()),
    ],
)
def test_an_install_leaves_out_what_has_no_wheel(system, machine, left_out):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = [
        Requirement(line) for line in project["dependencies"] + project["optional-dependencies"]["fast"]
    ]
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": "3.12"}
    installed = {each.name for each in declared if not each.marker or each.marker.evaluate(platform)}
    assert {each.name for each in declared} - installed == left_out


@pytest.mark.slow
def test_a_solid_is_solved_without_the_optional_libraries():
    code = (
        "import sys; sys.modules.update(pymetis=None, pyamg=None, cvxopt=None); import fevar\n"
        "print(fevar.run('hertz_3d').summary['energy'])"
    )
    done = python(code)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(fevar.run("hertz_3d").summary["energy"], rel=1e-6)

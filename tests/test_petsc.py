"""The PETSc back end. What needs neither PETSc nor MPI comes first; the rest has the marker `petsc`."""

import os
import subprocess
import sys

import numpy as np
import pytest

from fevar.fem.space import Space
from fevar.io.meshes import read_mesh
from fevar.linalg import Layout
from fevar.linalg.pattern import lower_triangle
from fevar.linalg.petsc import connection
from fevar.linalg.petsc.partition import Partition

FEVAR = sys.executable, "-m", "fevar"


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

import math

import numpy as np
import pytest
from skfem import MeshTet

from fevar.fem.space import Field, Space
from fevar.io.meshes import as_mesh
from fevar.linalg import Layout, analyse
from fevar.linalg.parameters import ITERATIVE
from fevar.linalg.pattern import lower_triangle
from fevar.linalg.reuse import Reuse
from fevar.models.solid.unknowns import Unknowns


@pytest.fixture(autouse=True)
def multigrid(monkeypatch):
    monkeypatch.setenv("FEVAR_BACKEND", "pyamg")


def cube(cells):
    return as_mesh(MeshTet.init_tensor(*[np.linspace(0, 1, cells + 1)] * 3))


def test_a_preconditioner_is_kept_until_it_has_lost_the_cost_of_a_new_one():
    reuse = Reuse(setup_steps=20)
    assert reuse.is_due
    reuse.built()
    reuse.solved(12, 1e-4)
    assert reuse.patience(1e-2) == math.inf
    reuse.kept()
    assert reuse.patience(1e-2) == pytest.approx(6 + 20)
    for _ in range(100):
        reuse.solved(6, 1e-2)
    reuse.solved(18, 1e-2)
    assert not reuse.is_due
    reuse.solved(18, 1e-2)
    assert reuse.is_due


def test_the_tolerance_is_relative_to_the_right_hand_side_whatever_the_start(override):
    space = Space(cube(8))
    matrix, exact = space.stiffness + space.mass, np.sin(np.arange(space.size))
    pattern, values = lower_triangle(matrix, np.ones(space.size, dtype=bool))
    solver = analyse(pattern)
    solver.update(values)
    assert solver.is_iterative
    assert solver.solve(matrix @ exact, 1e-10, start=1e3 + exact[::-1]).values == pytest.approx(
        exact, abs=1e-7
    )
    override(ITERATIVE, most_steps=1)
    assert not solver.solve(matrix @ exact, 1e-6).converged
    assert solver.solve(matrix @ exact, 1e-6, start=exact + 1e-9 * exact[::-1]).converged


def test_the_prolongation_keeps_linear_fields_and_the_travel_of_an_obstacle():
    space = Space(cube(2), Field(is_vector=True), order=2)
    unknowns = Unknowns(space, np.ones(space.size, dtype=bool), [np.array([[0, 0, 1.0]])])
    layout = Layout(unknowns.free, unknowns.points, prolongation=unknowns.prolongation)
    x = np.append(space.points @ np.arange(9.0).reshape(3, 3), [7, 8, 9])
    assert len(layout.linear_unknowns) == 3 * 27 + 3
    assert layout.prolongation @ x[layout.linear_unknowns] == pytest.approx(x)

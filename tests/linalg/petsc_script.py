"""What test_petsc.py runs under mpiexec, besides the command line. The first argument names the part."""

import itertools
import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import skfem

import fevar
from fevar.cli import main
from fevar.fem.space import Space
from fevar.io.meshes import read_mesh
from fevar.linalg import Definiteness, Layout, analyse
from fevar.linalg.parameters import ITERATIVE
from fevar.linalg.pattern import lower_triangle
from fevar.linalg.petsc import connection
from fevar.linalg.petsc.parameters import WAITING
from fevar.linalg.petsc.solver import Petsc

SPACE = Space(read_mesh(Path(__file__).parents[1] / "meshes" / "reference" / "unit_square.msh"))
LAYOUT = Layout(SPACE.points[:, 0] > 0, SPACE.points)
PATTERN, DEFINITE = lower_triangle(SPACE.stiffness + SPACE.mass, LAYOUT.free)
INDEFINITE = lower_triangle(SPACE.stiffness - 100 * SPACE.mass, LAYOUT.free)[1]
RIGHT = np.sin(np.arange(PATTERN.size))


def assert_solves(solver, values, start=None):
    found = solver.solve(RIGHT, 1e-10, start)
    assert found.converged
    assert PATTERN.symmetric(values) @ found.values == pytest.approx(RIGHT, abs=1e-7)
    return found.values


def interface():
    stiffening()
    first, second = analyse(PATTERN, LAYOUT), analyse(PATTERN)
    assert first.update(DEFINITE) is second.update(1e-30 * DEFINITE) is Definiteness.UNKNOWN
    x = assert_solves(first, DEFINITE)
    assert_solves(second, 1e-30 * DEFINITE)
    assert_solves(first, DEFINITE, start=1e20 * RIGHT)
    assert 0.5 < first.precondition(RIGHT) @ RIGHT / (x @ RIGHT) < 1.5
    assert not first.solve(0 * RIGHT).values.any()

    second.update(INDEFINITE)
    found = second.solve(RIGHT)
    assert found.is_indefinite
    assert found.values @ PATTERN.symmetric(INDEFINITE) @ found.values <= 0 < found.values @ RIGHT
    assert second.update(-DEFINITE) is Definiteness.INDEFINITE

    vars(ITERATIVE)["most_steps"] = 2
    assert not first.solve(RIGHT, 1e-10).converged
    assert first.solve(RIGHT, 1e-8, start=x).converged
    del second, found
    first.precondition(RIGHT)
    assert len(connection.connection()._shares) == 1

    pattern, values = lower_triangle(SPACE.mass[:1, :1], np.ones(1, dtype=bool))  # a rank gets no row
    lone = Petsc(pattern, Layout(np.ones(1, dtype=bool)))
    lone.update(values)
    assert lone.solve(values).values == pytest.approx([1])


def stiffening():
    """A hierarchy follows a few rows that grow stiff. Left behind, it would fail, and a new one be built."""
    solver, builds = analyse(PATTERN, LAYOUT), []
    solver.update(DEFINITE)
    assert_solves(solver, DEFINITE)
    stiff = DEFINITE.copy()
    stiff[PATTERN.starts[:-1][SPACE.points[LAYOUT.free, 0] > 0.9]] *= 1e4
    solver._build = lambda: builds.append(None)
    solver.update(stiff)
    assert_solves(solver, stiff)
    assert not builds


def factor():
    solver = analyse(PATTERN, LAYOUT)
    assert not solver.is_iterative
    assert solver.update(INDEFINITE) is Definiteness.INDEFINITE
    assert solver.update(DEFINITE) is Definiteness.DEFINITE
    assert_solves(solver, DEFINITE)


def no_iteration():
    solver = analyse(PATTERN, LAYOUT)
    solver.update(DEFINITE)
    assert not solver.solve(RIGHT).converged


def energies():
    """Of quadratic elements on a curved obstacle, a nonconvex law, bounds, and an energy of one's own."""
    solutions = [
        fevar.run("hertz", order=2, tol=1e-7),
        fevar.run("delamination", steps=2),
        fevar.run("one_laplacian", tol=1e-7),
    ]
    basis = skfem.Basis(fevar.load_mesh("l_shape.msh"), skfem.ElementTriP1())
    u, slope = fevar.value(basis), fevar.gradient(basis)
    own = 0.5 * fevar.square(slope) - fevar.linear(u, 4) + fevar.bound(u, upper=0.1)
    solutions.append(fevar.solve(own, fixed=basis.get_dofs()))
    assert [found.status for found in solutions] == ["converged"] * 4
    print(json.dumps([solutions[0].linear_solver, [found.energy for found in solutions]]))


def failing():
    """The command line, with a rank 1 that fails in the middle: after a solve, in its place, or by dying."""
    how = sys.argv.pop(1)
    if os.environ["OMPI_COMM_WORLD_RANK"] == "1":
        connection._has_work(True)  # as all ranks do before PETSc starts
        break_a_later_solve(how)
    os.environ["FEVAR_BACKEND"] = "petsc"
    connection.serve_unless_first()
    sys.exit(main())


def break_a_later_solve(how):
    from fevar.linalg.petsc.share import Share

    vars(WAITING)["after_error"] = 1.0
    solve, calls = Share.solve, itertools.count()

    def faulty(*arguments):
        if next(calls) < 12:
            return solve(*arguments)
        if how == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
        if how == "after":
            solve(*arguments)
        raise MemoryError

    Share.solve = faulty


if __name__ == "__main__":
    globals()[sys.argv.pop(1)]()

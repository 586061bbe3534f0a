"""The convex problems of `fixed_norm_problems`, in both norms, up the ladder and through the disguises."""

from functools import cache, partial
from statistics import median

import numpy as np
import pytest
import skfem
from fixed_norm_problems import PROBLEMS

import fevar
from harness import (
    COARSE,
    DISGUISES,
    LADDER,
    PLAIN,
    UNIFORM,
    Outcome,
    Rung,
    check_disguise,
    check_ladder,
    solve_disguised,
)

TOL = 1e-4
slow = pytest.mark.slow
QUICK = "obstacle, graded", "Bingham", "torsion 5", "friction", "Stokes-Bingham"


def cases(names=PROBLEMS):
    return [name if name in QUICK else pytest.param(name, marks=slow) for name in names]


def ended_alone(result):
    return [(row["method"], row["status"]) for row in result.attempts] == [("splitting", "converged")]


@cache
def solved(name, norm="stiffness", rung=COARSE, disguise=PLAIN):
    return solve_disguised(disguise, *PROBLEMS[name](rung), norm=norm)


def job(name, rung, disguise):
    result = solved(name, "stiffness", rung, disguise)
    assert ended_alone(result)
    return Outcome(result.status, result.energy, result.factorizations)


def assert_is_right(name, norm, rung=COARSE):
    least, found = solved(name, "adaptive", rung), solved(name, norm, rung)
    assert ended_alone(found)
    assert -1e-7 <= (found.energy - least.energy) / abs(least.energy) <= TOL


def test_the_stiffness_norm_takes_tens_of_solves():
    for name in PROBLEMS:
        assert_is_right(name, "stiffness")
    solves = [solved(name).gradients for name in PROBLEMS]
    assert median(solves) <= 60 and max(solves) <= 1000
    assert max(solved(name).factorizations for name in PROBLEMS) <= 8


@pytest.mark.parametrize("name", QUICK)
def test_the_mass_norm(name):
    assert_is_right(name, "mass")


@slow
def test_the_mass_norm_seldom_needs_newtons_method():
    found = {name: solved(name, "mass") for name in PROBLEMS}
    for name, result in found.items():
        assert (result.status, result.energy) == (
            "converged",
            pytest.approx(solved(name, "adaptive").energy, rel=TOL),
        )
    assert sum(map(ended_alone, found.values())) >= 25


@slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_ladder(name):
    """The error is that against the default on the same mesh. A count that followed the cells would grow fourfold."""
    check_ladder(partial(job, name), accurate=())
    for rung in LADDER:
        assert_is_right(name, "stiffness", rung)
    coarse, _, fine = (solved(name, "stiffness", rung).gradients for rung in UNIFORM)
    assert fine <= 2 * coarse + 50


@pytest.mark.parametrize("guise", ["renumbered", "other units"])
@pytest.mark.parametrize("name", cases())
def test_the_disguises(name, guise):
    check_disguise(partial(job, name), DISGUISES[guise], rel=TOL)
    assert solved(name, disguise=DISGUISES[guise]).gradients <= 2 * solved(name).gradients + 10


@pytest.mark.parametrize("norm", ["stiffness", "mass"])
@pytest.mark.parametrize("guise", ["renumbered", "turned", "other units"])
def test_the_main_job_in_disguise(guise, norm):
    def cheeger(rung, disguise):
        solution = fevar.run("one_laplacian", disguise.mesh(rung.box((12, 8), [(0, 1.5), (0, 1)])), norm=norm)
        assert {row["method"] for row in solution.attempts} == {"splitting"}
        return Outcome(solution.status, solution.energy * disguise.length, solution.factorizations)

    check_disguise(cheeger, DISGUISES[guise], rel=TOL)


@pytest.mark.parametrize(("cells", "grading", "least"), [(80, 1, -1.106797), (24, 3, -1.085597)])
def test_an_obstacle_on_meshes_with_a_hidden_stiff_mode(cells, grading, least):
    lines = np.linspace(0, 1, cells + 1) ** grading
    problem = {"model": "obstacle", "load": -10, "lower": "-0.2 - 0.3*(x - 0.4)**2"}
    solution = fevar.run(problem, skfem.MeshTri.init_tensor(lines, lines), norm="stiffness")
    assert ended_alone(solution)
    assert solution.energy == pytest.approx(least, rel=TOL)


@pytest.mark.parametrize("norm", ["stiffness", pytest.param("mass", marks=slow)])
def test_the_main_job_on_a_graded_mesh(norm):
    lines = np.linspace(0, 1, 17) ** 3
    solution = fevar.run("one_laplacian", skfem.MeshTri.init_tensor(lines, lines), norm=norm)
    assert (solution.status, solution.energy) == ("converged", pytest.approx(3.912339, rel=TOL))


@pytest.mark.parametrize("norm", ["stiffness", "mass"])
def test_beckmanns_transport_problem(norm):
    """The value is Clarabel's."""
    basis = skfem.Basis(Rung().box((12, 12), [(0, 1)] * 2), skfem.ElementTriRT1())
    source = fevar.equal(fevar.divergence(basis), lambda x: 1.0 * (x[0] < 0.25) - 1.0 * (x[0] > 0.75))
    result = fevar.solve(fevar.absolute(fevar.value(basis)) + source, fixed=basis.get_dofs(), norm=norm)
    assert ended_alone(result)
    assert result.energy == pytest.approx(0.188546, rel=TOL)

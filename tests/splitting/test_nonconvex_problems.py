"""Quotients and smooth nonconvex terms in the fixed norms: saddles are left, and a crawl is not the end."""

from functools import partial

import drawn_quotients
import numpy as np
import pytest
import skfem

import fevar
import gallery
import nonconvex_problems
from fevar import bound, equal, gradient, integral, square, value
from harness import DISGUISES, LADDER, Outcome, check_disguise, check_drawn, check_ladder, solve_disguised

TOL = 1e-4
NORMS = "stiffness", "mass"


def rectangle(cells, shape=skfem.MeshTri):
    """Its second and third eigenvalues differ by a few per cent."""
    return shape.init_tensor(np.linspace(0, 1, cells + 1), np.linspace(0, 1.02, cells + 1))


def steklov(mesh):
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    trace = value(basis, on="boundary")
    return (square(gradient(basis)) + equal(integral(trace))) / square(trace)


def assert_ends_at(result, least):
    """A Newton solve may have helped to find the start."""
    assert result.attempts[-1]["method"] == "splitting"
    assert {row["status"] for row in result.attempts} == {"converged"}
    assert (result.status, result.energy) == ("converged", pytest.approx(least, rel=TOL))


@pytest.mark.parametrize("norm", NORMS)
def test_a_symmetric_start_does_not_end_on_a_higher_eigenvalue(norm):
    """SciPy finds 1.345822, 1.384996 and 1.995935. The start has the symmetry of the last."""
    assert_ends_at(fevar.solve(steklov(rectangle(16)), norm=norm), 1.345822)


@pytest.mark.parametrize("norm", NORMS)
def test_a_quotient_keeps_its_mean(norm):
    basis = skfem.Basis(rectangle(12), skfem.ElementTriP2())
    u = value(basis)
    result = fevar.solve((square(gradient(basis)) + equal(integral(u))) / square(u), norm=norm)
    assert_ends_at(result, 9.486416)
    assert norm == "mass" or result.gradients <= 100


@pytest.mark.parametrize("norm", NORMS)
def test_the_second_eigenvalue_by_an_equality(norm):
    basis = skfem.Basis(rectangle(12, skfem.MeshQuad), skfem.ElementQuad1())
    u, top = value(basis), square(gradient(basis))
    first = fevar.solve(top / square(u), fixed="boundary")
    second = (top + equal(integral(u, basis.interpolate(first.u)))) / square(u)
    assert_ends_at(fevar.solve(second, fixed="boundary", norm=norm), 48.746129)


@pytest.mark.parametrize("norm", NORMS)
def test_optimal_insulation_breaks_the_symmetry(norm):
    """The radial critical point has 3.716671."""
    basis = skfem.Basis(skfem.MeshTri.init_circle(4), skfem.ElementTriP1())
    rim = value(basis, on="boundary", nodal=True)
    top = square(gradient(basis)) + square(integral(rim), 1 / 1.5) + bound(rim, lower=0)
    result = fevar.solve(top / square(value(basis)), norm=norm)
    assert_ends_at(result, 3.694397)
    assert np.ptp(rim(result.u)) > 0.5 * result.u.max()


def job(rung, disguise):
    mesh = rung.box((6, 6), [(0, 1), (0, 1.02)])
    if disguise.angle:
        result = fevar.solve(steklov(disguise.mesh(mesh)), norm="stiffness")
    else:
        result = solve_disguised(disguise, steklov(mesh), norm="stiffness")
    return Outcome(result.status, result.energy, result.factorizations)


def test_an_eigenvalue_up_the_ladder():
    check_ladder(job, rungs=LADDER)


@pytest.mark.parametrize("guise", ["renumbered", "turned", "other units"])
def test_an_eigenvalue_in_disguise(guise):
    check_disguise(job, DISGUISES[guise], rel=TOL)


@pytest.mark.parametrize("norm", NORMS)
def test_drawn_eigenvalue_problems(norm):
    check_drawn(lambda seed: drawn_quotients.judged(seed, norm)[0], [*range(12), 35, 51], ["right"])


SMOOTH = {
    name: partial(lambda pose: gallery.Posed(**pose()), nonconvex_problems.PROBLEMS[name])
    for name in (
        "double well",
        "minimal surface",
        "quartic",
        "huber",
        "indefinite in a box",
        "well on an obstacle",
    )
} | {
    "a strut at twice its buckling load": lambda: gallery.Posed(**nonconvex_problems.strut(nudge=0)),
    "a squeezed block": partial(gallery.squeeze, 0.3, as_bound=True),
    "an interface with a variation": partial(gallery.interface, 16, variation=0.5, width=0.1),
}


@pytest.mark.parametrize("norm", ["stiffness", pytest.param("mass", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_terms_end_where_the_default_does(name, norm):
    posed = SMOOTH[name]()
    assert_ends_at(posed.solve(norm=norm), posed.solve().energy)


@pytest.mark.parametrize("p", [1.1, 2, 6])
def test_the_p_laplacian(p):
    least, found = (
        fevar.run("p_laplacian", rectangle(12), p=p, norm=norm) for norm in ("adaptive", "stiffness")
    )
    assert_ends_at(found, least.energy)


def test_an_entropy_whose_density_comes_near_the_edge_of_its_domain():
    """Without a gradient term, Gibbs' density is exact: the least energy is −log ∫exp(−V)."""
    u = value(skfem.Basis(rectangle(12), skfem.ElementTriP1()), nodal=True)
    potential = 12 * u.points[0]
    entropy = fevar.smooth(u, lambda y: y * np.log(y), lambda y: np.log(y) + 1)
    result = fevar.solve(
        entropy + fevar.linear(u, potential) + equal(integral(u), 1), start=3.0, norm="stiffness"
    )
    assert_ends_at(result, -np.log(u.weights @ np.exp(-potential)))


def test_bratus_problem_beyond_its_turning_point_has_no_minimum():
    basis = skfem.Basis(rectangle(12), skfem.ElementTriP1())
    source = fevar.smooth(value(basis, nodal=True), lambda y: -9 * np.exp(y), lambda y: -9 * np.exp(y))
    assert (
        fevar.solve(0.5 * square(gradient(basis)) + source, fixed="boundary", norm="stiffness").status
        == "unbounded"
    )


@pytest.mark.parametrize(
    ("p", "least"), [(1.11, 5.251585), pytest.param(1.13, 5.492035, marks=pytest.mark.slow)]
)
def test_the_crawl_from_one_chamber_to_the_other_is_not_the_end(p, least):
    """A square and a long rectangle with nearly equal eigenvalues. The values are those of functions in each."""
    mesh = skfem.MeshTri.init_tensor(np.arange(89) / 16, np.arange(17) / 16)
    x, y = 16 * mesh.p[:, mesh.t].mean(axis=1)
    mesh = mesh.restrict(np.flatnonzero((x < 16) | ((x > 24) & (y < 10)) | (abs(y - 5) < 1)))
    solution = fevar.run("p_laplacian", mesh, p=p, norm="stiffness")
    assert (solution.status, solution.attempts[-1]["method"]) == ("converged", "splitting")
    assert solution.energy <= (1 + TOL) * least


def test_a_denominator_of_either_sign_is_kept_from_its_pole():
    basis = skfem.Basis(rectangle(12), skfem.ElementTriP1())
    quotient = square(gradient(basis)) / square(value(basis), lambda x: x[0] - 0.6)
    result = fevar.solve(quotient, fixed="boundary", norm="stiffness")
    assert_ends_at(result, fevar.solve(quotient, fixed="boundary").energy)
    assert np.isfinite([row["energy"] for row in result.history]).all()


def test_the_cheeger_cut():
    least, found = (fevar.run("cheeger_cut", starts=2, norm=norm) for norm in ("adaptive", "stiffness"))
    assert_ends_at(found, least.energy)
    assert found.gradients <= 1000


def test_a_bound_without_force_does_not_hide_a_saddle():
    """The start is 0, and so on its bound, in the larger of two squares."""
    small = skfem.MeshTri().refined(3)
    basis = skfem.Basis(small + small.scaled(1.05).translated([2, 0]), skfem.ElementTriP1())
    quotient = (square(gradient(basis)) + bound(value(basis, nodal=True), 0)) / square(value(basis))
    start = (basis.doflocs[0] < 1.5) * np.sin(np.pi * basis.doflocs).prod(axis=0).round(12)
    assert_ends_at(
        fevar.solve(quotient, start, "boundary", norm="stiffness"),
        fevar.solve(quotient, fixed="boundary").energy,
    )

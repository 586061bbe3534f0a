from dataclasses import replace

import numpy as np
import pytest
import skfem

import fevar
from fevar.io.meshes import read_mesh
from fevar.models import levels

EIGENVALUES = {
    "unit_square": 3.80229850,
    "unit_disc": 2.00062183,
    "l_shape": 2.54584558,
    "unit_cube": 5.62276187,
}


@pytest.mark.parametrize("backend", ["cholmod", "superlu"])
@pytest.mark.parametrize(
    ("name", "refine", "expected"),
    [
        *((name, 0, value) for name, value in EIGENVALUES.items()),
        ("unit_square", 2, 3.7806706),
        pytest.param("unit_square", 3, 3.776623, marks=pytest.mark.slow),
    ],
)
def test_reference_values(reference, monkeypatch, backend, name, refine, expected):
    monkeypatch.setenv("FEVAR_BACKEND", backend)
    solution = fevar.run("one_laplacian", reference(name), refine=refine)
    assert (solution.status, solution.linear_solver.lower()) == ("converged", backend)
    assert solution.results["eigenvalue"] == pytest.approx(expected, rel=2e-7)
    assert (np.diff([row["energy"] for row in solution.history]) < 0).all()


@pytest.mark.parametrize("refine", [0, 1, 2, pytest.param(3, marks=pytest.mark.slow)])
def test_the_tolerance_is_the_true_error_and_the_work_stays_level(reference, refine):
    loose, tight = (
        fevar.run("one_laplacian", reference("unit_square"), refine=refine, tol=tol) for tol in (1e-6, 1e-9)
    )
    assert 0 <= loose.energy / tight.energy - 1 <= 1e-6
    assert loose.factorizations <= 14


def test_the_eigenvalue_is_the_quotient_of_the_function():
    solution = fevar.run("one_laplacian", "l_shape.msh", max_iterations=3)
    mesh, u = skfem.MeshTri(solution.points[:, :2].T.copy(), solution.cells.T.copy()), solution.fields["u"]
    inside, rim = skfem.Basis(mesh, skfem.ElementTriP1()), skfem.FacetBasis(mesh, skfem.ElementTriP1())
    variation = (np.hypot(*inside.interpolate(u).grad) * inside.dx).sum()
    jump, mass = ((basis.interpolate(np.abs(u)) * basis.dx).sum() for basis in (rim, inside))
    assert solution.status == "iteration_limit"
    assert solution.results["eigenvalue"] == pytest.approx((variation + jump) / mass, rel=1e-12)
    assert np.linalg.norm(solution.fields["dual"], axis=1).max() <= 1 + 1e-12


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_units_only_scale_the_answer(reference, scale):
    mesh = read_mesh(reference("unit_square"))
    plain, scaled = (
        fevar.run("one_laplacian", skfem.MeshTri(s * mesh.points.T, mesh.cells.T)) for s in (1, scale)
    )
    assert scaled.factorizations == plain.factorizations
    for key, value in plain.results.items():
        assert scaled.results[key] * scale == pytest.approx(value, rel=1e-7)


def test_the_better_of_two_pieces_wins():
    square = skfem.MeshTri().refined(4)
    alone = fevar.run("one_laplacian", square)
    both = fevar.run("one_laplacian", square.scaled([0.999, 0.999]).translated([2, 0]) + square)
    assert both.energy == pytest.approx(alone.energy, rel=1e-7)
    assert both.points[both.fields["cheeger_set"], 0].max() <= 1


def test_the_cheeger_set_of_a_dumbbell_is_in_its_larger_end():
    solution = fevar.run("one_laplacian", "dumbbell.msh")
    assert solution.status == "converged"
    assert solution.points[solution.fields["cheeger_set"], 0].max() < -0.1


@pytest.mark.parametrize("norm", ["euclidean", "mass", "stiffness"])
def test_fixed_norms_descend_strictly_and_say_where_they_stopped(norm):
    mesh = skfem.MeshTri().refined(4)
    least, solution = (
        fevar.run("one_laplacian", mesh).energy,
        fevar.run("one_laplacian", mesh, norm=norm, max_iterations=8),
    )
    assert (solution.status, solution.iterations) == ("iteration_limit", 8)
    assert (np.diff([row["energy"] for row in solution.history]) < 0).all()
    assert least < solution.energy < least + 0.5 * (solution.history[0]["energy"] - least)


@pytest.mark.slow
def test_a_tolerance_below_rounding_stalls():
    solution = fevar.run("one_laplacian", tol=1e-18)
    assert solution.status == "stalled"
    assert solution.energy == pytest.approx(fevar.run("one_laplacian").energy, rel=1e-8)


@pytest.mark.parametrize(("tol", "length", "cells"), [(1e-6, 4, (15, 40)), (2e-8, 10, (20, 24))])
def test_rows_that_open_one_after_another_do_not_end_the_descent(tol, length, cells, monkeypatch):
    """On thin cells, the boundary's nodes leave u = 0 in turn. Each is held by its kink until its turn comes."""
    monkeypatch.setattr(levels, "LEVELS", replace(levels.LEVELS, least_coarsened=1000))
    mesh = skfem.MeshTri.init_tensor(np.linspace(0, length, cells[0] + 1), np.linspace(0, 1, cells[1] + 1))
    found, least = (fevar.run({"model": "one_laplacian"}, mesh, refine=2, tol=t).energy for t in (tol, 1e-10))
    assert found <= least * (1 + tol)

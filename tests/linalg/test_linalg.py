import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import fevar
from fevar.arrays import distinct
from fevar.fem.space import Space
from fevar.io.meshes import read_mesh
from fevar.linalg import (
    Definiteness,
    Layout,
    NotPositiveDefiniteError,
    analyse,
    cholmod_c,
    factorize,
    factors,
)
from fevar.linalg.parameters import ITERATIVE
from fevar.linalg.pattern import lower_triangle
from fevar.linalg.schur import Anchored


@pytest.fixture(params=["cholmod", "superlu"])
def direct_backend(request, monkeypatch):
    monkeypatch.setenv("FEVAR_BACKEND", request.param)
    return request.param


@pytest.fixture(scope="module")
def space(reference):
    from fevar.fem.refinement import refined

    return Space(refined(read_mesh(reference("unit_square"))))


@pytest.mark.parametrize("with_points", [False, True])
def test_solve_and_refusal(direct_backend, space, with_points):
    matrix, right = space.stiffness + space.mass, np.sin(np.arange(space.size))
    points = space.points if with_points else None
    assert matrix @ factorize(matrix, points)(right) == pytest.approx(right, abs=1e-9)
    with pytest.raises(NotPositiveDefiniteError):
        factorize(space.stiffness - 100 * space.mass, points)


def test_several_right_hand_sides_with_and_without_cholmods_own_solve(space, monkeypatch):
    matrix, rights = space.stiffness + space.mass, np.random.default_rng(0).standard_normal((3, space.size))
    solve = factorize(matrix)
    with monkeypatch.context() as patch:
        patch.setattr(cholmod_c, "_library", lambda: None)
        plain = solve(rights)
    assert pytest.approx(rights, abs=1e-9) == (matrix @ plain.T).T
    assert solve(rights) == pytest.approx(plain)


@pytest.mark.parametrize("readable", [True, False])
def test_schur_complements_of_a_singular_matrix(direct_backend, space, readable, monkeypatch):
    if not readable:
        monkeypatch.setattr(cholmod_c, "supernodes", lambda *_: None)
    elif direct_backend == "cholmod":
        monkeypatch.setattr("cvxopt.cholmod.getfactor", None)
    (x, y), matrix = space.points.T, sparse.csc_array(space.stiffness)
    anchors, forces = (y < 1e-9) & (x < 0.1), np.sin(np.arange(space.size))
    anchored = Anchored.of(lambda: matrix, Layout(np.ones(space.size, dtype=bool), space.points), anchors)
    for is_kept in (anchors, (y < 1e-9) | (x > 1 - 1e-9)):
        schur = anchored.onto(is_kept)
        kept, inner = schur.kept, matrix[~is_kept][:, ~is_kept]
        assert sorted(kept) == np.flatnonzero(is_kept).tolist()
        coupling = matrix[~is_kept][:, kept].toarray()
        expected = matrix[kept][:, kept] - coupling.T @ spsolve(inner, coupling)
        assert schur.complement == pytest.approx(expected, abs=1e-10)
        u = schur.extended(x[kept], forces, schur.reduced(forces, anchored.solve(forces))[0])
        assert (matrix @ u)[~is_kept] == pytest.approx(forces[~is_kept], abs=1e-8)


def test_a_block_of_the_inverse_of_a_matrix_in_several_pieces(direct_backend, space):
    piece = space.stiffness + space.mass
    matrix = sparse.block_diag([piece, sparse.eye_array(3), 2 * piece], format="csc")
    pattern, values = lower_triangle(matrix, np.ones(matrix.shape[0], dtype=bool))
    factor = factors.direct(pattern, None)
    factor.update(values)
    unknowns = np.r_[
        np.random.default_rng(0).choice(space.size, 40, replace=False), space.size, -7 % pattern.size
    ]
    block, order = factor.inverse_block(unknowns)
    expected = spsolve(matrix, sparse.eye_array(pattern.size, format="csc")[:, unknowns[order]].toarray())
    assert np.tril(block) == pytest.approx(np.tril(expected[unknowns[order]]), abs=1e-9)


@pytest.mark.slow
def test_multigrid_takes_over_where_a_factor_would_not_fit(monkeypatch):
    expected = fevar.run("hertz_3d")
    monkeypatch.setattr(factors, "available_bytes", lambda: 1e6)
    solution = fevar.run("hertz_3d")
    assert (solution.status, solution.linear_solver) == ("converged", "PyAMG")
    assert solution.energy == pytest.approx(expected.energy, rel=2e-8)
    assert solution.results["max_pressure"] == pytest.approx(expected.results["max_pressure"], rel=1e-4)


@pytest.mark.parametrize("largest", [10, 2**62])
def test_distinct(largest):
    keys = np.random.default_rng(0).integers(0, largest, 100)
    values, places = distinct(keys)
    assert values.tolist() == sorted(set(keys.tolist()))
    assert values[places].tolist() == keys.tolist()


@pytest.mark.parametrize(
    ("name", "definite", "indefinite"),
    [
        ("cholmod", Definiteness.DEFINITE, Definiteness.INDEFINITE),
        ("superlu", Definiteness.DEFINITE, Definiteness.INDEFINITE),
        ("pyamg", Definiteness.UNKNOWN, Definiteness.UNKNOWN),
    ],
)
def test_a_solver_says_what_it_knows_of_definiteness(monkeypatch, space, name, definite, indefinite):
    monkeypatch.setenv("FEVAR_BACKEND", name)
    everywhere = np.ones(space.size, dtype=bool)
    pattern, values = lower_triangle(space.stiffness + space.mass, everywhere)
    solver = analyse(pattern)
    assert solver.update(values) is definite
    assert solver.update(lower_triangle(space.stiffness - 100 * space.mass, everywhere)[1]) is indefinite


def test_an_iterative_solve_says_whether_it_met_its_tolerance(monkeypatch, space, override):
    monkeypatch.setenv("FEVAR_BACKEND", "pyamg")
    matrix, right = space.stiffness + space.mass, np.sin(np.arange(space.size))
    pattern, values = lower_triangle(matrix, np.ones(space.size, dtype=bool))
    solver = analyse(pattern)
    solver.update(values)
    solved = solver.solve(right, tol=1e-10)
    assert solved.converged
    assert matrix @ solved.values == pytest.approx(right, abs=1e-8)
    override(ITERATIVE, most_steps=2)
    assert not solver.solve(right, tol=1e-10).converged


def test_an_iterative_solve_reports_an_indefinite_matrix(monkeypatch, space):
    monkeypatch.setenv("FEVAR_BACKEND", "pyamg")
    with pytest.raises(NotPositiveDefiniteError):
        factorize(space.stiffness - 100 * space.mass)(np.sin(np.arange(space.size)))


def test_running_out_of_memory_is_not_indefiniteness(monkeypatch, space):
    def fail(*arguments, **options):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()")

    monkeypatch.setenv("FEVAR_BACKEND", "superlu")
    with pytest.raises(NotPositiveDefiniteError):
        factorize(0 * space.mass)
    monkeypatch.setattr("fevar.linalg.superlu.splu", fail)
    with pytest.raises(MemoryError):
        factorize(space.mass)

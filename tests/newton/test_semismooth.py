"""The exact finish: on the active set, energies and multipliers are right to rounding, whatever `tol` is."""

import numpy as np
import pytest
import skfem
from scipy.optimize import lsq_linear
from skfem.models import laplace, unit_load

import fevar
from fevar.linalg import Layout
from fevar.newton.interface import Problem
from fevar.newton.semismooth.laws import has_laws
from fevar.newton.semismooth.parameters import STEPS

BASIS = skfem.Basis(skfem.MeshTri().refined(4), skfem.ElementTriP1())
STIFFNESS, WEIGHTS = laplace.assemble(BASIS), unit_load.assemble(BASIS)
X, Y = BASIS.doflocs
LOAD, INNER = 60 * np.sin(7 * X) * np.cos(3 * Y) * WEIGHTS, BASIS.complement_dofs(BASIS.get_dofs())
MEMBRANE, U = fevar.quadratic(STIFFNESS, LOAD), fevar.value(BASIS, nodal=True)


def solved(term, **options):
    result = fevar.solve(MEMBRANE + term, fixed=BASIS.get_dofs(), tol=1e-3, **options)
    assert result.status == "converged"
    return result


def pressure(u):
    return ((LOAD - STIFFNESS @ u) / WEIGHTS)[INNER]


def test_two_obstacles_give_the_solution_of_bounded_least_squares():
    root = np.linalg.cholesky(STIFFNESS[INNER][:, INNER].toarray())
    exact = np.zeros(BASIS.N)
    exact[INNER] = lsq_linear(root.T, np.linalg.solve(root, LOAD[INNER]), (-0.2, 0.3), "bvls", tol=1e-14).x
    result = solved(term := fevar.bound(U, -0.2, 0.3))
    assert result.u == pytest.approx(exact, abs=1e-11)
    assert result.multiplier(term)[INNER] == pytest.approx(pressure(exact), abs=1e-8)
    assert np.array_equal(result.at_kink(term)[INNER], np.abs(pressure(exact)) > 1e-8)


@pytest.mark.parametrize(("law", "least"), [(fevar.absolute, -20), (fevar.positive_part, 0)])
def test_a_kink_holds_its_rows_exactly(law, least):
    result = solved(term := law(U, 20))
    u, force, held = result.u[INNER], pressure(result.u), result.at_kink(term)[INNER]
    assert 0 < held.sum() < len(INNER)
    assert np.abs(u[held]).max() < 1e-12
    assert force[~held] == pytest.approx(np.where(u > 0, 20, least)[~held], abs=1e-8)
    assert ((least <= force[held]) & (force[held] <= 20)).all()
    assert result.multiplier(term)[INNER] == pytest.approx(force, abs=1e-8)


def test_a_bound_with_a_given_volume():
    floor, volume = fevar.bound(U, -0.2), fevar.equal(fevar.integral(U), 0.01)
    result = solved(floor + volume)
    force = result.multiplier(floor)[INNER] + result.multiplier(volume)
    assert force == pytest.approx(pressure(result.u), abs=1e-8)
    assert np.abs(result.u[result.at_kink(floor)] + 0.2).max() < 1e-12


def test_tresca_friction_in_3d_is_the_same_at_any_tol():
    mesh = skfem.MeshTet.init_tensor(*(np.linspace(0, size, 4 * size + 1) for size in (2, 1, 1)))
    floor = {"shape": "plane", "point": [0, 0, -0.002], "normal": [0, 0, 1]}
    problem = {
        "model": "contact",
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": {"on": "x < 1e-9", "value": [0, 0, 0]},
        "traction": {"on": "z > 1 - 1e-9", "value": [5, 1, -10]},
        "contact": {"on": "z < 1e-9", "obstacle": floor, "friction": {"law": "tresca", "bound": 4}},
    }
    loose, tight = (fevar.run(problem, mesh, tol=tol) for tol in (1e-3, 1e-11))
    assert 0 < loose.results["stick_area"] < loose.results["contact_area"]
    assert loose.fields["displacement"] == pytest.approx(tight.fields["displacement"], abs=1e-12)
    assert loose.results["max_pressure"] == pytest.approx(tight.results["max_pressure"], rel=1e-9)


def test_a_body_that_rests_on_all_its_nodes_ends_on_the_right_side():
    """The verdict measures a violation against the rows' own motion, which is 0 here."""
    floor = {"shape": "plane", "point": [0, 0], "normal": [0, 1]}
    changes = {"fixed": [], "traction": {"on": "top", "value": [0, -10]}}
    solution = fevar.run("contact", contact={"on": "bottom", "obstacle": floor}, tol=1e-3, **changes)
    assert solution.results["max_pressure"] == pytest.approx(10, rel=1e-11)
    assert solution.results["max_penetration"] < 1e-17


def test_a_start_at_the_solution_needs_one_active_set():
    cold = fevar.run("contact")
    assert fevar.run("contact", initial=cold).factorizations <= 2 < cold.factorizations


def test_the_path_goes_on_where_the_finish_gives_up(override):
    exact = solved(term := fevar.bound(U, -0.2, 0.3))
    override(STEPS, patience=-1)
    result = solved(term)
    assert [(attempt["method"], attempt["status"]) for attempt in result.attempts][-3:] == [
        ("interior_point", "handed_over"),
        ("semismooth", "stalled"),
        ("interior_point", "converged"),
    ]
    assert 1e-12 < 1 - result.energy / exact.energy < 1e-3


def test_a_total_variation_has_no_active_set():
    layout = Layout(np.ones(BASIS.N, dtype=bool))
    assert has_laws(Problem(MEMBRANE + fevar.absolute(U), layout))
    assert not has_laws(Problem(MEMBRANE + fevar.absolute(fevar.gradient(BASIS)), layout))


@pytest.mark.parametrize("steps", [2, 3])
def test_nothing_slips_while_a_load_is_held(steps):
    """The nodes that slipped in the first step keep the whole force of friction, but move no further."""
    results = fevar.run(
        "contact", steps=steps, traction={"on": "top", "value": ["5 + 0*t", "-10 + 0*t"]}
    ).results
    assert results["stick_area"] == pytest.approx(results["contact_area"])


def test_a_very_soft_piece_is_as_exact_as_a_stiff_one():
    square = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 30)] * 2)
    both = skfem.MeshTri(
        np.hstack([square.p, square.p + 2]), np.hstack([square.t, square.t + square.nvertices])
    )
    basis = skfem.Basis(both, skfem.ElementTriP1())
    scale = np.repeat([1, 1e-10], square.nelements)
    energy = fevar.square(fevar.gradient(basis), scale / 2) + fevar.linear(fevar.value(basis), 10 * scale)
    result = fevar.solve(energy + fevar.bound(fevar.value(basis, nodal=True), -0.2), fixed=basis.get_dofs())
    stiff, soft = np.split(result.u, 2)
    assert soft == pytest.approx(stiff, abs=1e-10)


def test_a_positive_part_knows_its_kink_without_an_active_set_too():
    term = fevar.positive_part(U, 20)
    result = fevar.solve(
        MEMBRANE + term + fevar.absolute(fevar.gradient(BASIS), 1e-3), fixed=BASIS.get_dofs()
    )
    assert np.array_equal(result.at_kink(term)[INNER], np.abs(result.u[INNER]) < 1e-6)

"""The row-wise hull, which serves the fixed norms."""

import numpy as np
import pytest
import skfem
from scipy.optimize import minimize_scalar

import fevar
from fevar import absolute, bound, linear, positive_part, smooth, square
from fevar.energy.integrands import Power, Violation
from fevar.linalg import factors
from fevar.rowwise.proximal import proximal
from random_problems import case

BASIS = skfem.Basis(skfem.MeshTri.init_symmetric().refined(2), skfem.ElementTriP1())
U, SLOPE, RIM = fevar.value(BASIS, nodal=True), fevar.gradient(BASIS), BASIS.get_dofs()
MEMBRANE = 0.5 * square(SLOPE) - linear(U, 8)
slow = pytest.mark.slow


@pytest.mark.parametrize("p", [1.05, 1.5, 3, 20])
@pytest.mark.parametrize("rate", [1e-3, 1, 1e3])
def test_the_proximal_point_of_a_power(p, rate):
    def objective(z):
        return rate * (p - 1) * (abs(z) / p) ** (p / (p - 1)) + (z - 2) ** 2 / 2

    best = minimize_scalar(objective, bounds=(0, 2), options={"xatol": 1e-12}).x
    assert proximal(Power(p), np.array([[-2.0]]), rate)[0, 0] == pytest.approx(-best, abs=1e-6)


def test_the_projection_onto_a_cone_is_the_nearest_point():
    cone, v = Violation(3), np.random.default_rng(0).standard_normal((3, 200))
    z = proximal(cone, v, 1.0)
    assert (np.hypot(z[1], z[2]) <= -z[0] + 1e-14).all()
    assert (cone.value(v - z) <= 1e-14).all()  # the rest lies in the polar cone, at a right angle
    assert (z * (v - z)).sum(axis=0) == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize(
    ("problem", "mesh", "norm", "tol"),
    [
        ("one_laplacian", None, "stiffness", None),
        ("bingham", None, "stiffness", None),
        ("obstacle", None, "stiffness", None),
        *(
            pytest.param(*row, marks=slow)
            for row in [
                ("contact", None, "stiffness", None),
                ("one_laplacian", "cube.msh", "stiffness", None),
                ("one_laplacian", "cube.msh", "stiffness", 1e-5),
                *(
                    (name, None, "stiffness", 1e-5)
                    for name in ("one_laplacian", "bingham", "obstacle", "contact")
                ),
                *((name, None, "mass", None) for name in ("one_laplacian", "bingham", "obstacle")),
            ]
        ),
    ],
)
def test_the_bundled_problems_converge_within_tol(problem, mesh, norm, tol):
    least, found = fevar.run(problem, mesh).energy, fevar.run(problem, mesh, norm=norm, tol=tol)
    assert (found.status, found["settings"]["solver"]["tol"]) == ("converged", tol or 1e-4)
    assert -1e-8 <= (found.energy - least) / abs(least) <= (tol or 1e-4)
    assert found.factorizations <= 2


ENERGIES = {
    "low power": MEMBRANE + absolute(SLOPE, p=1.3),
    "high power": MEMBRANE + absolute(SLOPE, p=5),
    "positive part": MEMBRANE + 20 * positive_part(U - 0.2),
    "cone": MEMBRANE + bound(SLOPE, upper=1),
    "two bounds": MEMBRANE + bound(U, 0, 0.3),
    "smooth": MEMBRANE + smooth(U, np.cosh, np.sinh) + absolute(U),
    "concave": MEMBRANE - square(U, 3) + absolute(SLOPE),
    "no quadratic term": 0.05 * absolute(SLOPE) + absolute(U - (lambda x: 1.0 * (x[0] > 0.4))),
    "quotient": absolute(SLOPE, p=3) / absolute(U, p=3),
}


@pytest.mark.parametrize("name", ENERGIES)
def test_each_kind_of_term(name):
    least, found = (fevar.solve(ENERGIES[name], fixed=RIM, norm=norm) for norm in ("adaptive", "stiffness"))
    assert (found.status, found.energy) == ("converged", pytest.approx(least.energy, rel=1e-4))
    assert found.certificate["primal_residual"] <= 1e-10


def test_the_multipliers_and_the_active_set():
    ceiling = bound(U, upper=0.3)
    exact, found = (
        fevar.solve(MEMBRANE + ceiling, fixed=RIM, norm=n, tol=1e-8) for n in ("adaptive", "stiffness")
    )
    assert found.multiplier(ceiling) == pytest.approx(exact.multiplier(ceiling), abs=1e-2)
    assert np.array_equal(found.multiplier(ceiling) == 0, exact.multiplier(ceiling) == 0)


def test_a_loose_run_warns_of_rough_multipliers():
    assert "rough" in fevar.solve(ENERGIES["two bounds"], fixed=RIM, norm="stiffness").message


def test_contradictory_constraints_are_refused():
    with pytest.raises(fevar.InputError, match="cannot all hold"):
        fevar.solve(
            MEMBRANE
            + bound(SLOPE, upper=0.1)
            + bound(U, lambda x: x[0] * (1 - x[0]) * x[1] * (1 - x[1]) * 9),
            fixed=RIM,
            norm="stiffness",
        )


@pytest.mark.parametrize("seed", [64, 147, 280, 373, 499])
def test_a_plateau_is_not_taken_for_the_minimum(seed):
    """On these shapes, a constant or the wrong piece is nearly as good as the eigenfunction."""
    least, found = (fevar.run(*case(seed).run, norm=norm) for norm in ("adaptive", "stiffness"))
    assert (found.status, found.energy) == ("converged", pytest.approx(least.energy, rel=1e-4))


@pytest.mark.slow
def test_the_solves_stay_level_under_refinement():
    coarse, fine = (fevar.run("one_laplacian", norm="stiffness", refine=r).gradients for r in (0, 2))
    assert fine <= 1.6 * coarse <= 600


@slow
def test_a_multigrid_cycle_is_the_norm_where_no_factor_fits(monkeypatch):
    least = fevar.run("one_laplacian", "cube.msh", refine=1, tol=1e-5).energy
    monkeypatch.setattr(factors, "available_bytes", lambda: 1e5)
    found = fevar.run("one_laplacian", "cube.msh", refine=1)
    assert (found.status, found.linear_solver, found.factorizations) == ("converged", "PyAMG", 1)
    assert found.energy == pytest.approx(least, rel=1e-4)
    assert "one multigrid cycle of the stiffness matrix is the norm" in found.warnings[0]


def test_black_boxes_keep_the_plain_hull():
    hidden = fevar.black_box(MEMBRANE, MEMBRANE.subgradient)
    found = fevar.solve(hidden, fixed=RIM, basis=BASIS, norm="stiffness")
    assert found.energy == pytest.approx(fevar.solve(MEMBRANE, fixed=RIM).energy, rel=1e-4)

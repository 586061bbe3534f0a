"""The splitting, which serves the fixed norms."""

import numpy as np
import pytest
import skfem

import fevar
from fevar import absolute, bound, linear, positive_part, smooth, square
from fevar.linalg import factors
from fevar.models.parameters import LEVELS
from fevar.newton.interface import Start
from fevar.solvers.result import Minimiser
from harness import check_drawn
from random_problems import Verdict, case, check

BASIS = skfem.Basis(skfem.MeshTri.init_symmetric().refined(2), skfem.ElementTriP1())
U, SLOPE, RIM = fevar.value(BASIS, nodal=True), fevar.gradient(BASIS), BASIS.get_dofs()
MEMBRANE = 0.5 * square(SLOPE) - linear(U, 8)
slow = pytest.mark.slow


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
    assert found.factorizations <= 8
    assert {row["method"] for row in found.attempts} == {"splitting"}


ENERGIES = {
    "low power": MEMBRANE + absolute(SLOPE, p=1.3),
    "high power": MEMBRANE + absolute(SLOPE, p=5),
    "positive part": MEMBRANE + 20 * positive_part(U - 0.2),
    "cone": MEMBRANE + bound(SLOPE, upper=1),
    "two bounds": MEMBRANE + bound(U, 0, 0.3),
    "cone with a height": MEMBRANE + bound(SLOPE, upper=1 + SLOPE[0] / 2),
    "equality": MEMBRANE + fevar.equal(fevar.integral(U), 0.1) + absolute(SLOPE),
    "smooth": MEMBRANE + smooth(U, np.cosh, np.sinh) + absolute(U),
    "concave": MEMBRANE - square(U, 3) + absolute(SLOPE),
    "no quadratic term": 0.05 * absolute(SLOPE) + absolute(U - (lambda x: 1.0 * (x[0] > 0.4))),
    "quotient": absolute(SLOPE, p=3) / absolute(U, p=3),
}


@pytest.mark.parametrize("fixed_norm", ["stiffness", "mass", "euclidean"])
@pytest.mark.parametrize("name", ENERGIES)
def test_each_kind_of_term(name, fixed_norm):
    least, found = (fevar.solve(ENERGIES[name], fixed=RIM, norm=norm) for norm in ("adaptive", fixed_norm))
    assert (found.status, found.energy) == ("converged", pytest.approx(least.energy, rel=1e-4))
    assert found.certificate["primal_residual"] <= 1e-10
    assert found.attempts[-1]["method"] == "splitting"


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
    assert fine <= 2 * coarse <= 300


@slow
def test_a_multigrid_cycle_is_the_norm_where_no_factor_fits(monkeypatch):
    least = fevar.run("one_laplacian", "cube.msh", refine=1, tol=1e-5).energy
    monkeypatch.setattr(factors, "available_bytes", lambda: 1e5)
    found = fevar.run("one_laplacian", "cube.msh", refine=1)
    assert (found.status, found.linear_solver) == ("converged", "PyAMG")
    assert {row["method"] for row in found.attempts} == {"splitting"}
    assert found.energy == pytest.approx(least, rel=1e-4)
    assert "one multigrid cycle of the stiffness matrix is the norm" in found.warnings[0]


def test_black_boxes_keep_the_plain_hull():
    hidden = fevar.black_box(MEMBRANE, MEMBRANE.subgradient)
    found = fevar.solve(hidden, fixed=RIM, basis=BASIS, norm="stiffness")
    assert found.energy == pytest.approx(fevar.solve(MEMBRANE, fixed=RIM).energy, rel=1e-4)


@pytest.mark.parametrize("norm", ["stiffness", "mass"])
def test_the_incumbent_falls_at_each_step(norm):
    found = fevar.solve(MEMBRANE + absolute(SLOPE), fixed=RIM, norm=norm)
    energies = [row["energy"] for row in found.history]
    assert len(energies) > 5 and (np.diff(energies) < 0).all()
    assert energies[-1] == pytest.approx(found.energy, rel=1e-12)


def test_a_fluid_at_rest_is_proved_to_be():
    found = fevar.solve(MEMBRANE + absolute(SLOPE, 4) + bound(U, -1, 1), fixed=RIM, norm="stiffness")
    assert (found.status, found.energy, found.attempts[-1]["method"]) == ("converged", 0, "splitting")


def test_a_load_that_nothing_holds_is_told():
    assert fevar.solve(absolute(SLOPE) - linear(U, 8), fixed=RIM, norm="stiffness").status == "unbounded"


def test_a_power_under_a_rule_with_a_negative_weight():
    basis = skfem.Basis(skfem.MeshTri().refined(2), skfem.ElementTriP2(), intorder=3)
    u = fevar.value(basis)
    assert (u.weights < 0).any()
    energy = square(fevar.gradient(basis)) + absolute(u, 50, p=4) - linear(u, 30)
    least, found = (fevar.solve(energy, fixed="boundary", norm=norm) for norm in ("adaptive", "stiffness"))
    assert (found.attempts[-1]["method"], found.energy) == (
        "splitting",
        pytest.approx(least.energy, rel=1e-4),
    )


def test_a_load_step_starts_from_the_forces_of_the_last(monkeypatch):
    """Without its dual values and springs, the same steps cost more."""
    job = {"steps": 8, "norm": "stiffness"}
    warm = fevar.run("contact", **job)
    monkeypatch.setattr(
        Minimiser, "as_start", lambda found, gap: Start(found.x, True, gap, factors=found.factors)
    )
    assert warm.gradients < fevar.run("contact", **job).gradients
    assert warm.status == "converged"


@pytest.mark.parametrize("problem", ["obstacle", "bingham", "one_laplacian"])
def test_coarse_levels_start_it_warm(problem, override):
    override(LEVELS, least_finest=0, least_coarsened=500)
    mesh = skfem.MeshTri.init_symmetric().refined(3)
    job = {"obstacle": {"lower": -0.05, "load": -3}, "bingham": {"yield_stress": 0.1}}.get(problem, {})
    warm = fevar.run({"model": problem} | job, mesh, refine=2, norm="stiffness")
    override(LEVELS, least_finest=10**9)
    cold = fevar.run({"model": problem} | job, mesh, refine=2, norm="stiffness")
    assert (warm["coarse_factorizations"] > 0, cold["coarse_factorizations"]) == (True, 0)
    assert (warm.status, warm.energy) == ("converged", pytest.approx(cold.energy, rel=1e-4))
    assert warm.history[0]["energy"] == pytest.approx(warm.energy, rel=0.05)


@pytest.mark.parametrize(
    ("first", "norm"),
    [(30, "stiffness"), pytest.param(0, "stiffness", marks=slow), pytest.param(30, "mass", marks=slow)],
)
def test_drawn_problems(first, norm):
    def judge(seed):
        return check(seed, norm=norm, tol=1e-4)["verdict"]

    check_drawn(judge, range(first, first + 30), (Verdict.CORRECT, Verdict.UNCONFIRMED))


def test_a_coarse_level_may_miss_a_constraint(override):
    """The two obstacles meet at one node of the finest mesh alone, where they become an equality."""
    override(LEVELS, least_finest=0, least_coarsened=100)
    problem = {
        "model": "obstacle",
        "load": -3,
        "lower": -0.05,
        "upper": "-0.05 + 9*abs(x - 17/32) + 9*abs(y - 0.5)",
    }
    least, found = (
        fevar.run(problem, skfem.MeshTri().refined(3), refine=2, norm=n) for n in ("adaptive", "stiffness")
    )
    assert found["coarse_factorizations"] > 0
    assert (found.status, found.energy) == ("converged", pytest.approx(least.energy, rel=1e-4))


@pytest.mark.parametrize("seed", [195, 230, 1306])
def test_multipliers_are_right_or_said_to_be_rough(seed):
    """A stiff part, or a large constant in the energy, lets the gap hide much of their error."""
    row = check(seed, norm="stiffness")
    assert row["force_error"] <= 0.01 or "rough" in row["message"]


def test_a_long_rigid_approach_leaves_the_pressure_accurate():
    """The load's work on the way is a thousand times the strain energy."""
    problem = {
        "model": "contact",
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": {"on": "left", "x": 0},
        "traction": {"on": "top", "value": [0, -10]},
        "contact": {"on": "bottom", "obstacle": {"shape": "plane", "point": [0, -10], "normal": [0, 1]}},
    }
    solution = fevar.run(problem, "block_2x1.msh", norm="stiffness")
    assert solution.results["max_pressure"] == pytest.approx(10, rel=0.01)

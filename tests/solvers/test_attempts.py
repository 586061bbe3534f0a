"""Each method that ran is listed, in order, and their factorisations add up to the run's."""

import numpy as np
import pytest
import skfem

import fevar
import gallery
import nonconvex_problems
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.semismooth.parameters import STEPS
from fevar.splitting.parameters import SCHEDULE
from fevar.validation.exact import rectangle
from random_problems import check
from solids import coulomb

SMALL = skfem.MeshTri().refined(3).with_defaults()
RUNS = {
    "a start that takes a solve": lambda: fevar.run("p_laplacian", SMALL),
    "several starts": lambda: fevar.run("cheeger_cut", SMALL, starts=2),
    "several meshes": lambda: fevar.run("obstacle", SMALL, lower=-0.05, adapt=200),
    "a condensed problem": lambda: fevar.run("hertz_3d"),
    "load steps": lambda: fevar.run("contact", SMALL, steps=3, **{"contact.friction": coulomb(0.3)}),
    "a fixed norm": lambda: gallery.eikonal(SMALL).solve(norm="stiffness"),
    "a start that had to be found": lambda: gallery.squeeze(0.3, as_bound=False).solve(),
    "a saddle": lambda: fevar.solve(**nonconvex_problems.strut(nudge=0)),
    "a limit": lambda: fevar.run("bingham", SMALL, max_iterations=2),
}


def ladder(result):
    return [(attempt["method"], attempt["status"]) for attempt in result.attempts]


@pytest.mark.parametrize("name", RUNS)
def test_the_attempts_add_up(name):
    result = RUNS[name]()
    assert all(list(attempt) == ["method", "status", "factorizations"] for attempt in result.attempts)
    assert min(attempt["factorizations"] for attempt in result.attempts) >= 0
    assert sum(attempt["factorizations"] for attempt in result.attempts) == result.factorizations > 0
    assert result.attempts[-1]["status"] == result.status


def test_a_cold_start_follows_the_path_and_a_warm_one_does_not():
    cold = fevar.run("contact", SMALL)
    assert ladder(cold)[0] == ("interior_point", "handed_over")
    assert ladder(cold)[-1] == ("semismooth", "converged")
    assert ladder(fevar.run("contact", SMALL, initial=cold)) == [("semismooth", "converged")]


def test_coulombs_law_falls_back_to_its_fixed_point(override):
    override(STEPS, patience_with_friction=-1)
    attempts = ladder(fevar.run("contact", SMALL, **{"contact.friction": coulomb(0.3)}))
    assert (attempts[0], attempts[-1]) == (("semismooth", "stalled"), ("fixed_point", "converged"))


def test_a_stall_is_retried_once():
    """No float has the twenty digits that are asked for."""
    result = fevar.run("bingham", SMALL, yield_stress=0.1, tol=1e-20)
    assert ladder(result) == [("interior_point", "stalled"), ("cautious_interior_point", "stalled")]


def test_a_fixed_norm_proves_its_point_without_a_newton_solve():
    """The energy has no quadratic term that could take up a force."""
    assert ladder(RUNS["a fixed norm"]()) == [("splitting", "converged")]


def test_newtons_method_takes_over_from_a_splitting_that_has_stalled_and_says_so(override):
    override(SCHEDULE, most=4)
    result = RUNS["a fixed norm"]()
    assert ladder(result) == [("splitting", "stalled"), ("interior_point", "converged")]
    assert result.energy == pytest.approx(gallery.eikonal(SMALL).solve().energy, rel=1e-4)
    assert "Newton's method took over" in result.message


def test_a_penalty_grows_until_it_outweighs_its_multiplier():
    """The bound holds against a weight 1e9 times the one that the rough start shows."""
    basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, 21)), skfem.ElementLineP1())
    u, slope = fevar.value(basis, nodal=True), fevar.gradient(basis)
    energy = (
        fevar.square(slope)
        + fevar.absolute(slope, 1e9)
        + fevar.bound(u, lower=lambda x: 1.0 * (x[0] == 1) - 0.5)
    )
    result = fevar.solve(energy, fixed=[0])
    assert result.energy == pytest.approx(0.5e9 + 0.25, rel=1e-8)
    assert [status for _, status in ladder(result)].count("stalled") == 0


def test_verbose_logs_each_attempt(cli):
    loud = cli("run", "obstacle", "--no-plot", "--verbose", "--json")
    lines = [line for line in loud.err.splitlines() if line.startswith("attempt")]
    assert len(lines) == len(loud.json["attempts"]) > 1
    assert lines[0].startswith("attempt 1: interior_point, handed_over, ")
    assert "attempt" not in cli("run", "obstacle", "--no-plot").err


@pytest.mark.parametrize("norm", ["adaptive", "stiffness", "mass"])
@pytest.mark.parametrize("unit", [1e-180, 1e180])
def test_extreme_units_raise_no_raw_error(norm, unit):
    basis = skfem.Basis(SMALL, skfem.ElementTriP1())
    slope = fevar.gradient(basis)
    energy = fevar.square(slope) + fevar.absolute(slope, 0.1) - fevar.linear(fevar.value(basis))
    plain, scaled = (
        fevar.solve(e, fixed="boundary", norm=norm, max_iterations=300) for e in (energy, unit * energy)
    )
    assert scaled.status != "converged" or scaled.energy / unit == pytest.approx(plain.energy, rel=2e-4)
    assert scaled.status == "converged" or norm != "adaptive"


def test_an_error_in_the_users_own_function_is_no_stall():
    def density(y):
        return y**2 if not y.any() else y / (1 // 0)

    u = fevar.value(skfem.Basis(SMALL, skfem.ElementTriP1()))
    with pytest.raises(ZeroDivisionError):
        fevar.solve(fevar.smooth(u, density, lambda y: 2 * y) - fevar.linear(u))


@pytest.mark.parametrize("seed", [504731, 504892, 505788, 506049, 508747])
def test_a_crawl_against_contradictory_constraints_ends_in_their_refusal(seed):
    assert "cannot all hold" in check(seed)["message"]


def test_a_moving_sphere_needs_one_analysis_of_the_matrix(monkeypatch):
    made, build = [], NewtonMatrix.__init__
    monkeypatch.setattr(
        NewtonMatrix, "__init__", lambda self, *given: made.append(self) or build(self, *given)
    )
    problem = {
        "model": "contact",
        "steps": 5,
        "material": {"young": 1000, "poisson": 0.3},
        "fixed": {"on": "bottom", "value": [0, 0]},
        "contact": {
            "on": "top",
            "obstacle": {"shape": "sphere", "center": [0.93, "3 - 0.05*t"], "radius": 2},
        },
    }
    renewed = fevar.run(problem, rectangle(2, 1, 20, 6))
    assert len(made) == 1
    monkeypatch.setattr(NewtonMatrix, "renewed", lambda *_: None)
    rebuilt = fevar.run(problem, rectangle(2, 1, 20, 6))
    assert len(made) == 1 + 5
    assert renewed.fields["contact_pressure"] == pytest.approx(rebuilt.fields["contact_pressure"], abs=1e-8)

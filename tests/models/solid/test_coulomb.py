"""Coulomb friction settles, and is refused only with a proof."""

import numpy as np
import pytest
import skfem

import fevar
from coulomb_problems import case
from fevar.newton.parameters import CONDENSING
from fevar.newton.semismooth.parameters import STEPS
from harness import DISGUISES, check_drawn
from solids import STEEL, box, coulomb, floor, solve, warned

DAMPED, CONTINUED, BY_FIXED_POINT = (
    (452, 1389, 74),
    (627, 923),
    (231,),
)  # seeds at which full Newton steps cycle


def displacements(drawn, **settings):
    solution = fevar.run(*drawn.for_fevar(), **settings)
    assert solution.status == "converged"
    steps = [solution.fields_at(step)["displacement"][:, : drawn.mesh.dim()] for step in range(drawn.steps)]
    return steps, solution.factorizations / drawn.steps


@pytest.mark.parametrize("seed", [*range(33), 75, 372, *DAMPED, *CONTINUED, *BY_FIXED_POINT])
def test_random_problems_meet_the_law(seed):
    steps, factorisations = displacements(drawn := case(seed))
    assert drawn.misfit(steps) <= 1e-6
    assert factorisations <= (300 if seed in BY_FIXED_POINT else 60 if seed in CONTINUED else 30)


def test_renumbering_changes_no_verdict():
    check_drawn(lambda seed: case(seed).judged(DISGUISES["renumbered"])[0], range(100, 111), ["solved"])


def test_the_check_of_the_law_sees_a_wrong_coefficient():
    steps, _ = displacements(drawn := case(0))
    drawn.coefficient *= 1.01
    assert drawn.misfit(steps) > 1e-6


@pytest.mark.parametrize(("backend", "least_size"), [("superlu", 10**9), ("pyamg", 10**9), ("cholmod", 0)])
@pytest.mark.slow
def test_each_way_of_solving_gives_the_same(monkeypatch, override, backend, least_size):
    keys = {"steps": 2, "contact.friction": coulomb(0.8)}
    plain = fevar.run("contact", **keys)
    monkeypatch.setenv("FEVAR_BACKEND", backend)
    override(CONDENSING, least_size=least_size)
    other = fevar.run("contact", **keys)
    assert other.fields["displacement"] == pytest.approx(plain.fields["displacement"], abs=1e-9)
    assert other.factorizations <= plain.factorizations + 4


def test_the_fixed_point_agrees_with_newtons_method(override):
    newton = fevar.run("contact", **{"contact.friction": coulomb(0.3)})
    override(STEPS, patience_with_friction=-1)
    other = fevar.run("contact", **{"contact.friction": coulomb(0.3)})
    assert other.fields["displacement"] == pytest.approx(newton.fields["displacement"], abs=1e-7)
    assert other.factorizations > 3 * newton.factorizations


def test_a_point_that_newtons_method_leaves_too_soon_is_not_accepted(override):
    exact = fevar.run("contact", **{"contact.friction": coulomb(0.3)})
    override(STEPS, near=0.5, contraction=0.0)
    hasty = fevar.run("contact", **{"contact.friction": coulomb(0.3)})
    assert (hasty.status, hasty.energy) == ("converged", pytest.approx(exact.energy, rel=1e-6))


def test_a_limit_on_the_iterations_holds():
    solution = fevar.run("contact", max_iterations=2, **{"contact.friction": coulomb(0.3)})
    assert (solution.status, solution.iterations) == ("iteration_limit", 2)


def vice(side_load, **laws):
    return solve(
        box([1, 1], [8, 8]),
        fixed={"on": "y > 0.999", "y": -0.01},
        body_force={"value": [side_load, 0]},
        contact={"on": "y < 1e-9", "obstacle": floor(2), "friction": coulomb(0.3), **laws},
    )


@pytest.mark.parametrize("laws", [{}, {"adhesion": {"opening": [0, 1], "traction": [0, 1e-9]}}])
def test_a_preload_counts(laws):
    solution = vice(0.1, **laws)
    assert (solution.status, solution.results["contact_force"]) == (
        "converged",
        pytest.approx(11.29, rel=1e-3),
    )


@pytest.mark.slow
def test_a_body_that_slides_out_of_a_vice_is_not_converged():
    solution = vice(4)
    assert solution.status == "stalled"
    assert "may slide off" in solution.reason


def test_a_shrink_fit_holds_a_torque():
    hub = {"obstacle": {"shape": "formula", "distance": "0.999 - r"}, "friction": coulomb(0.15)}
    solution = solve(
        skfem.MeshTri2.init_circle(2), STEEL, body_force={"value": ["-24*y", "24*x"]}, contact=hub
    )
    assert solution.results["max_pressure"] == pytest.approx(403.8, rel=0.01)
    assert (solution.results["stick_area"], solution.warnings) == (pytest.approx(2 * np.pi, rel=1e-4), [])


@pytest.mark.parametrize("direction", [[1], [-1], [0.6, -0.8]])
def test_a_block_on_a_slope_holds_up_to_the_limit(direction):
    dimension = len(direction) + 1

    def block(share):
        return solve(
            box([4, 4, 1][-dimension:], [6, 6, 2][-dimension:]),
            body_force={"value": [*(2 * share * np.array(direction)).tolist(), -1]},
            contact={
                "on": "yz"[dimension - 2] + " < 1e-9",
                "obstacle": floor(dimension),
                "friction": coulomb(2),
            },
        )

    assert block(0.99).results["contact_force"] == pytest.approx(4 ** (dimension - 1))
    with pytest.raises(fevar.InputError, match="more than friction can hold"):
        block(1.01)


def test_a_single_step_warns_where_the_contact_grows():
    rough = {"contact.friction": coulomb(0.3)}
    assert warned(fevar.run("hertz", **rough), "depends on the path")
    assert not warned(fevar.run("hertz", steps=2, **rough), "depends on the path")
    assert vice(0.1).warnings == []


def test_friction_settles_on_quadratic_triangles():
    top = {"on": "z > 0.999", "value": [0.004, 0.002, -0.005]}
    contact = {"on": "z < 1e-9", "obstacle": floor(3), "friction": coulomb(0.3)}
    solution = solve(box([1, 1, 1], [3, 3, 3]), order=2, fixed=top, contact=contact)
    fields, results = solution.fields, solution.results
    excess = np.linalg.norm(fields["friction_traction"], axis=1) - 0.3 * fields["contact_pressure"]
    assert excess.max() <= 1e-9
    assert excess[fields["state"] == 2] == pytest.approx(0, abs=1e-9)
    assert 0 < results["stick_area"] < results["contact_area"]
    assert results["obstacle_force"] == pytest.approx(-np.array(results["reactions"]["z > 0.999"]))

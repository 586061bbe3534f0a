"""Contact that ends without forces: after unloading, or in a rigid motion. Every relative measure is then 0/0."""

import pytest

from solids import PAIR, box, coulomb, floor, solve, stack, warned

BASE = {"on": "base", "value": [0, 0]}
BOTTOM, TOP = "y < 1e-9", "y > 1 - 1e-9"
ADHESION = {"adhesion": {"opening": [0, 1e-3], "traction": [1, 0]}}
TRESCA = {"friction": {"law": "tresca", "bound": 0.5}}


def is_silent_on_accuracy(solution):
    return not (warned(solution, "Rounding leaves") or warned(solution, "rough"))


@pytest.mark.parametrize("pressure", ["5*(1 - t)", "5*sin(pi*t)"])
def test_a_slider_that_is_unloaded_does_not_drift_off(pressure):
    solution = solve(
        stack(2, widths=(3, 1), shift=0.3),
        steps=4,
        fixed=[BASE, {"on": "lid", "x": 1.0}],
        pressure={"on": "lid", "value": pressure},
        contact=PAIR | {"sliding": "large"},
    )
    assert solution.status == "converged"
    assert solution.results["max_displacement"] == pytest.approx(1, rel=0.02)
    assert not warned(solution, "Strains or rotations")


@pytest.mark.parametrize(
    "law", [{}, {"friction": coulomb(0.3)}, ADHESION], ids=["free", "coulomb", "adhesion"]
)
def test_an_unloaded_pair_has_no_digits_to_lose(law):
    solution = solve(
        stack(2, counts=(9, 7)),
        steps=2,
        fixed=[BASE, {"on": "lid", "x": "0.003*t", "y": "-0.01*(1 - t)"}],
        contact=PAIR | law,
    )
    assert (solution.status, solution.results["contact_force"]) == ("converged", pytest.approx(0, abs=1e-8))
    assert is_silent_on_accuracy(solution)


def test_a_block_that_does_not_reach_its_floor_has_none_either():
    solution = solve(
        box([2, 1], [12, 6]),
        fixed={"on": TOP, "value": [0, -0.001]},
        contact={"on": BOTTOM, "obstacle": floor(2, -0.01)} | TRESCA,
    )
    assert (solution.status, solution.energy) == ("converged", pytest.approx(0, abs=1e-20))
    assert is_silent_on_accuracy(solution)


@pytest.mark.parametrize("cells", [(6, 3), (16, 8)])
def test_a_sticky_floor_lifts_a_block(cells):
    rising = {"shape": "plane", "point": [0, "0.01*t"], "normal": [0, 1]}
    solution = solve(
        box([2, 1], cells),
        steps=2,
        fixed={"on": "x < 1e-9", "x": 0},
        contact={"on": BOTTOM, "obstacle": rising} | ADHESION,
    )
    assert solution.status == "converged"
    assert solution.results["max_displacement"] == pytest.approx(0.01, rel=1e-3)


def test_tied_bodies_turn_as_one():
    solution = solve(
        stack(2, counts=(9, 7)), fixed={"on": "base", "value": [0, "0.001*x"]}, contact=PAIR | {"tied": True}
    )
    assert solution.results["max_displacement"] == pytest.approx(0.001 * 5**0.5)
    assert [attempt["method"] for attempt in solution.summary["attempts"]] == ["semismooth"]
    assert is_silent_on_accuracy(solution)

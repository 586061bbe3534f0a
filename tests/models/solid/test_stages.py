"""Stages, and load steps that choose themselves."""

import csv
import re

import numpy as np
import pytest
import skfem
from benchmarks.automatic_steps import JOBS, compared

import fevar
from fevar import InputError
from solids import PAIR, SOFT, box, coulomb, floor, solve, stack

MODULUS = SOFT["young"] / (1 - SOFT["poisson"] ** 2)  # under a stress along one axis, in plane strain
ROLLERS = [{"on": "y < 1e-9", "y": 0}, {"on": "x < 1e-9", "x": 0}]
LID = {"name": "lid", "at": [0, 1]}


def stages(*names, steps=2):
    return [{"name": name, "steps": steps} for name in names]


def sinking(solution):
    return np.array([-step["probes"]["lid"]["displacement"][1] for step in solution.steps])


@pytest.mark.parametrize(
    ("keys", "factors"),
    [
        ({"value": 10}, [0.5, 1, 1, 1, 1, 1]),
        ({"value": 10, "factor": [0, 2, -1]}, [0, 0, 1, 2, 0.5, -1]),
        ({"value": "10*t"}, [0.5, 1, 1.5, 2, 2.5, 3]),
    ],
)
def test_a_load_follows_its_factors_or_grows_in_the_first_stage(keys, factors):
    solution = solve(
        box([1, 1], [2, 2]),
        stage=stages(*"abc"),
        fixed=ROLLERS,
        pressure={"on": "y > 0.999"} | keys,
        probe=LID,
    )
    assert sinking(solution) == pytest.approx(10 * np.array(factors) / MODULUS, abs=1e-12)
    assert [(step["t"], step["stage"]) for step in solution.steps] == list(zip(np.arange(1, 7) / 2, "aabbcc"))
    assert [abs(step["force"]) for step in solution.steps] == pytest.approx(10 * np.abs(factors), abs=1e-9)
    assert solution.results["stages"]["b"]["applied_force"][1] == pytest.approx(-10 * factors[3])


@pytest.mark.parametrize(
    ("kind", "entry"),
    [
        ("traction", {"on": "y > 0.999", "value": [0, -1]}),
        ("force", {"on": "y > 0.999", "value": [0, -1]}),
        ("force", {"at": [0, 1], "value": [0, -1]}),
        ("body_force", {"value": [0, -1]}),
        ("fixed", {"on": "y > 0.999", "y": -0.01}),
        (
            "contact",
            {
                "on": "y > 0.999",
                "obstacle": {"shape": "plane", "point": [0, 1], "normal": [0, -1], "force": [0, -1]},
            },
        ),
    ],
)
def test_every_load_takes_a_factor(kind, entry):
    factor = {"factor": [1, 3]}
    entry = entry | ({"obstacle": entry["obstacle"] | factor} if kind == "contact" else factor)
    keys = {"fixed": ROLLERS} | {kind: [*ROLLERS * (kind == "fixed"), entry]}
    found = sinking(solve(box([1, 1], [2, 2]), stage=[{"steps": 1}] * 2, probe=LID, **keys))
    assert found[0] > 0
    assert found == pytest.approx([found[0], 3 * found[0]], rel=1e-6)


def test_a_support_lets_go_and_takes_hold_without_a_jump():
    solution = solve(
        box([1, 1], [2, 2]),
        stage=stages("held", "free", "pressed", "back"),
        fixed=[*ROLLERS, {"on": "y > 0.999", "y": -0.01, "stages": ["held", "back"]}],
        pressure={"on": "y > 0.999", "value": 0.03 * MODULUS, "factor": [0, 0, 1, 1]},
        probe=LID,
    )
    assert sinking(solution) == pytest.approx([0.005, 0.01, 0.005, 0, 0.015, 0.03, 0.02, 0.01], abs=1e-10)
    for step in solution.steps:
        assert np.sum([step["applied_force"], *step["reactions"].values()], axis=0) == pytest.approx(
            0, abs=1e-8
        )


@pytest.mark.parametrize("law", [{}, {"friction": coulomb(0.3)}, {"sliding": "large"}])
@pytest.mark.parametrize("order", [1, 2])
def test_a_contact_is_removed_and_comes_back(order, law):
    solution = solve(
        stack(2),
        order=order,
        stage=stages("on", "off", "again"),
        fixed=[*ROLLERS, {"on": "lid", "y": -0.002}],
        contact=PAIR | law | {"stages": ["on", "again"]},
    )
    forces = np.array([step["reactions"]["y < 1e-9"][1] for step in solution.steps])
    assert forces == pytest.approx(0.001 * MODULUS * np.array([0.5, 1, 0.5, 0, 0.5, 1]), abs=0.01)
    assert solution.results["stages"]["off"]["contacts"]["1"]["normal_force"] == 0
    assert solution.warnings == []


def test_a_tie_joins_its_sides_as_they_lie():
    solution = solve(
        stack(2),
        stage=stages("apart", "tied", steps=1),
        fixed=[*ROLLERS, {"on": "lid", "y": 0.002, "factor": [1, 2]}],
        contact=PAIR | {"tied": True, "stages": "tied"},
    )
    assert solution.results["contacts"]["1"]["normal_force"] == pytest.approx(-0.001 * MODULUS, rel=1e-6)


def test_an_obstacle_with_a_force_waits_for_its_stage():
    plate = {"shape": "plane", "point": [0, 1.5], "normal": [0, -1], "force": [0, -5], "factor": [0, 1]}
    solution = solve(
        box([1, 1], [2, 2]),
        stage=stages("stretch", "press", steps=1),
        fixed=[*ROLLERS, {"on": "x > 0.999", "x": 0.001}],
        contact={"on": "y > 0.999", "obstacle": plate, "stages": ["press"]},
    )
    assert [step["contact_force"] for step in solution.steps] == pytest.approx([0, 5])


def dragged(pull, **keys):
    """A block is pressed onto a rough floor with 10, and then pulled."""
    return solve(
        box([4, 1], [16, 3]),
        stage=[{"name": "press"}, {"name": "pull", **keys}],
        force=[
            {"on": "y > 0.999", "value": [0, -10]},
            {"on": "y > 0.999", "value": [pull, 0], "factor": [0, 1]},
        ],
        contact={"on": "y < 1e-9", "obstacle": floor(2), "friction": coulomb(0.3)},
    )


@pytest.mark.slow
def test_a_run_that_cannot_go_on_says_at_which_load_and_keeps_its_steps(tmp_path):
    solution = dragged(5)
    assert solution.status == "unbounded"
    assert 1.597 < solution.steps[-1]["t"] <= 1.6
    assert re.search(
        r"beyond t = 1\.(59\d|6), .* into the stage 'pull'.*more than friction can hold", solution.reason
    )
    assert ({step["status"] for step in solution.steps}, list(solution.results["stages"])) == (
        {"converged"},
        ["press"],
    )
    solution.write(tmp_path)
    with (tmp_path / "steps.csv").open(encoding="utf-8") as file:
        assert [row["stage"] for row in csv.DictReader(file)] == [step["stage"] for step in solution.steps]
    assert f'timestep="{solution.steps[-1]["t"]!r}"' in (tmp_path / "solution.pvd").read_text("utf-8")
    legend = solution.plot("force_displacement").axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["stage press", "stage pull"]


def test_a_number_of_steps_stays_exact():
    assert [step["t"] for step in dragged(2, steps=4).steps if step["stage"] == "pull"] == [
        1.25,
        1.5,
        1.75,
        2,
    ]


def test_automatic_steps_end_on_the_peaks_of_a_formula_and_are_few_without_friction():
    pressure = {"on": "y > 0.999", "value": "sin(2*pi*t)"}
    solution = solve(box([1, 1], [2, 2]), steps="auto", fixed=ROLLERS, pressure=pressure)
    assert [step["t"] for step in solution.steps] == pytest.approx([0.25, 0.75, 1])


def test_a_rough_punch_with_a_force_takes_few_factorisations():
    """The punch's travel has no stiffness, not even that of a rounding error in the condensed matrix."""
    problem, mesh = JOBS["Spence's flat punch"]
    assert fevar.run(problem, mesh).factorizations < 30


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Spence's round punch", "`fretting`"])
def test_automatic_steps_are_near_400_equal_ones(name):
    automatic, many, differences = compared(name)
    assert max(differences) < 0.01
    assert 4 * automatic.factorizations < many.factorizations


def rough_ball(steps):
    near = np.linspace(0, 1, 21)
    far = np.geomspace(near[1], 50, 10)
    ball = {"shape": "sphere", "center": [0, "100 - 0.015*t"], "radius": 100}
    return solve(
        skfem.MeshTri.init_tensor(np.r_[near, 1 + far], -np.r_[0, far]),
        steps=steps,
        fixed=[{"on": "y < -49", "value": [0, 0]}, ROLLERS[1]],
        contact={"on": "y > -1e-9 and x < 1.001", "obstacle": ball, "friction": coulomb(0.3)},
    )


@pytest.mark.slow
def test_automatic_steps_follow_a_growing_contact():
    once, automatic, many = map(rough_ball, (1, "auto", 150))
    exact = many.fields["friction_traction"]
    errors = [
        np.abs(s.fields["friction_traction"] - exact).sum() / np.abs(exact).sum() for s in (once, automatic)
    ]
    assert errors[1] < 0.01 < 0.05 < errors[0]
    assert len(automatic.steps) < 50


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"stage": stages("a", "b"), "pressure": {"value": 1, "factor": [1]}},
            r"pressure\.1\.factor has 1 number",
        ),
        ({"stage": stages("service"), "fixed": {"x": 0, "stages": ["servise"]}}, "Did you mean 'service'"),
        ({"fixed": {"x": 0, "stages": ["service"]}}, r"no \[\[stage\]\] entry"),
        ({"stage": stages("a", "a")}, "Two stages have the name 'a'"),
        ({"steps": "automatic"}, "Did you mean 'auto'"),
        ({"stage": [{"steps": 0}]}, "must lie between 1 and"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        solve(box([1, 1], [2, 2]), **keys)

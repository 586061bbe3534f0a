"""Contact at large deformation."""

import meshio
import numpy as np
import pytest
from rubber_problems import RIGHT, drawn, judged
from rubber_problems.judging import faults

import fevar
from fevar.validation.large_deformation import BORE, OUTSIDE, QUARTER, cord, plane, quarter_ring
from fevar.validation.meshes import assembly, mapped, ring
from harness import DISGUISES, PLAIN, Outcome, Rung, check_disguise, check_drawn, check_ladder, run_disguised
from solids import PAIR, block, box, coulomb, floor, solve, stack, warned

RUBBER = {"hyperelastic": {"c10": 0.5, "bulk": 1e4}}


def mirrors(dimension):
    return [{"on": f"{axis} < 1e-9", axis: 0} for axis in "xy"[: dimension - 1]]


@pytest.mark.parametrize("keys", [{}, {"tied": True}, {"friction": coulomb(0.3)}])
@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_a_uniform_squeeze_passes_through_a_pair(dimension, keys):
    up, stretch = "xyz"[dimension - 1], 0.7
    solution = solve(
        stack(dimension, counts=(3, 2)),
        RUBBER,
        fixed=[*mirrors(dimension), {"on": "base", up: 0}, {"on": "lid", up: 2 * (stretch - 1)}],
        contact=PAIR | keys,
    )
    pressure = stretch ** (-2 / (dimension - 1)) - stretch**2
    assert (solution.status, solution.warnings) == ("converged", [])
    assert solution.fields["von_mises"] == pytest.approx(solution.fields["von_mises"].mean(), rel=1e-3)
    assert solution.results["max_pressure"] == pytest.approx(pressure, rel=2e-3)
    assert solution.results["contact_area"] == pytest.approx(1 / stretch, rel=1e-3)


@pytest.mark.parametrize("keys", [{"tied": True}, {"friction": coulomb(0.5)}])
def test_a_joint_that_is_turned_as_a_whole_keeps_its_forces(keys):
    """It is pressed and sheared, and then both its ends go round the origin."""
    angle, ends = (
        "2*max(t - 1, 0)",
        {"base": ("x", "y"), "lid": ("(x + 0.1*min(t, 1))", "(y - 0.3*min(t, 1))")},
    )
    fixed = [
        {
            "on": name,
            "value": [f"{x}*cos({angle}) - {y}*sin({angle}) - x", f"{x}*sin({angle}) + {y}*cos({angle}) - y"],
        }
        for name, (x, y) in ends.items()
    ]
    solution = solve(
        stack(2, widths=(2, 1), shift=0.5), RUBBER, stage=[{"steps": 4}] * 2, fixed=fixed, contact=PAIR | keys
    )
    before, after = (end["contacts"]["1"] for end in solution.results["stages"].values())
    assert complex(*after["force"]) == pytest.approx(complex(*before["force"]) * np.exp(2j), rel=1e-3)
    assert after["max_slip"] == pytest.approx(before["max_slip"], abs=1e-3)


def test_a_block_that_is_dragged_far_feels_coulombs_force():
    plate = {
        "name": "plate",
        "on": "y < 1e-9",
        "obstacle": plane(["5*max(t - 1, 0)", 0], [0, 1]),
        "friction": coulomb(0.3),
    }
    fixed = {"on": "y > 0.999", "value": [0, "-0.2*min(t, 1)"]}
    solution = solve(box([3, 1], [6, 2]), RUBBER, stage=[{}, {}], fixed=fixed, contact=plate)
    along, up = solution.results["contacts"]["plate"]["force"]
    assert along == pytest.approx(0.3 * up, rel=1e-5)


def test_a_plate_with_a_lead_in_drags_along_its_flat_part():
    plate = {"shape": "formula", "distance": "max(y, y + 0.3*(x - 4*t - 1))"}
    fixed = {"on": "y > 0.999", "value": [0, "-0.2*min(4*t, 1)"]}
    contact = {"on": "y < 1e-9", "obstacle": plate, "friction": coulomb(0.1)}
    solution = solve(box([1, 1], [2, 2]), RUBBER, steps=8, fixed=fixed, contact=contact)
    along, up = solution.results["obstacle_force"]
    assert along == pytest.approx(0.1 * up, rel=1e-5)
    assert solution.results["obstacle_displacement"] == pytest.approx([4, 0], abs=1e-4)


def test_an_obstacle_that_presses_with_a_force_finds_its_place():
    plate = plane([0, 1.3], [0, -1]) | {"force": [0, -(0.6**-3 - 0.6)]}
    contact = [{"obstacle": floor(2)}, {"obstacle": plate}]
    solution = solve(box([1, 1], [3, 3], 0.2), RUBBER, fixed=mirrors(2), contact=contact)
    assert solution.results["obstacle_displacement"][1] == pytest.approx(-0.7, rel=1e-3)


@pytest.mark.parametrize(
    "obstacle",
    [
        {"shape": "sphere", "center": [8, "1 - 6*t"], "radius": 0.3},
        {"shape": "formula", "distance": "sqrt((x - 8)^2 + (y - 1 + 6*t)^2) - 0.3"},
    ],
)
def test_a_pin_does_not_pass_through_a_thin_strip_in_one_step(obstacle):
    keys = {"steps": 1, "fixed": {"on": "x < 1e-9", "value": [0, 0]}, "probe": {"name": "tip", "at": [12, 0]}}
    solution = solve(
        box([12, 0.2], [60, 1]), RUBBER, contact={"on": "y > 0.199", "obstacle": obstacle}, **keys
    )
    assert solution.status == "converged"
    assert solution.results["probes"]["tip"]["displacement"][1] < -5


@pytest.mark.parametrize("friction", [0, pytest.param(0.3, marks=pytest.mark.slow)])
def test_a_finer_strip_slides_over_a_pin_too(friction):
    """Only a node or two touch, and the strip flies off in a step that lets go of them."""
    pin = {"on": "y > 0.199", "obstacle": {"shape": "sphere", "center": [8, "1 - 6*t"], "radius": 0.3}}
    pin |= {"friction": coulomb(friction)} if friction else {}
    coarse, fine = (
        solve(box([12, 0.2], [count, 1]), RUBBER, fixed={"on": "x < 1e-9", "value": [0, 0]}, contact=pin)
        for count in (60, 120)
    )
    assert (coarse.status, fine.status) == ("converged", "converged")
    assert fine.results["max_displacement"] == pytest.approx(coarse.results["max_displacement"], rel=0.01)
    assert fine.factorizations < 3 * coarse.factorizations


def test_a_part_does_not_pass_through_a_thin_strip_in_one_step():
    strip = block(0, 12, 24, 0, 0.2, 1).with_boundaries(
        {"root": lambda x: x[0] == 0, "strip": lambda x: x[1] == 0.2}
    )
    pin = mapped(cord(1), 2, lambda x: (x - [[11.5], [0]]) / 3 + [[8], [1]]).with_boundaries(
        {"pin": lambda x: x[0] > 0}
    )
    solution = solve(
        assembly(mapped(strip, 2, lambda x: x), pin),
        RUBBER,
        steps=1,
        fixed=[{"on": "root", "value": [0, 0]}, {"on": "pin", "value": [0, -5]}],
        contact={"on": "strip", "against": "pin"},
        probe={"name": "tip", "at": [12, 0]},
    )
    assert solution.status == "converged"
    assert solution.results["probes"]["tip"]["displacement"][1] < -5


def test_an_overlap_with_an_obstacle_at_rest_is_pushed_out():
    """A seal is often drawn in its place, where it overlaps what holds it."""
    solution = solve(
        box([1, 1], [4, 4], 0.2),
        RUBBER,
        fixed=[*mirrors(2), {"on": "y > 0.999", "y": 0}],
        contact={"on": "y < 1e-9", "obstacle": floor(2, 0.3)},
    )
    assert solution.results["contact_force"] == pytest.approx(0.7**-3 - 0.7, rel=2e-3)


def test_an_overlap_of_a_pair_at_rest_is_pushed_out():
    fixed = [*mirrors(2), {"on": "lower", "value": [0, 0]}, {"on": "lid", "y": 0}]
    solution = solve(stack(2, gap=-0.3, widths=(2, 1)), RUBBER, fixed=fixed, contact=PAIR)
    assert solution.results["contact_force"] == pytest.approx(0.7**-3 - 0.7, rel=2e-3)


def test_a_bore_closes_on_itself_as_on_its_plane_of_symmetry():
    """Its curved facets are flattened, and must then leave no gap."""
    quarter, plates = quarter_ring(10, 2), [plane([0, f"{s}*(10 - 7.2*t)"], [0, -s]) for s in (1, -1)]
    points = np.hstack([quarter.doflocs, quarter.doflocs * [[1], [-1]]]).T
    cells = quarter.dofs.element_dofs.T
    points, numbers = np.unique(points.round(9) + 0.0, axis=0, return_inverse=True)
    half = meshio.Mesh(points, [("triangle6", numbers.ravel()[np.vstack([cells, cells + cells.max() + 1])])])
    upper, lower = ({"on": "r > 9.9", "obstacle": plate} for plate in plates)
    mirrored = solve(quarter, RUBBER, fixed=QUARTER, contact=[upper, {"on": "left", "obstacle": floor(2)}])
    closed = solve(
        half, RUBBER, fixed=mirrors(2), contact=[upper, lower, {"on": "r < 7.1", "against": "r < 7.1"}]
    )
    assert closed.warnings == []
    assert closed.results["force"] == pytest.approx(mirrored.results["force"], rel=1e-3)


@pytest.mark.slow
def test_an_open_bore_feels_nothing_of_itself():
    """Each of its facets faces some far ones askew."""
    plates = [{"on": "hose_outer", "obstacle": plane([0, f"{s}*(10 - 6*t)"], [0, -s])} for s in (1, -1)]
    solution = solve(
        ring(8.5, OUTSIDE, 44, 1, 2, "hose"),
        RUBBER,
        steps=40,
        fixed=[{"at": [0, side * OUTSIDE], "x": 0} for side in (1, -1)],
        contact=[*plates, {"on": "hose_inner", "against": "hose_inner", "friction": coulomb(0.5)}],
    )
    assert solution.status == "converged"
    assert [step["contacts"]["3"]["normal_force"] for step in solution.steps] == [0] * 40


@pytest.mark.parametrize(("on", "passes"), [("y < 1e-9", True), ("y < 0.999", False)])
def test_a_side_that_rolls_through_an_obstacle_is_warned_of(on, passes):
    contact = {"on": on, "obstacle": floor(2), "friction": coulomb(0.5)}
    fixed = [*mirrors(2), {"on": "y > 0.999", "y": -0.45}]
    solution = solve(box([1, 1], [4, 4]), RUBBER, steps=4, fixed=fixed, contact=contact)
    assert warned(solution, "passes through contact.1.obstacle") == passes


def test_a_body_that_passes_through_itself_is_warned_of():
    plates = [
        {"on": "hose_outer", "obstacle": plane([0, f"{side}*(10 - 8*t)"], [0, -side])} for side in (1, -1)
    ]
    mesh = ring(BORE, OUTSIDE, 24, 1, 2, "hose")
    fixed = [{"at": [0, side * OUTSIDE], "x": 0} for side in (1, -1)]
    assert warned(solve(mesh, RUBBER, fixed=fixed, contact=plates), "passes through itself")


def pressed_pad(rung, disguise, friction=0.3):
    """A bonded pad, and a crowned block that is pressed into it by a quarter of its height."""
    pad = rung.box([6, 3], [(-1.5, 1.5), (0, 1)]).with_boundaries(
        {"base": lambda x: x[1] == 0, "lower": lambda x: x[1] == 1, "far": lambda x: x[0] == 1.5}
    )
    punch = rung.box([8, 2], [(-1, 1), (1, 2)]).with_boundaries(
        {"upper": lambda x: x[1] == 1, "lid": lambda x: x[1] == 2}
    )
    punch = mapped(punch, 1, lambda x: x + [[0], [0.4]] * x[0] ** 2 * (2 - x[1]))
    table = {
        "model": "contact",
        "material": {"hyperelastic": {"c10": 0.4, "c01": 0.1, "bulk": 2000}},
        "fixed": [{"on": "base", "value": [0, 0]}, {"on": "lid", "value": [0.05, -0.4]}],
        "contact": PAIR | {"friction": coulomb(friction)},
        "steps": 5,
    }
    solution, _ = run_disguised(table, [pad, punch], disguise)
    force = np.linalg.norm(solution.results["reactions"]["lid"]) / (disguise.length * disguise.unit)
    return Outcome(solution.status, force, solution.factorizations)


def squeezed_ring(rung, disguise):
    """A ring of square section, stretched over a shaft with friction, in a bore that closes on it."""
    table = {
        "model": "contact",
        "plane": "axisymmetric",
        "material": {"hyperelastic": {"c10": 0.5, "bulk": 1000}},
        "contact": [
            {"obstacle": plane(["4 + 0.1*t", 0], [1, 0]), "friction": coulomb(0.1)},
            {"obstacle": plane(["5 - 0.15*t", 0], [-1, 0]), "friction": coulomb(0.1)},
        ],
    }
    solution, _ = run_disguised(table, [rung.box([4, 4], [(4, 5), (0, 1)])], disguise)
    force = solution.results["contact_force"] / (disguise.length**2 * disguise.unit)
    return Outcome(solution.status, force, solution.factorizations)


@pytest.mark.slow
@pytest.mark.parametrize(("job", "is_level"), [(pressed_pad, True), (squeezed_ring, False)])
def test_the_ladder(job, is_level):
    """The ring's sharp corners roll over sooner on finer meshes, and the automatic steps follow that."""
    check_ladder(job, is_level=is_level)


@pytest.mark.slow
@pytest.mark.parametrize("name", DISGUISES)
def test_a_pair_in_disguise(name):
    """The other side has other nodes, so a swap changes the answer by less than halving the cells does."""
    if name == "swapped":
        coarse, finer = (pressed_pad(Rung(factor), PLAIN).value for factor in (1, 2))
        check_disguise(pressed_pad, DISGUISES[name], abs(coarse / finer - 1), Rung(2))
    else:
        check_disguise(pressed_pad, DISGUISES[name], rel=1e-4)


@pytest.mark.parametrize("name", ["renumbered", "other units"])
def test_a_ring_in_disguise(name):
    check_disguise(squeezed_ring, DISGUISES[name], rel=1e-5)


@pytest.mark.parametrize(
    "seeds", [[0, 1, 23, 27], pytest.param([*range(2, 20), 1130], marks=pytest.mark.slow)]
)
def test_drawn_jobs(seeds):
    check_drawn(lambda seed: judged(seed)[0], seeds, {RIGHT})


@pytest.mark.parametrize(
    ("entry", "change", "words"),
    [
        ("material", {"hyperelastic": {"c10": 1, "c01": 0.5, "bulk": 500}}, "out of balance"),
        ("contact", {"friction": coulomb(0.4)}, "leans"),
        ("contact", {"friction": coulomb(0.01)}, "leans"),
        ("contact", {"obstacle": plane([0, "1 - 0.6*t"], [0, -1])}, "lies"),
    ],
)
def test_the_judge_finds_the_answer_to_another_job_wrong(entry, change, words):
    job = drawn(27)
    solution = fevar.run(job.table, job.mesh())
    other = job.table | {entry: [one | change for one in job.table[entry]]}
    assert any(words in fault for fault in faults(other, solution))

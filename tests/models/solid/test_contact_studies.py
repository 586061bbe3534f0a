"""Total forces, driven obstacles, probes, pictures, and the mistakes that a run catches."""

import csv

import numpy as np
import pytest
import skfem

import fevar
from fevar import InputError
from solids import box, coulomb, floor, solve, warned

SLAB = box([4, 1], [32, 8])
BONDED = {"on": "y < 1e-9", "value": [0, 0]}


def lid(**more):
    return {"shape": "plane", "point": [0, 3], "normal": [0, -1], **more}


def roller(**obstacle):
    return {"on": "y > 0.999", "obstacle": obstacle, "friction": coulomb(0.3)}


@pytest.mark.parametrize("order", [1, 2])
def test_a_total_force_is_spread_evenly(order):
    mesh = SLAB.with_subdomains({"half": lambda x: x[0] < 2})
    totals = [{"on": "y > 0.999", "value": [2, -8]}, {"on": "half", "value": [0, "-6*t"]}]
    densities = {
        "traction": {"on": "y > 0.999", "value": [0.5, -2]},
        "body_force": {"on": "half", "value": [0, -3]},
    }
    ours, theirs = (solve(mesh, order=order, fixed=BONDED, **keys) for keys in ({"force": totals}, densities))
    assert ours.fields["displacement"] == pytest.approx(theirs.fields["displacement"])


def test_a_point_force_acts_at_the_nearest_node():
    solution = solve(SLAB, fixed=BONDED, steps=2, force={"at": [1.01, 1], "value": [0, -5]})
    assert [step["applied_force"] for step in solution.steps] == [[0, -2.5], [0, -5]]
    assert solution.points[solution.fields["displacement"][:, 1].argmin()] == pytest.approx([1, 1, 0])


@pytest.mark.parametrize("norm", ["adaptive", "stiffness"])
def test_a_plate_moves_until_it_presses_with_its_force(norm):
    contact = {"on": "y > 0.999", "obstacle": lid(force=[0, -8])}
    solution = solve(SLAB, {"young": 100, "poisson": 0}, fixed=BONDED, contact=contact, solver={"norm": norm})
    tolerance = 1e-6 if norm == "adaptive" else 1e-2
    assert solution.results["obstacle_force"] == pytest.approx([0, -8], rel=tolerance)
    assert solution.results["obstacle_displacement"][1] + 2 == pytest.approx(-0.02, rel=tolerance)
    assert solution.results["applied_force"] == [0, 0]


@pytest.mark.parametrize("refine", [0, 1])
@pytest.mark.parametrize("height", [1, 5, 0.9, 0])
def test_a_sphere_that_a_force_drives_ends_where_a_displacement_gives_that_force(height, refine):
    moved = fevar.run("hertz", refine=refine)
    force = moved.results["obstacle_force"][1]
    sphere = {"shape": "sphere", "center": [0, height], "radius": 1, "force": [0, force]}
    pressed = fevar.run("hertz", refine=refine, **{"contact.obstacle": sphere})
    assert pressed.results["obstacle_displacement"][1] + height - 1 == pytest.approx(-0.004, rel=1e-4)
    assert pressed.results["max_pressure"] == pytest.approx(moved.results["max_pressure"], rel=1e-4)


def test_a_force_that_turns_drives_an_obstacle_both_ways():
    force = ["where(t > 0.3, cos(2*pi*(t - 0.5)), 0)", "-5 + 0*t"]
    solution = solve(
        SLAB, steps=4, fixed=BONDED, contact=roller(shape="sphere", center=[2, 11], radius=10, force=force)
    )
    found = np.array([step["obstacle_force"] for step in solution.steps])
    assert found == pytest.approx(np.array([[0, -5], [1, -5], [0, -5], [-1, -5]]), abs=1e-6)


def test_an_obstacle_may_be_unloaded_and_loaded_again():
    solution = solve(SLAB, steps=4, fixed=BONDED, contact=roller(**lid(force=[0, "-8*abs(sin(2*pi*t))"])))
    assert solution.status == "converged"
    assert [step["contact_force"] for step in solution.steps] == pytest.approx([8, 0, 8, 0], abs=1e-6)
    assert solution.warnings == []
    assert solution.steps[1]["obstacle_displacement"] == pytest.approx([0, -2], abs=0.003)


def test_a_plate_on_a_body_on_a_floor_reports_its_own_force_and_work():
    plates = [{"on": "y < 1e-9", "obstacle": floor(2)}, {"on": "y > 0.999", "obstacle": lid(force=[0, -8])}]
    steps = solve(SLAB, {"young": 100, "poisson": 0}, steps=2, contact=plates).steps
    assert [step["force"] for step in steps] == pytest.approx([4, 8])
    assert [step["energy"] for step in steps] == pytest.approx([-0.02, -0.08])


@pytest.mark.parametrize("half_width", [0.5, 0.505])
def test_nodes_under_a_punchs_edge_touch_its_face(half_width):
    punch = roller(shape="formula", distance=f"max(abs(x - 2) - {half_width}, 1 - 0.01*t - y)")
    plate = roller(shape="plane", point=[0, "1 - 0.01*t"], normal=[0, -1]) | {
        "on": "y > 0.999 and abs(x - 2) < 0.501"
    }
    ours, theirs = (solve(SLAB, fixed=BONDED, contact=contact).fields for contact in (punch, plate))
    assert ours["displacement"] == pytest.approx(theirs["displacement"], abs=1e-9)


def test_an_oblique_force_warns_of_its_guide():
    assert warned(
        solve(SLAB, fixed=BONDED, contact={"on": "y > 0.999", "obstacle": lid(force=[1, -8])}), "guide adds"
    )


def test_probes_are_exact_for_a_uniform_strain_and_are_written(tmp_path):
    keys = {"fixed": {"value": ["0.01*x + 0.02*y", "-0.03*y"]}, "probe": {"name": "=P", "at": [1.234, 0.567]}}
    solution = solve(SLAB, {"young": 100, "poisson": 0}, steps=2, **keys)
    probe = solution.results["probes"]["=P"]
    assert probe["displacement"] == pytest.approx([0.01234 + 0.01134, -0.01701])
    assert probe["stress"] == pytest.approx([1, -3, 0, 1, 0, 0], abs=1e-7)
    assert probe["von_mises"] == pytest.approx(4)
    solution.write(tmp_path, plot=False)
    with (tmp_path / "steps.csv").open() as file:
        first = next(csv.DictReader(file))
    assert (float(first["probes.=P.von_mises"]), first["obstacle_displacement.2"]) == (
        pytest.approx(2),
        "0.0",
    )


def test_the_command_line_prints_probes(cli):
    assert (
        "von mises at tip" in cli("run", "contact", "--no-plot", "--set", 'probe={name="tip", at=[2, 1]}').out
    )


def test_a_formula_drags_as_the_sphere_does():
    sphere = roller(shape="sphere", center=["2 + 0.02*t", "11 - 0.01*t"], radius=10)
    formula = roller(shape="formula", distance="hypot(x - 2 - 0.02*t, y - 11 + 0.01*t) - 10")
    theirs, ours = (solve(SLAB, steps=4, fixed=BONDED, contact=contact) for contact in (sphere, formula))
    for key in ("obstacle_force", "obstacle_displacement"):
        assert ours.results[key] == pytest.approx(theirs.results[key], rel=1e-5)
    assert not warned(ours, "drag")


def test_a_formula_that_changes_its_shape_warns_that_it_does_not_drag():
    growing = roller(shape="formula", distance="hypot(x - 2, y - 2) - 1 - 0.01*t")
    assert warned(solve(SLAB, steps=2, fixed=BONDED, contact=growing), "does not drag")


@pytest.mark.parametrize("driver", ["obstacle", "supports"])
def test_fretting_draws_a_loop(driver):
    aside, down = "0.01*sin(2*pi*max(0, (9*t - 1)/8))", "0.01*min(1, 9*t)"
    fixed, centre = (
        (BONDED, [f"2 + {aside}", f"11 - {down}"])
        if driver == "obstacle"
        else (BONDED | {"value": [aside, down]}, [2, 11])
    )
    solution = solve(SLAB, steps=9, fixed=fixed, contact=roller(shape="sphere", center=centre, radius=10))
    (loop,) = [
        axes for axes in solution.plot("force_displacement").axes if axes.get_title().endswith("along x")
    ]
    travel, force = loop.lines[0].get_data()
    assert np.ptp(travel) == pytest.approx(0.02)
    assert np.trapezoid(force, travel) > 0.2 * np.ptp(force) * np.ptp(travel)


def test_the_obstacle_is_drawn_where_the_body_touches_it():
    solution = fevar.run("contact")
    body = solution.plot().axes[0]
    factor, surface = float(body.get_title().split("×")[1]), body.collections[-1]
    assert np.array(surface.get_segments())[:, :, 1] == pytest.approx(-0.002 * factor)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"contact": {"on": "y < 1e-9", "obstacle": floor(2) | {"normal": [0, -1]}}},
            "inside .* check its sign",
        ),
        (
            {"contact": {"obstacle": {"shape": "sphere", "center": [2, 0.5], "radius": 9}}, "fixed": None},
            r'"9 - hypot\(x - 2, y - 0.5\)"',
        ),
        ({"contact": {"on": "y > 0.999", "obstacle": lid(force=[0, 8])}}, "pulls it off the body"),
        ({"contact": {"on": "y > 0.999", "obstacle": lid(force=[0, "x"])}}, "may depend on t only"),
        ({"contact": {"on": "y > 0.999", "obstacle": lid(force=[0, 0])}}, "gives no direction"),
        ({"force": {"value": [0, 1]}}, "either `on`"),
        ({"force": {"at": [5, 1], "value": [0, 1]}}, "force.1.at = .* lies outside the mesh"),
        ({"probe": {"name": "a", "at": [1, 1, 0]}}, "3 component"),
        ({"probe": [{"name": "a", "at": [1, 1]}] * 2}, "Two probes"),
        ({"order": 3}, "must be 1 or 2"),
    ],
)
def test_mistakes_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        solve(SLAB, **{"fixed": {"on": "x < 1e-9", "value": [0, 0]}} | keys)


def test_a_pin_in_a_solid_sphere_is_told_the_formula_of_a_hole():
    with pytest.raises(InputError, match=r'distance = "1\.01 - r"'):
        solve(
            skfem.MeshTri.init_circle(2),
            contact={"obstacle": {"shape": "sphere", "center": [0, 0], "radius": 1.01}},
        )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"contact": {"on": "y > 0.999", "obstacle": floor(2, -0.01)}}, "No facet of contact.1.on faces"),
        ({"traction": {"on": "y > 0.999", "value": [0, "-z"]}}, "z appears in traction.1.value.2"),
        ({"traction": {"on": "z < 1e-9", "value": [0, -1]}}, "z appears in traction.1.on"),
        ({"fixed": None, "contact": {"obstacle": floor(2, 2)}}, "whole body starts inside"),
    ],
)
def test_mistakes_are_warned_of(keys, words):
    assert warned(solve(SLAB, **{"fixed": {"on": "x < 1e-9", "value": [0, 0]}} | keys), words)


@pytest.mark.parametrize("problem", ["contact", "hertz", "hertz_3d"])
def test_the_bundled_examples_do_not_warn(problem):
    solution = fevar.run(problem)
    assert solution.warnings == []
    assert 0.01 < solution.results["discretisation_error"] < 0.25

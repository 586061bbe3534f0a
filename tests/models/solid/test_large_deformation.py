"""The model `contact` at large deformation: bodies, loads and constraints."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fevar
from fevar import InputError
from fevar.validation.exact import rectangle
from fevar.validation.large_deformation import quarter_ring
from fevar.validation.meshes import mapped
from solids import PAIR, SOFT, box, coulomb, floor, solve, stack, warned

RUBBER = {"hyperelastic": {"c10": 0.5}}
LARGE = {"deformation": "large"}
ROLLERS = [{"on": "y < 1e-9", "y": 0}, {"on": "x < 1e-9", "x": 0}]
FOOT, TOP = "y < 1e-9", "y > 0.999"


def displacement(solution, dimension=2):
    return solution.fields["displacement"][:, :dimension]


@pytest.mark.parametrize("material", [SOFT, RUBBER])
@pytest.mark.parametrize("angle", [4.0, [2.0, -3.0, 1.0]])
def test_a_rigid_turn_makes_no_stress(angle, material):
    dimension = 2 if np.isscalar(angle) else 3
    hub = {"on": "x < 1e-9", "at": [0] * dimension, "displacement": [0] * dimension, "rotation": angle}
    solution = solve(box([2, 1, 1][:dimension], [2] * dimension, 0.2), material, hub=hub, **LARGE)
    turned = Rotation.from_rotvec(angle if dimension == 3 else [0, 0, angle]).apply(solution.points)
    assert (solution.status, solution.warnings) == ("converged", [])
    assert displacement(solution, dimension) == pytest.approx(
        (turned - solution.points)[:, :dimension], abs=1e-6
    )
    assert solution.results["max_von_mises"] < 1e-6 * material.get("young", 3)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_moment_rolls_a_strip_up(dimension):
    """Into three quarters of a circle. A narrower one would tip over sideways."""
    angle, length, width = 1.5 * np.pi, 40, 4 if dimension == 3 else 1
    bending = 1000 * width / 12
    moment = angle * bending / length
    solution = solve(
        box([length, 1, width][:dimension], [24, 1, 1][:dimension]),
        {"young": 1000, "poisson": 0},
        order=2,
        fixed={"on": "x < 1e-9", "value": [0] * dimension},
        hub={"name": "end", "on": "x > 39.999", "moment": moment if dimension == 2 else [0, 0, moment]},
        **LARGE,
    )
    hub = solution.results["hubs"]["end"]
    assert np.ravel(hub["rotation"])[-1] == pytest.approx(angle, rel=0.02)
    assert np.ravel(solution.results["reaction_moments"]["x < 1e-9"])[-1] == pytest.approx(-moment, rel=1e-5)


@pytest.mark.parametrize(
    "drive", [{"rotation": 1}, {"rotation": [1, 0, 0.5]}, {"rotation_x": 0.5, "moment": [0, 0, 0.03]}]
)
def test_a_hub_that_is_turned_reports_the_moment_that_the_support_takes(drive):
    dimension = 2 if drive.get("rotation") == 1 else 3
    solution = solve(
        box([3, 1, 1][:dimension], [3, 1, 1][:dimension]),
        RUBBER,
        fixed={"on": "x < 1e-9", "value": [0] * dimension},
        hub={"on": "x > 2.999"} | drive,
    )
    moment = np.negative(solution.results["reaction_moments"]["x < 1e-9"])
    assert solution.results["hubs"]["1"]["moment"] == pytest.approx(moment, abs=1e-6)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("plane", ["strain", "axisymmetric", None])
def test_small_loads_give_the_linear_answer(plane, order):
    dimension = 2 if plane else 3
    keys = {
        "order": order,
        "steps": 1,
        "temperature": "1e-6*x",
        "fixed": {"on": "x > 0.999", "value": [0] * dimension},
        "pressure": {"on": TOP, "value": "1e-3*(1 + x)"},
        "body_force": {"value": [1e-3] * dimension},
        "contact": {
            "on": FOOT,
            "obstacle": {"shape": "plane", "point": [0] * dimension, "normal": [0, 1, 0][:dimension]},
        },
    } | ({"plane": plane} if plane else {})
    mesh, material = (
        box([1] * dimension, [5 - dimension] * dimension, 0.2),
        SOFT | {"poisson": 0.49, "expansion": 1},
    )
    small, large = solve(mesh, material, **keys), solve(mesh, material, **keys, **LARGE)
    for name in "displacement", "stress", "contact_pressure":
        assert large.fields[name] == pytest.approx(
            small.fields[name], abs=3e-4 * np.abs(small.fields[name]).max()
        )


@pytest.mark.parametrize("stretch", [0.6, 3.0])
@pytest.mark.parametrize("keys", [{"plane": "axisymmetric"}, {}])
def test_cauchys_stress_in_a_tensile_test(keys, stretch):
    dimension = 2 if keys else 3
    fixed = [*ROLLERS, {"on": TOP, "y": stretch - 1}, *[{"on": "z < 1e-9", "z": 0}] * (dimension == 3)]
    material = {"hyperelastic": {"c10": 0.4, "c01": 0.1, "bulk": 1e5}}
    probe = {"name": "p", "at": [0.5] * dimension}
    solution = solve(box([1] * dimension, [2] * dimension, 0.2), material, fixed=fixed, probe=probe, **keys)
    stress = 2 * (0.4 + 0.1 / stretch) * (stretch**2 - 1 / stretch)
    assert solution.results["probes"]["p"]["stress"][1] == pytest.approx(stress, rel=1e-3)
    assert solution.results["reactions"][TOP][1] == pytest.approx(
        stress / stretch * (np.pi if keys else 1), rel=1e-3
    )


def test_free_thermal_growth_makes_no_stress():
    solution = solve(
        box([1, 1], [2, 2], 0.2),
        RUBBER | {"expansion": 0.01},
        plane="axisymmetric",
        temperature=30,
        fixed=ROLLERS,
    )
    assert displacement(solution) == pytest.approx(0.3 * solution.points[:, :2], abs=1e-7)
    assert np.abs(solution.fields["stress"]).max() < 1e-5


def test_a_pressure_follows_the_surface():
    """Its resultant on a cantilever is that on the chord."""
    solution = solve(
        box([10, 1], [12, 2]),
        RUBBER,
        fixed={"on": "x < 1e-9", "value": [0, 0]},
        pressure={"on": TOP, "value": 0.004},
        probe={"name": "tip", "at": [10, 1]},
    )
    along, down = np.add(solution.results["probes"]["tip"]["displacement"], [10, 0])
    assert down < -7
    assert solution.results["applied_force"] == pytest.approx([0.004 * down, -0.004 * along], rel=1e-6)


def test_rubber_does_not_lock():
    tips = [
        solve(
            box([10, 1], [10, 1]),
            {"hyperelastic": {"c10": 0.5, "bulk": bulk}},
            fixed={"on": "x < 1e-9", "value": [0, 0]},
            force={"on": "x > 9.999", "value": [0, 0.005]},
        ).results["max_displacement"]
        for bulk in (1e3, 1e6)
    ]
    assert tips[1] == pytest.approx(tips[0], rel=2e-3)


def test_a_compliance_in_the_place_of_the_bulk_modulus_is_warned_of():
    material = {"hyperelastic": {"c10": 1, "bulk": 0.001}}
    assert warned(
        solve(box([1, 1], [1, 1]), material, steps=1, fixed=[*ROLLERS, {"on": TOP, "y": 0.01}]), "2/D1"
    )


def test_linear_cells_of_rubber_are_warned_of():
    assert warned(
        solve(box([1, 1], [3, 3]), RUBBER, order=1, fixed=[*ROLLERS, {"on": TOP, "y": 0.1}]), "order = 2"
    )


def arch(load, **keys):
    """A shallow one, clamped at both ends, which snaps through under a pressure of about 0.1."""
    mesh = mapped(rectangle(20, 0.4, 30, 1), 2, lambda x: x + [[0], [0.6]] * (1 - np.cos(np.pi * x[0] / 10)))
    fixed = {"on": ["left", "right"], "value": [0, 0]}
    return solve(
        mesh,
        SOFT,
        fixed=fixed,
        pressure={"on": "top"} | load,
        probe={"name": "crown", "at": [10, 1.4]},
        **LARGE,
        **keys,
    )


@pytest.mark.parametrize("steps", ["auto", 1])
def test_a_snap_is_reported(steps):
    solution = arch({"value": 0.2}, steps=steps)
    assert solution.status == "converged"
    assert solution.results["probes"]["crown"]["displacement"][1] < -2
    assert warned(solution, "snaps") or warned(solution, "buckles")


def test_a_load_below_a_snap_is_not_warned_of():
    solution = arch({"value": 0.02})
    assert (solution.status, solution.warnings) == ("converged", [])


@pytest.mark.parametrize(("share", "buckles"), [(0.97, False), (1.03, True)])
def test_a_column_leaves_its_saddle_at_eulers_load(share, buckles):
    solution = solve(
        box([40, 1], [20, 1]),
        {"young": 12000, "poisson": 0},
        order=2,
        steps=1,
        fixed={"on": "x < 1e-9", "value": [0, 0]},
        force={"on": "x > 39.999", "value": [-share * np.pi**2 * 1000 / 80**2, 0]},
        **LARGE,
    )
    assert solution.status == "converged"
    assert (solution.results["max_displacement"] > 5, warned(solution, "buckles")) == (buckles, buckles)


def test_a_burst_ends_with_the_greatest_load():
    solution = solve(
        quarter_ring(6, 2), RUBBER, plane="axisymmetric", fixed=ROLLERS, pressure={"on": "left", "value": 1}
    )
    assert solution.status == "unbounded"
    assert solution.steps[-1]["t"] == pytest.approx(0.43589, rel=0.01)
    assert "greatest load" in solution.reason


def test_a_body_that_is_crushed_flat_stalls_with_no_cell_inverted():
    solution = solve(
        box([1, 1], [2, 2]), {"young": 1, "poisson": 0}, fixed=[*ROLLERS, {"on": TOP, "y": -1.5}], **LARGE
    )
    corners = (solution.points[:, :2] + displacement(solution))[solution.cells]
    at_rest = solution.points[solution.cells, :2]
    assert solution.status != "converged"
    assert (
        np.linalg.det(corners[:, 1:] - corners[:, :1]) / np.linalg.det(at_rest[:, 1:] - at_rest[:, :1]) > 0
    ).all()


def test_a_bolt_squeezes_a_rubber_gasket():
    """The shank lies beside the gasket, and both are held between rigid ends."""
    mesh = box([3, 1], [6, 4]).remove_elements(lambda x: abs(x[0] - 1.5) < 0.5)
    solution = solve(
        mesh,
        [RUBBER, {"on": "x > 2", "young": 1e4, "poisson": 0}],
        fixed=[{"on": FOOT, "y": 0}, {"on": "x < 1e-9 or x > 2.999", "x": 0}, {"on": TOP, "y": 0}],
        bolt={"name": "b", "on": "x > 2", "axis": [0, 1], "force": 50},
    )
    assert solution.status == "converged"
    assert solution.results["bolts"]["b"]["force"] == pytest.approx(50, rel=1e-6)
    assert solution.results["bolts"]["b"]["shortening"] == pytest.approx(50 / 1e4, rel=0.02)


def test_a_restart_says_that_it_begins_at_rest():
    problem = {"model": "contact", "material": RUBBER, "fixed": [*ROLLERS, {"on": TOP, "y": 0.1}]}
    first = fevar.run(problem, mesh := box([1, 1], [2, 2]))
    assert warned(fevar.run(problem, mesh, initial=first), "from rest")


def test_an_elastic_body_returns_to_rest():
    solution = solve(
        box([4, 1], [6, 2]),
        RUBBER,
        stage=[{}, {}],
        fixed={"on": "x < 1e-9", "value": [0, 0]},
        traction={"on": "x > 3.999", "value": [0, 0.2], "factor": [1, 0]},
    )
    assert solution.results["stages"]["1"]["max_displacement"] > 3
    assert (solution.status, solution.results["max_displacement"]) == (
        "converged",
        pytest.approx(0, abs=1e-7),
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"plane": "stress"}, 'plane = "stress" is supported at small deformation only'),
        (
            {"material": SOFT | {"plasticity": {"stress": 1}}, **LARGE},
            "material.1.plasticity is supported at small",
        ),
        ({"deformation": "small"}, "does not go with a `hyperelastic`"),
        ({"material": RUBBER | SOFT}, "`young` does not go with `hyperelastic`"),
        ({"material": {"hyperelastic": {"c10": -1}}}, "must be positive"),
        ({"material": {"hyperelastic": {"c10": 1, "bulk": 0}}}, "bulk modulus must be positive"),
        ({"material": {"hyperelastic": {"c10": 1, "bulk": 1e12}}}, "rounding would then drown"),
        ({"solver": {"norm": "stiffness"}}, "solver.norm"),
        ({"contact": PAIR | {"adhesion": {"opening": [0, 1], "traction": [1, 0]}}}, "contact.1.adhesion"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(keys, words):
    with pytest.raises(InputError, match=words):
        solve(stack(2), **{"material": RUBBER, "fixed": {"on": "base", "value": [0, 0]}} | keys)


def test_a_load_that_nothing_holds_is_refused():
    with pytest.raises(InputError):
        solve(
            box([1, 1], [2, 2]),
            RUBBER,
            body_force={"value": [0, 0.1]},
            contact={"obstacle": floor(2), "friction": coulomb(0.3)},
        )

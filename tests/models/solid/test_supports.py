"""Supports along a normal and at a point, and the moments of their reactions."""

import numpy as np
import pytest
import skfem

import fevar
from fevar import InputError
from fevar.validation.exact import rectangle
from fevar.validation.meshes import assembly, mapped, ring
from harness import DISGUISES, Disguise, Outcome, check_disguise, check_ladder, run_disguised
from solids import SOFT, box, solve, warned

SIDES = {"left": lambda x: x[0] == 0, "right": lambda x: x[0] == 1, "bottom": lambda x: x[1] == 0}


def cube(dimension, count=2):
    sides = SIDES | ({"front": lambda x: x[2] == 0} if dimension == 3 else {})
    return box([1] * dimension, [count] * dimension, 0.2).with_boundaries(sides)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_turned_block_on_mirror_planes_has_a_uniform_stress(dimension, order):
    mirrors = ["left", "bottom", "front"][:dimension]
    table = {
        "model": "contact",
        "order": order,
        "plane": "stress" if dimension == 2 else None,
        "material": SOFT,
        "fixed": [{"on": mirrors, "normal": 0}, {"on": "right", "normal": 0.002}],
    }
    turned = Disguise(angle=0.7, tilt=2.1)
    solution = run_disguised(table, [cube(dimension)], turned)[0]
    assert solution.fields["von_mises"] == pytest.approx(2, rel=1e-9)
    pull = 2 * turned.rotation(dimension)[:, 0]
    assert solution.results["reactions"]["right"] == pytest.approx(pull, abs=1e-9)
    assert solution.warnings == []


@pytest.mark.parametrize("degrees", [2, 30, 130])
def test_a_sector_of_a_tube_between_two_mirrors_is_the_tube(degrees):
    def swept(x):
        return (1 + x[0]) * np.array([np.cos(np.radians(degrees) * x[1]), np.sin(np.radians(degrees) * x[1])])

    mesh = mapped(box([1, 1], [8, 1 + degrees // 8]).with_defaults(), 2, swept)
    solution = solve(
        mesh,
        plane="stress",
        fixed={"on": ["bottom", "top"], "normal": 0},
        pressure={"on": "left", "value": 3},
        probe={"name": "bore", "at": [1, 0]},
    )
    assert solution.results["probes"]["bore"]["displacement"] == pytest.approx(
        [0.003 * (5 / 3 + 0.3), 0], abs=3e-6
    )


@pytest.mark.parametrize(("file_order", "keys"), [(2, {}), (1, {}), (1, {"order": 2, "refine": 1})])
def test_a_ring_turns_freely_on_a_cylinder(file_order, keys):
    mesh, bearing = assembly(ring(1, 2, 24, 3, file_order, "ring")), {"on": "ring_inner", "normal": 0}
    solution = solve(mesh, fixed=bearing, hub={"on": "ring_outer", "rotation": 0.01}, **keys)
    assert solution.results["hubs"]["1"]["moment"] == pytest.approx(0, abs=1e-9)
    with pytest.raises(InputError, match=r"drives a free motion \(a rotation"):
        solve(mesh, fixed=bearing, hub={"on": "ring_outer", "moment": 1}, **keys)


def test_a_clamp_keeps_its_force_where_it_meets_a_bearing():
    fixed = [{"on": "ring_inner", "value": [0, 0]}, {"on": "r < 1.001", "normal": 0}]
    mesh = assembly(ring(1, 2, 23, 3, 2, "ring"))
    results = solve(mesh, fixed=fixed, hub={"on": "ring_outer", "moment": 1}).results
    assert results["reactions"]["r < 1.001"] == [0, 0]


def test_a_mirror_whose_coordinates_were_rounded_still_lets_the_body_slide():
    turned = Disguise(angle=0.7, tilt=2.1).mesh(cube(3, 4))
    rounded = skfem.MeshTet(turned.p.round(7), turned.t).with_boundaries(turned.boundaries)
    solution = solve(rounded, fixed=[{"on": "left", "normal": 0}, {"on": "right", "normal": 0.002}])
    assert solution.fields["von_mises"] == pytest.approx(2, rel=1e-5)
    assert warned(solution, "3 rigid motion(s)")


def test_points_hold_a_beam_and_the_moments_balance():
    solution = solve(
        box([10, 1], [20, 2]),
        order=2,
        fixed=[{"at": [0, 0], "value": [0, 0]}, {"at": [8.01, 0.02], "y": 0}],
        force={"at": [10, 1], "value": [0.1, -0.04]},
    )
    reactions, moments = solution.results["reactions"], solution.results["reaction_moments"]
    assert reactions["at (8.01, 0.02)"] == pytest.approx([0, 0.5 / 8])
    assert (solution.results["applied_moment"], moments["at (8.01, 0.02)"]) == pytest.approx((-0.5, 0.5))
    assert moments["at (0, 0)"] == 0


def test_a_later_component_still_overrides_an_earlier_one():
    fixed = [{"on": "left", "value": [0, 0]}, {"on": "y < 1e-9", "x": 0.01}]
    solution = solve(cube(2), fixed=fixed, probe={"name": "corner", "at": [0, 0]})
    assert solution.results["probes"]["corner"]["displacement"] == pytest.approx([0.01, 0])


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ([{"on": "left", "x": 0}, {"on": "left", "normal": 0.1}], "fixed.1 and fixed.2 contradict"),
        ([{"at": [0, 0], "x": 0.1}, {"on": "left", "x": 0}], "fixed.1 and fixed.2 contradict"),
        (
            [{"on": "bottom", "value": [0, 0]}, {"on": "right", "normal": 0.1}],
            r"fixed.1 and fixed.2 .* \(1, 0, 0\)",
        ),
        ([{"on": "left", "x": 0, "normal": 0}], "give either"),
        ([{"at": [0, 0], "normal": 0}], "a point has no normal"),
        ([{"at": [5, 0], "x": 0}], r"fixed.1.at = \(5, 0\) lies outside"),
    ],
)
def test_mistakes_are_named(fixed, message):
    with pytest.raises(InputError, match=message):
        solve(cube(2), fixed=fixed)


def bent(rung, disguise):
    """A beam that is clamped at one end, and slides on a wall at the other."""
    table = {
        "model": "contact",
        "order": 2,
        "material": SOFT,
        "fixed": [{"on": "left", "normal": 0}, {"on": "right", "value": [0, 0]}],
        "pressure": {"on": "top", "value": 0.1},
    }
    solution, energy = run_disguised(table, [rung.box([6, 2], [(0, 4), (0, 1)]).with_defaults()], disguise)
    return Outcome(solution.status, energy, solution.summary["factorizations"])


def test_the_ladder_and_the_disguises():
    check_ladder(bent)
    for disguise in DISGUISES.values():
        check_disguise(bent, disguise)


def energy_beside_a_wall(left, right, **options):
    """Forces along x act on the ends of a block, which is free to slide away from the wall."""
    problem = {
        "model": "contact",
        "material": {"young": 1, "poisson": 0.3},
        "fixed": {"on": "left", "y": 0},
        "force": [{"on": "left", "value": [left, 0]}, {"on": "right", "value": [right, 0]}],
        "contact": {"on": "left", "obstacle": {"shape": "plane", "point": [-0.1, 0], "normal": [1, 0]}},
    }
    solution = fevar.run(problem, rectangle(2, 1, 8, 4), **options)
    assert solution.status == "converged"
    return solution.energy


@pytest.mark.parametrize("norm", ["adaptive", "stiffness"])
@pytest.mark.parametrize("load", [1e2, -1e2, 1e5, -1e5])
def test_a_part_that_may_drift_deforms_as_far_as_its_load_asks(load, norm):
    small = energy_beside_a_wall(-1e-3, 1e-3)
    assert energy_beside_a_wall(-load, load, norm=norm) == pytest.approx(small * (load / 1e-3) ** 2, rel=1e-3)


def test_loads_that_balance_to_nine_digits_do_not_drive_it_away():
    balanced = energy_beside_a_wall(-1e-3, 1e-3)
    assert energy_beside_a_wall(-1e-3, 1e-3 + 1e-12) == pytest.approx(balanced, rel=1e-4)


@pytest.mark.parametrize(("side", "place", "direction"), [("left", -0.1, 1), ("right", 4.1, -1)])
def test_a_stretched_part_that_may_drift_on_the_ladder_and_in_the_disguises(side, place, direction):
    """A uniform tension of 100 times Young's modulus. With Poisson's ratio 0, its energy is −σ²·area/2E."""

    def stretched(rung, disguise):
        wall = {"shape": "plane", "point": [place, 0], "normal": [direction, 0]}
        table = {
            "model": "contact",
            "material": {"young": 1, "poisson": 0},
            "fixed": {"on": "bottom", "normal": 0},
            "pressure": {"on": ["left", "right"], "value": -100},
            "contact": {"on": side, "obstacle": wall},
        }
        mesh = rung.box([6, 2], [(0, 4), (0, 1)]).with_defaults()
        solution, energy = run_disguised(table, [mesh], disguise)
        assert energy == pytest.approx(-(100**2) * 4 / 2, rel=1e-6)
        return Outcome(solution.status, energy, solution.summary["factorizations"])

    check_ladder(stretched, accurate=())
    for disguise in DISGUISES.values():
        check_disguise(stretched, disguise)

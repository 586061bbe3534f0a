"""Contact between two boundaries of the mesh, and large sliding."""

import numpy as np
import pytest
import skfem

import fevar
from fevar import InputError
from fevar.newton.semismooth.parameters import STEPS
from fevar.validation.meshes import assembly, ring
from solids import PAIR, STEEL, box, coulomb, floor, solve, stack, warned


def rollers(dimension):
    return {"on": "base", "yz"[dimension - 2]: 0}


@pytest.mark.parametrize("law", [{}, {"tied": True}, {"friction": coulomb(0.3)}, {"sliding": "large"}])
@pytest.mark.parametrize("sides", [("upper", "lower"), ("lower", "upper")])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_patch_test(dimension, order, sides, law):
    contact, mesh = (
        dict(zip(("on", "against"), sides)) | law,
        stack(dimension, counts=(4, 3) if dimension == 2 else (3, 2)),
    )
    walls = [{"on": f"{name} < 1e-9", name: 0} for name in "xy"[: dimension - 1]] * ("sliding" in law)
    solution = solve(
        mesh,
        order=order,
        fixed=[rollers(dimension), *walls],
        pressure={"on": "lid", "value": 7},
        contact=contact,
    )
    fields, results = solution.fields, solution.results
    assert solution.status == "converged"
    assert fields["nodal_stress"][:, dimension - 1] == pytest.approx(-7, rel=1e-6)
    assert fields["contact_pressure"][fields["contact_surface"]] == pytest.approx(7, rel=1e-6)
    assert results["contact_force"] == pytest.approx(7, rel=1e-6)
    assert results["obstacle_force"] == pytest.approx(np.zeros(dimension), abs=1e-9)
    assert all("pinned" in warning for warning in solution.warnings)


@pytest.mark.parametrize(("norm", "law"), [("stiffness", {}), ("adaptive", {"tied": True})])
def test_a_pair_by_descent(override, norm, law):
    override(STEPS, patience=-1)
    solution = solve(
        stack(2),
        fixed=rollers(2),
        pressure={"on": "lid", "value": 7},
        contact=PAIR | law,
        solver={"norm": norm},
    )
    assert (solution.status, solution.results["contact_force"]) == ("converged", pytest.approx(7, rel=1e-2))


def test_a_condition_may_take_both_sides():
    both = dict.fromkeys(("on", "against"), "abs(y - 1) < 1e-9")
    solution = solve(stack(2), fixed=rollers(2), pressure={"on": "lid", "value": 7}, contact=both)
    assert solution.fields["stress"][:, 1] == pytest.approx(-7, rel=1e-6)
    assert solution.results["contact_force"] == pytest.approx(7)


def test_parts_that_pass_through_each_other_are_warned_of():
    keys = {"fixed": [rollers(2), {"on": "lid", "y": -0.05}]}
    assert warned(solve(stack(2, gap=0.001), **keys), "end up overlapping")
    assert not warned(solve(stack(2, gap=0.06), **keys), "overlapping")
    paired = solve(stack(2, gap=0.001), contact=PAIR, **keys)
    assert paired.results["contact_force"] == pytest.approx(0.049 / 2 * 1000 / 0.91)
    assert not warned(paired, "overlapping")


def test_slits_are_warned_of_unless_they_are_a_pair():
    assert warned(solve(stack(2), fixed=rollers(2)), "slit")
    assert warned(
        solve(stack(2), fixed=rollers(2), contact=PAIR | {"on": "y > 0.99 and y < 1.01 and x < 0.4"}), "slit"
    )


@pytest.mark.parametrize("order", [1, 2])
def test_a_tie_carries_tension_and_bending_beside_friction(order):
    floor = {
        "on": "base",
        "obstacle": {"shape": "plane", "point": [0, 0], "normal": [0, 1]},
        "friction": coulomb(1),
    }
    keys = {"order": order, "force": {"on": "y > 1.99", "value": [0.2, -1]}}
    tied = solve(stack(2, counts=(9, 7)), contact=[PAIR | {"tied": True}, floor], **keys)
    whole = solve(box([1, 2], [8, 4]), contact=floor | {"on": "y < 1e-9"}, **keys)
    assert tied.results["max_displacement"] == pytest.approx(whole.results["max_displacement"], rel=0.03)
    assert tied.fields["contact_pressure"].min() < 0
    assert tied.results["obstacle_force"] == pytest.approx([-0.2, 1])


@pytest.mark.parametrize(
    ("friction", "force"),
    [
        (coulomb(0.2), 1.0),
        ({"law": "tresca", "bound": 0.7}, 0.7),
        ({"law": "table", "slip": [0, 1e-3], "traction": [0.9, 0.4]}, 0.4),
    ],
)
def test_each_law_of_friction_resists_with_its_force(friction, force):
    fixed, mesh = (
        [{"on": "base", "value": [0, 0]}, {"on": "lid", "x": 0.02}],
        stack(2, widths=(3, 1), shift=1.1),
    )
    solution = solve(
        mesh, steps=2, fixed=fixed, pressure={"on": "lid", "value": 5}, contact=PAIR | {"friction": friction}
    )
    assert solution.results["reactions"]["base"] == pytest.approx([-force, 5], rel=1e-5)


def test_two_layers_delaminate():
    """Two bars of stiffness 10 in series have 5, so the traction is 2.5·U up to its peak, and 0 once broken."""
    glue = {"adhesion": {"opening": [0, 1, 3], "traction": [0, 5, 0]}}
    fixed = [{"on": "base", "value": [0, 0]}, {"on": "lid", "value": [0, 4]}]
    steps = solve(stack(2), {"young": 10, "poisson": 0}, steps=8, fixed=fixed, contact=PAIR | glue).steps
    assert [step["force"] for step in steps] == pytest.approx([1.25, 2.5, 3.75, 5, 2.5, 0, 0, 0], abs=1e-3)


def test_three_bodies_are_held_by_contact_alone():
    blocks = [
        box([1, 1], [count, 2])
        .with_boundaries({f"under{k}": lambda x: x[1] == 0, f"over{k}": lambda x: x[1] == 1})
        .translated([0, k])
        for k, count in enumerate((3, 4, 5))
    ]
    pairs = [{"on": f"under{k + 1}", "against": f"over{k}", "friction": coulomb(0.5)} for k in (0, 1)]
    solution = solve(
        assembly(*blocks),
        fixed={"on": "under0", "value": [0, 0]},
        body_force={"value": [0.1, -1]},
        contact=pairs,
    )
    assert solution.results["contact_force"] == pytest.approx(1 + 2)
    with pytest.raises(InputError, match="no equilibrium"):
        solve(
            assembly(*blocks),
            fixed={"on": "under0", "value": [0, 0]},
            body_force={"value": [0, 1]},
            contact=pairs,
        )


@pytest.mark.parametrize(
    ("file_order", "settings"),
    [(1, {}), (1, {"order": 2}), (1, {"refine": 1}), (2, {}), (2, {"adapt": 8000})],
)
def test_a_shrink_fit_of_free_parts_on_any_mesh(file_order, settings):
    """Lamé's pressure for a hollow shaft is Eδ/b over (c² + b²)/(c² − b²) + (b² + a²)/(b² − a²)."""
    mesh = assembly(ring(10, 20, 53, 5, file_order, "shaft"), ring(20, 40, 64, 8, file_order, "hub"))
    contact = {"on": "shaft_outer", "against": "hub_inner", "interference": 0.02}
    solution = solve(mesh, STEEL, plane="stress", contact=contact, **settings)
    assert solution.fields["contact_pressure"][solution.fields["contact_surface"]] == pytest.approx(
        63, rel=0.05
    )
    assert solution.results["contact_force"] == pytest.approx(63 * 40 * np.pi, rel=0.01)
    assert solution.results["max_displacement"] < 0.02
    assert [warning for warning in solution.warnings if "4 rigid motion" not in warning] == []


@pytest.mark.parametrize("thickness", [0.3, 0.01])
def test_whole_boundaries_pair_with_their_nearest_side_only(thickness):
    shim, upper = (
        box([1, thickness], [7, 1]).translated([0, 1]),
        box([1, 1], [4, 3]).translated([0, 1 + thickness]),
    )
    keys = {"fixed": {"on": "y < 1e-9", "y": 0}, "pressure": {"on": "y > 2", "value": 1}}
    solution = solve(
        assembly(box([1, 1], [5, 3]), shim, upper), contact={"on": "y > 0.1", "against": "y > 0.1"}, **keys
    )
    assert solution.fields["stress"][:, 1] == pytest.approx(-1, rel=1e-6)
    assert solution.results["contact_force"] == pytest.approx(2)
    assert len(solution.warnings) == 1  # of the pinned motions


@pytest.mark.parametrize("sliding", ["small", "large"])
@pytest.mark.parametrize("sides", [("upper", "lower"), ("lower", "upper")])
def test_an_adhesive_acts_where_the_sides_face_each_other(sides, sliding):
    glue = {"adhesion": {"opening": [0, 0.1, 0.2], "traction": [0.1, 0.1, 0]}, "sliding": sliding}
    fixed = [
        {"on": "base", "value": [0, 0]},
        {"on": "lid", "value": [1.0 * (sliding == "large"), "0.02 + 0*t"]},
    ]
    contact = dict(zip(("on", "against"), sides)) | glue
    solution = solve(stack(2, widths=(3, 1), shift=0.4), steps=2, fixed=fixed, contact=contact)
    assert solution.results["reactions"]["lid"][1] == pytest.approx(0.1, rel=1e-3)


def test_a_tie_leaves_an_opening_open():
    steps = [box([1, 1], [3, 2]).translated([k, 1 + 0.5 * k]) for k in (0, 1)]
    solution = solve(
        assembly(box([2, 1], [8, 2]), *steps), contact={"on": "y > 0.9", "against": "y > 0.9", "tied": True}
    )
    assert solution.results["contact_area"] == pytest.approx(1 + 0.5)


def test_a_round_pin_turns_freely_in_large_sliding():
    mesh = assembly(ring(0.5, 0.99, 50, 3, 2, "pin"), ring(1, 2, 60, 4, 2, "hub"))
    keys = {"fixed": {"on": "hub_outer", "value": [0, 0]}, "force": {"on": "pin_inner", "value": [0, -1]}}
    pair = {"on": "pin_outer", "against": "hub_inner"}
    small, large = (
        solve(mesh, contact=pair | {"sliding": sliding}, **keys) for sliding in ("small", "large")
    )
    assert (large.status, len(large.warnings)) == ("converged", 1)
    assert large.results["max_displacement"] == pytest.approx(small.results["max_displacement"], rel=0.01)


def test_an_interference_may_be_built_into_the_mesh():
    mesh = assembly(ring(10, 20.4, 53, 20, 2, "shaft"), ring(20, 40, 64, 8, 2, "hub"))
    solution = solve(mesh, STEEL, plane="stress", contact={"on": "shaft_outer", "against": "hub_inner"})
    assert solution.results["max_pressure"] == pytest.approx(63 * 20, rel=0.02)


def test_a_sharp_tip_that_passes_through_is_warned_of():
    tip = skfem.MeshTri(np.array([[0.45, 0.65, 0.25], [1, 2, 2]]), np.array([[0], [1], [2]])).refined(3)
    fixed = [{"on": "y < 1e-9", "value": [0, 0]}, {"on": "y > 1.999", "value": [0, -0.1]}]
    contact = {"on": "abs(y - 1) < 1e-9", "against": "y > 1 and y < 1.9", "sliding": "large"}
    assert warned(solve(assembly(box([1, 1], [8, 8]), tip), fixed=fixed, contact=contact), "sharp tip")


def test_a_load_that_travels_along_a_flat_body_is_warned_of():
    fixed, mesh = [{"on": "base", "value": [0, 0]}, {"on": "lid", "x": 1}], stack(2, widths=(4, 1), shift=1)
    assert warned(
        solve(mesh, fixed=fixed, pressure={"on": "lid", "value": 1e-3}, contact=PAIR), 'sliding = "large"'
    )


def test_sides_that_do_not_face_each_other_are_refused():
    with pytest.raises(InputError, match=r"No facet of contact\.1\.on faces"):
        solve(stack(2), fixed=rollers(2), contact={"on": "lid", "against": "lower"})


def roller(shift, centre, **keys):
    contact = {"on": "y < 1e-9", "obstacle": {"shape": "sphere", "center": [centre, -1], "radius": 1}, **keys}
    return solve(
        box([4, 1], [80, 10]), steps=2, fixed={"on": "y > 0.999", "value": [shift, -0.01]}, contact=contact
    )


def test_a_slab_that_slides_over_a_roller_has_the_force_of_one_at_rest():
    still, small, large = roller(0, 2), roller(0.1, 2), roller(0.1, 2, sliding="large")
    assert large.results["obstacle_force"] == pytest.approx(still.results["obstacle_force"], abs=0.03)
    assert [warned(solution, 'sliding = "large"') for solution in (still, small, large)] == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.slow
def test_a_block_slides_far_along_another_and_takes_its_load_with_it(dimension):
    mesh, rest = stack(dimension, counts=(4, 3), widths=(4, 1), shift=0.5), [0] * (dimension - 2)
    fixed = [{"on": "base", "value": [0] * dimension}, {"on": "lid", "value": [2, *rest, "-0.01 + 0*t"]}]
    large = solve(mesh, steps=4, fixed=fixed, contact=PAIR | {"sliding": "large", "friction": coulomb(0.1)})
    x, height = large.points[:, 0], large.points[:, dimension - 1]
    is_below = (height == 1) & ~large.fields["contact_surface"]
    assert large.status == "converged"
    assert x[is_below][large.fields["displacement"][is_below, dimension - 1].argmin()] == pytest.approx(
        3, abs=0.5
    )
    along, *_, across = large.results["reactions"]["base"]
    assert -along / across == pytest.approx(0.1, rel=0.03)
    assert warned(solve(mesh, steps=4, fixed=fixed, contact=PAIR), 'sliding = "large"')


def test_the_pictures_of_a_pair(tmp_path):
    fevar.run("shrink_fit").write(tmp_path)
    assert (tmp_path / "solution.png").is_file()


@pytest.mark.parametrize("norm", ["stiffness", "mass"])
def test_ties_hold_in_a_fixed_norm(norm):
    job = {"fixed": {"on": "base", "value": [0, 0]}, "force": {"on": "lid", "value": [1, 0]}}
    mesh, tie = stack(2, counts=(9, 7)), PAIR | {"tied": True}
    solution = solve(mesh, contact=tie, solver={"norm": norm, "max_iterations": 200}, **job)
    assert [(row["method"], row["status"]) for row in solution.attempts] == [("splitting", "converged")]
    assert solution.energy == pytest.approx(solve(mesh, contact=tie, **job).energy)


def test_a_tie_beside_a_floor_needs_no_path():
    solution = solve(
        stack(2, counts=(9, 7)),
        fixed={"on": "lid", "value": [0, -0.01]},
        contact=[PAIR | {"tied": True}, {"on": "base", "obstacle": floor(2)}],
    )
    assert [(row["method"], row["status"]) for row in solution.summary["attempts"]] == [
        ("semismooth", "converged")
    ]

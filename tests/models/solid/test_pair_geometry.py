"""Pairs on real parts: grooves, chamfers, corners, ribs, fits and ties, on meshes that do not suit them."""

import numpy as np
import pytest
import skfem
from assemblies import RIGHT, judged
from assemblies.meshing import Meshing, Part

from fevar import InputError
from fevar.validation.meshes import assembly, mapped
from harness import COARSE, check_drawn
from solids import PAIR, STEEL, block, coulomb, solve, stack, warned

MIRRORS = [{"on": f"{axis} < 1e-9", axis: 0} for axis in "xyz"]


def without(mesh, is_hollow):
    return mesh.remove_elements(np.flatnonzero(is_hollow(mesh.p[:, mesh.t].mean(axis=1))))


def pressures(solution):
    return solution.fields["contact_pressure"][solution.fields["state"] > 0]


def pressed(mesh, top, **keys):
    """The mean displacement of the `top` under a pressure of 100, and the solution."""
    fixed = [{"on": "y < -3.99", "y": 0}, MIRRORS[0]]
    solution = solve(mesh, STEEL, fixed=fixed, pressure={"on": f"y > {top} - 1e-9", "value": 100}, **keys)
    return solution.fields["displacement"][solution.points[:, 1] > top - 1e-9, 1].mean(), solution


@pytest.mark.parametrize(
    ("order", "facets", "sliding"), [(2, 23, "large"), (2, 23, "small"), (1, 13, "small")]
)
def test_the_floor_of_a_groove_does_not_matter(order, facets, sliding):
    base = without(block(0, 10, 20, -4, 0, 8), lambda c: (abs(c[0] - 5) < 1) & (c[1] > -0.5))
    sides = {"lands": lambda x: x[1] == 0, "whole": lambda x: (x[1] > -0.6) & (abs(x[0] - 5) < 5)}
    plate = block(0, 10, facets, 0, 3, 6).with_boundaries({"plate": lambda x: x[1] == 0})
    (alone, _), (whole, solution) = (
        pressed(
            assembly(plate, base.with_boundaries(sides)),
            3,
            order=order,
            contact={"on": "plate", "against": against, "sliding": sliding},
        )
        for against in sides
    )
    assert (whole, solution.warnings) == (pytest.approx(alone, rel=1e-3), [])
    assert whole == pytest.approx(-0.0034, rel=0.04)


@pytest.mark.parametrize("cells", [1, 10], ids="{} cells on the face".format)
@pytest.mark.parametrize("angle", [15, 45])
@pytest.mark.parametrize("order", [1, 2])
def test_a_chamfer_stays_clear(order, angle, cells):
    flat = skfem.MeshTri.init_tensor(np.r_[np.linspace(0, 5, cells + 1), 5.5], np.linspace(0, 4, 5))
    sides = {"face": lambda x: (x[1] == 0) & (x[0] < 5), "whole": lambda x: x[1] == 0}
    slope = np.tan(np.radians(angle))
    punch = mapped(
        flat.with_boundaries(sides),
        1,
        lambda x: np.array([x[0], x[1] + slope * np.maximum(x[0] - 5, 0) * (1 - x[1] / 4)]),
    )
    mesh = assembly(punch, block(0, 8, 13, -4, 0, 5).with_boundaries({"flat": lambda x: x[1] == 0}))
    alone, whole = (
        pressed(mesh, 4, order=order, contact={"on": "flat", "against": side})[0] for side in sides
    )
    assert whole == pytest.approx(alone, rel=0.02)
    assert whole == pytest.approx(-100 * 8 * 0.91 / STEEL["young"], rel=0.05)


def cornered(pairs, **keys):
    """A block that is pressed into a far stiffer seat, by 100 from above and 10 from the right."""
    seat = without(block(-5, 15, 8, -5, 15, 8), lambda c: (c > 0).all(axis=0))
    mesh = assembly(
        block(0, 10, 6, 0, 10, 6).with_boundaries(
            {
                "side": lambda x: x[0] == 0,
                "bottom": lambda x: x[1] == 0,
                "right": lambda x: x[0] == 10,
                "top": lambda x: x[1] == 10,
            }
        ),
        seat.with_boundaries({"wall": lambda x: x[0] == 0, "floor": lambda x: x[1] == 0}),
    )
    return solve(
        mesh,
        [STEEL, {"on": "x < 0 or y < 0", "young": 2.1e10, "poisson": 0.3}],
        fixed={"on": ["x < -4.99", "y < -4.99"], "value": [0, 0]},
        pressure=[{"on": "top", "value": 100}, {"on": "right", "value": 10}],
        contact=pairs,
        **keys,
    )


ONE_PAIR = [{"on": ["side", "bottom"], "against": ["wall", "floor"]}]
TWO_PAIRS = [{"on": "side", "against": "wall"}, {"on": "bottom", "against": "floor"}]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("pairs", [ONE_PAIR, TWO_PAIRS], ids=["one pair", "two pairs"])
def test_a_corner_is_held_by_both_faces(pairs, order):
    solution = cornered(pairs, order=order)
    assert solution.results["max_pressure"] == pytest.approx(100, rel=1e-3)
    assert solution.fields["nodal_von_mises"][:49] == pytest.approx(80.99, rel=1e-3)
    assert solution.fields["displacement"][0] == pytest.approx(0, abs=1e-7)


def test_friction_in_a_corner_is_the_same_in_one_pair_and_in_two():
    one, two = (
        cornered([pair | {"friction": coulomb(0.2)} for pair in pairs], steps=3)
        for pairs in (ONE_PAIR, TWO_PAIRS)
    )
    assert {row["method"] for row in one.attempts + two.attempts} == {"semismooth"}
    assert one.energy == pytest.approx(two.energy, rel=1e-6)
    assert one.results["contacts"]["1"]["force"] == pytest.approx([100, 1000], rel=1e-6)


@pytest.mark.parametrize("sides", [("rib", "top"), ("top", "rib")])
def test_a_narrow_rib_stands_on_one_wide_facet(sides):
    mesh = assembly(
        block(0, 10, 1, -5, 0, 2).with_boundaries({"top": lambda x: x[1] == 0}),
        block(4.9, 5.05, 3, 0, 1, 6).with_boundaries({"rib": lambda x: x[1] == 0}),
    )
    solution = solve(
        mesh,
        STEEL,
        fixed=[{"on": "y < -4.99", "value": [0, 0]}, {"on": "y > 0.999", "x": 0}],
        pressure={"on": "y > 0.999", "value": 0.1},
        contact=dict(zip(("on", "against"), sides)),
    )
    assert solution.results["contact_force"] == pytest.approx(0.015, rel=1e-6)
    assert solution.results["contacts"]["1"]["force"][1] == pytest.approx(
        0.015 if sides[0] == "rib" else -0.015
    )


def shaft_in_hub(radius, counts=(13, 15), power=2.5):
    """Axisymmetric, with cells that shrink toward the lower end of the seat."""

    def part(seat, far, count, name):
        unit = skfem.MeshTri.init_tensor(
            np.linspace(0, 1, 9) ** power, 10 * np.linspace(0, 1, count) ** power
        )
        named = unit.with_boundaries({name: lambda x: x[0] == 0})
        return mapped(named, 1, lambda x: np.array([seat + (far - seat) * x[0], x[1]]))

    return assembly(part(radius, 0, counts[0], "shaft"), part(20, 40, counts[1], "bore"))


def fitted(mesh, contact, **keys):
    pair = {"on": "bore", "against": "shaft"} | contact
    return solve(
        mesh, STEEL, order=2, plane="axisymmetric", fixed={"on": "y > 9.999", "y": 0}, contact=pair, **keys
    )


@pytest.mark.parametrize(
    ("radius", "keys"),
    [
        (20, {"interference": 0.05}),
        (20.05, {}),
        (20.05, {"sliding": "large"}),
        (19.9, {"adjust": 0.2, "interference": 0.05}),
    ],
)
def test_an_overlap_holds_however_small_the_cells_are(radius, keys):
    solution = fitted(shaft_in_hub(radius), keys)
    assert (pressures(solution), solution.warnings) == (pytest.approx(196.9, rel=0.01), [])
    assert solution.results["contact_area"] == pytest.approx(400 * np.pi, rel=0.01)


def test_a_deep_overlap_holds_on_adapted_meshes():
    solution = fitted(shaft_in_hub(20.2, counts=(4, 3), power=1), {}, adapt=3000)
    assert len(solution.levels) > 2
    assert (pressures(solution), solution.warnings) == (pytest.approx(787.5, rel=0.03), [])


def quarter_fit(kind, order, layers, interference=0.02):
    """Of a sleeve with the radii 10 and 20 in a hub of 40, which is 4 long. Lamé's pressure is 3150 times the fit."""
    parts = [
        Part(
            name,
            (radii, (0, np.pi / 2), (0, 4)),
            (4, np.pi / 2 / around, 4 / count),
            {name[0] * 2: lambda c, n: np.abs(c[0] - 20) < 1e-9},
            warp=lambda r, turn: (r * np.cos(turn), r * np.sin(turn)),
        )
        for name, radii, around, count in zip(
            ("sleeve", "hub"), ((10, 20), (20, 40)), (12 // order, 9 // order), layers
        )
    ]
    contact = {"on": "ss", "against": "hh", "interference": interference}
    return solve(Meshing(kind, order).mesh(parts, COARSE), STEEL, fixed=MIRRORS, contact=contact)


@pytest.mark.parametrize("layers", [(1, 1), (8, 6)])
@pytest.mark.parametrize(("kind", "order"), [("tetra", 2), ("hexahedron", 1)])
def test_a_shrink_fit_holds_on_thin_layers(kind, order, layers):
    solution = quarter_fit(kind, order, layers)
    assert solution.results["contact_force"] / (40 * np.pi) == pytest.approx(63, rel=0.04)
    assert (pressures(solution), solution.warnings) == (pytest.approx(63, rel=0.4), [])


def test_a_fit_without_interference_has_no_stress_and_no_warning():
    solution = quarter_fit("hexahedron", 1, (1, 1), interference=0)
    assert (solution.results["max_von_mises"], solution.warnings) == (pytest.approx(0, abs=1e-6), [])


def wavy_seat(order, height=0.0, **keys):
    """Two blocks under one pressure from all sides meet in a cosine. `height` lifts the upper one."""

    def part(count, low, name):
        named = block(0, 1, count, low, low + 1, 3).with_boundaries({name: lambda x: x[1] == 0})
        lift = height * (name == "upper")
        return mapped(
            named,
            order,
            lambda x: np.array([x[0], x[1] + lift + 0.1 * np.cos(np.pi * x[0]) * (1 - abs(x[1]))]),
        )

    return solve(
        assembly(part(7, -1, "lower"), part(9, 0, "upper")),
        STEEL,
        fixed=[{"on": "y < -0.999", "y": 0}, MIRRORS[0]],
        pressure={"on": "y > 0.999 or x > 0.999", "value": 1},
        contact=PAIR | keys,
    )


@pytest.mark.parametrize("order", [1, 2])
def test_two_meshes_of_a_surface_that_is_no_quadric_are_taken_for_one(order):
    assumed, confirmed = wavy_seat(order), wavy_seat(order, adjust=0.01)
    assert pressures(assumed) == pytest.approx(1, rel=0.05)
    assert warned(assumed, "are taken for one surface")
    assert (pressures(confirmed), confirmed.warnings) == (pytest.approx(1, rel=0.05), [])


def test_shapes_in_doubt_are_warned_of_where_there_is_a_true_gap():
    assert warned(wavy_seat(1, height=0.05), "give the shapes of contact.1 only to about")


def test_equal_spheres_have_equal_stresses():
    steps = np.linspace(0, 1, 13) ** 2

    def half(sign, name):
        def to_sphere(x):
            height = 50 - np.sqrt(2500 - (40 * x[0]) ** 2)
            return np.array([40 * x[0], sign * (height + (50 - height) * x[1])])

        square = skfem.MeshTri.init_tensor(steps, steps).with_boundaries({name: lambda x: x[1] == 0})
        return mapped(square.with_subdomains({f"{name} sphere": lambda x: x[0] >= 0}), 2, to_sphere)

    solution = solve(
        assembly(half(1, "upper"), half(-1, "lower")),
        {"young": 20000, "poisson": 0.3},
        plane="axisymmetric",
        fixed=[{"on": "y > 49.99", "y": -0.5}, {"on": "y < -49.99", "y": 0.5}],
        contact=PAIR,
        probe=[{"name": name, "at": [0, 0], "on": f"{name} sphere"} for name in ("upper", "lower")],
    )
    upper, lower = (solution.results["probes"][name] for name in ("upper", "lower"))
    assert upper["stress"][0] == pytest.approx(lower["stress"][0], rel=2e-3)
    assert upper["stress"][0] == pytest.approx(-1100, rel=0.02)


def tied_across(gap, tilt=0.0, refine=0, **keys):
    """Two blocks, 20 wide and graded toward x = 0, are pulled with 100."""
    lower, upper = (
        skfem.MeshTri.init_tensor(
            20 * np.linspace(0, 1, count) ** 2, np.linspace(low, low + 10, 4)
        ).with_boundaries({name: lambda x: x[1] == 0})
        for count, low, name in ((17, -10, "lower"), (14, 0, "upper"))
    )
    upper = mapped(upper, 1, lambda x: np.array([x[0], x[1] + (gap + tilt * x[0]) * (1 - x[1] / 10)]))
    return solve(
        assembly(lower, upper),
        STEEL,
        refine=refine,
        fixed=[{"on": "y < -9.99", "y": 0}, {"on": "x > 19.999", "x": 0}],
        pressure={"on": "y > 9.99", "value": -100},
        contact=PAIR | {"tied": True} | keys,
    )


@pytest.mark.parametrize("refine", [0, 2])
def test_a_tie_spans_a_small_gap_however_fine_the_mesh(refine):
    solution = tied_across(0.1, refine=refine)
    assert (solution.fields["nodal_von_mises"], solution.warnings) == (pytest.approx(88.88, rel=1e-3), [])
    assert solution.results["contacts"]["1"]["untied_share"] == 0


def test_a_tie_reports_what_its_tolerance_leaves_untied():
    solution = tied_across(0, tilt=0.01, refine=1, tolerance=0.1)
    assert solution.results["contacts"]["1"]["untied_share"] == pytest.approx(0.5, abs=0.03)
    assert warned(solution, "of the area untied")
    assert not warned(tied_across(0, tilt=0.01, tolerance=0.3), "untied")
    with pytest.raises(InputError, match=r"at least 0\.1 apart"):
        tied_across(0.1, tolerance=0.05)


@pytest.mark.parametrize("law", [{}, {"tied": True}, {"friction": coulomb(0.3)}])
def test_a_pair_that_is_declared_both_ways_counts_once(law):
    both = [PAIR | law, {"on": "lower", "against": "upper"} | law]
    fixed = [{"on": "base", "y": 0}, MIRRORS[0]]
    results = solve(stack(2), fixed=fixed, pressure={"on": "lid", "value": 7}, contact=both).results
    assert [results[key] for key in ("max_pressure", "contact_area", "contact_force")] == pytest.approx(
        [7, 1, 7]
    )
    assert [results["contacts"][name]["force"][1] for name in "12"] == pytest.approx([7, -7])


def test_a_few_drawn_assemblies_in_their_disguises():
    check_drawn(lambda seed: judged(seed, is_whole=False)[0], [21, 111, 202, 207, 211], {RIGHT})


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [*range(8), 51, 56, 74, 234, 240, 280, 299, 369, 2007, 2017, 10005, 10032, 20149, 20153]
)
def test_drawn_assemblies_through_the_ladder_and_the_disguises(seed):
    assert judged(seed)[:2] == (RIGHT, "")

"""Each bundled problem file goes up a ladder of small meshes of its domain, and through the disguises."""

import tomllib
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from assemblies.meshing import Meshing, Part

from fevar.io import bundled
from harness import (
    COARSE,
    DISGUISES,
    LADDER,
    PLAIN,
    Outcome,
    Rung,
    check_disguise,
    check_ladder,
    run_disguised,
)

UNIT = 0, 1


def named(mesh, **sides):
    """With a boundary for each (axis, end) of the box, or for a list of them."""

    def facets(side):
        outer = mesh.boundary_facets()
        ends = [
            (mesh.p[axis].min(), mesh.p[axis].max())[end] == mesh.p[axis]
            for axis, end in np.reshape(side, (-1, 2))
        ]
        return outer[np.any([is_on[mesh.facets[:, outer]].all(axis=0) for is_on in ends], axis=0)]

    return mesh.with_boundaries({name: facets(side) for name, side in sides.items()})


def image(mesh, to):
    return type(mesh)(np.array(to(*mesh.p)), mesh.t).with_boundaries(mesh.boundaries or {})


def disc(rung):
    square = rung.box((8, 8), [(-1, 1)] * 2)
    return [image(square, lambda x, y: (x * np.sqrt(1 - y * y / 2), y * np.sqrt(1 - x * x / 2)))]


def dumbbell(rung):
    """The neck is the middle third of the grid along both axes, before that is graded."""
    grid = rung._replace(is_graded=False).box((6, 6), [(0, 3)] * 2)
    mesh = grid.remove_elements(
        grid.elements_satisfying(lambda x: (abs(x[0] - 1.5) < 0.5) & (abs(x[1] - 1.5) > 0.5))
    )

    def to(x, y):
        x = x - rung.is_graded * 0.6 * np.sin(2 * np.pi * x) / (2 * np.pi)
        return np.interp(x, range(4), [-1.25, -0.25, 0.25, 1.05]), np.interp(
            y, range(4), [-0.5, -0.1, 0.1, 0.5]
        )

    return [image(mesh, to)]


def block(rung, counts, lengths):
    return [
        named(rung.box(counts, [(0, length) for length in lengths]), left=(0, 0), bottom=(1, 0), top=(1, 1))
    ]


def half_space(rung):
    mesh = named(rung.box((8, 8), [UNIT, (-1, 0)]), symmetry=(0, 0), bottom=(1, 0), top=(1, 1))
    return [image(mesh, lambda x, y: (x**3, y**3))]


def quarter_space(rung):
    sides = {"symmetry_x": (0, 0), "symmetry_y": (1, 0), "bottom": (2, 0), "top": (2, 1)}
    return [image(named(rung.box((3, 3, 3), [UNIT, UNIT, (-1, 0)]), **sides), lambda *x: np.array(x) ** 3)]


def pad_and_specimen(rung):
    specimen = named(rung.box((8, 3), [(-1, 1), (-1, 0)]), base=(1, 0), flat=(1, 1), far=[(0, 0), (0, 1)])
    pad = named(rung.box((10, 3), [(-1, 1), UNIT]), face=(1, 0), holder=(1, 1))

    def rounded(x, y):
        x = 4 * x * abs(x)
        return x, 4 * y * y + (1 - y * y) * (100 - np.sqrt(100**2 - x * x))

    return [image(specimen, lambda x, y: (6 * x * abs(x), -5 * y * y)), image(pad, rounded)]


def shaft_and_hub(rung):
    """The shaft has a small bore, so that one grid serves."""

    def ring(counts, radii, **sides):
        mesh = named(rung.box(counts, [(0, np.pi / 2), radii]), symmetry_y=(0, 0), symmetry_x=(0, 1), **sides)
        return image(mesh, lambda angle, radius: (radius * np.cos(angle).round(15), radius * np.sin(angle)))

    return [ring((5, 3), (2, 20), shaft_rim=(1, 1), far=(1, 0)), ring((6, 3), (20, 40), bore=(1, 0))]


def quarter_tube(rung):
    mesh = rung.box((8, 8), [(0, np.pi / 2), (100, 200)]).with_boundaries(
        {"mirrors": lambda x: np.isclose(np.sin(2 * x[0]), 0), "bore": lambda x: np.isclose(x[1], 100)}
    )
    return [image(mesh, lambda angle, radius: (radius * np.cos(angle).round(15), radius * np.sin(angle)))]


def specimen(rung):
    mesh = named(rung.box((10, 6), [UNIT, (-1, 0)]), bottom=(1, 0)).with_boundaries(
        {"top": lambda x: (x[1] == 0) & (x[0] < 0.5)}
    )
    return [image(mesh, lambda x, y: (1.2 * x + 8.8 * x**5, 1.2 * y + 8.8 * y**3))]


def clamped_flanges(rung):
    """A sector in which the bolt is a ring, whose head and nut reach over the flanges' rims."""

    def part(name, radii, heights, faces, hollow):
        mirrors = {"mirrors": lambda c, n: n[2] != 0}
        return Part(name, (radii, heights, (0, np.pi / 8)), (15, 20, np.pi / 8), faces | mirrors, hollow)

    def flange(name, side):
        faces = {
            f"{name}_face": lambda c, n: n[1] == -side,
            f"{name}_end": lambda c, n: (n[1] == side) & (c[0] < 58),
            "backs": lambda c, n: (n[1] == side) & (c[0] > 58),
            "bore": lambda c, n: n[0] < 0,
        }
        heights = sorted(side * np.array([0, 20, 55]))
        return part(name, (50, 58, 85), heights, faces, lambda c: (c[0] > 58) & (abs(c[1]) > 20))

    seats = {"head_and_nut": lambda c, n: n[1] * c[1] < 0}
    bolt = part("bolt", (70, 86, 92), (-35, -20, 20, 35), seats, lambda c: (c[0] < 86) & (abs(c[1]) < 20))
    return Meshing("tetra", is_revolved=True).mesh([flange("upper", 1), flange("lower", -1), bolt], rung)


def square_shaft(rung):
    """With its key, in a wheel with a square hole."""

    def within(c, width, low, high):
        return (abs(c[0]) < width) & (low < c[1]) & (c[1] < high)

    def part(name, xs, ys, hollow, **faces):
        skin = {f"{name}_skin": lambda c, n: within(c, 24, -24, 24) & ~within(c, 9, -9, 9)}
        return Part(name, (xs, ys), (7, 7), skin | faces, hollow)

    parts = [
        part(
            "shaft",
            (-20, -6, 6, 20),
            (-20, -6, 6, 15, 20),
            lambda c: within(c, 6, -6, 6) | within(c, 6, 15, 20),
            bore=lambda c, n: within(c, 9, -9, 9),
        ),
        part(
            "wheel",
            (-35, -20, -6, 6, 20, 35),
            (-35, -20, 20, 23.3, 35),
            lambda c: within(c, 20, -20, 20) | within(c, 6, 20, 23.3),
            rim=lambda c, n: ~within(c, 34, -34, 34),
        ),
        part("key", (-6, 6), (15, 20, 23), lambda c: c[0] > 6),
    ]
    return Meshing("triangle").mesh(parts, rung)


def cord(rung):
    square = named(rung.box((8, 8), [(-1, 1)] * 2), skin=[(0, 0), (0, 1), (1, 0), (1, 1)])
    return [
        image(
            square, lambda x, y: (11.5 + 1.5 * x * np.sqrt(1 - y * y / 2), 1.5 * y * np.sqrt(1 - x * x / 2))
        )
    ]


def half_hose(rung):
    sides = {"symmetry": [(0, 0), (0, 1)], "bore": (1, 0), "outside": (1, 1)}
    mesh = named(rung.box((12, 2), [(-np.pi / 2, np.pi / 2), (7, 10)]), **sides)
    return [image(mesh, lambda angle, radius: (radius * np.cos(angle).round(15), radius * np.sin(angle)))]


def hooked_arm(rung):
    mesh = named(rung.box((25, 2), [(0, 25), UNIT]), root=(0, 0), hook=(1, 1))
    return [image(mesh, lambda x, y: (x, y * (2 - x / 25 + 2 * np.exp(-(((x - 19) / 3) ** 2))) + x / 25 - 1))]


DOMAINS = {
    "one_laplacian": lambda rung: [rung.box((8, 8), [UNIT] * 2)],
    "weighted_cheeger": lambda rung: [rung.box((8, 8), [UNIT] * 2)],
    "anisotropic_cheeger": disc,
    "second_cheeger": lambda rung: [rung.box((8, 6), [(0, 2), UNIT])],
    "cheeger_cut": dumbbell,
    "p_laplacian": disc,
    "obstacle": disc,
    "bingham": disc,
    "contact": partial(block, counts=(8, 4), lengths=(2, 1)),
    "delamination": partial(block, counts=(32, 4), lengths=(0.08, 0.01)),
    "hertz": half_space,
    "indentation": half_space,
    "hertz_3d": quarter_space,
    "fretting": pad_and_specimen,
    "shrink_fit": shaft_and_hub,
    "bolted_flange": clamped_flanges,
    "keyed_hub": square_shaft,
    "autofrettage": quarter_tube,
    "brinell": specimen,
    "o_ring": cord,
    "hose": half_hose,
    "snap_fit": hooked_arm,
}
EXACT = {"one_laplacian": 2 + np.sqrt(np.pi), "p_laplacian": 4.017795}
SMALLER = {
    "fretting": {"steps": 6},
    "cheeger_cut": {"starts": 2},
    "delamination": {"steps": 5},
    "keyed_hub": {"steps": 1},
    "autofrettage": {"order": 2, "collapse": False, "stage": [{"steps": 1}] * 2},
    "brinell": {"order": 2, "stage": [{"steps": 1}]},
    "o_ring": {"order": 2},
    "hose": {"order": 2},
    "snap_fit": {"order": 2, "steps": 8},
    "bolted_flange": {"stage": [{"steps": 1}, {"steps": 1}]},
}
LONG = "o_ring", "hose", "snap_fit"
PLAIN_NAMES = [
    pytest.param(name, marks=[pytest.mark.slow] * (name in LONG))
    for name in DOMAINS
    if name != "second_cheeger"
]
PAIRS = "fretting", "shrink_fit"


@cache
def job(name, rung, disguise):
    table = tomllib.loads(bundled.problems()[name].read_text("utf-8")) | SMALLER.get(name, {})
    del table["mesh"]
    solution, energy = run_disguised(table, DOMAINS[name](rung), disguise)
    if name == "second_cheeger":
        # The discrete function parts the nodes, and a tie between two is a matter of rounding.
        energy *= solution.results["upper_bound"] / solution.energy
    return Outcome(solution.status, energy, solution.factorizations)


def test_every_bundled_problem_has_a_domain():
    assert set(DOMAINS) == set(bundled.problems())


@pytest.mark.parametrize("name", PLAIN_NAMES)
def test_the_ladder(name):
    check_ladder(partial(job, name), EXACT.get(name))


@pytest.mark.slow
def test_the_second_cheeger_constant_up_the_ladder_and_in_disguise():
    """Its sets are found on meshes of their own, so all are as accurate. The best known pair is two squares."""
    guises = [DISGUISES[name] for name in ("renumbered", "turned", "other units")]
    found = [job("second_cheeger", rung, PLAIN) for rung in LADDER] + [
        job("second_cheeger", COARSE, g) for g in guises
    ]
    assert {outcome.status for outcome in found} == {"converged"}
    assert [outcome.value for outcome in found] == pytest.approx([2 + np.sqrt(np.pi)] * len(found), rel=1e-3)


@pytest.mark.parametrize("guise", ["renumbered", "turned", "other units"])
@pytest.mark.parametrize("name", PLAIN_NAMES)
def test_the_disguises(name, guise):
    """A crystal has its axes, so it is turned by a right angle.

    Where a surface touches itself, a turn may swap its two sides. That matters less than halving the cells does.
    """
    of_name, disguise = partial(job, name), DISGUISES[guise]
    if (name, guise) == ("anisotropic_cheeger", "turned"):
        check_disguise(of_name, replace(disguise, angle=np.pi / 2))
    elif (name, guise) == ("hose", "turned"):
        check_disguise(
            of_name, disguise, abs(of_name(COARSE, PLAIN).value / of_name(Rung(2), PLAIN).value - 1)
        )
    else:
        check_disguise(of_name, disguise)


@pytest.mark.parametrize("name", PAIRS)
def test_the_disguises_of_a_pair(name):
    """The other side has other nodes, so a swap changes the answer by less than halving the cells does."""
    of_pair = partial(job, name)
    check_disguise(of_pair, DISGUISES["widened"])
    coarse, finer = (of_pair(rung, DISGUISES["widened"]).value for rung in (Rung(1), Rung(2)))
    check_disguise(of_pair, DISGUISES["swapped"], abs(coarse / finer - 1), Rung(2))

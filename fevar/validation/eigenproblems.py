"""Cheeger constants and eigenvalues of the p-Laplacian that are known in closed form, or from a radial equation.

Most plane ones come from the inner Cheeger formula: h = 1/r, where the points that are farther than r from the
boundary have the area πr².
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from skfem import MeshTri

from fevar.validation import shapes
from fevar.validation.exact import Check, Run, order, rectangle
from fevar.validation.meshes import ring

SQUARE = 2 + math.sqrt(math.pi)
HALF_SQUARE = 5.6987377  # of the rectangle 1 × 0.5
DIGITS = 1e-7  # to which the constants here are given
PLANE, SOLID = 1e-4, 2e-2  # the widths of the brackets that are asked for


def _one_sided(quantity: str, ours: float, exact: float, reach: float) -> Check:
    """`ours` lies between `exact` and (1 + reach) times that."""
    return Check(quantity, ours, exact * (1 + reach / 2), (abs(reach) / 2 + DIGITS) / (1 + reach / 2))


def _guaranteed(run: Run, name: str, mesh: Any, exact: float, **settings: Any) -> list[Check]:
    """The mesh and the weights are exactly those of the problem, so each bound is on its side."""
    results = run("one_laplacian", mesh, bracket=PLANE, **settings).results
    return [
        _one_sided(f"{name}, from below", results["lower_bound"], exact, -PLANE),
        _one_sided(f"{name}, from above", results["upper_bound"], exact, PLANE),
    ]


def _followed(run: Run, name: str, mesh: Any, exact: float, **settings: Any) -> list[Check]:
    """A curve or a weight is followed to within the width, which may move the bracket by as much."""
    width = PLANE if mesh.dim() == 2 else SOLID
    results = run("one_laplacian", mesh, bracket=width, **settings).results
    return [
        Check(f"{name}, {side} bound", results[f"{side}_bound"], exact, 2 * width)
        for side in ("lower", "upper")
    ]


def _square() -> MeshTri:
    return rectangle(1, 1, 8, 8)


def cheeger_square(run: Run) -> list[Check]:
    results = [run("one_laplacian", refine=level).results for level in range(3)]
    widths = [r["upper_bound"] - r["lower_bound"] for r in results]
    return [
        Check(
            "order of the eigenvalue, from above", order([r["eigenvalue"] - SQUARE for r in results]), 1, 0.15
        ),
        _one_sided("upper bound", results[-1]["upper_bound"], SQUARE, 1e-3),
        _one_sided("lower bound", results[-1]["lower_bound"], SQUARE, -1e-3),
        Check(
            "refinements that do not widen them", (widths[1] <= widths[0]) + (widths[2] <= widths[1]), 2, 0
        ),
    ]


def cheeger_polygons(run: Run) -> list[Check]:
    return [
        *_guaranteed(
            run, "equilateral triangle", shapes.polygon([(0, 0), (1, 0), (0.5, 0.75**0.5)]), 6.1576490
        ),
        *_guaranteed(run, "20 × 1", rectangle(20, 1, 40, 2), 2.0793588),
        *_guaranteed(run, "right triangle 1 × 0.05", shapes.polygon([(0, 0), (1, 0), (0, 0.05)]), 52.234967),
    ]


def cheeger_weights(run: Run) -> list[Check]:
    """The best set is the disc whose radius r makes 16r/(1 − exp(−8r²)) least."""
    return _followed(run, "Gaussian", shapes.disc(), 8.8641435, volume_weight="exp(-8*r^2)")


def cheeger_walls(run: Run) -> list[Check]:
    """A free side is a mirror. From β = 1/√2 on, arcs cut the corners, and meet the sides at the angle arccos β."""
    robin = {0.5: 2.0, 0.8: 3.1772090, 0.9: 3.5049015}
    return [
        *_guaranteed(run, "one side free", _square(), 2.8493689, boundary={"on": "left", "weight": 0}),
        *_guaranteed(
            run, "two sides free", _square(), SQUARE / 2, boundary={"on": ["left", "top"], "weight": 0}
        ),
        *(
            c
            for b, h in robin.items()
            for c in _guaranteed(run, f"β = {b}", _square(), h, boundary={"weight": b})
        ),
        *_followed(run, "disc, β = 0.5", shapes.disc(), 1.0, boundary={"weight": 0.5}),
        *_followed(run, "ball, β = 0.5", shapes.ball(), 1.5, boundary={"weight": 0.5}),
    ]


def cheeger_curved(run: Run) -> list[Check]:
    return [
        *_followed(run, "disc", shapes.disc(), 2.0),
        *_followed(run, "ellipse 2, 1", shapes.disc(2), 1.541354),
        *_followed(run, "annulus 0.5, 1", ring(0.5, 1, 16, 2, 2, "ring"), 4.0),
        *_followed(run, "stadium", shapes.stadium(), (4 + 2 * math.pi) / (4 + math.pi)),
        *_followed(run, "Reuleaux triangle", shapes.reuleaux_triangle(), 4.3854261),
        *_followed(run, "half annulus 0.8, 1.2", shapes.half_annulus(0.8, 1.2), 5.5130437),
    ]


def cheeger_solids(run: Run) -> list[Check]:
    """Each is its own Cheeger set."""
    mirrors = {"on": "sides", "weight": 0}
    return [
        *_followed(run, "ball", shapes.ball(), 3.0),
        *_followed(run, "shell 0.5, 1", shapes.shell_sector(), 30 / 7, boundary=mirrors),
        *_followed(run, "torus 1, 0.4", shapes.torus_sector(), 5.0, boundary=mirrors),
    ]


def cheeger_anisotropic(run: Run) -> list[Check]:
    return [
        *_guaranteed(run, "square, ℓ¹", _square(), 4.0, anisotropy="l1"),
        *_guaranteed(run, "square, ℓ∞", _square(), 2 + math.sqrt(2), anisotropy="linf"),
        *_guaranteed(run, "square, elliptic", _square(), HALF_SQUARE, anisotropy=[[4, 0], [0, 1]]),
        *_followed(run, "disc, ℓ¹", shapes.disc(), 2.4754145, anisotropy="l1"),
    ]


def cheeger_second(run: Run) -> list[Check]:
    """For the square and the disc, two halves are the best pair that is known."""

    def upper(mesh: Any, **settings: Any) -> float:
        return float(run("one_laplacian", mesh, index=2, **settings).results["upper_bound"])

    return [
        _one_sided("two separate squares", upper(_square() + _square().translated([2, 0])), SQUARE, 1e-3),
        Check("square", upper(_square()), HALF_SQUARE, 1e-3),
        Check("disc", upper(shapes.disc(), refine=3), 3.1542898, 1e-3),
    ]


def cheeger_cut_square(run: Run) -> list[Check]:
    """The eigenvalue is 2, and the error allowed halves with the cells.

    No order is fitted: each of the many nearly straight cuts is a local minimum, and the starts may reach any of them.
    """
    results = [run("cheeger_cut", "square.msh", refine=level, starts=4).results for level in range(2)]
    values = [result["eigenvalue"] for result in results]
    return [
        Check("eigenvalue", values[0], 2, 0.03),
        Check("eigenvalue, refined once", values[1], 2, 0.015),
        Check("meshes on which it lies above", sum(value > 2 for value in values), len(values), 0),
        _one_sided("ratio of the set", results[0]["upper_bound"], 2, 1e-4),
    ]


def cheeger_cut_ratios(run: Run) -> list[Check]:
    """The curved ones are off by about as much as their polygons' measures."""

    def ratio(mesh: Any, refine: int) -> float:
        return float(run("cheeger_cut", mesh, refine=refine, starts=4).results["upper_bound"])

    return [
        Check("disc", ratio(shapes.disc(), 2), 4 / math.pi, 2e-3),
        Check("ellipse 2, 1", ratio(shapes.disc(2), 2), 2 / math.pi, 2e-3),
        Check("ball", ratio(shapes.ball(), 1), 1.5, 1e-2),
        _one_sided("bow-tie", ratio(shapes.bow_tie(), 0), 2 / 7, 1e-4),
    ]


def p_laplacian_disc(run: Run, p: float, exact: float) -> list[Check]:
    """The exact eigenvalues come from shooting on the radial equation."""
    values = [run("p_laplacian", MeshTri.init_circle(level), p=p).energy for level in (3, 4, 5)]
    return [
        Check("order of the eigenvalue", order([value - exact for value in values]), 2, 0.15),
        Check("eigenvalue, extrapolated", (4 * values[-1] - values[-2]) / 3, exact, 2e-4),
    ]


def p_laplacian_extremes(run: Run) -> list[Check]:
    """λ^(1/p), from above. Toward either end of p, u has a jump or a tip, and the error is of the first order."""
    disc = {
        1.01: 2.094730,
        6: 26.82320,
        10: 60.71566,
        20: 1.3033390**20,
        50: 1.1497948**50,
        100: 1.0865501**100,
    }

    def checks(
        name: str, mesh: Any, refine: int, reach: float, values: dict[float, float]
    ) -> Iterator[Check]:
        for p, exact in values.items():
            root = run("p_laplacian", mesh, p=p, refine=refine).results["eigenvalue_root"]
            yield _one_sided(f"{name}, p = {p}", root, exact ** (1 / p), reach)

    return [
        *checks("disc", shapes.disc(), 4, 0.01, disc),
        *checks("ball", shapes.ball(is_graded=True), 2, 0.03, {1.01: 3.142290, 1.1: 3.871551}),
        *checks("ball", shapes.ball(), 2, 0.03, {10: 215.4396}),
    ]


def p_laplacian_second(run: Run) -> list[Check]:
    """The second eigenfunction of the rectangle 2 × 1 is the first of each of its two squares."""
    values = [run("p_laplacian", rectangle(1, 1, n, n), p=2, index=2).energy for n in (8, 16, 32)]
    exact = 5 * math.pi**2
    halves = [
        Check(
            f"2 × 1 against its half, p = {p}",
            run("p_laplacian", rectangle(2, 1, 48, 24), p=p, index=2).results["eigenvalue_root"],
            run("p_laplacian", rectangle(1, 1, 24, 24), p=p).results["eigenvalue_root"],
            2e-3,
        )
        for p in (1.5, 4)
    ]
    return [
        Check("order of the eigenvalue, p = 2", order([value - exact for value in values]), 2, 0.15),
        Check("eigenvalue, extrapolated", (4 * values[-1] - values[-2]) / 3, exact, 2e-4),
        *halves,
    ]


CASES: dict[str, Callable[[Run], list[Check]]] = {
    **{
        case.__name__: case
        for case in (
            cheeger_square,
            cheeger_polygons,
            cheeger_weights,
            cheeger_walls,
            cheeger_curved,
            cheeger_solids,
            cheeger_anisotropic,
            cheeger_second,
            cheeger_cut_square,
            cheeger_cut_ratios,
            p_laplacian_extremes,
            p_laplacian_second,
        )
    },
    **{
        f"p_laplacian_{p}": partial(p_laplacian_disc, p=p, exact=exact)
        for p, exact in {1.1: 2.568869, 1.5: 4.017795, 2: 5.783186, 3: 9.831498, 4: 14.681640}.items()
    },
}

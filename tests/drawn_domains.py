"""Seeded plane domains whose Cheeger constants are known, on even, graded and stretched meshes.

The judge is the inner Cheeger formula, and shares no code with fevar. For a domain without a narrow neck, h = 1/r,
where the points that are farther than r from the boundary have the area πr². For an anisotropic perimeter, each side
moves in by r·φ(n), and the area of the Wulff shape takes the place of π.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import skfem
from scipy.optimize import brentq
from scipy.spatial import ConvexHull, Delaunay

import fevar

SLACK = 1e-11  # the judge's own rounding


class Drawn(NamedTuple):
    family: str
    mesh: skfem.MeshTri
    constant: float
    settings: dict = {}  # noqa: RUF012


def convex_cheeger(corners, norm=np.linalg.norm, wulff_area=math.pi):
    hull = ConvexHull(corners)

    def excess(radius):
        polygon = list(corners[hull.vertices])
        for *normal, offset in hull.equations:
            depths = [-(point @ normal + offset) - radius * norm(normal) for point in polygon]
            sides = list(zip(polygon, polygon[1:] + polygon[:1], depths, depths[1:] + depths[:1]))
            polygon = []
            for a, b, da, db in sides:
                polygon += [a] * bool(da >= 0) + ([a + (b - a) * da / (da - db)] if da * db < 0 else [])
        area = sum(a[0] * b[1] - a[1] * b[0] for a, b in zip(polygon, polygon[1:] + polygon[:1])) / 2
        return area - wulff_area * radius**2

    return 1 / brentq(excess, 0, math.sqrt(hull.volume / wulff_area), xtol=1e-15)


def rectangle_cheeger(width, height):
    return convex_cheeger(np.array([[0, 0], [width, 0], [width, height], [0, height]], dtype=float))


def chamber_cheeger(width, height, neck):
    """A rectangle with a narrow mouth in a side. The inner set has a cusp toward it, between two arcs."""

    def excess(r):
        cusp = neck * r - neck / 2 * math.sqrt(r**2 - neck**2 / 4) - r**2 * math.asin(neck / (2 * r))
        return (width - 2 * r) * (height - 2 * r) + cusp - math.pi * r**2

    return 1 / brentq(excess, neck / 2, min(width, height) / 2, xtol=1e-15)


def robin_rectangle_cheeger(width, height, weight):
    """Arcs cut the corners, and meet the sides at the angle arccos β; or none does, if β ≤ 1/√2."""
    sweep = max(math.pi / 2 - 2 * math.acos(weight), 0)
    leg = math.sqrt(2) * math.sin(sweep / 2)  # of a cut corner, for the radius 1
    lost_area, lost_length = leg**2 / 2 - (sweep - math.sin(sweep)) / 2, 2 * weight * leg - sweep

    def excess(r):
        perimeter = 2 * weight * (width + height) - 4 * r * lost_length
        return r * perimeter - (width * height - 4 * r**2 * lost_area)

    return 1 / brentq(excess, 0, min(width, height) / (2 * leg) if leg else 1e9, xtol=1e-15)


def _lines(random, low, high, size):
    """Even, or graded by up to 20 toward one end."""
    count = max(round((high - low) / size), 1)
    steps = np.geomspace(1, random.choice([1, 1, 5, 20, 1 / 5, 1 / 20]), count)
    return np.r_[low + (high - low) * (np.cumsum(steps) - steps) / steps.sum(), high]


def _grid(random, xs, ys, size):
    """Its lines include the given ones. The cells may be stretched by up to 8."""
    sizes = size * random.choice([1, 1, 3, 8]) ** (np.array([0.5, -0.5]) * random.choice([-1, 1]))
    axes = [
        np.unique(np.concatenate([_lines(random, low, high, step) for low, high in pairwise(marks)]))
        for marks, step in zip((xs, ys), sizes)
    ]
    return skfem.MeshTri.init_tensor(*axes)


def _size(random):
    return random.choice([0.25, 0.12, 0.06, 0.03, 0.015])


def _turned(random, mesh):
    angle, scale = random.uniform(0, 2 * np.pi), 10.0 ** random.integers(-3, 4)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return skfem.MeshTri(scale * (turn @ mesh.p + random.uniform(-3, 3, (2, 1))), mesh.t), scale


def _convex_mesh(random):
    """A coarse triangulation that is refined, in places further, and then stretched."""
    count = random.choice([3, 4, 5, 7, 12, 30])
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.7, count)) / count
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.vstack([corners, corners.mean(axis=0)])
    mesh = skfem.MeshTri(points.T.copy(), Delaunay(points).simplices.T.copy()).refined(
        int(random.integers(1, 5))
    )
    for _ in range(random.choice([0, 0, 3, 6])):
        distances = np.linalg.norm(mesh.p[:, mesh.t].mean(axis=1).T - corners[0], axis=1)
        mesh = mesh.refined(np.argsort(distances)[:20])
    stretch = np.array([random.choice([1, 1, 2, 6]), 1])
    return skfem.MeshTri(mesh.p * stretch[:, None], mesh.t), corners * stretch


def convex(random):
    mesh, corners = _convex_mesh(random)
    mesh, scale = _turned(random, mesh)
    return mesh, convex_cheeger(corners) / scale


def strip(random):
    """Of width 1, along a broken line. At each bend, the inner set is rounded about the re-entrant corner."""
    count = random.integers(1, 6)
    lengths, bends = random.uniform(2, 4, count), random.uniform(-0.6, 0.6, count - 1) * (1 + (count < 3))
    directions = np.exp(1j * np.cumsum(np.r_[0, bends]))
    stations = np.r_[0, np.cumsum(lengths)]
    spine = np.r_[0, np.cumsum(lengths * directions)]
    mitres = (
        1j * np.r_[directions[0], directions[:-1] * np.exp(0.5j * bends) / np.cos(bends / 2), directions[-1]]
    )
    grid = _grid(random, stations, [-0.5, 0.5], 2 * _size(random))
    places = np.interp(grid.p[0], stations, spine) + grid.p[1] * np.interp(grid.p[0], stations, mitres)
    rounded = (np.tan(np.abs(bends) / 2) - np.abs(bends) / 2).sum()
    radius = brentq(
        lambda r: (stations[-1] - 2 * r) * (1 - 2 * r) + (rounded - math.pi) * r**2, 0, 0.5, xtol=1e-15
    )
    mesh, scale = _turned(random, skfem.MeshTri(np.array([places.real, places.imag]), grid.t))
    return mesh, 1 / (radius * scale)


def chambers(random):
    """Two rectangles whose constants may be close, with a neck between them or apart."""
    neck, gap = random.uniform(0.05, 0.25), random.uniform(0.3, 0.8)
    first = np.array([random.uniform(1, 1.5), 1.0])
    second = first * (1 + random.choice([0, 1e-3, 0.01, 0.03, 0.2]) * random.choice([-1, 1]))
    is_joined = random.random() < 0.7

    def box(xs, height):
        return _grid(random, xs, [-height / 2, height / 2], _size(random))

    if is_joined:
        heights = sorted({neck / 2, first[1] / 2, second[1] / 2})
        grid = _grid(
            random, [-first[0], 0, gap, gap + second[0]], [*-np.array(heights[::-1]), *heights], _size(random)
        )
        x, y = grid.p[:, grid.t].mean(axis=1)
        mesh = grid.restrict(
            np.flatnonzero(np.abs(y) < np.select([x < 0, x > gap], [first[1], second[1]], neck) / 2)
        )
        constant = min(chamber_cheeger(*sides, neck) for sides in (first, second))
    else:
        mesh = box([-first[0], 0], first[1]) + box([gap, gap + second[0]], second[1])
        constant = min(rectangle_cheeger(*sides) for sides in (first, second))
    mesh, scale = _turned(random, mesh)
    return mesh, constant / scale


def anisotropic(random):
    mesh, corners = _convex_mesh(random)
    root = random.uniform(-1, 1, (2, 2)) + 1.5 * np.eye(2)
    given, norm, area = [
        ("l1", lambda n: np.abs(n).sum(), 4),
        ("linf", lambda n: np.abs(n).max(), 2),
        ((root.T @ root).tolist(), lambda n: np.linalg.norm(root @ n), math.pi * abs(np.linalg.det(root))),
    ][random.integers(3)]
    return mesh, convex_cheeger(corners, norm, area), {"anisotropy": given}


def walls(random):
    """A free side is a mirror."""
    width, kind = random.uniform(1, 3), random.integers(3)
    mesh = _grid(random, [0, width], [0, 1], _size(random))
    if kind == 0:
        weight = random.uniform(0.2, 1)
        return mesh, robin_rectangle_cheeger(width, 1, weight), {"boundary": {"weight": weight}}
    free = [{"on": side, "weight": 0} for side in ("x < 1e-9", "y < 1e-9")[:kind]]
    return mesh, rectangle_cheeger(2 * width, kind), {"boundary": free}


def weighted(random):
    """f or g jumps at an inner rectangle, so that the set keeps to that. Or g = 1 + c·x², with three free sides."""
    low, high = random.uniform(0.1, 0.4, 2), random.uniform(0.7, 0.95, 2)
    mesh = _grid(random, [0, low[0], high[0], 1], [0, low[1], high[1], 1], _size(random))
    factor, kind = float(10 ** random.uniform(-3, 3)), random.integers(3)
    if kind == 2:  # the sets x < t have the ratio (1 + c·t²)/t, and z = (x·h, 0) proves the least
        c = random.uniform(2, 20)
        free = [{"weight": 0}, {"on": "x > 1 - 1e-9"}]
        return (
            mesh,
            2 * math.sqrt(c) * factor,
            {"perimeter_weight": f"{factor}*(1 + {c}*x^2)", "boundary": free},
        )
    inside = f"{low[0]} < x < {high[0]} and {low[1]} < y < {high[1]}"
    settings = {"volume_weight": f"where({inside}, {factor}, 0)"}
    settings |= {"perimeter_weight": f"where({inside}, 1, 3)"} if kind else {}
    return mesh, rectangle_cheeger(*(high - low)) / factor, settings


PLAIN_FAMILIES, WEIGHTED_FAMILIES = (convex, strip, chambers), (anisotropic, walls, weighted)


def drawn(seed, families=PLAIN_FAMILIES):
    family = families[seed % len(families)]
    return Drawn(family.__name__, *family(np.random.default_rng(seed)))


def judged(seed, families=PLAIN_FAMILIES, bracket=None):
    """The verdict, and the solution. Weights that are sampled may move the bracket by the width that was asked for."""
    case, goal = drawn(seed, families), bracket or 3e-3
    solution = fevar.run({"model": "one_laplacian", **case.settings}, case.mesh, bracket=bracket)
    lower, upper = solution.results["lower_bound"], solution.results["upper_bound"]
    slack = goal if "^" in case.settings.get("perimeter_weight", "") else SLACK
    if not lower * (1 - slack) <= case.constant <= upper * (1 + slack):
        return "false", solution
    if solution.status != "converged":
        return solution.status, solution
    return ("closed" if upper - lower <= goal * lower else "wide"), solution

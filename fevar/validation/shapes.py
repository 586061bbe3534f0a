"""Small meshes of shapes whose Cheeger constants are known. Those with curved sides are of the second order."""

import math
from collections.abc import Callable

import numpy as np
import skfem

from fevar.arrays import Array
from fevar.validation.exact import rectangle
from fevar.validation.meshes import mapped

GRADING = 0.6  # the cells at the surface are thinner by this share


def disc(width: float = 1.0) -> skfem.Mesh:
    """With a `width`, the ellipse with that half axis along x."""
    circle = skfem.MeshTri2.init_circle(2)
    return skfem.MeshTri2(circle.doflocs * [[width], [1]], circle.t)


def ball(is_graded: bool = False) -> skfem.Mesh:
    """A graded one has thin cells at its surface, for a boundary layer."""
    even = skfem.MeshTet2.init_ball(2)
    return skfem.MeshTet2(
        even.doflocs * (1 + GRADING * is_graded * (1 - np.linalg.norm(even.doflocs, axis=0))), even.t
    )


def polygon(corners: list[tuple[float, float]], refinements: int = 3) -> skfem.MeshTri:
    """It is star-shaped about the mean of its corners."""
    count, around = len(corners), np.arange(len(corners))
    points = np.vstack([corners, np.mean(corners, axis=0)]).T.copy()
    return skfem.MeshTri(points, np.array([around, np.roll(around, -1), np.full(count, count)])).refined(
        refinements
    )


def stadium() -> skfem.Mesh:
    """A 2 × 2 square between two half discs."""

    def radius(x: Array, y: Array) -> Array:
        return np.where(np.abs(x) > np.abs(y), 2 * np.abs(x), 1 / np.maximum(np.abs(y), np.abs(x)))

    return _inflated([(2, 0), (1, 1), (-1, 1), (-2, 0), (-1, -1), (1, -1)], radius)


def reuleaux_triangle() -> skfem.Mesh:
    """Of width 1: what three unit discs about its corners have in common."""
    corners = [(math.cos(turn) / 3**0.5, math.sin(turn) / 3**0.5) for turn in np.arange(3) * 2 * math.pi / 3]

    def radius(x: Array, y: Array) -> Array:
        toward = np.array(corners) @ [x, y]
        return (toward + np.sqrt(toward**2 + 2 / 3)).min(axis=0)

    return _inflated(corners, radius)


def half_annulus(inner: float, outer: float) -> skfem.Mesh:
    return mapped(
        rectangle(math.pi, outer - inner, 16, 2),
        2,
        lambda x: (inner + x[1]) * np.array([np.cos(x[0]), np.sin(x[0])]),
    )


def bow_tie() -> skfem.Mesh:
    """Its neck is 0.2 wide, and each wing has the area 0.7."""
    return mapped(
        rectangle(2, 2, 24, 12, centred=True), 1, lambda x: np.array([x[0], x[1] * (0.1 + abs(x[0]) / 2)])
    )


def shell_sector() -> skfem.Mesh:
    """The part of the shell 0.5 < r < 1 with 0 < x, y < z. Its plane `sides` are mirrors of the whole."""

    def onto_shell(x: Array) -> Array:
        return (
            (1 + x[2]) / 2 * np.array([x[0], x[1], np.ones_like(x[2])]) / np.sqrt(1 + x[0] ** 2 + x[1] ** 2)
        )

    return _bent_box((3, 3, 2), [0, 1], onto_shell)


def torus_sector() -> skfem.Mesh:
    """Half a radian of the torus with the radii 1 and 0.4. Its two ends, the `sides`, are mirrors of the whole."""

    def onto_torus(x: Array) -> Array:
        a, b = 2 * x[1:] - 1
        across, up = 1 + 0.4 * a * np.sqrt(1 - b**2 / 2), 0.4 * b * np.sqrt(1 - a**2 / 2)
        return np.array([across * np.cos(x[0] / 2), across * np.sin(x[0] / 2), up])

    return _bent_box((2, 4, 4), [0], onto_torus)


def _inflated(corners: list[tuple[float, float]], radius: Callable[[Array, Array], Array]) -> skfem.Mesh:
    """A convex polygon round the origin, drawn out along each ray to the `radius` for that direction."""
    sides = np.array([np.linalg.solve([a, b], [1, 1]) for a, b in zip(corners, corners[1:] + corners[:1])])

    def drawn_out(x: Array) -> Array:
        turns = np.arctan2(x[1], x[0])
        rays = np.array([np.cos(turns), np.sin(turns)])
        return rays * radius(*rays) * (sides @ x).max(axis=0)

    return mapped(polygon(corners, 2), 2, drawn_out)


def _bent_box(counts: tuple[int, int, int], mirrored: list[int], to: Callable[[Array], Array]) -> skfem.Mesh:
    """The image of the unit cube. Its faces across the `mirrored` axes are named `sides`."""
    box = skfem.MeshTet.init_tensor(*(np.linspace(0, 1, count + 1) for count in counts))
    sides = box.facets_satisfying(lambda x: np.isin(x[mirrored], (0, 1)).any(axis=0), boundaries_only=True)
    return skfem.MeshTet2(to(skfem.MeshTet2.from_mesh(box).doflocs), box.t).with_boundaries({"sides": sides})

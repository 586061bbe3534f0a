"""The obstacles beside a deformed body.

Displacements are drawn magnified, so the gaps are too: the obstacle's surface is drawn at that many times its
distance from each deformed node. It then touches the body just where it really does. A plane stays flat. At
large deformation all is to scale, and a circle that is smaller than the body is drawn whole.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fevar.arrays import Array
from fevar.fem.mesh import Mesh
from fevar.models.step import ObstacleView, Step

FILL, EDGE = "0.85", "0.45"
REACH, THICKNESS = (
    0.12,
    0.05,
)  # of the mesh's diameter: a curved obstacle's greatest gap, and the fill's depth
ONE_SIDED = 0.9  # the least length of the mean of its normals
FACING = 0.1  # the least cosine between a facet's normal and the way to the obstacle


def draw_in_plane(axes: Any, step: Step, deformed: Array, factor: float) -> None:
    in_parts = []
    for view in step.obstacles:
        if view.ball and 2 * view.ball[1] < step.mesh.diameter:
            axes.add_patch(
                Circle(tuple(view.ball[0]), view.ball[1], facecolor=FILL, edgecolor=EDGE, zorder=-1)
            )
        else:
            in_parts.append(view)
    for surface, normals in _surfaces(step.mesh, in_parts, deformed, factor):
        behind = _behind(surface, normals, THICKNESS * step.mesh.diameter)
        strips = list(np.concatenate([surface, behind[:, ::-1]], axis=1))
        axes.add_collection(PolyCollection(strips, color=FILL, linewidth=0.3, zorder=-1))
        axes.add_collection(LineCollection(list(surface), color=EDGE, linewidth=1, zorder=-1))
    axes.autoscale_view()


def draw_in_space(axes: Any, step: Step, deformed: Array, factor: float) -> Array:
    """Translucent, so that the body shows through. It returns the points that it has drawn."""
    triangles = [surface for surface, _ in _surfaces(step.mesh, step.obstacles, deformed, factor)]
    for surface in triangles:
        axes.add_collection3d(Poly3DCollection(surface, facecolors=EDGE, linewidths=0, alpha=0.45, zorder=2))
    return np.concatenate([np.zeros((0, 3, 3)), *triangles]).reshape(-1, 3)


def _surfaces(
    mesh: Mesh, views: Sequence[ObstacleView], deformed: Array, factor: float
) -> Iterator[tuple[Array, Array]]:
    """For each obstacle, the corners of the facets that show it, and its normals there."""
    for view in views:
        gaps, normals = np.full(len(deformed), np.inf), np.zeros_like(deformed)
        gaps[view.nodes], normals[view.nodes] = factor * view.gaps, view.normals
        is_flat = not np.ptp(view.normals, axis=0).any()
        reach = gaps[view.nodes].max() if is_flat else max(REACH * mesh.diameter, 2 * gaps.min())
        facets = mesh.boundary[(gaps[mesh.boundary] <= reach).all(axis=1)]
        outward = mesh.facet_normals(facets) / mesh.facet_measures(facets)[:, None]
        facets = facets[(outward * normals[facets].mean(axis=1)).sum(axis=1) < -FACING]
        if not len(facets):
            continue
        if is_flat:  # and so it stays, whatever the body's shape
            heights, nearest = deformed @ view.normals[0], view.nodes[view.gaps.argmin()]
            gaps = heights - min(heights[nearest] - gaps[nearest], heights[facets].min())
        yield deformed[facets] - gaps[facets, None] * normals[facets], normals[facets]


def _behind(surface: Array, normals: Array, depth: float) -> Array:
    """The back of the fill: flat for an obstacle on one side of the body, and else parallel to its surface."""
    mean = normals.mean(axis=(0, 1))
    if np.linalg.norm(mean) < ONE_SIDED:
        return surface - depth * normals
    mean /= np.linalg.norm(mean)
    heights = surface @ mean
    return surface - (heights - heights.min() + depth)[:, :, None] * mean

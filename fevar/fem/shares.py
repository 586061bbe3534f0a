"""What each node gets of something that is spread evenly over a part of the mesh."""

import numpy as np

from fevar.arrays import Array
from fevar.fem.node_groups import is_point
from fevar.fem.quadratic import nodes_of
from fevar.fem.selection import Selection
from fevar.fem.space import Space

_SIMPSON = np.array([1, 1, 4]) / 6  # the shares of a quadratic edge's ends and middle


def even_shares(selection: Selection, space: Space) -> Array:
    """For all nodes. They add up to 1."""
    mesh, shares = space.mesh, np.zeros(len(space.points))
    if (group := selection.node_group(mesh)) is not None:
        shares = _along_edges(group, space)
    else:
        is_region = selection.is_region(mesh)
        patch = space.cells(selection.cells(mesh)) if is_region else space.facets(selection.facets(mesh))
        shares[patch.used] = patch.node_integrals()
    return shares / shares.sum()


def _along_edges(group: Array, space: Space) -> Array:
    """By length. A group that has single points is shared among the vertices that the user's mesh has in it."""
    mesh, count = space.mesh, len(space.points)
    if is_point(group).any():
        return 1.0 * np.isin(np.arange(count), group[group < len(mesh.given.points)])
    nodes = nodes_of(mesh, group)
    points = space.points[nodes]
    if mesh.order == 1:
        return np.bincount(
            nodes.ravel(), np.repeat(np.linalg.norm(points[:, 0] - points[:, 1], axis=1), 2), count
        )
    lengths = np.linalg.norm(points[:, :2] - points[:, 2:], axis=2).sum(axis=1)
    return np.bincount(nodes.ravel(), np.outer(lengths, _SIMPSON).ravel(), count)

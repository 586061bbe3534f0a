"""The nodes and shape functions of a mesh of order 1 or 2, whose cells may be curved."""

from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import skfem

from fevar.arrays import Array
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.quadrature import positive_rule
from fevar.fem.topology import edge_ends, edge_keys

_ELEMENTS: dict[int, Any] = {
    1: (skfem.ElementLineP1, skfem.ElementLineP2),
    2: (skfem.ElementTriP1, skfem.ElementTriP2),
    3: (skfem.ElementTetP1, skfem.ElementTetP2),
}
# The edges in the order of scikit-fem and VTK, as places in the order 01, 02, ….
_EDGE_ORDER = {2: [0], 3: [0, 2, 1], 4: [0, 3, 1, 2, 4, 5]}
# The halves of a segment, the quarters of a triangle and the eighths of a tetrahedron, by its corners and then the
# middles of its edges.
LINEAR_PARTS = {
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    4: [
        [0, 4, 6, 7],
        [4, 1, 5, 8],
        [6, 5, 2, 9],
        [7, 8, 9, 3],
        [4, 9, 5, 6],
        [4, 9, 6, 7],
        [4, 9, 7, 8],
        [4, 9, 8, 5],
    ],
}
FOLD_DEGREE = 4  # of the rule at whose points a curved cell's Jacobian must be positive


def node_points(mesh: Mesh) -> Array:
    """The vertices, and at order 2 the middle of each edge."""
    if mesh.order == 1:
        return mesh.points
    first, second = edge_ends(mesh.edges)
    middles = (mesh.points[first] + mesh.points[second]) / 2
    return np.concatenate([mesh.points, middles + mesh.bends.at(mesh.edges) if mesh.bends else middles])


def nodes_of(mesh: Mesh, simplices: Array) -> Array:
    """The nodes of some cells or facets, in VTK's order."""
    if mesh.order == 1:
        return simplices
    keys = edge_keys(simplices)[:, _EDGE_ORDER[simplices.shape[1]]]
    return np.hstack([simplices, len(mesh.points) + np.searchsorted(mesh.edges, keys)])


@cache
def local_edges(corners: int) -> Array:
    """The two corners of each of a simplex's edge nodes."""
    return np.array(list(combinations(range(corners), 2)))[_EDGE_ORDER[corners]]


def node_places(corners: int) -> Array:
    """The barycentric coordinates of a simplex's corners, and of the middles of its edges."""
    return np.vstack([np.eye(corners), np.eye(corners)[local_edges(corners)].mean(axis=1)])


def shape_functions(places: Array, order: int = 2) -> tuple[Array, Array]:
    """At (dimension, points) reference places: values (nodes, points) and slopes (nodes, dimension, points)."""
    element = _ELEMENTS[len(places)][order - 1]()
    values, slopes = zip(*(element.lbasis(places, node) for node in range(len(element.doflocs))))
    return np.array(values), np.array(slopes)


def unfolded(mesh: Mesh) -> Mesh:
    """The mesh with straight edges on each cell that its curved ones fold, and a warning if there is any."""
    slopes = shape_functions(positive_rule(mesh.dimension, FOLD_DEGREE)[0])[1]
    straightened = np.zeros(0, dtype=int)
    while mesh.bends:
        curved = np.flatnonzero(np.isin(edge_keys(mesh.cells), mesh.bends.keys).any(axis=1))
        nodes = node_points(mesh)[nodes_of(mesh, mesh.cells[curved])]
        folded = curved[(np.linalg.det(np.einsum("cnd,nkq->cqdk", nodes, slopes)) <= 0).any(axis=1)]
        if not len(folded):
            break
        straightened = np.r_[straightened, folded]
        mesh = replace(mesh, bends=mesh.bends.without(edge_keys(mesh.cells[folded])))
    if not len(straightened):
        return mesh
    place = describe_point(mesh.to_space(mesh.points[mesh.cells[straightened[0]]].mean(axis=0)))
    warning = (
        f"Curved edges fold {len(straightened):,} cell(s), one of them at {place}, and were made straight there. "
        "Mesh finer, or let the mesher optimise its higher-order cells."
    )
    return replace(mesh, warnings=(*mesh.warnings, warning))

"""The best upper bound near a given plane set: its contour's vertices slide along their edges.

With the nodes' signs fixed, perimeter − ratio·area is a sum of lengths plus a quadratic in the shares θ
of the cut edges that lie inside. A node that the contour runs into changes its sign for the next round.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.bounds.subsets import Subsets
from fevar.energy.constraints import bound
from fevar.energy.energy import Energy
from fevar.energy.laws import smooth
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.energy.terms import absolute, quadratic
from fevar.fem.cutting import Cut, cut
from fevar.fem.mesh import Mesh
from fevar.fem.topology import find_rows
from fevar.linalg import factorize

ROUNDS, PINNED = 100, 1e-3


def slid(subsets: Subsets, phi: Array, tol: float, minimise: Callable[[Energy, Array], Array]) -> Array:
    mesh, signs = subsets.space.mesh, np.where(phi > 0, 1.0, -1.0)
    least, idle = subsets.ratio(phi), 0
    for _ in range(ROUNDS):
        contour = cut(signs, mesh.cells)
        if idle == 2 or not len(contour.edges):
            break
        shares = minimise(_energy(mesh, contour, least), contour.shares)
        moved = _level_function(contour.edges, np.clip(shares, 1e-9, 1 - 1e-9), signs)
        ratio = subsets.ratio(moved)
        idle = 0 if ratio < least * (1 - tol) else idle + 1
        if ratio < least:
            phi, least = moved, ratio
        pinned = np.r_[contour.edges[shares < PINNED, 0], contour.edges[shares > 1 - PINNED, 1]]
        signs[np.unique(pinned)] *= -1
    return phi


def _energy(mesh: Mesh, contour: Cut, ratio: float) -> Energy:
    """Each edge runs from its inner node to its outer one, and each cut cell has two such edges."""
    count, pairs = len(contour.edges), contour.simplices.T
    starts, spans = mesh.points[contour.edges[:, 0]], np.diff(mesh.points[contour.edges], axis=1)[:, 0]

    def sample(dofs: Array, entries: Array, offset: Array, weights: Array) -> Sample:
        return Sample(Operator(dofs, entries, count), offset, weights, lambda: np.zeros((0, len(weights))))

    ones, no_offset = np.ones(pairs.shape[1]), np.zeros((1, 1))
    chords = sample(
        pairs, (spans[pairs] * [[[1]], [[-1]]]).transpose(2, 0, 1), np.subtract(*starts[pairs]).T, ones
    )
    on_wall = find_rows(contour.edges, mesh.boundary) >= 0
    both = sample(pairs, np.eye(2)[:, :, None] * ones, no_offset, ratio * mesh.volumes[contour.parents])
    # The inner share of a cell is θ₁θ₂ if its edges start at one node, and else 1 − (1 − θ₁)(1 − θ₂).
    wide = np.not_equal(*contour.edges[pairs, 0]) * 1.0
    sign = 1 - 2 * wide
    less_area = smooth(
        both,
        lambda t: -(sign * t[0] * t[1] + wide * (t[0] + t[1])),
        lambda t: -(sign * t[::-1] + wide),
        lambda t: -sign * (1 - np.eye(2))[:, :, None],
    )
    shares = sample(np.arange(count)[None], np.ones((1, 1, count)), no_offset, np.ones(count))
    return (
        absolute(chords)
        + quadratic(load=-np.linalg.norm(spans, axis=1) * on_wall)
        + less_area
        + bound(shares, 0, 1)
    )


def _level_function(edges: Array, shares: Array, signs: Array) -> Array:
    """Nodal values that vanish at the given shares: exactly so, unless the cut edges form a cycle."""
    nodes, local = np.unique(edges, return_inverse=True)
    steps = sparse.csr_array((np.tile([1.0, -1.0], len(edges)), local.ravel(), 2 * np.arange(len(edges) + 1)))
    normal = steps.T @ steps + 1e-12 * sparse.eye_array(len(nodes))
    logarithms = factorize(normal)(steps.T @ np.log(shares / (1 - shares)))
    phi = signs.copy()
    phi[nodes] *= np.exp(np.clip(logarithms, -100, 100))
    return phi

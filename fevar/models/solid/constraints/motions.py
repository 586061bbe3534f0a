"""The motions that strain nothing and that the constraints allow."""

from collections.abc import Callable, Sequence

import numpy as np

from fevar.arrays import Array
from fevar.fem.elasticity import axial_motion, rigid_motions
from fevar.fem.quadratic import nodes_of
from fevar.fem.space import Space
from fevar.fem.topology import pieces
from fevar.models import free_motions
from fevar.models.solid.constraints.bolts import Bolt
from fevar.models.solid.constraints.stage import Constraints
from fevar.models.solid.parameters import CONSTRAINTS
from fevar.newton.drift import null_space


def unfixed_motions(constraints: Constraints, of_nodal: Callable[[Array], Array]) -> Array:
    """As rows, in the constraints' unknowns. `of_nodal` gives those from rows of nodal displacements.

    They are sought among the rigid motions of the pieces. A bolt that is being tightened may part a piece in two.
    """
    space, elimination = constraints.space, constraints.elimination
    motions_of = axial_motion if space.mesh.is_axisymmetric else rigid_motions
    loose = [bolt for bolt in constraints.bolts if constraints.free[bolt.dof]]
    is_plain = (np.einsum("nii->ni", elimination.held) == 1) & (elimination.hub_numbers < 0)[:, None]
    of_pieces = free_motions.motions_of_pieces(
        space.points, _pieces(space, loose), motions_of, ~is_plain.ravel()
    )
    nodal = np.pad(of_pieces, [(0, 0), (0, constraints.size - space.size)])
    dofs = [int(dof) for hub in constraints.hubs for dof in hub.dofs] + [bolt.dof for bolt in loose]
    nodal = np.vstack([nodal, *(np.eye(1, constraints.size, dof) for dof in dofs)])
    is_checked = ~constraints.free
    is_checked[: space.size] &= ~is_plain.ravel()
    if not (len(nodal) and is_checked.any()):
        return nodal
    motions = of_nodal(nodal)
    images = np.hstack(
        [motions[:, is_checked], *(_strained(bolt, nodal, space, motions_of) for bolt in loose)]
    )
    kept = null_space(images, CONSTRAINTS.exact * np.sqrt(images.shape[1]))
    return kept @ motions * constraints.free


def _pieces(space: Space, bolts: Sequence[Bolt]) -> Array:
    """The piece of each node, if each cell in the layers of these bolts falls into its two sides."""
    cells, halves = nodes_of(space.mesh, space.mesh.cells).copy(), []
    for bolt in bolts:
        layer = cells[bolt.cells]
        is_beyond = bolt.is_beyond[np.searchsorted(bolt.nodes, layer)]
        near, far = (
            np.where(side, layer, np.take_along_axis(layer, side.argmax(axis=1)[:, None], axis=1))
            for side in (~is_beyond, is_beyond)
        )
        cells[bolt.cells] = near
        halves.append(far)
    return pieces(np.vstack([cells, *halves]), len(space.points))[1]


def _strained(bolt: Bolt, nodal: Array, space: Space, motions_of: Callable[[Array], Array]) -> Array:
    """For each row of nodal displacements, by how much the bolt's layer does not move rigidly."""
    layer = nodal[:, : space.size].reshape(len(nodal), *space.points.shape)[:, bolt.nodes]
    layer = (layer + nodal[:, bolt.dof, None, None] * np.outer(bolt.is_beyond, bolt.axis)).reshape(
        len(nodal), -1
    )
    rigid = np.linalg.qr(motions_of(space.points[bolt.nodes]).reshape(-1, layer.shape[1]).T)[0]
    return layer - layer @ rigid @ rigid.T

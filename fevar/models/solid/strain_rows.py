"""Components of the strain as rows over the unknowns, each with the unknowns of its cell alone."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.operator import Operator
from fevar.models.solid.unknowns import Unknowns


def strain_operator(unknowns: Unknowns, tensors: Array, points: Array) -> Operator:
    """The strain's products with some 3 × 3 `tensors`, at `points` of the space's `slopes` with a row for each cell."""
    space, elimination, places = unknowns.space, unknowns.constraints.elimination, points.ravel()
    dimension, slopes = space.components, space.slopes.operator
    nodes = slopes.dofs[:, places]
    entries = np.einsum(
        "kij,jlp->klip", tensors[:, :dimension, :dimension], slopes.entries[:, :, places], order="C"
    )
    if space.mesh.is_axisymmetric:
        entries[:, :, 0] += tensors[:, 2, 2, None, None] * space.hoop.entries[:, :, places]
    further = _Further(len(tensors), points, dimension * nodes[0])
    for number, hub in enumerate(unknowns.constraints.hubs):
        is_on = elimination.hub_numbers[nodes] == number
        at = np.flatnonzero(is_on.any(axis=0))
        motions = (
            hub.motions[np.searchsorted(hub.nodes, nodes[:, at]) * is_on[:, at]] * is_on[:, at, None, None]
        )
        if elimination.turns is not None:  # a support may hold the hub askew
            motions = motions + motions @ elimination.turns[hub.dofs][:, hub.dofs].toarray()
        further.add(at, hub.dofs, np.einsum("klip,lpim->kmp", entries[..., at], motions))
    for bolt in unknowns.constraints.bolts:
        _, at, own = np.intersect1d(places, bolt.points, return_indices=True)
        jump = np.einsum("kij,i,jp->kp", tensors[:, :dimension, :dimension], bolt.axis, bolt.slopes[:, own])
        further.add(at, np.array([bolt.dof]), jump[:, None])
    if elimination.turns is not None:
        axes = elimination.axes(np.arange(len(space.points)))
        local, at = np.nonzero((axes != np.eye(dimension)).any(axis=(1, 2))[nodes])
        entries[:, local, :, at] = entries[:, local, :, at] @ axes[nodes[local, at]]
    dofs = (dimension * nodes[:, None] + np.arange(dimension)[:, None]).reshape(-1, len(places))
    entries = entries.reshape(len(tensors), -1, len(places))
    if len(further.dofs):
        dofs, entries = np.vstack([dofs, further.dofs]), np.hstack([entries, further.entries])
    return Operator(dofs, entries, unknowns.size)


class _Further:
    """The unknowns of hubs and bolts that some points have. The others repeat a `spare` one, with the entry 0."""

    def __init__(self, components: int, points: Array, spare: Array) -> None:
        self._spare, self._counts = spare, np.zeros(points.size, dtype=int)
        self.dofs, self.entries = (
            np.zeros((0, points.size), dtype=int),
            np.zeros((components, 0, points.size)),
        )

    def add(self, at: Array, dofs: Array, entries: Array) -> None:
        slots = self._counts[at] + np.arange(len(dofs))[:, None]
        if (missing := slots.max(initial=-1) + 1 - len(self.dofs)) > 0:
            self.dofs = np.vstack([self.dofs, np.tile(self._spare, (missing, 1))])
            self.entries = np.pad(self.entries, [(0, 0), (0, missing), (0, 0)])
        self.dofs[slots, at], self.entries[:, slots, at] = dofs[:, None], entries
        self._counts[at] += len(dofs)

"""Hubs that turn by any angle.

A hub's rotation is a vector θ, whose length is the angle. The change of unknowns moves each of its nodes by θ × arm,
as a small rotation would. The rest of the true motion is the value of that node's own unknowns, which are fixed.
"""

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from fevar.arrays import Array, Sparse
from fevar.models.solid.constraints.hubs import Hub
from fevar.models.solid.unknowns import Unknowns

DIFFERENCE = 1e-5  # in radians: central differences of a smooth function of θ then keep ten digits


class TurningHub:
    """All its vectors have three components. In a plane, θ lies along the third."""

    def __init__(self, hub: Hub, unknowns: Unknowns) -> None:
        space, dimension = unknowns.space, unknowns.space.components
        self.node_dofs, self.dofs, self._size = space.unknowns(hub.nodes).T, hub.dofs, unknowns.size
        self._arms, self._dimension = _in_space(space.points[hub.nodes] - hub.centre), dimension
        assert unknowns.basis is not None
        own = unknowns.basis[hub.dofs][:, hub.dofs].toarray()[dimension:] / hub.scales[-1]
        self._to_angle = own if dimension == 3 else np.outer(np.eye(3)[2], own[0])
        self._hub = hub

    def angle(self, x: Array) -> Array:
        return self._to_angle @ x[self.dofs]

    def rest(self, x: Array) -> Array:
        """Of each node's motion, beyond θ × arm."""
        angle = self.angle(x)
        turned = Rotation.from_rotvec(angle).apply(self._arms)
        return (turned - self._arms - np.cross(angle, self._arms))[:, : self._dimension]

    def following(self, x: Array) -> Sparse:
        """The derivative of that by the unknowns."""
        angle = self.angle(x)
        turned = Rotation.from_rotvec(angle).apply(self._arms)
        slopes = np.cross(_spin(angle).T, turned[:, None]) - np.cross(np.eye(3), self._arms[:, None])
        entries = slopes[:, :, : self._dimension].swapaxes(1, 2) @ self._to_angle
        return self._matrix(entries, self.node_dofs[:, :, None])

    def load_change(self, x: Array, t: float) -> Array:
        """The hub's moment keeps its direction in space. This is what that adds to the load on its unknowns."""
        moment = self._moment(t)
        return self._on_unknowns(_spin(self.angle(x)).T @ moment - moment)

    def lever_change(self, x: Array, forces: Array) -> Array:
        """What the true arms add to the moment of these forces on the nodes, as a force on the unknowns."""
        swing = Rotation.from_rotvec(self.angle(x)).apply(self._arms) - self._arms
        return self._on_unknowns(np.cross(swing, _in_space(forces[self.node_dofs])).sum(axis=0))

    def stiffness(self, x: Array, forces: Array, t: float) -> Sparse:
        """How the moment of these forces on the nodes, less the hub's own, changes as the hub turns under them."""
        on_nodes, moment = _in_space(forces[self.node_dofs]), self._moment(t)

        def unbalanced(angle: Array) -> Array:
            turned = Rotation.from_rotvec(angle).apply(self._arms)
            return _spin(angle).T @ (np.cross(turned, on_nodes).sum(axis=0) - moment)

        angle, steps = self.angle(x), DIFFERENCE * np.eye(3)
        slopes = np.array([unbalanced(angle + step) - unbalanced(angle - step) for step in steps]).T / (
            2 * DIFFERENCE
        )
        return self._matrix(self._to_angle.T @ slopes @ self._to_angle, self.dofs[:, None])

    def _moment(self, t: float) -> Array:
        moment = (self._hub.load(t) * self._hub.scales)[self._dimension :]
        return moment if self._dimension == 3 else moment[0] * np.eye(3)[2]

    def _on_unknowns(self, moment: Array) -> Array:
        force = np.zeros(self._size)
        force[self.dofs] = moment @ self._to_angle
        return force

    def _matrix(self, entries: Array, rows: Array) -> Sparse:
        """With the hub's unknowns as its columns."""
        rows, columns = np.broadcast_arrays(rows, self.dofs)
        return sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), (self._size,) * 2)


def _in_space(vectors: Array) -> Array:
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])


def _spin(angle: Array) -> Array:
    """The matrix from a change of θ to the small rotation in space that it makes."""
    size, cross = float(np.linalg.norm(angle)), np.cross(np.eye(3), angle)
    if size < DIFFERENCE:
        return np.eye(3) + cross / 2
    return (
        np.eye(3)
        + 2 * (np.sin(size / 2) / size) ** 2 * cross
        + (size - np.sin(size)) / size**3 * cross @ cross
    )

"""The unknowns of a load step: of the body, its hubs and bolts, the slip of corners, and obstacles' travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.fem.elasticity import displacement_gradient, nodal_forces
from fevar.fem.mesh import tangents
from fevar.fem.positive_basis import PositiveBasis, from_coefficients
from fevar.fem.topology import edge_ends
from fevar.models.solid.constraints.bolts import jumps, tensions
from fevar.models.solid.constraints.motions import unfixed_motions
from fevar.models.solid.constraints.stage import Constraints
from fevar.models.solid.parameters import GEOMETRY


@dataclass(frozen=True, eq=False)
class Guide:
    """The obstacle travels along the orthonormal `directions`, by the unknowns `dofs`."""

    directions: Array
    dofs: Array

    def travel(self, x: Array) -> Array:
        return x[self.dofs] @ self.directions


class Unknowns:
    """After the nodes of the constraints comes one for each elastic slip, and one for each guide.

    A node that is held in a corner cannot slip on one face without leaving the other. Its constraints would depend
    on each other, so its friction or tie acts through a stiff spring, whose stretch is an *elastic slip*.

    *Nodal* displacements and forces lie along the mesh's axes. The matrix `basis` gives those displacements from the
    unknowns, and is None if they are the same. To a solver this is a space: it has `points`, `diameter`, `mass` and
    `stiffness`.
    """

    def __init__(
        self, constraints: Constraints, forces: Sequence[Array | None] = (), corners: Sequence[int] = ()
    ) -> None:
        """`forces` has an entry for each obstacle: its force in each load step, or None.

        `corners` has the body's node for each elastic slip.
        """
        self.constraints, self.space = constraints, (space := constraints.space)
        self.diameter, self.corners = space.diameter, np.array(corners, dtype=int)
        self.size = self.first_guided = constraints.size + len(corners) * space.components
        self.guides: list[Guide | None] = []
        for force in forces:
            if force is None:
                self.guides.append(None)
            else:
                self.guides.append(Guide(directions := _span(force), self.size + np.arange(len(directions))))
                self.size += space.components
        self.free = self.padded(constraints.free)
        self.free[constraints.size : self.first_guided] = True
        for guide in filter(None, self.guides):
            self.free[guide.dofs] = True
        # The node of a hub, a bolt or a guide is tied to many. From the lowest corner, a dissection orders it last.
        self.points = np.tile(space.points.min(axis=0) - space.diameter, (self.size // space.components, 1))
        self.points[: len(space.points)] = space.points
        self.points[constraints.size // space.components :][: len(corners)] = space.points[self.corners]
        self.turning, self.basis, self._inverse = self._changes()
        self._from_coefficients: dict[tuple[PositiveBasis, ...], Sparse | None] = {}

    def _changes(self) -> tuple[Sparse | None, Sparse | None, Sparse | None]:
        """The turning of the axes, the whole change of the unknowns, and its inverse."""
        elimination, identity = self.constraints.elimination, sparse.eye_array(self.size, format="csr")
        turns, following = (
            None if matrix is None else _resized(matrix, self.size)
            for matrix in (elimination.turns, elimination.following)
        )
        turning = None if turns is None else identity + turns
        if following is None:
            return turning, turning, None if turning is None else sparse.csr_array(turning.T)
        axes = identity if turning is None else turning
        return turning, (identity + following) @ axes, sparse.csr_array(axes.T @ (identity - following))

    def padded(self, values: Array) -> Array:
        """Along the last axis, to the number of unknowns, with zeros."""
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, self.size - values.shape[-1])])

    def nodal(self, x: Array) -> Array:
        """The nodal displacements, of some unknowns or of each row of them."""
        return x if self.basis is None else (self.basis @ x.T).T

    def of_nodal(self, displacements: Array) -> Array:
        """The inverse of `nodal`. Those that are left out at the end are 0."""
        padded = self.padded(displacements)
        return padded if self._inverse is None else (self._inverse @ padded.T).T

    def with_hubs(self, nodal: Array) -> Array:
        """The unknowns for rows of nodal displacements, in which each hub follows its nodes."""
        nodal = self.padded(nodal)
        for hub in self.constraints.hubs:
            nodal[:, hub.dofs] = hub.fitted(nodal[:, : self.space.size])
        return self.of_nodal(nodal)

    def of_forces(self, nodal: Array) -> Array:
        """The forces on the unknowns, from nodal ones."""
        return self.padded(nodal) if self.basis is None else self.basis.T @ self.padded(nodal)

    def nodal_forces(self, forces: Array) -> Array:
        """The inverse of `of_forces`."""
        return forces if self._inverse is None else self._inverse.T @ forces

    def by_node(self, nodal: Array) -> Array:
        """The body's part of some nodal values, with a row for each node."""
        return nodal[: self.space.size].reshape(self.space.points.shape)

    def of_body(self, x: Array) -> Array:
        """Its displacement, with a row for each node."""
        return self.by_node(self.nodal(x))

    def displacement_gradient(self, x: Array) -> Array:
        """At the points of the space's `slopes`. The overlap in a bolt's cut does not count."""
        gradient, count = displacement_gradient(self.space, self.of_body(x)), self.space.components
        if bolts := self.constraints.bolts:
            gradient[:count, :count] += jumps(bolts, x, self.space)
        return gradient

    def forces_of_stress(self, weighted_stress: Array) -> Array:
        """The nodal forces of a stress at those points, times their weights."""
        forces, bolts = self.padded(nodal_forces(self.space, weighted_stress)), self.constraints.bolts
        forces[[bolt.dof for bolt in bolts]] = tensions(bolts, weighted_stress)
        return forces

    def composed(self, matrix: Sparse) -> Sparse:
        """A matrix that acts on the nodal displacements, as one that acts on the unknowns."""
        return matrix if self.basis is None else sparse.csr_array(matrix @ self.basis)

    def transformed(self, matrix: Sparse) -> Sparse:
        """The same for a symmetric matrix, on both sides."""
        if self.basis is not None:
            matrix = self.basis.T @ matrix @ self.basis
            matrix = (matrix + matrix.T) / 2
        return sparse.csr_array(matrix)

    def tangents(self, nodes: Array, normals: Array) -> Array:
        """Those of some normals at these nodes. If a support holds a node along the surface, one is its direction."""
        axes = self.constraints.elimination.axes(nodes)
        return np.einsum("nij,ajn->ain", axes, tangents(np.einsum("nij,ni->nj", axes, normals)))

    def without_travel(self, x: Array) -> Array:
        return np.where(np.arange(self.size) < self.first_guided, x, 0.0)

    @cached_property
    def unfixed_motions(self) -> Array:
        """The motions without strain that the constraints leave free, as the rows of a matrix."""
        size = self.constraints.size
        return self.padded(unfixed_motions(self.constraints, lambda nodal: self.of_nodal(nodal)[:, :size]))

    def from_coefficients(self, bases: tuple[PositiveBasis, ...]) -> Sparse | None:
        """The matrix to these unknowns from those that have the bases' coefficients in the place of nodal values."""
        if bases not in self._from_coefficients:
            change = from_coefficients(bases, len(self.points))
            by_axis = None if change is None else sparse.kron(change, sparse.eye_array(self.points.shape[1]))
            if by_axis is not None and self.turning is not None:
                by_axis = self.turning.T @ by_axis @ self.turning
            self._from_coefficients[bases] = by_axis
        return self._from_coefficients[bases]

    @cached_property
    def prolongation(self) -> Sparse | None:
        """From the unknowns at the vertices and after the body's to all, if the elements are quadratic."""
        space = self.space
        if space.order != 2:
            return None
        first, second = edge_ends(space.mesh.edges)
        vertices = sparse.eye_array(len(space.mesh.points), format="csr")
        of_body = sparse.vstack([vertices, (vertices[first] + vertices[second]) / 2])
        by_node = sparse.block_diag([of_body, sparse.eye_array(len(self.points) - len(space.points))])
        matrix = sparse.kron(by_node, sparse.eye_array(space.components), format="csr")
        if self.basis is None or self._inverse is None:
            return matrix
        is_linear = np.ones(self.size, dtype=bool)
        is_linear[space.mesh.points.size : space.size] = False
        middles = (
            sparse.diags_array(1.0 * ~is_linear)
            @ self._inverse
            @ matrix
            @ self.basis[is_linear][:, is_linear]
        )
        return sparse.csr_array(middles + sparse.eye_array(self.size, format="csr")[:, is_linear])

    @cached_property
    def mass(self) -> Sparse:
        return self._norm(self.space.mass)

    @cached_property
    def stiffness(self) -> Sparse:
        return self._norm(self.space.stiffness)

    def _norm(self, matrix: Sparse) -> Sparse:
        rest = sparse.eye_array(self.size - self.space.size) * matrix.diagonal().mean()
        return self.transformed(sparse.block_diag([matrix, rest], format="csr") if rest.shape[0] else matrix)


def _resized(matrix: Sparse, size: int) -> Sparse:
    matrix = matrix.copy()
    matrix.resize((size, size))
    return matrix


def _span(forces: Array) -> Array:
    """Orthonormal directions that span these forces."""
    _, sizes, directions = np.linalg.svd(forces, full_matrices=False)
    kept = directions[sizes > GEOMETRY.rounding * sizes[0]]
    return np.where(np.abs(kept) > GEOMETRY.rounding, kept, 0.0)

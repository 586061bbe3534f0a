"""The unknowns of a load step: the body's displacement, and the travel of each obstacle that a force drives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.forms import Form, Semidefinite
from fevar.fem.elasticity import Elasticity
from fevar.fem.space import Space
from fevar.fem.topology import edge_ends
from fevar.models.solid.parameters import GEOMETRY


@dataclass(frozen=True, eq=False)
class Guide:
    """The obstacle travels along the orthonormal `directions`, by the unknowns `dofs`."""

    directions: Array
    dofs: Array

    def travel(self, x: Array) -> Array:
        return x[self.dofs] @ self.directions


class Unknowns:
    """Each guide has a node of its own after the body's, whose spare unknowns are fixed.

    To a solver this is a space: it has `points`, `diameter`, `mass` and `stiffness`.
    """

    def __init__(self, space: Space, free: Array, forces: Sequence[Array | None]) -> None:
        """`forces` has an entry for each obstacle: its force in each load step, or None."""
        self.space, self.diameter, self.size = space, space.diameter, space.size
        self.guides: list[Guide | None] = []
        for force in forces:
            if force is None:
                self.guides.append(None)
            else:
                self.guides.append(Guide(directions := _span(force), self.size + np.arange(len(directions))))
                self.size += space.components
        self.free = self.padded(free)
        for guide in filter(None, self.guides):
            self.free[guide.dofs] = True
        # A guide's node is tied to its whole surface. From the lowest corner, a dissection orders it last.
        corners = np.tile(
            space.points.min(axis=0) - space.diameter, ((self.size - space.size) // space.components, 1)
        )
        self.points = np.concatenate([space.points, corners])

    def padded(self, values: Array) -> Array:
        """Along the last axis, from the body's unknowns to all, with zeros."""
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, self.size - self.space.size)])

    def of_body(self, x: Array) -> Array:
        """With a row for each node."""
        return x[: self.space.size].reshape(self.space.points.shape)

    def without_travel(self, x: Array) -> Array:
        return self.padded(x[: self.space.size])

    def form(self, elasticity: Elasticity) -> Form:
        return elasticity if self.size == self.space.size else _Padded(elasticity, self)

    @cached_property
    def prolongation(self) -> Sparse | None:
        """From the unknowns at the vertices and the guides to all, if the elements are quadratic."""
        space = self.space
        if space.order != 2:
            return None
        first, second = edge_ends(space.mesh.edges)
        vertices = sparse.eye_array(len(space.mesh.points), format="csr")
        of_body = sparse.vstack([vertices, (vertices[first] + vertices[second]) / 2])
        of_guides = sparse.eye_array(len(self.points) - len(space.points))
        by_node = sparse.block_diag([of_body, of_guides])
        return sparse.kron(by_node, sparse.eye_array(space.components), format="csr")

    @cached_property
    def mass(self) -> Sparse:
        return self._norm(self.space.mass)

    @cached_property
    def stiffness(self) -> Sparse:
        return self._norm(self.space.stiffness)

    def _norm(self, matrix: Sparse) -> Sparse:
        guided = sparse.eye_array(self.size - self.space.size) * matrix.diagonal().mean()
        return sparse.block_diag([matrix, guided], format="csr") if guided.shape[0] else matrix


@dataclass(frozen=True, eq=False)
class _Padded(Semidefinite):
    """The strain energy, as a function of all the unknowns."""

    body: Elasticity
    unknowns: Unknowns

    @cached_property
    def matrix(self) -> Sparse:
        matrix = self.body.matrix.copy()
        matrix.resize((self.unknowns.size,) * 2)
        return matrix

    def product(self, step: Array) -> Array:
        return self.unknowns.padded(self.body.product(step[: self.body.space.size]))

    def curvature(self, step: Array) -> float:
        return self.body.curvature(step[: self.body.space.size])


def _span(forces: Array) -> Array:
    """Orthonormal directions that span these forces."""
    _, sizes, directions = np.linalg.svd(forces, full_matrices=False)
    kept = directions[sizes > GEOMETRY.rounding * sizes[0]]
    return np.where(np.abs(kept) > GEOMETRY.rounding, kept, 0.0)

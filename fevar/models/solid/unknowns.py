"""The unknowns of a load step: the body's displacement, the elastic slip of corners, and the travel of obstacles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.forms import Form, Semidefinite
from fevar.fem.elasticity import Elasticity, axial_motion, rigid_motions
from fevar.fem.space import Space
from fevar.fem.topology import edge_ends
from fevar.models import free_motions
from fevar.models.solid.parameters import GEOMETRY, PAIRS


@dataclass(frozen=True, eq=False)
class Guide:
    """The obstacle travels along the orthonormal `directions`, by the unknowns `dofs`."""

    directions: Array
    dofs: Array

    def travel(self, x: Array) -> Array:
        return x[self.dofs] @ self.directions


class Unknowns:
    """After the body's nodes comes one for each elastic slip, and one for each guide, whose spare unknowns are fixed.

    A node that is held in a corner cannot slip on one face without leaving the other. Its constraints would depend
    on each other, so its friction or tie acts through a stiff spring, whose stretch is an *elastic slip*.

    To a solver this is a space: it has `points`, `diameter`, `mass` and `stiffness`.
    """

    def __init__(
        self, space: Space, free: Array, forces: Sequence[Array | None], corners: Sequence[int] = ()
    ) -> None:
        """`forces` has an entry for each obstacle: its force in each load step, or None.

        `corners` has the body's node for each elastic slip.
        """
        self.space, self.diameter, self.corners = space, space.diameter, np.array(corners, dtype=int)
        self.size = self.first_guided = space.size + len(corners) * space.components
        self.guides: list[Guide | None] = []
        for force in forces:
            if force is None:
                self.guides.append(None)
            else:
                self.guides.append(Guide(directions := _span(force), self.size + np.arange(len(directions))))
                self.size += space.components
        self.free = self.padded(free)
        self.free[space.size : self.first_guided] = True
        for guide in filter(None, self.guides):
            self.free[guide.dofs] = True
        # A guide's node is tied to its whole surface. From the lowest corner, a dissection orders it last.
        guided = np.tile(
            space.points.min(axis=0) - space.diameter,
            ((self.size - self.first_guided) // space.components, 1),
        )
        self.points = np.concatenate([space.points, space.points[self.corners], guided])

    def padded(self, values: Array) -> Array:
        """Along the last axis, from the body's unknowns to all, with zeros."""
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, self.size - self.space.size)])

    def of_body(self, x: Array) -> Array:
        """With a row for each node."""
        return x[: self.space.size].reshape(self.space.points.shape)

    def without_travel(self, x: Array) -> Array:
        return np.where(np.arange(self.size) < self.first_guided, x, 0.0)

    def form(self, elasticity: Elasticity) -> Form:
        return elasticity if self.size == self.space.size else _Padded(elasticity, self)

    @cached_property
    def unfixed_motions(self) -> Array:
        """The rigid motions of the body's parts that the supports leave free, as the rows of a matrix."""
        mesh = self.space.mesh
        motions_of = axial_motion if mesh.is_axisymmetric else rigid_motions
        return self.padded(free_motions.unfixed_motions(mesh, motions_of, self.free[: self.space.size]))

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
    def _springs(self) -> Array:
        """The stiffness of each unknown after the body's."""
        unknowns = self.unknowns
        at_corners = unknowns.of_body(self.body.diagonal)[unknowns.corners].mean(axis=1)
        springs = PAIRS.corner_spring * np.repeat(at_corners, unknowns.space.components)
        return np.pad(springs, (0, unknowns.size - unknowns.first_guided))

    @cached_property
    def matrix(self) -> Sparse:
        return sparse.block_diag([self.body.matrix, sparse.diags_array(self._springs)], format="csr")

    def product(self, step: Array) -> Array:
        of_body, rest = np.split(step, [self.body.space.size])
        return np.r_[self.body.product(of_body), self._springs * rest]

    def curvature(self, step: Array) -> float:
        of_body, rest = np.split(step, [self.body.space.size])
        return self.body.curvature(of_body) + float(self._springs @ rest**2)


def _span(forces: Array) -> Array:
    """Orthonormal directions that span these forces."""
    _, sizes, directions = np.linalg.svd(forces, full_matrices=False)
    kept = directions[sizes > GEOMETRY.rounding * sizes[0]]
    return np.where(np.abs(kept) > GEOMETRY.rounding, kept, 0.0)

"""The 1-Laplacian's quotient (∫g·φ(∇u) + ∫_∂Ω β·g·φ(n)·|u|) / ∫f·|u|, for linear elements."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.bounds.domain import Domain, near_corners
from fevar.energy.constraints import ball
from fevar.energy.energy import Energy
from fevar.energy.multipliers import Multipliers
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.energy.terms import absolute, linear
from fevar.fem.nodal import nodal_sample
from fevar.fem.space import Space
from fevar.linalg import Layout
from fevar.models.parameters import EIGEN
from fevar.models.solver import Norms
from fevar.newton.interface import Problem


class Quotient:
    """g is taken at the cells' centroids. The integrals of |u| have nodal weights.

    Attributes
    ----------
    masses, wall_weights
        Each node's weight in the denominator, and in the boundary term.
    """

    def __init__(self, space: Space, domain: Domain) -> None:
        mesh, weights = space.mesh, domain.weights
        self.space, self._anisotropy = space, domain.anisotropy
        self.masses = _masses(space, domain)
        self.tension = weights.perimeter_at(mesh, space.gradient.points.T)
        shares = domain.wall_tension * domain.wall_areas / mesh.dimension
        self.wall_weights = np.bincount(domain.wall_nodes.ravel(), shares.ravel(), space.size)
        self._terms = [(rows, self._summand(rows)) for rows in self._anisotropy.summands]

    def __call__(self, u: Array) -> float:
        variation = self.space.mesh.volumes * self.tension @ self._anisotropy(self.space.gradient(u))
        return float((variation + self.wall_weights @ np.abs(u)) / (self.masses @ np.abs(u)))

    @property
    def norms(self) -> Norms:
        return self.space

    def problem(self, u: Array, free: Array, is_signed: bool = False) -> tuple[Problem, Array]:
        """Over the `free` nodes, with its unknowns for the start u. Unless signed, it has ∫f·u for ∫f·|u|."""
        size = self.space.size
        energy = self._energy(size, is_signed)
        return Problem(
            energy, Layout(free, self.space.points), is_degenerate=self._anisotropy.is_crystalline
        ), u

    def dual(self, multipliers: Multipliers) -> Array:
        """In each cell, a vector z with φ°(z) ≤ g and z·∇u = g·φ(∇u)."""
        return np.sum([rows.T @ multipliers.of(term) for rows, term in self._terms], axis=0)

    def _summand(self, rows: Array) -> Energy:
        gradient = self.space.gradient
        is_plain = np.array_equal(rows, np.eye(gradient.components))
        return absolute(gradient if is_plain else gradient.mapped(rows[:, :, None]), self.tension)

    def _energy(self, size: int, is_signed: bool) -> Energy:
        def at_nodes(weights: Array) -> Sample:
            nodes, points = np.flatnonzero(weights), self.space.points
            return nodal_sample(nodes[None], weights[nodes], size, lambda: points[nodes].T, None)

        numerator = sum((term for _, term in self._terms), Energy(size))
        if self.wall_weights.any():
            numerator += absolute(at_nodes(self.wall_weights))
        return numerator / (absolute if is_signed else linear)(at_nodes(self.masses))


class EpigraphQuotient(Quotient):
    """For max|ξᵢ| in 3D, which is no sum of lengths. Each cell has one more unknown, which bounds the |ξᵢ| there."""

    def __init__(self, space: Space, domain: Domain) -> None:
        super().__init__(space, domain)
        cells, gradient = len(domain.volumes), space.gradient
        self._size, self._sizes = space.size + cells, domain.sizes
        slopes = replace(gradient, operator=replace(gradient.operator, size=self._size))
        own = Operator(space.size + np.arange(cells)[None], 1 / domain.sizes[None, None], self._size)
        self._height = replace(gradient, operator=own)
        # As cones, the rows step together. As half lines they would not, and this degenerate program then stalls.
        self._bounds = [Energy.of_integrals(*ball(slope, self._height)) for slope in slopes]

    @property
    def norms(self) -> Norms:
        space, volumes = self.space, self.space.mesh.volumes
        mass = sparse.block_diag([space.mass, sparse.diags_array(volumes)], format="csr")
        stiffness = sparse.block_diag(
            [space.stiffness, sparse.diags_array(volumes / self._sizes**2)], format="csr"
        )
        return _Matrices(mass, stiffness, space.diameter)

    def problem(self, u: Array, free: Array, is_signed: bool = False) -> tuple[Problem, Array]:
        space = self.space
        quotient = self._energy(self._size, is_signed)
        assert quotient.denominator is not None
        numerator = sum(
            self._bounds, replace(quotient, denominator=None) + linear(self._height, self.tension)
        )
        points = np.vstack([space.points, space.gradient.points.T])
        layout = Layout(np.r_[free, np.ones(len(self._sizes), dtype=bool)], points)
        room = np.abs(u).max() / space.diameter  # a start on all its bounds would give the solver no scale
        heights = (self._anisotropy(space.gradient(u)) + room) * self._sizes
        return Problem(numerator / quotient.denominator, layout, is_degenerate=True), np.r_[u, heights]

    def dual(self, multipliers: Multipliers) -> Array:
        return np.vstack([multipliers.of(term) for term in self._bounds])


@dataclass(frozen=True)
class _Matrices:
    mass: Sparse
    stiffness: Sparse
    diameter: float


def _masses(space: Space, domain: Domain) -> Array:
    """Each cell takes f at its own side of a node, which matters where f jumps there."""
    mesh, weights = space.mesh, domain.weights
    weights.require_sound_at_nodes(mesh)
    if not weights.volume.varies_in_space:
        return space.value.weights * domain.density[0]
    at_corners = weights.volume_at(mesh, near_corners(mesh.points, domain.nodes, EIGEN.own_side))
    if not at_corners.any():  # it acts only within some cells
        at_corners = at_corners + domain.density
    return np.bincount(domain.nodes.ravel(), (at_corners * mesh.volumes).ravel()) / len(at_corners)


def quotient_on(space: Space, domain: Domain) -> Quotient:
    return (Quotient if domain.anisotropy.summands else EpigraphQuotient)(space, domain)

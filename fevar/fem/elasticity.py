"""Isotropic linear elasticity on a space of any order: stiffness, stress and rigid motions."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, combinations_with_replacement

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, distinct
from fevar.energy.forms import Semidefinite
from fevar.fem.space import Space

# Of the shear modulus: the most of Lamé's λ that acts at each point. It is λ for a Poisson's ratio of 0.455.
# More locks a coarse mesh, and less softens a single layer of cells in bending, here by up to 8%.
POINTWISE_LAME = 10.0


class Elasticity(Semidefinite):
    """The strain energy, with Young's modulus and Poisson's ratio for each cell.

    In 2D the body has unit thickness, or is a whole body of revolution.
    Above order 1, a large λ would lock the cells. So its excess acts only on the mean of div u in each cell,
    as a pressure that is constant there would.
    """

    def __init__(self, space: Space, young: Array, poisson: Array, plane_stress: bool) -> None:
        self.space, self.plane_stress = space, plane_stress
        self.shear = young / (2 * (1 + poisson))
        self.lame = 2 * self.shear * poisson / (1 - poisson if plane_stress else 1 - 2 * poisson)
        self.excess = np.maximum(self.lame - POINTWISE_LAME * self.shear, 0) * (space.order > 1)
        self._is_revolved = space.mesh.is_axisymmetric
        self._strained_axes = 3 if self._is_revolved else space.components

    @property
    def pointwise_bulk(self) -> Array:
        """The part of each cell's bulk modulus that acts at each point."""
        return self.lame - self.excess + 2 * self.shear / 3

    def with_mean_bulk_only(self, cells: Array) -> "Elasticity":
        """These cells resist nothing but the mean change of their volume; in plane stress, nothing."""
        other = Elasticity(self.space, 0 * self.shear, 0 * self.shear, self.plane_stress)
        other.shear, other.lame, other.excess = self.shear.copy(), self.lame.copy(), self.excess.copy()
        other.lame[cells] = other.excess[cells] = (self.lame + 2 * self.shear / 3)[cells] * (
            not self.plane_stress
        )
        other.shear[cells] = 0
        return other

    @cached_property
    def matrix(self) -> Sparse:
        """The matrix of ∫ λ div u div v + 2μ ε(u):ε(v).

        It is assembled from the basis' gradients in blocks of one node by one node. A form on a vector
        element would visit each pair of components of each pair of nodes, and take longer than the solve.
        """
        operator, count = self.space.slopes.operator, len(self.space.points)
        dimension, local, _ = operator.entries.shape
        nodes = operator.dofs.reshape(local, len(self.shear), -1)[:, :, 0].astype(np.int64)
        keys, places = distinct((nodes[:, None] * count + nodes[None, :]).ravel())
        places = places.astype(np.intp).reshape(local, local, -1)
        mirrors = np.empty(len(keys), dtype=np.intp)  # of each pair of nodes, the same in reverse
        mirrors[places] = places.swapaxes(0, 1)
        blocks = np.empty((len(keys), dimension, dimension))
        for a, b, entries in self._entries_by_cell():
            summed = np.bincount(places.ravel(), entries.ravel())
            blocks[:, a, b], blocks[:, b, a] = summed, summed[mirrors]
        rows, columns = np.divmod(keys, count)
        starts = np.searchsorted(rows, np.arange(count + 1))
        return sparse.bsr_array((blocks, columns.astype(np.int32), starts.astype(np.int32))).tocsr()

    def _entries_by_cell(self) -> Iterator[tuple[int, int, Array]]:
        """For each two axes a ≤ b, those between component a of one node and component b of another."""
        (dimension, local, _), cells = self.space.slopes.operator.entries.shape, len(self.shear)
        slopes = dilations = self.space.slopes.operator.entries.reshape(dimension, local, cells, -1)
        weights = self.space.slopes.weights.reshape(cells, -1)
        if self._is_revolved:
            hoop = self.space.hoop.entries.reshape(local, cells, -1)
            dilations = np.stack([slopes[0] + hoop, slopes[1]])
        laplacian = sum(_products(slope, slope, weights) for slope in slopes)
        for a, b in combinations_with_replacement(range(dimension), 2):
            products = _products(slopes[a], slopes[b], weights)  # ∫ ∂ₐφᵢ ∂_bφⱼ in each cell
            entries = self.shear * (products + laplacian if a == b else products.swapaxes(0, 1))
            if self._is_revolved:
                products = _products(dilations[a], dilations[b], weights)
                entries += 2 * self.shear * _products(hoop, hoop, weights) if a == b == 0 else 0
            products *= self.lame - self.excess
            entries += products
            if self.excess.any():
                first, second = (np.einsum("lcq,cq->lc", dilations[axis], weights) for axis in (a, b))
                entries += self.excess / weights.sum(axis=1) * first[:, None] * second
            yield a, b, entries

    def product(self, step: Array) -> Array:
        return nodal_forces(self.space, self.strain_and_weighted_stress(self._gradient(step))[1])

    def weighted_thermal_stress(self, expansion: Array | float) -> Array:
        """In a body that is held still, times the points' weights. `expansion` is as in `stress_at_points`."""
        weights = self.space.slopes.weights
        still = np.zeros((self._strained_axes, self._strained_axes, len(weights)))
        return self.stress_at_points(still, expansion).reshape(3, 3, -1) * weights

    def curvature(self, step: Array) -> float:
        return float(np.vdot(*self.strain_and_weighted_stress(self._gradient(step))))

    def stress(self, displacement: Array) -> Array:
        """Its mean in each cell, of shape (cells, 3, 3), along the mesh's axes and, in 2D, its normal."""
        return self.cell_means(self.stress_at_points(self._gradient(displacement)))

    def cell_means(self, stress: Array) -> Array:
        return np.einsum("ijcq,cq->cij", stress, self._shares)

    def stress_at_points(self, gradient: Array, expansion: Array | float = 0.0) -> Array:
        """From the `displacement_gradient`, with shape (3, 3, cells, points in each).

        `expansion` is the free thermal strain, with shape (cells, points in each).
        """
        count, normal_axes = self._strained_axes, 2 if self.plane_stress else 3
        gradient = gradient.reshape(count, count, *self._shares.shape)
        stress = np.zeros((3, 3, *self._shares.shape))
        stress[:count, :count] = self.shear[:, None] * (gradient + gradient.swapaxes(0, 1))
        from_dilation = self._from_dilation(np.einsum("iicq->cq", gradient) - normal_axes * expansion)
        for axis in range(normal_axes):
            stress[axis, axis] += from_dilation - 2 * self.shear[:, None] * expansion
        return stress

    def energy_components(self, stress: Array) -> list[Array]:
        """Of stresses with the shape (3, 3, cells, any): parts whose squares add up to σ:ε."""
        dimension, shear, lame = self._strained_axes, self.shear[:, None], self.lame[:, None]
        mean = np.einsum("iicq->cq", stress[:dimension, :dimension]) / dimension
        normal = [(stress[a, a] - mean) / np.sqrt(2 * shear) for a in range(dimension)]
        shearing = [stress[a, b] / np.sqrt(shear) for a, b in combinations(range(dimension), 2)]
        return [mean / np.sqrt(lame + 2 * shear / dimension), *normal, *shearing]

    def _from_dilation(self, dilation: Array) -> Array:
        """λ·div u, from div u with a row for each cell."""
        if not self.excess.any():
            return self.lame[:, None] * dilation
        mean = (dilation * self._shares).sum(axis=1)
        return (self.lame - self.excess)[:, None] * dilation + (self.excess * mean)[:, None]

    def strain_and_weighted_stress(self, gradient: Array) -> tuple[Array, Array]:
        weights = self.space.slopes.weights
        strain = (gradient + gradient.swapaxes(0, 1)) / 2
        stress = self._weighted_shear * strain
        from_dilation = (
            weights * self._from_dilation(np.einsum("iip->p", strain).reshape(self._shares.shape)).ravel()
        )
        for axis in range(len(stress)):
            stress[axis, axis] += from_dilation
        return strain, stress

    @cached_property
    def _weighted_shear(self) -> Array:
        return 2 * np.repeat(self.shear, self._shares.shape[1]) * self.space.slopes.weights

    @cached_property
    def _shares(self) -> Array:
        """Of each point in its cell's measure."""
        weights = self.space.slopes.weights.reshape(len(self.shear), -1)
        return weights / weights.sum(axis=1, keepdims=True)

    def _gradient(self, displacement: Array) -> Array:
        return displacement_gradient(self.space, displacement.reshape(self.space.points.shape))


def displacement_gradient(space: Space, displacement: Array) -> Array:
    """From the shape (nodes, d) to (d, d, points of the space's `slopes`).

    On a body of revolution, a third axis goes round.
    """
    gradient = np.stack([space.slopes(component.copy()) for component in displacement.T])
    if not space.mesh.is_axisymmetric:
        return gradient
    gradient = np.pad(gradient, [(0, 1), (0, 1), (0, 0)])
    gradient[2, 2] = space.hoop.apply(displacement[:, 0].copy())[0]
    return gradient


def nodal_forces(space: Space, weighted_stress: Array) -> Array:
    """The adjoint of `displacement_gradient`, as one vector."""
    operator, dimension = space.slopes.operator, space.components
    forces = np.stack([operator.adjoint(row) for row in weighted_stress[:dimension, :dimension]], axis=1)
    if space.mesh.is_axisymmetric:
        forces[:, 0] += space.hoop.adjoint(weighted_stress[2, 2])
    return forces.ravel()


def mean_strain(space: Space, gradient: Array) -> float:
    """The root mean square of a displacement's gradient."""
    return float(np.sqrt(np.average((gradient**2).sum(axis=(0, 1)), weights=space.slopes.weights)))


def _products(first: Array, second: Array, weights: Array) -> Array:
    return np.einsum("icq,jcq->ijc", first * weights, second)


def von_mises(stress: Array) -> Array:
    """Of symmetric tensors with the shape (any, 3, 3)."""
    pairs = list(combinations(range(3), 2))
    normal = sum((stress[:, a, a] - stress[:, b, b]) ** 2 for a, b in pairs)
    return np.sqrt(normal / 2 + 3 * sum(stress[:, a, b] ** 2 for a, b in pairs))


def rigid_motions(points: Array) -> Array:
    """Translations, then rotations about the centre, all of about unit size; shape (motions, points, d)."""
    dimension = points.shape[1]
    arms = points - points.mean(axis=0)
    arms /= np.abs(arms).max()
    motions = [np.broadcast_to(axis, points.shape) for axis in np.eye(dimension)]
    for a, b in combinations(range(dimension), 2):
        rotation = np.zeros_like(points)
        rotation[:, a], rotation[:, b] = -arms[:, b], arms[:, a]
        motions.append(rotation)
    return np.stack(motions)


def axial_motion(points: Array) -> Array:
    """The one rigid motion of a body of revolution, in the same shape."""
    return rigid_motions(points)[1:2]

"""Isotropic linear elasticity on a space of any order: stiffness, stress and rigid motions."""

from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, distinct
from fevar.energy.forms import Form
from fevar.fem.space import Space


class Elasticity(Form):
    """The strain energy, with Young's modulus and Poisson's ratio for each cell. In 2D the body has unit thickness."""

    def __init__(self, space: Space, young: Array, poisson: Array, plane_stress: bool) -> None:
        self.space, self.plane_stress = space, plane_stress
        self.shear = young / (2 * (1 + poisson))
        self.lame = 2 * self.shear * poisson / (1 - poisson if plane_stress else 1 - 2 * poisson)

    @cached_property
    def matrix(self) -> Sparse:
        """The matrix of ∫ λ div u div v + 2μ ε(u):ε(v).

        It is assembled from the basis' gradients in blocks of one node by one node. A form on a vector
        element would visit each pair of components of each pair of nodes, and take longer than the solve.
        """
        operator, count, cells = self.space.slopes.operator, len(self.space.points), len(self.shear)
        dimension, local, _ = operator.entries.shape
        slopes = operator.entries.reshape(dimension, local, cells, -1)
        weights = self.space.slopes.weights.reshape(cells, -1)
        nodes = operator.dofs.reshape(local, cells, -1)[:, :, 0].astype(np.int64)
        keys, places = distinct((nodes[:, None] * count + nodes[None, :]).ravel())
        blocks = np.zeros((len(keys), dimension, dimension))
        for a, b in np.ndindex(dimension, dimension):
            products = np.einsum("icq,jcq->ijc", slopes[a] * weights, slopes[b])  # ∫ ∂ₐφᵢ ∂_bφⱼ in each cell
            blocks[:, a, b] += np.bincount(places, (self.lame * products).ravel())
            shearing = np.bincount(places, (self.shear * products).ravel())
            blocks[:, b, a] += shearing
            if a == b:
                blocks += shearing[:, None, None] * np.eye(dimension)
        rows, columns = np.divmod(keys, count)
        starts = np.searchsorted(rows, np.arange(count + 1))
        return sparse.bsr_array((blocks, columns.astype(np.int32), starts.astype(np.int32))).tocsr()

    @property
    def is_convex(self) -> bool:
        return True

    def value(self, x: Array) -> float:
        return self.curvature(x) / 2

    def gradient(self, x: Array) -> Array:
        return self.product(x)

    def product(self, step: Array) -> Array:
        operator, stress = self.space.slopes.operator, self._strain_and_weighted_stress(step)[1]
        return np.stack([operator.adjoint(row) for row in stress], axis=1).ravel()

    def curvature(self, step: Array) -> float:
        return float(np.vdot(*self._strain_and_weighted_stress(step)))

    def mean_strain(self, displacement: Array) -> float:
        """The root mean square of the displacement's gradient."""
        squares = (self._gradient(displacement) ** 2).sum(axis=(0, 1))
        return float(np.sqrt(np.average(squares, weights=self.space.slopes.weights)))

    def stress(self, displacement: Array) -> Array:
        """Its mean in each cell, of shape (cells, 3, 3), along the mesh's axes and, in 2D, its normal."""
        dimension, cells = displacement.shape[1], len(self.shear)
        weights = self.space.slopes.weights.reshape(cells, -1)
        at_points = self._gradient(displacement).reshape(dimension, dimension, cells, -1)
        gradient = np.einsum("ijcq,cq->cij", at_points, weights / weights.sum(axis=1, keepdims=True))
        stress = np.zeros((cells, 3, 3))
        stress[:, :dimension, :dimension] = self.shear[:, None, None] * (gradient + gradient.swapaxes(1, 2))
        for axis in range(2 if self.plane_stress else 3):
            stress[:, axis, axis] += self.lame * np.einsum("cii->c", gradient)
        return stress

    def _strain_and_weighted_stress(self, x: Array) -> tuple[Array, Array]:
        gradient, (lame, shear) = self._gradient(x.reshape(self.space.points.shape)), self._weighted_moduli
        strain = (gradient + gradient.swapaxes(0, 1)) / 2
        stress, pressure = 2 * shear * strain, lame * np.einsum("iip->p", strain)
        for axis in range(len(stress)):
            stress[axis, axis] += pressure
        return strain, stress

    @cached_property
    def _weighted_moduli(self) -> Array:
        weights = self.space.slopes.weights
        return np.repeat([self.lame, self.shear], len(weights) // len(self.shear), axis=1) * weights

    def _gradient(self, displacement: Array) -> Array:
        """From the shape (nodes, d) to (d, d, points)."""
        return np.stack([self.space.slopes(component.copy()) for component in displacement.T])


def von_mises(stress: Array) -> Array:
    deviator = stress - np.einsum("ijj->i", stress)[:, None, None] * np.eye(3) / 3
    return np.sqrt(1.5 * (deviator**2).sum(axis=(1, 2)))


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

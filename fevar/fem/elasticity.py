"""Isotropic linear elasticity on P1: stiffness, stress and rigid motions."""

from itertools import combinations

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, distinct
from fevar.fem.space import Space


class Elasticity:
    """With Young's modulus and Poisson's ratio for each cell. In 2D the body has unit thickness."""

    def __init__(self, space: Space, young: Array, poisson: Array, plane_stress: bool) -> None:
        self.space, self.plane_stress = space, plane_stress
        self.shear = young / (2 * (1 + poisson))
        self.lame = 2 * self.shear * poisson / (1 - poisson if plane_stress else 1 - 2 * poisson)

    def stiffness(self) -> Sparse:
        """The matrix of ∫ λ div u div v + 2μ ε(u):ε(v), assembled in blocks of one node by one node."""
        gradient, size = self.space.gradient, self.space.size
        slopes, nodes = gradient.operator.entries, gradient.operator.dofs.astype(np.int64)
        keys, places = distinct((nodes[:, None] * size + nodes[None, :]).ravel())
        lame, shear = slopes * (self.lame * gradient.weights), slopes * (self.shear * gradient.weights)
        dimension = len(slopes)
        blocks = np.zeros((len(keys), dimension, dimension))
        for a, b in np.ndindex(dimension, dimension):
            blocks[:, a, b] += np.bincount(places, (lame[a, :, None] * slopes[b, None]).ravel())
            mixed = np.bincount(places, (shear[a, :, None] * slopes[b, None]).ravel())
            blocks[:, b, a] += mixed
            if a == b:
                blocks += mixed[:, None, None] * np.eye(dimension)
        rows, columns = np.divmod(keys, size)
        starts = np.searchsorted(rows, np.arange(size + 1))
        return sparse.bsr_array((blocks, columns.astype(np.int32), starts.astype(np.int32))).tocsr()

    def mean_strain(self, displacement: Array) -> float:
        """The root mean square of the displacement's gradient."""
        gradient = self.space.gradient
        squares = sum((gradient(component.copy()) ** 2).sum(axis=0) for component in displacement.T)
        return float(np.sqrt(np.average(squares, weights=gradient.weights)))

    def stress(self, displacement: Array) -> Array:
        """Shape (cells, 3, 3), along the mesh's axes and, in 2D, its normal."""
        dimension = displacement.shape[1]
        gradient = np.stack([self.space.gradient(component.copy()) for component in displacement.T]).T
        stress = np.zeros((len(gradient), 3, 3))
        stress[:, :dimension, :dimension] = self.shear[:, None, None] * (
            gradient + gradient.transpose(0, 2, 1)
        )
        for axis in range(2 if self.plane_stress else 3):
            stress[:, axis, axis] += self.lame * np.einsum("ijj->i", gradient)
        return stress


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

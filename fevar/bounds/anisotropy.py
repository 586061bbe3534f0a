"""The norm φ by which a surface with the normal n costs φ(n). Vectors have their components along the first axis."""

import copy
from abc import ABC, abstractmethod
from itertools import combinations, product

import numpy as np

from fevar.arrays import Array


class Anisotropy(ABC):
    """A norm φ, and its dual φ°(z) = max z·ξ/φ(ξ).

    Attributes
    ----------
    dual_rows
        The matrices M for which φ°(z) is the greatest |Mz|.
    summands
        The matrices N for which φ(ξ) is the sum of the |Nξ|. Some norms have none.
    kinks
        As rows, the normals of the planes on which φ may have kinks.
    softness
        About the angle over which φ is rounded at them, for a descent. The dual takes no notice of it.
    """

    dual_rows: list[Array]
    summands: list[Array]
    kinks: Array
    softness = 0.0

    @abstractmethod
    def __call__(self, vectors: Array) -> Array:
        """The vectors may be complex."""

    @property
    def is_crystalline(self) -> bool:
        return len(self.kinks) > 0

    def softened(self, softness: float) -> "Anisotropy":
        twin = copy.copy(self)
        twin.softness = softness
        return twin

    def dual(self, vectors: Array) -> Array:
        images = (np.tensordot(rows, vectors, 1) for rows in self.dual_rows)
        return np.sqrt(np.max([_squares(image) for image in images], axis=0))

    def stiffness(self, normals: Array) -> Array:
        """For each unit normal, a definite matrix that is at least about the Hessian of the softened φ there."""
        steepness = 1 / np.hypot(self.kinks @ normals, self.softness)
        at_kinks = np.einsum("ka,kb,ki->abi", self.kinks, self.kinks, steepness)
        return at_kinks + np.eye(len(normals))[:, :, None] / 2


class Elliptic(Anisotropy):
    """φ(ξ)² = ξ·Aξ. With the identity for A, this is the ordinary perimeter."""

    def __init__(self, matrix: Array) -> None:
        self._matrix, self._root = matrix, np.linalg.cholesky(matrix).T
        self.dual_rows, self.summands = [np.linalg.inv(self._root).T], [self._root]
        self.kinks = np.zeros((0, len(matrix)))

    def __call__(self, vectors: Array) -> Array:
        return np.sqrt(_squares(np.tensordot(self._root, vectors, 1)))

    def stiffness(self, normals: Array) -> Array:
        return self._matrix[:, :, None] / self(normals)


class SumNorm(Anisotropy):
    """φ(ξ) = Σ|ξᵢ|, for which the best shape is a square or a cube."""

    def __init__(self, dimension: int) -> None:
        self.kinks = np.eye(dimension)
        self.dual_rows = self.summands = list(self.kinks[:, None])

    def __call__(self, vectors: Array) -> Array:
        return np.sqrt(vectors**2 + self.softness**2 * _squares(vectors)).sum(axis=0)


class MaximumNorm(Anisotropy):
    """φ(ξ) = max|ξᵢ|, for which the best shape is a square on its corner, or an octahedron."""

    def __init__(self, dimension: int) -> None:
        pairs = combinations(np.eye(dimension), 2)
        self.kinks = np.array([first + sign * second for first, second in pairs for sign in (1, -1)]) / 2
        self.dual_rows = [np.array([[1.0, *signs]]) for signs in product((1, -1), repeat=dimension - 1)]
        self.summands = list(self.kinks[:, None]) if dimension == 2 else []

    def __call__(self, vectors: Array) -> Array:
        blur, greatest = self.softness**2 * _squares(vectors), vectors[0]
        for component in vectors[1:]:  # max(|a|, |b|) is half of |a + b| + |a − b|
            greatest = sum(np.sqrt((greatest + sign * component) ** 2 / 4 + blur) for sign in (1, -1))
        return greatest


def _squares(vectors: Array) -> Array:
    return np.einsum("c...,c...->...", vectors, vectors)

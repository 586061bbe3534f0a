"""Solves with S + U·D·Uᵀ, for a sparse S and a few dense columns U, from a factor of S alone.

The textbook formula of Woodbury cancels all its digits where S is singular, as in a Neumann problem with a given
mean, and where D is huge, as for a constraint. So a right-hand side a is first split into U·c and a rest
whose solution U does not see. With W = S⁻¹U and G = UᵀW,

    c = G⁻¹Wᵀa,        x = x′ + W·G⁻¹·((G⁻¹ + D)⁻¹c − Uᵀx′),        x′ = S⁻¹(a − U·c).

Uᵀx′ is 0 but for rounding errors, which a singular S magnifies and the formula removes.

S may be indefinite, as for a droplet that only its volume keeps from vanishing. The whole is definite if G has
as many negative eigenvalues as S, and G⁻¹ + D has none.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, qr

from fevar.arrays import Array
from fevar.linalg.interface import Definiteness, LinearSolver, Solved
from fevar.linalg.parameters import ITERATIVE, LOW_RANK
from fevar.linalg.pattern import Pattern
from fevar.linalg.superlu import SuperLU


class LowRankUpdate(LinearSolver):
    """Set `weights`, which is D, before each update.

    Parameters
    ----------
    rows
        Uᵀ. They may depend on each other.
    pattern
        That of S, if S may be indefinite and its factor fits in memory.
    """

    def __init__(self, sparse_part: LinearSolver, rows: Array, pattern: Pattern | None = None) -> None:
        self.name, self.weights = sparse_part.name, np.zeros((len(rows), len(rows)))
        self.is_iterative = sparse_part.is_iterative
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        left, sizes, right = np.linalg.svd(rows / np.where(lengths > 0, lengths, 1), full_matrices=False)
        kept = sizes > LOW_RANK.dependent * sizes.max()
        self._orthonormal, self._coordinates = right[kept], lengths * left[:, kept] * sizes[kept]
        self._sparse = self._definite = sparse_part
        self._indefinite = SuperLU(pattern, None, most_negative=len(self._orthonormal)) if pattern else None

    @property
    def took_two_factors(self) -> bool:
        return self._sparse is self._indefinite

    def update(self, values: Array) -> Definiteness:
        self._sparse, negative = self._definite, 0
        definiteness = self._sparse.update(values)
        if definiteness is Definiteness.INDEFINITE and self._indefinite:
            self._sparse = self._indefinite
            definiteness, negative = self._indefinite.update(values), self._indefinite.negative
        if definiteness is Definiteness.INDEFINITE or not len(self._orthonormal):
            return definiteness
        try:
            is_definite = self._update_small_matrices() == negative
        except (LinAlgError, ValueError):  # SciPy's answer to NaN is the second
            is_definite = False
        if not is_definite:
            return Definiteness.INDEFINITE
        return Definiteness.DEFINITE if negative else definiteness

    def _update_small_matrices(self) -> int:
        """Return the number of negative eigenvalues of G."""
        rows, coordinates = self._orthonormal, self._coordinates
        for turn in range(LOW_RANK.turns + 1):
            found = self._sparse.solve(rows)
            if found.is_indefinite:
                raise LinAlgError
            compliance = rows @ found.values.T
            sizes, rotation = np.linalg.eigh(compliance)
            if np.abs(sizes).min() > LOW_RANK.spread * np.abs(sizes).max() or turn == LOW_RANK.turns:
                break
            # The null space of a singular S drowns all rows. Once turned, only a few of them meet it.
            rows, coordinates = rotation.T @ rows, coordinates @ rotation
        self._rows, self._images = rows, found.values
        scales = 1 / np.sqrt(np.abs(np.outer(compliance.diagonal(), compliance.diagonal())))
        sizes, rotation = np.linalg.eigh(scales * compliance)
        self._stiffness = scales * (rotation / sizes @ rotation.T)
        self._factorize_total(coordinates)
        return int((sizes < 0).sum())

    def _factorize_total(self, coordinates: Array) -> None:
        """G⁻¹ + D, in axes that follow the stiffest rows, so that those do not drown the others."""
        weights, rotation = np.linalg.eigh(self.weights)
        roots = np.sqrt(np.abs(weights))[:, None] * (rotation.T @ coordinates)
        self._axes, triangle, order = qr(roots.T, pivoting=True)
        total = (
            self._axes.T @ self._stiffness @ self._axes + (triangle * np.sign(weights)[order]) @ triangle.T
        )
        self._total = cho_factor(total)

    def solve(self, right: Array, tol: float = ITERATIVE.reduction, start: Array | None = None) -> Solved:
        if not len(self._orthonormal):
            return self._sparse.solve(right, tol, start)
        if start is not None:  # x′ is the part of x that U does not see
            start = start - start @ self._rows.T @ self._stiffness @ self._images
        forces = right @ self._images.T @ self._stiffness
        found = self._sparse.solve(right - forces @ self._rows, tol, start)
        if found.is_indefinite:
            return found
        wanted = cho_solve(self._total, (forces @ self._axes).T, check_finite=False).T @ self._axes.T
        missing = wanted - found.values @ self._rows.T
        return found._replace(values=found.values + missing @ self._stiffness @ self._images)

"""The quadratic terms of an energy.

A solver factorises their assembled matrix, but takes values and forces from the terms themselves. The
matrix's rounding errors put a spring on every rigid motion, which a stiff or thin part turns into large
false forces. Forces from the stresses balance, whatever their errors.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import blas

from fevar.arrays import EPSILON, Array, Sparse
from fevar.energy.operator import common_level
from fevar.energy.parameters import TOLERANCES
from fevar.energy.sample import Sample


class Form(Protocol):
    """A quadratic function of the unknowns, with the Hessian A."""

    @property
    def matrix(self) -> Sparse:
        """A, assembled."""

    @property
    def diagonal(self) -> Array:
        return self.matrix.diagonal()

    @property
    def concavity(self) -> Sparse | None:
        """A semidefinite N that makes A + N semidefinite, if A is known to need one."""
        return None

    @property
    def is_convex(self) -> bool:
        """Whether that is known."""

    def value(self, x: Array) -> float: ...

    def gradient(self, x: Array) -> Array: ...

    def product(self, step: Array) -> Array:
        """A·step."""

    def curvature(self, step: Array) -> float:
        """step·A·step."""
        return float(step @ self.product(step))

    def inner_force(self, x: Array, move: Array) -> float:
        """The sum of the moduli of the forces within the term at x + move, if its gradient does not show them."""
        return 0.0

    def blur(self, step: Array) -> float:
        """The curvature that a step without any could show, for its own rounding errors."""
        return TOLERANCES.ulps**2 * float(np.abs(self.diagonal) @ step**2)

    def scaled(self, factor: float) -> "Form":
        return Assembled(factor * self.matrix)


class Semidefinite(Form):
    """½x·Ax, for a semidefinite A that is known by its products."""

    @property
    def is_convex(self) -> bool:
        return True

    def value(self, x: Array) -> float:
        return self.curvature(x) / 2 if x.any() else 0.0

    def gradient(self, x: Array) -> Array:
        return self.product(x) if x.any() else np.zeros_like(x)


@dataclass(frozen=True, eq=False)
class Assembled(Form):
    """½x·Ax, for a matrix whose terms are not known."""

    entries: Sparse
    is_semidefinite: bool = False

    @property
    def matrix(self) -> Sparse:
        return self.entries

    @property
    def is_convex(self) -> bool:
        return self.is_semidefinite

    def value(self, x: Array) -> float:
        centre = common_level(x)
        rest = x - centre
        value = float(rest @ self._times(rest)) / 2
        return value + centre * float(self._row_sums @ (x - centre / 2)) if centre else value

    def gradient(self, x: Array) -> Array:
        centre = common_level(x)
        return self._times(x - centre) + centre * self._row_sums if centre else self._times(x)

    def product(self, step: Array) -> Array:
        return self.gradient(step)

    def blur(self, step: Array) -> float:
        return EPSILON * float(
            np.abs(self.entries.diagonal()) @ (step - common_level(step)) ** 2
        ) + super().blur(step)

    def _times(self, x: Array) -> Array:
        return self.entries @ x

    @cached_property
    def _row_sums(self) -> Array:
        """Those that are 0 to rounding are made 0, so that a large offset in x causes no force."""
        ones = np.ones(self.entries.shape[0])
        sums = self.entries @ ones
        return np.where(np.abs(sums) > TOLERANCES.row_sum * (abs(self.entries) @ ones), sums, 0.0)


class DenseForm(Assembled):
    """For a dense matrix in Fortran's order.

    SciPy's BLAS multiplies, since it also factorises. NumPy has its own, whose threads would keep the cores busy.
    """

    def _times(self, x: Array) -> Array:
        return blas.dsymv(1.0, self.entries, x)


@dataclass(frozen=True, eq=False)
class Squares(Form):
    """Σᵢ wᵢ|yᵢ|², where w is the quadrature weight times a coefficient of either sign."""

    sample: Sample
    coefficient: Array

    @cached_property
    def weights(self) -> Array:
        return self.coefficient * self.sample.weights

    @cached_property
    def matrix(self) -> Sparse:
        return self._assembled(self.weights)

    @cached_property
    def diagonal(self) -> Array:
        return self.sample.operator.gram_diagonal(2 * self.weights)

    @cached_property
    def concavity(self) -> Sparse | None:
        return (
            None
            if self.is_convex
            else self._assembled(np.maximum(-self.coefficient, 0) * self.sample.weights)
        )

    @cached_property
    def is_convex(self) -> bool:
        return bool((self.coefficient >= 0).all())

    def value(self, x: Array) -> float:
        return float((self.sample(x) ** 2 @ self.weights).sum())

    def gradient(self, x: Array) -> Array:
        return 2 * self.sample.operator.adjoint(self.weights * self.sample(x))

    def product(self, step: Array) -> Array:
        operator = self.sample.operator
        return 2 * operator.adjoint(self.weights * operator.apply(step))

    def curvature(self, step: Array) -> float:
        return 2 * float((self.sample.operator.apply(step) ** 2 @ self.weights).sum())

    def inner_force(self, x: Array, move: Array) -> float:
        operator = self.sample.operator
        y = self.sample(x) + operator.apply(move)
        return 2 * float(((np.abs(y) * operator.row_sums) @ np.abs(self.weights)).sum())

    def added_gap(self, stress: Array, move: Array) -> float:
        """By how much the Fenchel gap at x grows, if the rows exert `stress` on top of their force at x + move."""
        squares, is_firm = (stress**2).sum(axis=0), self.weights > 0
        if squares[~is_firm].any():
            return np.inf
        mixed = float((stress * self.sample.operator.apply(move)).sum())
        return mixed + float(squares[is_firm] @ (1 / (4 * self.weights[is_firm])))

    def scaled(self, factor: float) -> "Squares":
        return replace(self, coefficient=factor * self.coefficient)

    def _assembled(self, weights: Array) -> Sparse:
        return self.sample.operator.gram(2 * weights)

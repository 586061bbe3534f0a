"""Quadrature rules on reference simplices, with positive weights only.

A negative weight would turn a norm or a bound at that point upside down.
"""

import math
from itertools import count
from typing import Any

import numpy as np
from skfem.quadrature import get_quadrature
from skfem.refdom import RefLine, RefTet, RefTri

from fevar.arrays import Array

_SIMPLICES: dict[int, Any] = {1: RefLine, 2: RefTri, 3: RefTet}


def positive_rule(dimension: int, degree: int) -> tuple[Array, Array]:
    """Points of shape (dimension, points) and their weights, exact for polynomials of this degree."""
    if degree <= 1:
        return np.full((dimension, 1), 1 / (dimension + 1)), np.array([1 / math.factorial(dimension)])
    if (dimension, degree) == (3, 3):  # scikit-fem's first positive one has 14 points
        return _conical_rule()
    exact = math.factorial(degree) / math.factorial(degree + dimension)
    rules = (get_quadrature(_SIMPLICES[dimension], order) for order in count(degree))
    # scikit-fem's rules on tetrahedra are exact to one degree less than their order, from order 5 on.
    return next((x, w) for x, w in rules if w.min() > 0 and math.isclose(w @ x[0] ** degree, exact))


def _conical_rule() -> tuple[Array, Array]:
    """Eight points of degree 3 on the tetrahedron: Gauss–Jacobi rules on a cube that collapses onto it."""
    from scipy.special import roots_sh_jacobi

    points, weights = zip(*(roots_sh_jacobi(2, power + 1, 1) for power in (2, 1, 0)))
    a, b, c = (axis.ravel() for axis in np.meshgrid(*points, indexing="ij"))
    return np.array([a, (1 - a) * b, (1 - a) * (1 - b) * c]), np.einsum("i,j,k->ijk", *weights).ravel()


def lumped_weights(row_sums: Array, diagonal: Array) -> Array:
    """Positive nodal weights from a mass matrix: its row sums, or else its diagonal with the same total."""
    least_share = 1e-6  # of the diagonal; the sums at the corners of quadratic triangles are 0 to rounding
    if (row_sums > least_share * diagonal).all():
        return row_sums
    return diagonal * row_sums.sum() / diagonal.sum()

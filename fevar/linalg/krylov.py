"""Preconditioned conjugate gradients that say how they ended."""

import math
from collections.abc import Callable

import numpy as np

from fevar.arrays import Array
from fevar.linalg.interface import Solved
from fevar.linalg.parameters import ITERATIVE

Map = Callable[[Array], Array]


def conjugate_gradients(
    product: Map, precondition: Map, right: Array, tol: float, most_steps: int, start: Array | None = None
) -> Solved:
    """Until the residual is `tol` times the right-hand side, both in the preconditioner's norm.

    A direction without positive curvature ends the iteration, and is returned in the solution's place. Like
    that, it has a positive product with the right-hand side.
    """
    x, residual = np.zeros_like(right), right.copy()
    direction = precondition(residual)
    first = square = float(residual @ direction)
    if not right.any():
        return Solved(x)
    if start is not None:
        x, residual = start.copy(), right - product(start)
        direction = precondition(residual)
        square = float(residual @ direction)
        if abs(square) <= tol**2 * first:
            return Solved(x)
    for _ in range(most_steps):
        image = product(direction)
        curvature = float(direction @ image)
        if not (0 < curvature < math.inf and 0 < square < math.inf):
            return Solved(direction, converged=False, is_indefinite=True)
        x += square / curvature * direction
        residual -= square / curvature * image
        smoothed = precondition(residual)
        before, square = square, float(residual @ smoothed)
        if abs(square) <= tol**2 * first:
            return Solved(x)
        direction = smoothed + square / before * direction
    return Solved(x, converged=False)


def negative_curvature(product: Map, precondition: Map, force: Array, most_steps: int) -> Array | None:
    """A direction d with d·product(d) < 0, if conjugate gradients meet one before they have solved for `force`."""
    residual = force.copy()
    direction = precondition(residual)
    first = square = float(residual @ direction)
    for _ in range(most_steps):
        if not square > ITERATIVE.reduction**2 * first:
            break
        image = product(direction)
        if (curvature := float(direction @ image)) <= 0:
            return direction if curvature < 0 else None
        residual -= square / curvature * image
        smoothed = precondition(residual)
        before, square = square, float(residual @ smoothed)
        direction = smoothed + square / before * direction
    return None

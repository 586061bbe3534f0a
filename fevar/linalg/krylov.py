"""Preconditioned conjugate gradients that say how they ended."""

import math
from collections.abc import Callable

import numpy as np

from fevar.arrays import Array
from fevar.linalg.interface import Solved
from fevar.linalg.parameters import ITERATIVE

Map = Callable[[Array], Array]


def conjugate_gradients(
    product: Map,
    precondition: Map,
    right: Array,
    tol: float,
    most_steps: int,
    start: Array | None = None,
    *,
    relax: bool = False,
    report: Callable[[int, float], None] = lambda steps, reduction: None,
) -> Solved:
    """Until the residual is `tol` times the right-hand side, both in the preconditioner's norm.

    With a `start`, the square of the latter is estimated as the start's energy plus its residual's square.
    That saves a use of the preconditioner. `report` hears of the steps, and of what they left of that residual.

    `relax` adds the last preconditioned residual, which is at hand. The preconditioner must then converge as an
    iteration of its own, as a multigrid cycle does. That removes the residual of stiff rows, which costs next
    to no energy, and so would stay; yet it is the error of their dual values.

    A direction without positive curvature ends the iteration, and is returned in the solution's place. Like
    that, it has a positive product with the right-hand side.
    """
    x, residual = _best_multiple(product, right, start)
    if not residual.any():
        return Solved(x)
    direction = smoothed = precondition(residual)
    first = square = float(residual @ direction)
    goal, steps = tol**2 * (float(x @ right) + first), 0
    while steps < most_steps and not (0 < goal < math.inf and abs(square) <= goal):
        image = product(direction)
        curvature = float(direction @ image)
        if not (0 < curvature < math.inf and 0 < square < math.inf):
            return Solved(np.copysign(1, direction @ right) * direction, converged=False, is_indefinite=True)
        x += square / curvature * direction
        residual -= square / curvature * image
        smoothed = precondition(residual)
        before, square = square, float(residual @ smoothed)
        direction = smoothed + square / before * direction
        steps += 1
    report(steps, math.sqrt(abs(square / first)) if steps else 1.0)
    return Solved(x + smoothed if relax else x, converged=abs(square) <= goal)


def _best_multiple(product: Map, right: Array, start: Array | None) -> tuple[Array, Array]:
    """The multiple of the start with the least error in energy, which is never worse than 0; and its residual."""
    if start is not None:
        image = product(start)
        if 0 < (curvature := float(start @ image)) < math.inf:
            multiple = float(start @ right) / curvature
            return multiple * start, right - multiple * image
    return np.zeros_like(right), right.copy()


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

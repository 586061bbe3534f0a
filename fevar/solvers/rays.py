"""The proof that an energy has no minimum: a direction along which it falls without bound."""

import math

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.integrands import DIFFERENTIABLE, Power
from fevar.energy.pointwise import modulus
from fevar.solvers.parameters import RAYS


def falls_without_bound(point: Evaluation, direction: Array) -> bool:
    """Whether f(x + t·direction) → −∞, while no constraint gets more violated.

    Convex terms are judged by their growth at infinity, in which a sample that moves by no more than the
    direction's own errors counts as still. Terms without structure are evaluated far along the ray.
    """
    energy, size = point.energy, float(np.abs(direction).max())
    if not 0 < size < math.inf or energy.denominator:
        return False
    step, direction = direction, direction / size
    curvature = energy.curvature(direction)
    if (
        abs(curvature)
        <= sum(form.blur(direction) for form in energy.forms) + RAYS.still**2 * energy.diagonal.sum()
    ):
        curvature = 0.0
    loads = np.zeros(1) if energy.load is None else -energy.load * direction
    slope, scale, degree = float(loads.sum()), float(np.abs(loads).sum()), 1.0
    for integral in energy.integrals:
        move = _significant_move(integral, direction)
        kind, integrand = integral.integrand.kind, integral.integrand
        if integral.is_constraint:
            if (integrand.value(move) > _noise(integral)).any(where=integral.weights > 0):
                return False
        elif kind in ("norm", "positive_part"):
            slope += integral.total(move)
        elif isinstance(integrand, Power) and integral.total(move) > 0:
            degree = max(degree, integrand.p)
    if energy.boxes or any(integral.integrand.kind in DIFFERENTIABLE for integral in energy.integrals):
        return _keeps_falling(point, step)
    if curvature < 0:
        return degree < 2 and _keeps_falling(point, step)
    # The direction's errors may press on a constraint unnoticed, so their work does not count either.
    in_errors = 0.0 if energy.load is None else RAYS.still * float(np.abs(energy.load) @ (direction != 0))
    return curvature == 0 and degree == 1 and slope < -RAYS.least_slope * scale - in_errors


def _noise(integral: Integral) -> Array:
    return RAYS.still * modulus(integral.sample.operator.row_sums)


def _significant_move(integral: Integral, direction: Array) -> Array:
    move = integral.sample.operator.apply(direction)
    return move * (modulus(move) > _noise(integral))


def _keeps_falling(point: Evaluation, step: Array) -> bool:
    """Whether f falls at each doubling of the step, and in the end at least in proportion to it.

    A rise on the way is a barrier behind which a local minimum may lie, and that is what a descent is to find.
    """
    energy, x = point.energy, point.x
    start, falls = energy(x), [0.0]
    for doubling in range(RAYS.doublings):
        fall = start - energy(x + 2**doubling * step)
        if fall == math.inf:  # an overflow counts only at the end of a great fall
            return len(falls) > 2 and falls[-1] > RAYS.great_fall * falls[1]
        if not fall > falls[-1]:
            return False
        falls.append(fall)
    return falls[-1] > RAYS.growth * falls[-2]

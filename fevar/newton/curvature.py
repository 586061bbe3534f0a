"""The search for a direction of negative curvature at a critical point, which all methods share."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.linalg import NotPositiveDefiniteError
from fevar.linalg.krylov import Map, negative_curvature
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.parameters import SEARCH


def negative_direction(point: Evaluation, product: Map, solve: Map, matrix: NewtonMatrix) -> Array | None:
    """By conjugate gradients from noise, or None if they meet none.

    `product` is that of the Lagrangian's Hessian, to which a denominator's part is added here. `solve` is with the
    factorised `matrix`, which is near its convex part.
    """
    bending = denominator_product(point)

    def whole_product(step: Array) -> Array:
        return (product(step) - bending(step)) * matrix.is_free

    noise = np.random.default_rng(0).standard_normal(len(point.x))
    force = noise * np.sqrt(matrix.diagonal_times(np.ones_like(noise)))
    try:
        return negative_curvature(whole_product, solve, force, SEARCH.steps)
    except NotPositiveDefiniteError as error:  # an iterative solve has met such a direction first
        return np.asarray(error.args[0])


def denominator_product(point: Evaluation) -> Map:
    """The product with f·D″ for a quotient N/D, by differences. It is 0 unless D is curved."""
    if (denominator := curved_denominator(point.energy)) is None:
        return np.zeros_like

    def product(step: Array) -> Array:
        size = SEARCH.probe * point.largest / (np.abs(step).max() or 1.0)
        ahead, behind = (denominator.subgradient(point.x + sign * size * step) for sign in (1, -1))
        return point.value * (ahead - behind) / (2 * size)

    return product


def curved_denominator(energy: Energy) -> Energy | None:
    """A quotient's denominator, unless it is linear or has kinks."""
    if (denominator := energy.denominator) is None:
        return None
    kinds = {integral.integrand.kind for integral in denominator.integrals}
    is_curved = (
        bool(denominator.forms or kinds) and not denominator.boxes and not kinds & {"norm", "positive_part"}
    )
    return denominator if is_curved else None

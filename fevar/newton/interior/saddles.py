"""Whether a critical point is a saddle, from the last Newton system."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.pointwise import times
from fevar.linalg import Definiteness, NotPositiveDefiniteError
from fevar.linalg.krylov import negative_curvature
from fevar.newton.interior.parameters import CURVATURE
from fevar.newton.interior.system import NewtonSystem
from fevar.newton.parameters import SHIFT


def way_down(system: NewtonSystem) -> Array | None:
    """A direction in which the Hessian of the Lagrangian is negative, or None if none is found.

    The barriers in H keep it along the active constraints and kinks. If H held all of the negative
    curvature and was factorised, there is none.
    """
    matrix, incumbent = system.matrix, system.incumbent
    energy, left_out = incumbent.energy, 1 - system.concave_share
    denominator = energy.denominator if energy.denominator and _is_curved(energy.denominator) else None
    is_exact = (
        (not system.is_concave or not left_out) and matrix.shift <= SHIFT.indefinite and not denominator
    )
    if is_exact and (matrix.definiteness is Definiteness.DEFINITE or energy.is_convex):
        return None

    def product(step: Array) -> Array:
        total = system.product(step)
        if matrix.concavity is not None:
            total -= left_out * (matrix.concavity @ step)
        for integral, model in zip(system.integrals, system.models):
            if model.concavity is not None:
                move = integral.sample.operator.apply(step)
                bending = left_out * times(model.concavity, move) + model.variables.regularisation * move
                total -= integral.assemble(bending)
        if denominator:
            size = CURVATURE.probe * incumbent.largest / np.abs(step).max()
            ahead, behind = (denominator.subgradient(incumbent.x + sign * size * step) for sign in (1, -1))
            total -= incumbent.value * (ahead - behind) / (2 * size)
        return total * matrix.is_free

    noise = np.random.default_rng(0).standard_normal(len(incumbent.x))
    force = noise * np.sqrt(matrix.diagonal_times(np.ones_like(noise)))
    try:
        return negative_curvature(
            product, lambda dual: system.element(dual).primal, force, CURVATURE.search_steps
        )
    except NotPositiveDefiniteError as error:  # an iterative solve has met such a direction first
        return np.asarray(error.args[0])


def _is_curved(denominator: Energy) -> bool:
    kinds = {integral.integrand.kind for integral in denominator.integrals}
    return (
        bool(denominator.forms or kinds) and not denominator.boxes and not kinds & {"norm", "positive_part"}
    )

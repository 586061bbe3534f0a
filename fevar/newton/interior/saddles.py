"""Whether a critical point is a saddle, from the last Newton system."""

from fevar.arrays import Array
from fevar.energy.pointwise import times
from fevar.linalg import Definiteness
from fevar.newton.curvature import curved_denominator, negative_direction
from fevar.newton.interior.system import NewtonSystem
from fevar.newton.parameters import SHIFT


def way_down(system: NewtonSystem) -> Array | None:
    """A direction in which the Hessian of the Lagrangian is negative, or None if none is found.

    The barriers in H keep it along the active constraints and kinks. If H held all of the negative
    curvature and was factorised, there is none.
    """
    matrix, incumbent = system.matrix, system.incumbent
    energy, left_out = incumbent.energy, 1 - system.concave_share
    denominator = curved_denominator(energy)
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
        return total

    return negative_direction(incumbent, product, lambda dual: system.element(dual).primal, matrix)

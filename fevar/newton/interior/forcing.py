"""How accurately an iterative solver must solve for a Newton step: the forcing terms of an inexact Newton method.

What a solve leaves unbalanced is part of the next right-hand side, so errors do not add up. The verdict forms its
own residual, and trusts no solve. Direct solvers ignore these tolerances.
"""

from fevar.energy.duality import Certificate
from fevar.linalg.parameters import FORCING, ITERATIVE
from fevar.newton.interior.state import NewtonState, Phase


def for_step(state: NewtonState, infeasibility: float) -> float:
    """`infeasibility` is the energy, in H, of the distance between the samples and their slack variables.

    The Newton decrement is a difference in which that energy cancels, and must still be told from the gap.
    """
    if state.phase is Phase.SAFEGUARDED:
        return ITERATIVE.reduction
    gap = state.complementarity
    share = gap / infeasibility if infeasibility > gap else 1.0
    return max(FORCING.step * share, ITERATIVE.reduction)


def for_recovery(found: Certificate, tol: float, is_projected: bool) -> float:
    """For the force that a certificate has found unbalanced: just so far that the next one may hold.

    If dual values had to be projected, the next ones will be too, and leave a force that no solve can prevent.
    """
    if _is_infeasible(found):  # it cannot hold, and need only show why
        wanted = found.primal_residual / found.dual_residual
    else:
        wanted = min(min(tol, FORCING.unbalanced) / found.dual_residual, tol / max(found.gap, tol))
    least = FORCING.projected if is_projected else ITERATIVE.reduction
    return max(FORCING.safety * min(wanted, 1.0), least)


def is_recovery_futile(found: Certificate, earlier_gap: float, tol: float) -> bool:
    """Whether a certificate fails for something that a better balance of the forces would not mend."""
    if _is_infeasible(found):
        return found.dual_residual < found.primal_residual
    is_balanced = found.dual_residual <= min(tol, FORCING.unbalanced)
    return is_balanced and found.gap > FORCING.steady_gap * earlier_gap


def _is_infeasible(found: Certificate) -> bool:
    return found.primal_residual > FORCING.feasible

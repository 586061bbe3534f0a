"""What a quotient may still gain, beyond its certificate's gap.

That gap is an estimate, which takes the Newton step for the way to the minimiser. But a row whose dual value
has left its set is about to open, and H still holds it shut. On thin cells, such rows open one after another,
and the step is far too short.
"""

from fevar.energy.duality import Duals, Judge
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import dot, times
from fevar.newton.parameters import QUOTIENT
from fevar.newton.system import NewtonSystem


def is_gap_trusted(system: NewtonSystem, point: Evaluation, duals: Duals, judge: Judge) -> bool:
    """Whether the iterate was near the central path, and the rows that open leave the gap within its allowance."""
    allowance = judge.allowance(point)
    near = QUOTIENT.centrality * max(system.state.complementarity, allowance)
    if system.decrement(system.candidate(1.0)) > near:
        return False
    balance = judge.balance(point, duals)
    opening = [(z != admissible).any(axis=0) for z, admissible in zip(duals.rows, balance.rows)]
    opening = [rows & scaling.is_relaxable for rows, scaling in zip(opening, system.scalings)]
    if not any(rows.any() for rows in opening):
        return True
    step = system.element(balance.residual)
    work = rest = step.length**2
    for integral, model, rows in zip(system.integrals, system.models, opening):
        move = integral.sample.operator.apply(step.primal)
        rest -= float((integral.weights * rows) @ dot(move, times(model.curvature, move)))
    # Without those rows' own stiffness, the same force would go further by the ratio of the two.
    gain = work * work / max(rest, QUOTIENT.least_stiffness * work) if work else 0.0
    return QUOTIENT.opening * gain <= allowance * (1 - balance.certificate.gap / judge.tol)

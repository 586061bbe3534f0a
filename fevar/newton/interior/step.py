"""The Newton iterate's step: its length, and the state at its end."""

from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.hull import Subgradient
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import dot, times
from fevar.newton.interior.parameters import BARRIER, CURVATURE, MERIT
from fevar.newton.interior.regularisation import adjusted
from fevar.newton.interior.scalings.interface import RowStep
from fevar.newton.interior.state import NewtonState
from fevar.newton.interior.system import NewtonSystem


@dataclass(frozen=True)
class NewtonStep:
    """The full step toward the point στ of the central path ends at `target`, with the dual values `duals`.

    `length` is the share of it that the iterate may take. With `common`, all rows take just that.
    """

    system: NewtonSystem
    sigma: float
    direction: Array
    decrement: float
    target: Evaluation
    duals: list[Array]
    length: float
    common: bool

    def move_from(self, point: Evaluation) -> Array:
        """To the target, with the digits that the target itself cannot hold."""
        return (self.system.state.iterate.x - point.x) - self.direction


def newton_step(system: NewtonSystem, a: Subgradient, sigma: float, common: bool) -> NewtonStep:
    """The step −H⁻¹a, as long as the cones allow and the smoothed energy falls."""
    target = system.target(a)
    duals = system.duals(target, sigma)
    longest = [
        scaling.longest_step(model, end, sigma, common)
        for scaling, model, end in zip(system.scalings, system.models, target.samples)
    ]
    length = _backtracked(system, target, duals, sigma, min([1.0, *longest]))
    return NewtonStep(system, sigma, a.primal, system.decrement(a), target, duals, length, common)


def next_state(
    step: NewtonStep, incumbent: Evaluation, taken: float, size: float, leap: Array | float
) -> NewtonState:
    """The state after the step, of which the `incumbent` has `taken` a share. `size` is the data's energy.

    The iterate follows any `leap` that the incumbent has made beyond the step.
    """
    system, state = step.system, step.system.state
    regularisations, misled = adjusted(system, step.target, step.decrement, step.length, taken)
    length = min(taken, step.length) if misled else step.length

    went_together = state.iterate is system.incumbent and taken == length
    if went_together or not any(scaling.is_smoothed for scaling in system.scalings):
        iterate = incumbent
    else:
        iterate = Evaluation(incumbent.energy, state.iterate.x - length * step.direction + leap)

    variables = []
    for k, (scaling, model) in enumerate(zip(system.scalings, system.models)):
        rows = RowStep(
            step.target.samples[k], step.duals[k], length, iterate.samples[k], step.common, step.sigma
        )
        advanced = scaling.advance(model, rows, state.barrier)
        variables.append(replace(advanced, regularisation=regularisations[k]))

    is_far = step.decrement > BARRIER.jammed_decrement * state.complementarity
    is_jammed = (
        length < BARRIER.jammed_step and is_far and state.complementarity < max(size, incumbent.turnover)
    )
    factor = BARRIER.growth if is_jammed else 1 - length * (1 - step.sigma)
    return NewtonState(
        iterate,
        tuple(variables),
        factor * state.barrier,
        state.phase.after(step.sigma),
        length,
        _next_rank(system),
    )


def _next_rank(system: NewtonSystem) -> int:
    """One share more of the negative curvature than H held, or one less than it last failed with."""
    rank, shares = system.state.concave_rank, CURVATURE.shares
    if system.concave_share:
        return max(shares.index(system.concave_share) - 1, 0)
    return min(rank + CURVATURE.tries, len(shares) - 1) if system.tried_concave else rank


def _backtracked(
    system: NewtonSystem, target: Evaluation, duals: list[Array], sigma: float, length: float
) -> float:
    """The first of some shortened steps that lowers the merit function.

    That is the smoothed integrals of norms and low powers, plus the quadratic model of all else,
    relaxed rows included. The
    model's slope follows from its balance with those integrals' `duals` at the target.
    """
    iterate, barrier = system.state.iterate, sigma * system.state.barrier
    curvature, slope, smoothed = system.quadratic_curvature(target.x - iterate.x), 0.0, []
    for scaling, model, y, end, z in zip(
        system.scalings, system.models, iterate.samples, target.samples, duals
    ):
        move = end - y
        before = scaling.merit(y, barrier)
        if not scaling.is_smoothed or (before is not None and np.any(model.is_relaxed)):
            modelled = scaling.weights if before is None else scaling.weights * model.is_relaxed
            curvature += float(modelled @ dot(move, times(model.curvature, move)))
        if before is not None:
            weights = scaling.weights * np.logical_not(model.is_relaxed)
            slope += float(weights @ dot(z, move))
            smoothed.append((scaling, weights, y, move, float(weights @ before)))
    curvature = max(curvature, 0.0)
    allowed = MERIT.allowed_rise * sigma * system.state.complementarity
    allowed += MERIT.rounding * sum(abs(before) for *_, before in smoothed)
    while smoothed and length > MERIT.shortest:
        change = length * (curvature * (length / 2 - 1) - slope)
        for scaling, weights, y, move, total in smoothed:
            change += float(np.dot(weights, np.asarray(scaling.merit(y + length * move, barrier)))) - total
        if change <= allowed:
            break
        length *= MERIT.backtrack
    return length

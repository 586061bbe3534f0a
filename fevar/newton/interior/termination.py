"""After each Newton iteration: is there a proof of a minimum or of a ray, or has the descent stalled?

The proofs are the judge's. This module gathers what it needs, and decides when to give up.
"""

import math

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.duality import Certificate, Cut, Duals, Judge
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import dot, times
from fevar.newton.interior.duals import Limit, bound_error, reported
from fevar.newton.interior.parameters import QUOTIENT, STOPPING
from fevar.newton.interior.recovery import at_rest, certified
from fevar.newton.interior.step import NewtonStep
from fevar.newton.interior.system import NewtonSystem


class Termination:
    """`error` estimates the incumbent's relative error. `proved` is the last point whose certificate held."""

    def __init__(self, judge: Judge, value: float) -> None:
        self.judge, self.error = judge, math.inf
        self.proved: tuple[Evaluation, Certificate, Duals] | None = None
        self.multipliers: tuple[Limit, float] | None = None  # the best of a proved point, and their error
        self.is_infeasible = False  # whether the latest certificate failed for a constraint above all
        self.duals: Duals | None = None  # the latest
        self._polished = self._idle = 0  # iterations since the test first held, and since the last progress
        self._proved_gap = math.inf  # of the last proof, in units of energy
        self._farthest = 0.0  # of the incumbents
        self._value, self._gap = value, math.inf  # at the last progress

    def test(self, step: NewtonStep, incumbent: Evaluation, cuts: list[tuple[float, Cut]]) -> bool:
        """Whether the stopping test holds, with these weighted cuts. It needs no new factorisation."""
        system, judge = step.system, self.judge
        plane = system.denominator.cut if system.denominator else None
        self.duals = Duals(step.duals, step.move_from(incumbent), cuts, plane)
        gap, allowance = judge.row_gap(incumbent, self.duals), judge.allowance(incumbent)
        self.error = judge.tol * gap / allowance if allowance else math.inf
        if (rest := self._rest_near(incumbent, system.matrix.is_free)) is not None:
            still = at_rest(rest, self.duals)
            certificate = judge.balance(rest, still).certificate
            if (
                not certificate.holds and certificate.dual_residual < STOPPING.vanished
            ):  # the error of a solve
                still = at_rest(rest, certified(system, rest, still, judge)[1])
                certificate = judge.balance(rest, still).certificate
            if self._accept(rest, certificate, still):
                return True
        in_forms = abs(incumbent.energy.curvature(self.duals.move)) / 2 if gap <= allowance else math.inf
        if not in_forms <= STOPPING.quadratic_gap * allowance:
            return False
        certificate, self.duals = certified(system, incumbent, self.duals, judge, room=allowance - gap)
        self.is_infeasible = not certificate.holds and certificate.primal_residual > certificate.dual_residual
        if self.is_infeasible and rest is not None and rest is not incumbent:
            # A point that tends to 0 never meets homogeneous constraints any better, relative to its own size.
            return self._accept(rest, *certified(system, rest, at_rest(rest, self.duals), judge))
        if (
            certificate.holds
            and plane
            and not cuts
            and not _is_gap_trusted(system, incumbent, self.duals, judge)
        ):
            return False
        return self._accept(incumbent, certificate, self.duals)

    def _rest_near(self, point: Evaluation, free: Array) -> Evaluation | None:
        """The point with its free unknowns at 0, if they are there or have nearly vanished, and that is no worse."""
        size = float(np.abs(point.x[free]).max(initial=0))
        self._farthest = max(self._farthest, size)
        if not size:
            return point
        if size > STOPPING.vanished * self._farthest or point.energy.denominator:
            return None
        rest = Evaluation(point.energy, np.where(free, 0.0, point.x))
        return rest if rest.value <= point.value else None

    def _accept(self, point: Evaluation, certificate: Certificate, duals: Duals) -> bool:
        if certificate.holds:
            self.error, self.proved = certificate.gap, (point, certificate, duals)
        return certificate.holds

    def restate(self, rise: float) -> None:
        """The penalties have grown, and the incumbent's value with them. That is neither progress nor its loss."""
        self._value += rise

    def verdict(self, step: NewtonStep, incumbent: Evaluation, passed: bool) -> Status | None:
        """`passed` is the test's answer."""
        if self.proved:
            return Status.CONVERGED if self._is_polished(step, incumbent, passed) else None
        if self._has_ray(step):
            return Status.UNBOUNDED
        return Status.STALLED if self._is_idle(step, incumbent) else None

    def _is_polished(self, step: NewtonStep, incumbent: Evaluation, passed: bool) -> bool:
        self._polished += 1
        if not passed:
            return self._polished > STOPPING.polishing
        system, tol = step.system, self.judge.tol
        allowance = self.judge.allowance(incumbent)
        box_gradient = sum(weight * cut.gradient for weight, cut in self.duals.cuts) if self.duals else 0.0
        limit, roughness = reported(system, incumbent, allowance / tol, box_gradient)
        if self.multipliers is None or roughness <= max(self.multipliers[1], STOPPING.rough):
            self.multipliers = limit, roughness
        error = bound_error(system, step.duals)
        if max(error, roughness) >= STOPPING.rough:
            return self._polished > STOPPING.rough_polishing
        before, self._proved_gap = self._proved_gap, self.error / tol * allowance
        if 0 < tol * abs(incumbent.numerator) < self._proved_gap < STOPPING.gap_progress * before:
            return False  # the test held by the grace of rounding, which excuses no gap that still falls
        return error <= STOPPING.sharp * tol or self._polished > STOPPING.polishing

    def _is_idle(self, step: NewtonStep, incumbent: Evaluation) -> bool:
        gap, fall = step.system.state.complementarity, (self._value - incumbent.value) * incumbent.denominator
        self._idle += 1
        least_fall = STOPPING.progress * self.judge.allowance(incumbent)
        if fall > least_fall + STOPPING.penalty_progress * incumbent.penalties:
            self._idle, self._value, self._gap = 0, incumbent.value, gap
        elif gap < STOPPING.gap_progress * self._gap:
            self._idle, self._gap = 0, gap
        return self._idle > STOPPING.patience

    def _has_ray(self, step: NewtonStep) -> bool:
        """A step that is long beside the iterate may be a ray."""
        is_long = np.abs(step.direction).max() > STOPPING.long_step * step.system.state.iterate.largest
        return bool(is_long) and self.judge.is_ray(step.system.incumbent, -step.direction)


def _is_gap_trusted(system: NewtonSystem, point: Evaluation, duals: Duals, judge: Judge) -> bool:
    """Whether the iterate was near the central path, and the rows that open leave the gap within its allowance.

    A quotient's gap is an estimate, which takes the Newton step for the way to the minimiser. But a row whose dual
    value has left its set is about to open, and H still holds it shut. On thin cells, such rows open one after
    another, and the step is far too short.
    """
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

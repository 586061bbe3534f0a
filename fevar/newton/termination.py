"""After each Newton iteration: has the descent converged, stalled or run away?

With dual values z that balance the smooth terms, let a be what is left of the gradient at the incumbent,
and η the Fenchel gap of z there. The stopping test is

    ‖a‖ₖ² + η ≤ tol·scale,   z is dual feasible to √tol,   and the constraints hold.

The second condition matters: H grows without bound as τ falls, so the first alone can hold anywhere.
"""

import math
from dataclasses import dataclass

import numpy as np

from fevar.arrays import EPSILON
from fevar.descent.result import Status
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import times
from fevar.newton.duals import multiplier_error
from fevar.newton.parameters import STOPPING
from fevar.newton.planes import Cut
from fevar.newton.state import Phase
from fevar.newton.step import NewtonStep


@dataclass(frozen=True)
class Accuracy:
    """`size` is the energy that the data imply."""

    tol: float
    size: float

    def scale(self, point: Evaluation) -> float:
        """|f|, but no less than rounding allows, and not 0 for a zero solution."""
        energy, largest = point.energy, point.largest
        kinks = sum(integral.steepness for integral in energy.integrals) * largest
        work = 0.0 if energy.load is None else abs(float(energy.load @ point.x))
        resolution = STOPPING.kink_resolution * (kinks + work) + EPSILON * energy.trace * largest**2
        return max(abs(point.numerator), resolution, STOPPING.zero * self.size)

    def allowance(self, point: Evaluation) -> float:
        return self.tol * self.scale(point)


class Termination:
    """`error` is the left side of the latest test, over the scale."""

    def __init__(self, accuracy: Accuracy, value: float) -> None:
        self.accuracy, self.error = accuracy, math.inf
        self._polished = self._idle = 0  # iterations since the test first held, and since the last progress
        self._value, self._gap = value, math.inf  # at the last progress

    def test(self, step: NewtonStep, incumbent: Evaluation, cuts: list[tuple[float, Cut]]) -> bool:
        """Whether the stopping test holds, with these weighted cuts. It needs no new factorisation."""
        system, scale = step.system, self.accuracy.scale(incumbent)
        rows = list(zip(system.scalings, system.models, incumbent.samples))
        linearisation_error = sum(weight * abs(incumbent.boxes - cut(incumbent.x)) for weight, cut in cuts)
        if system.denominator:
            linearisation_error += system.denominator.error(incumbent)
        gaps = [s.residuals(m.variables, y, z).fenchel_gap for (s, m, y), z in zip(rows, step.duals)]
        self.error = (linearisation_error + sum(gaps)) / scale
        if not self.error <= self.accuracy.tol:
            return False

        duals = [z if s.is_smoothed else s.integrand.subgradient(y) for (s, _, y), z in zip(rows, step.duals)]
        force = incumbent.residual(duals) + sum(weight * cut.gradient for weight, cut in cuts)
        if system.denominator:
            force -= incumbent.value * system.denominator.cut.gradient
        a = system.element(force)
        residuals = [
            s.residuals(m.variables, y, z - times(m.curvature, integral.sample.operator.apply(a.primal)))
            for (s, m, y), z, integral in zip(rows, duals, system.integrals)
        ]
        self.error = (a.length**2 + linearisation_error + sum(r.fenchel_gap for r in residuals)) / scale
        is_dual_feasible = all(r.dual_infeasibility <= math.sqrt(self.accuracy.tol) for r in residuals)
        return (
            self.error <= self.accuracy.tol and is_dual_feasible and incumbent.is_feasible(STOPPING.feasible)
        )

    def verdict(self, step: NewtonStep, taken: float, incumbent: Evaluation, passed: bool) -> Status | None:
        """`taken` is the step length that led to the `incumbent`, and `passed` the test's answer."""
        system = step.system
        if passed or system.state.phase is Phase.POLISHING:  # f only falls, so the test has held for good
            return Status.CONVERGED if self._is_polished(step, passed) else None
        if taken >= 1 and self._runs_away(step):
            return Status.UNBOUNDED
        return Status.STALLED if self._is_idle(step, incumbent) or any(system.saturated) else None

    def _is_polished(self, step: NewtonStep, passed: bool) -> bool:
        self._polished += 1
        error = multiplier_error(step.system, step.duals) if passed else 0.0
        most = STOPPING.polishing if error < STOPPING.rough else STOPPING.rough_polishing
        return (passed and error <= STOPPING.sharp * self.accuracy.tol) or self._polished > most

    def _is_idle(self, step: NewtonStep, incumbent: Evaluation) -> bool:
        gap, fall = step.system.state.complementarity, (self._value - incumbent.value) * incumbent.denominator
        self._idle += 1
        if fall > STOPPING.progress * self.accuracy.allowance(incumbent):
            self._idle, self._value, self._gap = 0, incumbent.value, gap
        elif gap < STOPPING.gap_progress * self._gap:
            self._idle, self._gap = 0, gap
        return self._idle > STOPPING.patience

    def _runs_away(self, step: NewtonStep) -> bool:
        """A large fall, and no mere push of the barriers, along a direction in which H is zero to rounding."""
        system = step.system
        move = (step.target.x - system.state.iterate.x)[system.matrix.free]
        push = system.state.barrier * sum(len(s.weights) for s in system.scalings if s.is_barrier)
        large = np.dot(STOPPING.ray_fall, [abs(system.incumbent.numerator), self.accuracy.size, push])
        return bool(large < step.decrement <= STOPPING.flat * float(system.matrix.diagonal @ move**2))

"""The paper's Armijo test, on the true energy, along the line from the incumbent to a Newton step's target."""

import math

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Point, Work
from fevar.energy.energy import divide
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import dot, times
from fevar.newton.interior.parameters import ARMIJO
from fevar.newton.interior.step import NewtonStep


class Segment:
    """The length 0 is the incumbent, whose value the loop holds as `point`, and 1 is the target."""

    def __init__(self, step: NewtonStep, point: Point, work: Work) -> None:
        self.step, self._point, self._work = step, point, work
        self._origin = origin = step.system.incumbent
        self._change = origin.change_toward(step.target)
        self._latest: tuple[float, Evaluation] = 0.0, origin
        self._rises: dict[float, float] = {}
        armijo = ARMIJO.armijo_with_cuts if origin.energy.boxes else ARMIJO.armijo
        self._slope = armijo * step.decrement / origin.denominator
        self._has_taylor_model = not all(scaling.is_smoothed for scaling in step.system.scalings)

    def at(self, length: float) -> Evaluation:
        if self._latest[0] != length:
            self._latest = length, self._origin.toward(self.step.target, length)
        return self._latest[1]

    def value(self, length: float) -> float:
        """NaN and overflow count as +∞, so that no step ends where the energy is undefined."""
        value = self._point.value + self._rise(length, self.at(length).boxes - self._origin.boxes)
        return value if math.isfinite(value) else math.inf

    def descends(self, length: float) -> bool:
        """The Armijo test f(x + t·d) − f(x) ≤ −δ·t·‖a‖ₖ², and a strict decrease in floating point."""
        change = self.value(length) - self._point.value
        if not change and self._origin.penalties:  # a large constant must not keep a violation alive
            change = self._rise(length, self.at(length).boxes - self._origin.boxes)
        return change < 0 and change <= -self._slope * length

    def backtracked(self, box_gradient: Array | float) -> float:
        """The longest of some lengths that descends if the black boxes are linear; else the iterate's own."""
        box_slope = float(np.sum(box_gradient * (self.step.target.x - self._origin.x)))
        may_mislead = self._has_taylor_model or self._origin.energy.denominator
        length = min(self.step.length, self._reach())
        for trial in range(ARMIJO.taylor_trials if may_mislead else ARMIJO.trials):
            if -math.inf < self._rise(length, box_slope * length) < -self._slope * length:
                return length
            length *= 0.5 if trial < ARMIJO.halvings else ARMIJO.deep_cut
        return self.step.length

    def extended(self, length: float) -> float:
        """A length that descends, doubled while the value falls."""
        if self._has_taylor_model and length >= ARMIJO.nearly_full:
            for _ in range(ARMIJO.doublings):
                if not (self.value(length) > self.value(2 * length) and self.descends(2 * length)):
                    break
                length *= 2
        return length

    def end(self, length: float) -> tuple[Evaluation, Point]:
        """The next incumbent, with fresh samples, and the loop's next point.

        Its value is computed afresh, since a sum of changes drifts, unless rounding then hides the fall.
        """
        value, there = self.value(length), Evaluation(self._origin.energy, self.at(length).x)
        return there, Point(there.x, there.value if there.value < self._point.value else value)

    def _reach(self) -> float:
        """The length up to which the step is trusted, if H lacks much of the smooth terms' curvature along it."""
        system, omitted = self.step.system, 0.0
        for integral, model in zip(system.integrals, system.models):
            if model.concavity is not None:
                move = integral.sample.operator.apply(self.step.direction)
                omitted += abs(float(integral.weights @ dot(times(model.concavity, move), move)))
        omitted *= 1 - system.concave_share
        return (
            ARMIJO.concave_reach * self.step.decrement / omitted
            if omitted and self.step.decrement
            else math.inf
        )

    def _rise(self, length: float, in_boxes: float) -> float:
        """f less its value at the incumbent, with the change of the black boxes given."""
        origin, there = self._origin, self.at(length)
        if length not in self._rises:
            self._work.values += 1
            in_denominator = there.denominator - origin.denominator
            self._rises[length] = self._change(there, length) - origin.value * in_denominator
        return divide(self._rises[length] + in_boxes, there.denominator)

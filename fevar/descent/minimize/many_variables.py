"""The method of `minimize` where no bundle could hold all the kinks: the BFGS norm itself learns them.

The radius starts at ‖a‖ₖ, as in variant B, and is cut back on values alone. Where that finds no descent,
the inner algorithm takes over, and keeps across null steps the subgradients that still lie in the ball.
"""

import math

import numpy as np

from fevar.arrays import Array
from fevar.descent.function import Ray
from fevar.descent.hull import Bundle
from fevar.descent.inner import Approximation, Ball
from fevar.descent.line_search import cut_back, expand
from fevar.descent.minimize.parameters import CHECKS, MANY, SIZES
from fevar.descent.minimize.quasi_newton import QuasiNewtonMethod, length
from fevar.descent.minimize.secant import FullSecant, LimitedSecant
from fevar.descent.norms import Riesz, euclidean
from fevar.descent.result import Point


class ManyVariables(QuasiNewtonMethod):
    _riesz: Riesz

    def restart(self, point: Point, step: float) -> None:
        self._radius = self._reach = 0.0  # of the inner algorithm's ball: in the norm, and Euclidean
        self._null_steps = 0
        if self.norm:
            self._riesz = self.norm(point.x)
        else:
            in_full = len(point.x) <= SIZES.full_secant and self.base is euclidean
            self._riesz = self._secant = FullSecant(len(point.x)) if in_full else LimitedSecant(self.base)
            self._secant.restart(step / length(self.base(self.gradient)))

    def own_ball(self, point: Point) -> Ball | None:
        if self._null_steps:
            if self._null_steps > MANY.null_steps or self._reach <= MANY.least_reach * length(point.x):
                return None
            bundle = self.bundle(self._riesz, point, self._reach)
            threshold = MANY.threshold * self._radius
            return Ball(
                bundle, self._radius, threshold, self.rays(point), CHECKS.armijo, CHECKS.turn, MANY.attempts
            )
        bundle = Bundle(self._riesz, self.gradient)
        a = bundle.shortest
        if self.negligible(a.length**2, point) or not math.isfinite(a.length):
            return None
        ray = self.rays(point)(a)
        self._radius = cut_back(ray, a.length, MANY.armijo * a.length, a.length**2, MANY.halvings)
        self._reach = self._radius * length(ray.direction)
        return Ball(bundle, self._radius, 0.0, lambda _: ray, MANY.armijo, MANY.wolfe, attempts=0)

    def own_null_step(self, point: Point, found: Approximation) -> None:
        if self._null_steps:
            self._radius, self._reach = MANY.shrink * self._radius, MANY.shrink * self._reach
        self._null_steps += 1

    def own_descent_step(self, point: Point, found: Approximation) -> tuple[Point, Array]:
        ray, a = found.rays[-1], found.candidate
        step = _wolfe(ray, found.ball.radius, a.length, found.ball.armijo * a.length)
        moved, gradient = Point(ray.at(step), ray.value(step)), ray.subgradient(step)
        self._null_steps, change = 0, gradient - a.dual
        if self.norm:
            self._riesz = self.norm(moved.x)
        elif -ray.direction @ change > MANY.least_curvature * a.length and np.isfinite(change).all():
            self._secant.update(-step * ray.direction, change, a.dual)
        return moved, gradient


def _wolfe(ray: Ray, step: float, steepness: float, slope: float) -> float:
    """A step at which the descent has flattened, as the norm's update needs: by values, then by bisection."""
    if ray.value(step) - ray.origin.value < -MANY.nearly_linear * steepness * step:
        step = expand(ray, step, slope)
    beyond = min((t for t in ray.values if t > step and not ray.descends(t, slope)), default=math.inf)
    for _ in range(MANY.wolfe_gradients):
        if (
            not math.isfinite(ray.value(step))
            or not ray.subgradient(step) @ ray.direction > MANY.wolfe * steepness
        ):
            break
        for _ in range(MANY.wolfe_values):
            trial = min(2 * step, (step + beyond) / 2)
            if ray.descends(trial, slope):
                step = trial
                break
            beyond = trial
        else:
            break
    return step

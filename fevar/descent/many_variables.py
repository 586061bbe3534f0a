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
from fevar.descent.norms import Riesz, euclidean
from fevar.descent.quasi_newton import QuasiNewtonMethod, length
from fevar.descent.result import Point
from fevar.descent.secant import FULL_UP_TO, FullSecant, LimitedSecant

ARMIJO, WOLFE = 1e-4, 0.9


class ManyVariables(QuasiNewtonMethod):
    _riesz: Riesz

    def restart(self, point: Point, step: float) -> None:
        self._radius = self._reach = 0.0  # of the inner algorithm's ball: in the norm, and Euclidean
        self._null_steps = 0
        if self.norm:
            self._riesz = self.norm(point.x)
        else:
            in_full = len(point.x) <= FULL_UP_TO and self.base is euclidean
            self._riesz = self._secant = FullSecant(len(point.x)) if in_full else LimitedSecant(self.base)
            self._secant.restart(step / length(self.base(self.gradient)))

    def own_ball(self, point: Point) -> Ball | None:
        if self._null_steps:
            if self._null_steps > 3 or self._reach <= 1e-15 * length(point.x):
                return None
            bundle = self.bundle(self._riesz, point, self._reach)
            return Ball(bundle, self._radius, 0.1 * self._radius, self.rays(point), 0.1, 0.35, attempts=20)
        bundle = Bundle(self._riesz, self.gradient)
        a = bundle.shortest
        if self.negligible(a.length**2, point) or not math.isfinite(a.length):
            return None
        ray = self.rays(point)(a)
        self._radius = cut_back(ray, a.length, ARMIJO * a.length, a.length**2, halvings=10)
        self._reach = self._radius * length(ray.direction)
        return Ball(bundle, self._radius, 0.0, lambda _: ray, ARMIJO, attempts=0)

    def own_null_step(self, point: Point, found: Approximation) -> None:
        if self._null_steps:
            self._radius, self._reach = 0.1 * self._radius, 0.1 * self._reach
        self._null_steps += 1

    def own_descent_step(self, point: Point, found: Approximation) -> tuple[Point, Array]:
        ray, a = found.rays[-1], found.candidate
        step = _wolfe(ray, found.ball.radius, a.length, found.ball.armijo * a.length)
        moved, gradient = Point(ray.at(step), ray.value(step)), ray.subgradient(step)
        self._null_steps, change = 0, gradient - a.dual
        if self.norm:
            self._riesz = self.norm(moved.x)
        elif -ray.direction @ change > 1e-12 * a.length and np.isfinite(change).all():
            self._secant.update(-step * ray.direction, change, a.dual)
        return moved, gradient


def _wolfe(ray: Ray, step: float, steepness: float, slope: float) -> float:
    """A step at which the descent has flattened, as the norm's update needs: by values, then by bisection."""
    if ray.value(step) - ray.origin.value < -0.7 * steepness * step:
        step = expand(ray, step, slope)
    beyond = min((t for t in ray.values if t > step and not ray.descends(t, slope)), default=math.inf)
    for _ in range(12):
        if (
            not math.isfinite(ray.value(step))
            or not ray.subgradient(step) @ ray.direction > WOLFE * steepness
        ):
            break
        for _ in range(30):
            trial = min(2 * step, (step + beyond) / 2)
            if ray.descends(trial, slope):
                step = trial
                break
            beyond = trial
        else:
            break
    return step

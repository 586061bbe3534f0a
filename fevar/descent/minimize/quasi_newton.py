"""What the methods of `minimize` share: when to suspect a critical point, and the test for one.

A method descends in its own norm until it gains nothing more. Then the paper's inner algorithm runs on
a small Euclidean ball: it gives a descent step, and the method starts afresh, or it shows stationarity.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.descent.function import Function, Ray
from fevar.descent.hull import Bundle, Subgradient
from fevar.descent.inner import Approximation, Ball, approximate
from fevar.descent.line_search import expand
from fevar.descent.minimize.parameters import CHECKS, by_size
from fevar.descent.norms import Riesz, euclidean
from fevar.descent.result import Point, Status


@dataclass(frozen=True)
class Stationarity:
    """The test: some convex combination a of subgradients from within `tol`·(1 + |x|) of x has

        |a| ≤ `tol`·max(L, min(1, |g₀|)),

    where L is the longest of those subgradients, g₀ is the first one, and all lengths are Euclidean.
    With `polish`, the descent goes on past the test, for as long as the value still falls.
    """

    tol: float = 1e-6
    polish: bool = True


def length(vector: Array) -> float:
    return math.sqrt(vector @ vector)


class QuasiNewtonMethod(ABC):
    """`norm`, a function of the point, takes the place of the quasi-Newton norm; `base` lies under it."""

    def __init__(
        self,
        function: Function,
        start: Point,
        test: Stationarity,
        norm: Callable[[Array], Riesz] | None = None,
        base: Riesz = euclidean,
        first_step: float | None = None,
    ) -> None:
        self.function, self.test, self.norm, self.base = function, test, norm, base
        size = len(start.x)
        self.gradient = function.subgradient(start.x)
        self.shortest = math.inf  # |a| of the last test
        self.checking = False
        affordable = max(CHECKS.kept_floats // size, CHECKS.least_memory)
        self._memory = min(by_size(CHECKS.memory, size), affordable)
        self._seen: deque[tuple[Array, Array]] = deque([(start.x, self.gradient)], maxlen=self._memory)
        self._status: Status | None = None
        self._unit = min(1.0, length(self.gradient))
        self._least_gain = CHECKS.least_gain * min(1.0, abs(start.value) or 1.0)
        self._checked_at, self._idle_checks = math.inf, 0
        self._recent: deque[float] = deque(maxlen=by_size(CHECKS.window, size))
        if 0 < length(self.gradient) < math.inf:
            self.restart(start, first_step or CHECKS.first_step * (1 + np.abs(start.x).max()))

    @abstractmethod
    def restart(self, point: Point, step: float) -> None:
        """Forget what was learnt, and take a norm in which the next full step has this Euclidean length."""

    @abstractmethod
    def own_ball(self, point: Point) -> Ball | None:
        """The ball in the method's own norm, or None if that promises no gain."""

    @abstractmethod
    def own_null_step(self, point: Point, found: Approximation) -> None: ...

    @abstractmethod
    def own_descent_step(self, point: Point, found: Approximation) -> tuple[Point, Array]:
        """The next point, and a subgradient there."""

    def verdict(self, point: Point) -> Status | None:
        size = length(self.gradient)
        if not math.isfinite(size):
            return Status.STALLED
        if size <= (0 if self.test.polish else self.test.tol * self._unit):
            self.shortest = size
            return Status.CONVERGED
        return self._status

    def direction(self, point: Point, must_stop: Callable[[], object]) -> Approximation:
        ball = None if self.checking else self.own_ball(point)
        self.checking = ball is None
        return approximate(ball or self._test_ball(point), must_stop)

    def _test_ball(self, point: Point) -> Ball:
        radius = self.test.tol * (1 + length(point.x))
        bundle, attempts = self.bundle(euclidean, point, radius), by_size(CHECKS.attempts, len(point.x))
        threshold = self._threshold(point, radius)
        return Ball(bundle, radius, threshold, self.rays(point), CHECKS.armijo, CHECKS.turn, attempts)

    def null_step(self, point: Point, found: Approximation) -> None:
        self._remember(found)
        if not self.checking:
            self.own_null_step(point, found)
            return
        self.shortest = found.candidate.length
        holds = self.shortest <= max(found.ball.threshold, self._threshold(point, found.ball.radius))
        gained = not self.negligible((self._checked_at - point.value) / CHECKS.real_gain, point)
        self._end_check(point, CHECKS.restart_step * found.ball.radius)
        if (holds and not self.test.polish) or not gained or self._status:
            self._status = Status.CONVERGED if holds else Status.STALLED

    def descent_step(self, point: Point, found: Approximation) -> Point:
        if self.checking:
            ray = found.rays[-1]
            step = expand(ray, found.ball.radius, found.ball.armijo * found.candidate.length)
            moved, self.gradient = Point(ray.at(step), ray.value(step)), ray.subgradient(step)
            self._end_check(moved, step)
        else:
            moved, self.gradient = self.own_descent_step(point, found)
            self._recent.append(moved.value)
            full = len(self._recent) == self._recent.maxlen
            crawling = full and self.negligible((self._recent[0] - moved.value) / CHECKS.crawling, moved)
            short = length(moved.x - point.x) < CHECKS.short_step * self.test.tol * (1 + length(moved.x))
            settled = len(self._recent) > CHECKS.settling_steps
            self.checking = crawling or (short and settled and not self.test.polish)
        self._remember(found)
        return moved

    def negligible(self, gain: float, point: Point) -> bool:
        return gain <= EPSILON * abs(point.value) + self._least_gain

    def rays(self, point: Point) -> Callable[[Subgradient], Ray]:
        return lambda a: Ray(self.function, point, a.primal / a.length)

    def bundle(self, riesz: Riesz, point: Point, reach: float) -> Bundle:
        """The subgradient at the point, and those seen within the Euclidean distance `reach` of it."""
        bundle = Bundle(riesz, self.gradient, memory=self._memory)
        for gradient in self._within(point, reach):
            bundle.include(gradient)
        return bundle

    def _threshold(self, point: Point, radius: float) -> float:
        return self.test.tol * max(
            self._unit, length(self.gradient), *map(length, self._within(point, radius))
        )

    def _end_check(self, point: Point, step: float) -> None:
        idle = self.negligible((self._checked_at - point.value) / CHECKS.crawling, point)
        self._idle_checks, self._checked_at = self._idle_checks + 1 if idle else 0, point.value
        self._recent.clear()
        self.checking = False
        if self._idle_checks > CHECKS.idle_checks:
            self._status = Status.STALLED
        elif 0 < length(self.gradient) < math.inf:
            self.restart(point, step)

    def _remember(self, found: Approximation) -> None:
        for ray in found.rays:
            self._seen.extend((ray.at(t), g) for t, g in ray.subgradients.items() if np.isfinite(g).all())

    def _within(self, point: Point, reach: float) -> list[Array]:
        return [
            g for x, g in self._seen if g is not self.gradient and length(x - point.x) <= CHECKS.reach * reach
        ]

"""The method of `minimize` where a bundle can hold all the kinks, so that the norm need only learn curvature.

Subgradients stay in the bundle across steps while they lie in the ball, and the hull is priced by their
linearisation errors. The ball's radius is the distance of the farthest one in use; a null step halves it.
"""

import math

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.descent.hull import Subgradient, priced_weights
from fevar.descent.inner import Approximation, Ball
from fevar.descent.line_search import cut_back, expand
from fevar.descent.loop import Outcome
from fevar.descent.minimize.parameters import FEW, by_size
from fevar.descent.minimize.quasi_newton import QuasiNewtonMethod, length
from fevar.descent.minimize.secant import FullSecant
from fevar.descent.minimize.valley import Valley
from fevar.descent.result import Point


class _Hull:
    """The candidate. The inner algorithm's subgradient enters the next ball, since it changes the norm too."""

    def __init__(self, shortest: Subgradient) -> None:
        self.shortest = shortest

    def add(self, dual: Array, slack: float) -> bool:
        return False


class FewVariables(QuasiNewtonMethod):
    def restart(self, point: Point, step: float) -> None:
        size = len(point.x)
        self._secant, self._valley = FullSecant(size), Valley(size)
        self._secant.restart(step / length(self.gradient))
        self._stretch = 1.0  # of a given norm, whose scale may be anything
        self._planes = np.empty((0, 2 * size + 1))  # in each row a site, a subgradient there, and the value
        self._failures = 0
        if self.norm:
            self._take_norm(point)

    def own_ball(self, point: Point) -> Ball | None:
        size, factor = len(point.x), self._secant.factor
        self._planes = np.vstack(
            [
                np.concatenate([point.x, self.gradient, [point.value]]),
                self._planes[: 2 * size + FEW.spare_planes],
            ]
        )
        arms, gradients = self._planes[:, :size] - point.x, self._planes[:, size:-1]
        slacks = np.abs(point.value - self._planes[:, -1] + (gradients * arms).sum(axis=1))
        coordinates = gradients @ factor
        try:
            self._inverse = np.linalg.inv(factor)
        except np.linalg.LinAlgError:
            return None
        if self._failures > 2 * by_size(FEW.failures, size) or not np.isfinite(
            coordinates.sum() + slacks.sum()
        ):
            return None
        self._weights = weights = priced_weights(coordinates.T, slacks)
        a = Subgradient(weights @ gradients, factor @ (weights @ coordinates), float(weights @ slacks))
        gain = a.length**2 + a.slack
        self._distances = np.linalg.norm(arms @ self._inverse.T, axis=1)
        self._radius = float(self._distances[weights > 0].max())
        if math.sqrt(gain) < FEW.threshold * self._radius or (self._radius and not a.length):
            return Ball(_Hull(a), self._radius, math.inf, self.rays(point), FEW.armijo, FEW.turn, attempts=0)
        if self.negligible(gain, point) or not a.length:
            return None
        ray, rate = self.rays(point)(a), gain / a.length**2
        hoped_for = gain + FEW.tame_rise * abs(point.value)
        step = cut_back(ray, a.length, FEW.armijo * gain / a.length, hoped_for, FEW.halvings)
        return Ball(_Hull(a), step, 0.0, lambda _: ray, FEW.armijo * rate, FEW.turn * rate, attempts=1)

    def own_null_step(self, point: Point, found: Approximation) -> None:
        if found.outcome is Outcome.NULL:
            self._planes = self._planes[1:][self._distances[1:] < FEW.shrink * self._radius]
            return
        ray = found.rays[-1]
        new = [(ray.at(t), g, ray.value(t)) for t, g in ray.subgradients.items() if np.isfinite(g).all()][-1:]
        for site, gradient, _ in new:
            self._learn(site, gradient)
        self._keep([np.concatenate([site, gradient, [value]]) for site, gradient, value in new])
        self._failures += 1
        if not new or self._failures % by_size(FEW.failures, len(point.x)) == 0:
            self._planes = self._planes[:2]
            self._secant.factor = FEW.retreat * self._secant.factor

    def own_descent_step(self, point: Point, found: Approximation) -> tuple[Point, Array]:
        ray, step, full = found.rays[-1], found.ball.radius, found.candidate.length
        if step == full:
            step = expand(ray, step, found.ball.armijo * full)
        moved = Point(ray.at(step), ray.value(step))
        steps, self._failures = 1 + self._failures, 0
        if math.isfinite(moved.value) and (further := self._valley.ahead(self.function, moved, steps)):
            moved, gradient, self._planes = further, self.function.subgradient(further.x), self._planes[:0]
        else:
            gradient = ray.subgradient(step)
            self._learn(moved.x, gradient)
            self._keep([self._planes[0]])
        if self.norm:
            self._stretch *= min(step / full, FEW.most_stretch)
            self._take_norm(moved)
        return moved, gradient

    def _keep(self, newest: list[Array]) -> None:
        """Order the planes for the next ball, which drops the last: new ones, those in use, the others."""
        old, used = self._planes[1:], self._weights[1:] > 0
        self._planes = np.vstack([*newest, old[used], old[~used]])

    def _learn(self, site: Array, gradient: Array) -> None:
        """Update the norm against the most alike of the subgradients, which is likely of the same piece."""
        if self.norm or not np.isfinite(gradient).all():
            return
        size, factor = len(site), self._secant.factor
        changes = (gradient - self._planes[:, size:-1]) @ factor
        alike = (changes * changes).sum(axis=1).argmin()
        step = site - self._planes[alike, :size]
        along, change = self._inverse @ step, changes[alike]  # in coordinates in which the norm is Euclidean
        square = along @ along
        if not 0 < square < math.inf:
            return
        least, most = FEW.curvature
        if along @ change < least * square:
            change = along + (1 - least) * square / (square - along @ change) * (change - along)
        while change @ change > most * (along @ change):
            change = (change + along) / 2
        if step @ (damped := change @ self._inverse) > 0:
            self._secant.add_pair(step, damped, along)

    def _take_norm(self, point: Point) -> None:
        assert self.norm is not None
        riesz = self.norm(point.x)
        values, vectors = np.linalg.eigh([riesz(axis) for axis in np.eye(len(point.x))])
        self._secant.factor = vectors * np.sqrt(self._stretch * np.maximum(values, EPSILON * values.max()))

"""The method as the paper prints it: a subgradient at x as first candidate, and T₁, T₂ and G."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fevar.arrays import EPSILON, TINY, Array
from fevar.descent.function import Function, Ray
from fevar.descent.hull import Bundle, BundleRule
from fevar.descent.inner import Approximation, Ball, approximate
from fevar.descent.line_search import section
from fevar.descent.loop import Outcome
from fevar.descent.norms import Riesz
from fevar.descent.result import Point, Status

StoppingTest = Callable[[Point, Approximation], bool]


@dataclass(frozen=True)
class Controls:
    """The paper's parameters. The defaults of δ, δ′ and m are those of its benchmarks.

    Attributes
    ----------
    radius
        ε₀.
    threshold, shrink, restart
        T₁(ε), T₂(ε) and G(‖aₖ‖ₖ, εₖ).
    armijo, turn
        δ and δ′.
    rule, memory
        The choice of the sets B′ⱼ, and m.
    attempts
        Our cap on the inner algorithm, after which the radius shrinks as in a null step.
    search
        From the ray, ε and δ‖a‖ₖ to the step σ.
    """

    radius: float
    threshold: Callable[[float], float]
    shrink: Callable[[float], float]
    restart: Callable[[float, float], float]
    armijo: float = 0.3
    turn: float = 0.35
    rule: BundleRule = "subgradients"
    memory: int = 10
    attempts: int = 200
    search: Callable[[Ray, float, float], float] = section


SHRINK = 0.35  # the paper's T₂(ε)/ε


def variant_a(radius: float, slope: float = 1.0, factor: float = SHRINK) -> Controls:
    """G(x, y) = y, T₁(ε) = slope·ε/ε₀ and T₂(ε) = factor·ε."""
    return Controls(radius, lambda e: slope * e / radius, lambda e: factor * e, lambda _, e: e)


def variant_b(radius: float = 1.0, slope: float = 0.5) -> Controls:
    """G(x, y) = x, so that the first trial is the full step; T₁(ε) = slope·ε and T₂(ε) = 0.35ε."""
    return Controls(radius, lambda e: slope * e, lambda e: SHRINK * e, lambda length, _: length)


class PaperMethod:
    """Steps 2 to 5 of the main algorithm, with a stopping test that is tried at each null step.

    `norm` gives the Riesz map of ‖·‖ₖ at xₖ.
    """

    def __init__(
        self, function: Function, norm: Callable[[Array], Riesz], controls: Controls, stop: StoppingTest
    ) -> None:
        self.function, self.norm, self.controls, self.stop = function, norm, controls, stop
        self.radius = controls.radius
        self._first: tuple[Riesz, Array] | None = None
        self._status: Status | None = None

    def verdict(self, point: Point) -> Status | None:
        if self._first is None and self._status is None:
            subgradient = self.function.subgradient(point.x)
            if not np.isfinite(subgradient).all():
                return Status.STALLED
            riesz = self.norm(point.x)
            self._first = riesz, subgradient
            length = math.sqrt(max(float(subgradient @ riesz(subgradient)), 0.0))
            self.radius = self.controls.restart(length, self.radius)
        return self._status

    def direction(self, point: Point, must_stop: Callable[[], object]) -> Approximation:
        assert self._first is not None
        controls = self.controls
        ball = Ball(
            Bundle(*self._first, controls.rule, controls.memory),
            self.radius,
            controls.threshold(self.radius),
            lambda a: Ray(self.function, point, a.primal / a.length),
            controls.armijo,
            controls.turn,
            controls.attempts,
        )
        return approximate(ball, must_stop)

    def null_step(self, point: Point, found: Approximation) -> None:
        if self.stop(point, found):
            self._status = Status.CONVERGED
        elif self.radius < TINY or (
            found.outcome is Outcome.UNDECIDED and _below_rounding(found.rays[-1], self.radius)
        ):
            self._status = Status.STALLED
        self.radius = self.controls.shrink(self.radius)

    def descent_step(self, point: Point, found: Approximation) -> Point:
        ray = found.rays[-1]
        step = self.controls.search(ray, self.radius, self.controls.armijo * found.candidate.length)
        self._first = None
        return Point(ray.at(step), ray.value(step))


def _below_rounding(ray: Ray, radius: float) -> bool:
    """Whether a step of this length changes x by no more than rounding does."""
    return bool(np.linalg.norm(radius * ray.direction) <= EPSILON * np.linalg.norm(ray.origin.x))

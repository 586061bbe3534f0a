"""The paper's inner approximation of the gradient on a ball, and its bisection."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from fevar.arrays import Array
from fevar.descent.function import Ray
from fevar.descent.hull import Subgradient
from fevar.descent.loop import Outcome
from fevar.descent.parameters import INNER


class Hull(Protocol):
    """What the inner algorithm needs of a `Bundle`."""

    @property
    def shortest(self) -> Subgradient: ...

    def add(self, dual: Array, slack: float) -> bool: ...


@dataclass
class Ball:
    """What the main algorithm hands to the inner one.

    Attributes
    ----------
    bundle
        The first candidate a′₀ and any subgradients kept, in the norm ‖·‖ₖ.
    radius, threshold
        ε and T₁(ε).
    ray
        From a candidate a to the ray x − t·a/‖a‖ₖ.
    armijo, turn
        δ and δ′, with 0 < δ < δ′ < 1.
    attempts
        How many subgradients the inner algorithm may add.
    """

    bundle: Hull
    radius: float
    threshold: float
    ray: Callable[[Subgradient], Ray]
    armijo: float
    turn: float
    attempts: int


@dataclass
class Approximation:
    """The inner algorithm's answer aₖ,ᵢ. `rays` are those it searched; a descent is on the last."""

    outcome: Outcome
    candidate: Subgradient
    ball: Ball
    rays: list[Ray] = field(default_factory=list)

    @property
    def trial_value(self) -> float:
        return self.rays[-1].value(self.ball.radius)


def approximate(ball: Ball, must_stop: Callable[[], object] = bool) -> Approximation:
    """Shorten the candidate until the null step condition or sufficient descent holds."""
    rays: list[Ray] = []
    for attempt in range(ball.attempts + 1):
        a = ball.bundle.shortest  # Step 5
        if a.length < ball.threshold or a.length == 0:  # Step 2
            return Approximation(Outcome.NULL, a, ball, rays)
        rays.append(ray := ball.ray(a))
        if ray.descends(ball.radius, ball.armijo * a.length):
            return Approximation(Outcome.DESCENT, a, ball, rays)
        if attempt == ball.attempts or must_stop() or (t := bisect(ray, a.length, ball)) is None:  # Step 3
            break
        b = ray.subgradient(t)
        slack = abs(ray.origin.value - ray.value(t) - t * float(b @ ray.direction))
        if not ball.bundle.add(b, slack):  # Step 4
            break
    return Approximation(Outcome.UNDECIDED, ball.bundle.shortest, ball, rays)


def bisect(ray: Ray, length: float, ball: Ball) -> float | None:
    """A t ≤ ε whose subgradient b has ⟨a, b⟩ₖ ≤ δ′‖a‖ₖ², where ‖a‖ₖ = `length`; None if none is found.

    The segment from `near` to `far` always violates sufficient descent, so it holds such a t.
    """
    near, middle, far = 0.0, ball.radius, ball.radius
    for _ in range(INNER.most_bisections):
        if not math.isfinite(ray.value(middle)) or not np.isfinite(b := ray.subgradient(middle)).all():
            return None
        if b @ ray.direction <= ball.turn * length:
            return middle
        if ray.value(middle) - ray.value(near) > -ball.armijo * length * (middle - near):
            far = middle
        else:
            near = middle
        middle = (near + far) / 2
        is_flat = ray.value(near) == ray.value(middle) == ray.value(far)
        if is_flat or np.array_equal(ray.at(near), ray.at(far)):
            return None
    return None

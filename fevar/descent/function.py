"""The function that is minimised, and its restriction to a ray."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fevar.arrays import Array
from fevar.descent.result import Point, Work


@dataclass(frozen=True)
class Function:
    """A locally Lipschitz function, given by its value and one subgradient (a dual vector), counted."""

    value_at: Callable[[Array], float]
    subgradient_at: Callable[[Array], Array]
    work: Work

    def value(self, x: Array) -> float:
        self.work.values += 1
        return self.value_at(x)

    def subgradient(self, x: Array) -> Array:
        self.work.gradients += 1
        return self.subgradient_at(x)


class Ray:
    """The points x − t·h for t ≥ 0. Each value and subgradient on it is computed once."""

    def __init__(self, function: Function, origin: Point, direction: Array) -> None:
        self.function, self.origin, self.direction = function, origin, direction
        self.values = {0.0: origin.value}
        self.subgradients: dict[float, Array] = {}

    def _evaluate(self, t: float) -> float:
        return self.function.value(self.at(t))

    def at(self, t: float) -> Array:
        return self.origin.x - t * self.direction

    def value(self, t: float) -> float:
        """The value at t; NaN counts as +∞, so that no step ever ends where the function is undefined."""
        if t not in self.values:
            value = self._evaluate(t)
            self.values[t] = math.inf if math.isnan(value) else value
        return self.values[t]

    def subgradient(self, t: float) -> Array:
        if t not in self.subgradients:
            self.subgradients[t] = self.function.subgradient(self.at(t))
        return self.subgradients[t]

    def descends(self, t: float, slope: float) -> bool:
        """The Armijo test f(x − t·h) − f(x) ≤ −slope·t, and a strict decrease in floating point."""
        change = self.value(t) - self.origin.value
        return change < 0 and change <= -slope * t

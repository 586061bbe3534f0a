"""An energy at one point, with the images Bᵢx kept, so that values along a line need no sparse product."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, divide


class Iterate:
    """`samples` may be carried along from earlier points, the largest of which had the size `farthest`.

    Their rounding errors are of that size too, so they are dropped once x has become much smaller.
    """

    def __init__(
        self, energy: Energy, x: Array, samples: list[Array] | None = None, farthest: float = 0.0
    ) -> None:
        self.energy, self.x, self.largest = energy, x, float(np.abs(x).max())
        if samples is None or farthest > 100 * self.largest > 0:
            samples, farthest = [integral.sample(x) for integral in energy.integrals], 0.0
        self.samples, self.farthest = samples, max(farthest, self.largest)

    @cached_property
    def gradient(self) -> Array:
        """The gradient of the quadratic part."""
        return self.energy.quadratic_gradient(self.x)

    @cached_property
    def integrals(self) -> float:
        return sum(integral.total(y) for integral, y in zip(self.energy.integrals, self.samples))

    @cached_property
    def boxes(self) -> float:
        return self.energy.box_value(self.x)

    @cached_property
    def numerator(self) -> float:
        return self.energy.quadratic_value(self.x) + self.integrals + self.boxes

    @cached_property
    def denominator(self) -> float:
        return 1.0 if self.energy.denominator is None else self.energy.denominator.value(self.x)

    @cached_property
    def resolution(self) -> float:
        """The scale on which a relative accuracy of 1e-8 meets the rounding errors of the stopping test."""
        energy, largest = self.energy, self.largest
        kinks = sum(integral.steepness for integral in energy.integrals) * largest
        work = 0.0 if energy.load is None else abs(float(energy.load @ self.x))
        stiffness = energy.trace * largest**2
        return 1e-7 * (kinks + work) + 1e-16 * stiffness

    @property
    def value(self) -> float:
        return divide(self.numerator, self.denominator)

    def toward(self, other: "Iterate", share: float) -> "Iterate":
        if share == 1:
            return other
        samples = [y + share * (end - y) for y, end in zip(self.samples, other.samples)]
        return Iterate(
            self.energy,
            self.x + share * (other.x - self.x),
            samples,
            max(self.farthest, share * other.farthest),
        )

    def change_toward(self, other: "Iterate") -> Callable[["Iterate", float], float]:
        """From a point between the two, its share of the way, to the change in the numerator less its boxes.

        The quadratic part is expanded, which spares the change the rounding errors of the whole.
        """
        step = other.x - self.x
        slope, curvature = float(self.gradient @ step), self.energy.curvature(step)
        return lambda there, share: (
            share * (slope + share * curvature / 2) + (there.integrals - self.integrals)
        )

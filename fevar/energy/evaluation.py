"""An energy at one point, with the samples Bᵢx + cᵢ kept, so that values along a line need no sparse product."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, divide
from fevar.energy.parameters import CARRYING


class Evaluation:
    """`samples` may be carried along from earlier points, the largest of which had the size `farthest`.

    Their rounding errors are of that size too, so they are dropped once x has become much smaller.
    """

    def __init__(
        self, energy: Energy, x: Array, samples: list[Array] | None = None, farthest: float = 0.0
    ) -> None:
        self.energy, self.x, self.largest = energy, x, float(np.abs(x).max())
        if samples is None or farthest > CARRYING.most_shrinkage * self.largest > 0:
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

    @property
    def value(self) -> float:
        return divide(self.numerator, self.denominator)

    def residual(self, duals: list[Array]) -> Array:
        """∇s + Σ wᵢBᵢᵀzᵢ: the force that these dual values leave unbalanced, black boxes apart."""
        return self.gradient + sum(i.assemble(z) for i, z in zip(self.energy.integrals, duals))

    def is_feasible(self, tolerance: float) -> bool:
        """Whether the constraints hold, relative to how far x moves their samples."""
        return all(
            integral.integrand.value(y).max() <= tolerance * np.abs(y - integral.sample.offset).max()
            for integral, y in zip(self.energy.integrals, self.samples)
            if integral.is_constraint
        )

    def toward(self, other: "Evaluation", length: float) -> "Evaluation":
        """The point at this step length on the line to `other`."""
        if length == 1:
            return other
        samples = [y + length * (end - y) for y, end in zip(self.samples, other.samples)]
        x = self.x + length * (other.x - self.x)
        return Evaluation(self.energy, x, samples, max(self.farthest, length * other.farthest))

    def change_toward(self, other: "Evaluation") -> Callable[["Evaluation", float], float]:
        """From a point on that line and its step length, to the change in the numerator less its boxes.

        The quadratic part is expanded, which spares the change the rounding errors of the whole.
        """
        step = other.x - self.x
        slope, curvature = float(self.gradient @ step), self.energy.curvature(step)
        return lambda there, length: (
            length * (slope + length * curvature / 2) + (there.integrals - self.integrals)
        )

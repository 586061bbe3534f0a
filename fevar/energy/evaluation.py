"""An energy at one point, with the samples Bᵢx + cᵢ kept, so that values along a line need no sparse product."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral, divide
from fevar.energy.operator import common_level


class Evaluation:
    """`samples` may be given, if they were carried along a step. They are then more exact than x itself."""

    def __init__(self, energy: Energy, x: Array, samples: list[Array] | None = None) -> None:
        self.energy, self.x, self.largest = energy, x, float(np.abs(x).max())
        self.samples = [integral.sample(x) for integral in energy.integrals] if samples is None else samples
        self._blurs: dict[Integral, Array] = {}

    @cached_property
    def form_gradients(self) -> list[Array]:
        return [form.gradient(self.x) for form in self.energy.forms]

    @cached_property
    def form_values(self) -> list[float]:
        return [form.value(self.x) for form in self.energy.forms]

    @cached_property
    def gradient(self) -> Array:
        """The gradient of the quadratic part."""
        load = self.energy.load
        return sum(self.form_gradients, np.zeros_like(self.x) if load is None else -load)

    def blur(self, integral: Integral) -> Array:
        """How far the last digits of x move its sample."""
        if integral not in self._blurs:
            self._blurs[integral] = integral.sample.blur(self.x)
        return self._blurs[integral]

    def noise(self, integral: Integral) -> Array:
        """The error with which its sample is computed here."""
        return integral.sample.noise(self.x) if common_level(self.x) else self.blur(integral)

    def total(self, integral: Integral, y: Array) -> float:
        """An equality is met to rounding at best, and its heavy penalty on that would be noise in the energy."""
        if integral.integrand.kind == "equality":
            y = np.maximum(np.abs(y) - integral.sample.blur(self.largest), 0)
        return integral.total(y)

    @cached_property
    def penalties(self) -> float:
        return sum(self.total(i, y) for i, y in zip(self.energy.integrals, self.samples) if i.is_constraint)

    @cached_property
    def integrals(self) -> float:
        return sum(map(self.total, self.energy.integrals, self.samples))

    @cached_property
    def turnover(self) -> float:
        """The sum of the moduli of the terms, which may cancel in the energy. Constants and penalties are no terms."""
        energy = self.energy
        total = sum(map(abs, self.form_values)) + abs(self.boxes)
        total += abs(self.integrals - self.penalties)
        return total if energy.load is None else total + abs(float(energy.load @ self.x))

    @cached_property
    def boxes(self) -> float:
        return self.energy.box_value(self.x)

    @cached_property
    def numerator(self) -> float:
        return self.energy.linear_value(self.x) + sum(self.form_values) + self.integrals + self.boxes

    @cached_property
    def denominator(self) -> float:
        return 1.0 if self.energy.denominator is None else self.energy.denominator.value(self.x)

    @property
    def value(self) -> float:
        return divide(self.numerator, self.denominator)

    def residual(self, duals: list[Array]) -> Array:
        """∇s + Σ wᵢBᵢᵀzᵢ: the force that these dual values leave unbalanced, black boxes apart."""
        return self.gradient + sum(i.assemble(z) for i, z in zip(self.energy.integrals, duals))

    def toward(self, other: "Evaluation", length: float) -> "Evaluation":
        """The point at this step length on the line to `other`."""
        if length == 1:
            return other
        samples = [y + length * (end - y) for y, end in zip(self.samples, other.samples)]
        x = self.x + length * (other.x - self.x)
        return Evaluation(self.energy, x, samples)

    def change_toward(self, other: "Evaluation") -> Callable[["Evaluation", float], float]:
        """From a point on that line and its step length, to the change in the numerator less its boxes.

        The quadratic part is expanded, which spares the change the rounding errors of the whole.
        """
        step = other.x - self.x
        slope, curvature = float(self.gradient @ step), self.energy.curvature(step)
        return lambda there, length: (
            length * (slope + length * curvature / 2) + (there.integrals - self.integrals)
        )

"""The gradient on a ball as a sum over rows, and its shortening by accelerated projection.

An element is a = ∇s(x̂) + Σ wᵢBᵢᵀzᵢ. It is priced by e, the sum of its Fenchel gaps at x. For the step
length t, the best one minimises t‖a‖²/2 + e. That is the dual of the proximal step from x, and its gradient by
zᵢ is the sample at the trial point x − t·G⁻¹a. So each iteration takes one solve with G.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.descent.norms import Riesz
from fevar.energy.energy import Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.parameters import TOLERANCES
from fevar.rowwise.parameters import PROJECTION
from fevar.rowwise.proximal import proximal


@dataclass(frozen=True)
class Element:
    """The dual values of each integral, and the point x̂ at which the convex quadratic terms give their force."""

    rows: list[Array]
    site: Array

    def beyond(self, earlier: "Element", momentum: float) -> "Element":
        if not momentum:
            return self
        rows = [z + momentum * (z - old) for z, old in zip(self.rows, earlier.rows)]
        return Element(rows, self.site + momentum * (self.site - earlier.site))


class RowwiseHull:
    """Terms that are not known to be convex enter by their gradient at x, and a denominator by its tangent."""

    def __init__(self, start: Evaluation, free: Array, riesz: Riesz) -> None:
        self.energy, self._riesz = start.energy, riesz
        self._forms = [form for form in self.energy.forms if form.is_convex]
        self._convex = [k for k, i in enumerate(self.energy.integrals) if i.integrand.kind != "smooth"]
        rows = [np.zeros_like(y) for y in start.samples]
        self.element = self._earlier = Element(rows, start.x)
        self.form_rate, self._row_rates = self._stable_rates(len(start.x))
        self._count = 0
        self._keeps_scale = self.energy.denominator is not None and self.energy.is_scale_free(start.x, free)
        self._tangent = self._normal = np.zeros_like(start.x)  # ∇D, and the shortest step that adds 1 to D
        self._steepness = 0.0  # ‖∇D‖
        self.move_to(start)

    def move_to(self, point: Evaluation) -> None:
        """Go on about this point, with the dual values that were found for the last."""
        energy, force = self.energy, np.zeros_like(point.x)
        force += sum(form.gradient(point.x) for form in energy.forms if not form.is_convex)
        for integral, y in zip(energy.integrals, point.samples):
            if integral.integrand.kind == "smooth":
                force += integral.assemble(integral.integrand.subgradient(y))
        self.point, self._level, self._count = point, 0.0, int(PROJECTION.memory * self._count)
        if energy.denominator:
            self._level = (point.numerator - point.penalties) / point.denominator
            tangent = energy.denominator.subgradient(point.x)
            force -= self._level * tangent
            if not np.array_equal(tangent, self._tangent):
                image = self._riesz(tangent)
                self._tangent, self._steepness = tangent, math.sqrt(max(float(tangent @ image), 0.0))
                self._normal = image / (self._steepness**2 or 1.0)
        self._linear_force, self._linear_value = force, self._linearised_terms(point)

    @property
    def least_size(self) -> float:
        """For a quotient, the length of the shortest function with the present denominator; else 0."""
        return self.point.denominator / self._steepness if self._steepness else 0.0

    def restart(self) -> None:
        """Drop the momentum."""
        self._count = 0

    def is_misled(self, trial: Evaluation, by: float) -> bool:
        """Whether the terms that entered by their gradient exceed their tangent by so much, at the trial point."""
        value = self._linearised_terms(trial)
        tangent = self._linear_value + float(self._linear_force @ (trial.x - self.point.x))
        return value - tangent > by + TOLERANCES.same_value * abs(value)

    def _linearised_terms(self, point: Evaluation) -> float:
        total = sum(form.value(point.x) for form in self.energy.forms if not form.is_convex)
        for integral, y in zip(self.energy.integrals, point.samples):
            if integral.integrand.kind == "smooth":
                total += integral.total(y)
        return total - self._level * point.denominator

    def _direction(self, element: Element) -> tuple[Array, float]:
        """G⁻¹a and ‖a‖². A quotient without a scale of its own keeps its denominator."""
        force = self._linear_force + sum(form.gradient(element.site) for form in self._forms)
        if self.energy.load is not None:
            force -= self.energy.load
        for k in self._convex:
            force += self.energy.integrals[k].assemble(element.rows[k])
        direction = self._riesz(force)
        if self._keeps_scale:
            direction -= (self._tangent @ direction) * self._normal
        return direction, max(float(force @ direction), 0.0)

    def price(self, samples: list[Array]) -> float:
        """e, for the present element and the `samples` at x."""
        total = sum(form.curvature(self.point.x - self.element.site) / 2 for form in self._forms)
        for k in self._convex:
            integral = self.energy.integrals[k]
            total += float(
                integral.weights @ integral.integrand.fenchel_gap(samples[k], self.element.rows[k])
            )
        return total

    def shorten(self, step: float, seen: Callable[[Evaluation], list[Array]]) -> tuple[Evaluation, float]:
        """One iteration, and its trial point with ‖a‖². `seen` gives the samples of a point that count."""
        self._count += 1
        ahead = self.element.beyond(self._earlier, (self._count - 1) / (self._count + 2))
        direction, square = self._direction(ahead)
        trial = Evaluation(self.energy, self.point.x - step * direction)
        rows, samples = list(ahead.rows), seen(trial)
        for k in self._convex:
            rate = self._row_rates[k] / step
            rows[k] = proximal(self.energy.integrals[k].integrand, rows[k] + rate * samples[k], rate)
        share = self.form_rate / (self.form_rate + step)
        site = ahead.site + share * (trial.x - ahead.site)
        self._earlier, self.element = self.element, Element(rows, site)
        return trial, square

    def _stable_rates(self, size: int) -> tuple[float, dict[int, Array | float]]:
        """The rates for t = 1 at which each term alone is stable, lowered alike until all together are."""
        integrals = self.energy.integrals

        def in_forms(v: Array) -> Array:
            return sum((form.product(v) for form in self._forms), np.zeros(size))

        def in_rows(k: int) -> Callable[[Array], Array]:
            operator = integrals[k].sample.operator
            return lambda v: integrals[k].assemble(_evenness(integrals[k]) * operator.apply(v))

        products = [in_forms, *map(in_rows, self._convex)]
        rates = [_reciprocal(self._greatest_eigenvalue(product, size)) for product in products]
        together = PROJECTION.safety
        if np.count_nonzero(rates) > 1:
            together *= self._greatest_eigenvalue(
                lambda v: sum((rate * product(v) for rate, product in zip(rates, products)), np.zeros(size)),
                size,
            )
        row_rates = {
            k: (rate or 1.0) / together * _evenness(integrals[k]) for k, rate in zip(self._convex, rates[1:])
        }
        return rates[0] / together, row_rates

    def _greatest_eigenvalue(self, product: Callable[[Array], Array], size: int) -> float:
        """Of G⁻¹ times a semidefinite matrix, from below."""
        force, value = product(np.random.default_rng(0).uniform(-1, 1, size)), 0.0
        for _ in range(PROJECTION.power_steps):
            force = force / (np.abs(force).max() or 1.0)  # or its products underflow in small units
            if not force.any() or not (v := self._riesz(force)).any():
                return 0.0
            size_of_v = np.abs(v).max()
            image = product(v / size_of_v)
            value, force = float(size_of_v * (v @ image) / (v @ force)), image
        return value


def _evenness(integral: Integral) -> Array | float:
    """Rates that undo a term's coefficient, so that all its rows settle alike. Rows without weight get any."""
    coefficient = np.abs(integral.coefficient)
    return 1 / np.where(coefficient > 0, coefficient, coefficient.max() or 1.0)


def _reciprocal(value: float) -> float:
    return 1 / value if value > 0 else 0.0

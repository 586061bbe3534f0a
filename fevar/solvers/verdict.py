"""The one stopping test, for every method and back end. It sees the energy, a point x and dual values.

The dual values z are first projected into the domain of φ*. They leave the residual force

    r = ∇s(x̂) + Σ wᵢBᵢᵀzᵢ,

where x̂ is a point near x that the method names. With η, the sum of all terms' Fenchel gaps at x, a convex
energy has f(x) − f* ≤ η + r·(x − x*). So the test is

    η + |r|₁·|x|∞ ≤ tol·|f| + rounding,    |r|₁ ≤ min(tol, 1e-8)·(the forces that act),    x is feasible.

No norm of a method enters it. Without convexity, the same test shows a critical point. docs/method.md says more.
"""

import math

import numpy as np

from fevar.arrays import EPSILON, TINY, Array
from fevar.energy.duality import Balance, Certificate, Duals, cut_radius
from fevar.energy.evaluation import Evaluation
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import modulus
from fevar.solvers.parameters import VERDICT
from fevar.solvers.rays import falls_without_bound


class Verdict:
    """For the minimisation over the `free` unknowns, to the relative accuracy `tol`."""

    def __init__(self, free: Array, tol: float) -> None:
        self.free, self.tol = free, tol
        self._latest: tuple[Evaluation | None, float] = None, 0.0

    def allowance(self, point: Evaluation) -> float:
        if self._latest[0] is not point:
            wanted = self.tol * abs(point.numerator - point.penalties)
            may_widen = self.tol >= EPSILON  # no rounding makes up for asking more digits than a float has
            cost = rounding_cost(point, unless_below=VERDICT.negligible * wanted) if may_widen else 0.0
            self._latest = point, wanted + cost
        return self._latest[1]

    def row_gap(self, point: Evaluation, duals: Duals) -> float:
        return self._gaps(point, duals, _admissible(point, duals))

    def balance(self, point: Evaluation, duals: Duals) -> Balance:
        energy, rows = point.energy, _admissible(point, duals)
        pulls = [form.product(duals.move) for form in energy.forms]
        gap = self._gaps(point, duals, rows) + sum(abs(float(pull @ duals.move)) / 2 for pull in pulls)

        box_force = sum(weight * cut.gradient for weight, cut in duals.cuts)
        residual = (point.residual(rows) + sum(pulls) + box_force) * self.free
        if duals.denominator:
            residual -= self._level(point, residual, duals) * duals.denominator.gradient * self.free
        forces, cancelled = self._forces(point, rows, pulls)
        forces += float(np.abs(box_force * self.free).sum())
        summands = forces + cancelled + float(energy.diagonal @ np.abs(duals.move))
        most_rounding = VERDICT.most_rounding * forces
        unbalanced = max(float(np.abs(residual).sum()) - min(TOLERANCES.ulps * summands, most_rounding), 0.0)
        unbalanced += max(TOLERANCES.ulps * cancelled - most_rounding, 0.0)  # it may hide in their rounding

        if energy.boxes or energy.denominator:
            most_unbalanced = math.sqrt(self.tol)
        else:
            most_unbalanced = min(self.tol, VERDICT.unbalanced)
            gap += unbalanced * max(point.largest, float(np.abs(duals.move).max()))
        allowance, violation = self.allowance(point), primal_residual(point)
        imbalance = unbalanced / forces if unbalanced else 0.0
        holds = gap <= allowance and imbalance <= most_unbalanced and violation <= VERDICT.feasible
        holds = holds and self._are_near(point, duals)
        relative_gap = self.tol * gap / allowance if allowance else math.inf if gap else 0.0
        return Balance(Certificate(relative_gap, violation, imbalance, bool(holds)), rows, residual)

    def is_ray(self, point: Evaluation, direction: Array) -> bool:
        return falls_without_bound(point, direction * self.free)

    def _gaps(self, point: Evaluation, duals: Duals, rows: list[Array]) -> float:
        """The Fenchel gaps of the integrals, and the linearisation errors of what has no structure."""
        gap = sum(weight * abs(point.boxes - cut(point.x)) for weight, cut in duals.cuts)
        if duals.denominator:
            gap += abs(point.value * (point.denominator - duals.denominator(point.x)))
        for integral, y, z in zip(point.energy.integrals, point.samples, rows):
            if integral.integrand.kind == "smooth":
                there = y + integral.sample.operator.apply(duals.move)
                gaps = np.abs(integral.integrand.linearisation_error(y, there))
            else:
                gaps = np.abs(integral.integrand.fenchel_gap(y, z))
                if integral.is_constraint:  # less the work of its multiplier on the rounding errors
                    gaps = np.maximum(gaps - modulus(z) * integral.sample.blur(point.x), 0)
            gap += float(np.abs(integral.weights) @ gaps)
        return math.inf if math.isnan(gap) else gap

    def _forces(self, point: Evaluation, rows: list[Array], pulls: list[Array]) -> tuple[float, float]:
        """The sum of the moduli of the forces that really act; and of those with which constraints cancel.

        A weight that is not used does not count. Nor do multipliers that only push against each other.
        """
        energy, total, gross = point.energy, TINY, 0.0
        net = np.zeros_like(point.x)
        for integral, z in zip(energy.integrals, rows):
            size = integral.gross_force(z)
            if integral.is_constraint:
                gross, net = gross + size, net + integral.assemble(z)
            else:
                total += size
        nodal = [net, *(gradient + pull for gradient, pull in zip(point.form_gradients, pulls))]
        nodal += [] if energy.load is None else [energy.load]
        return total + sum(float(np.abs(force) @ self.free) for force in nodal), gross

    def _level(self, point: Evaluation, force: Array, duals: Duals) -> float:
        """The multiplier of the denominator's plane, which is f; or the best one within the error allowed."""
        assert duals.denominator is not None
        x, room = point.x * self.free, self.allowance(point) / point.denominator
        work = float(duals.denominator.gradient @ x)
        best = float(force @ x) / work if work else point.value
        return float(np.clip(best, point.value - room, point.value + room))

    def _are_near(self, point: Evaluation, duals: Duals) -> bool:
        """A cut from afar can pass through x by chance, unless the black boxes are convex."""
        radius = cut_radius(point, self.tol)
        return all(np.linalg.norm(cut.site - point.x) <= radius for _, cut in duals.cuts)


def primal_residual(point: Evaluation) -> float:
    """The greatest violation of a constraint beyond rounding, relative to the size of its row."""
    worst = 0.0
    for integral, y in zip(point.energy.integrals, point.samples):
        if (
            integral.is_constraint
            and (violation := integral.integrand.value(y) * (integral.weights > 0)).any()
        ):
            sample = integral.sample
            motion = modulus(y - sample.offset)
            size = (
                motion + modulus(np.broadcast_to(sample.offset, y.shape)) + VERDICT.least_row * motion.max()
            )
            worst = max(worst, float(((violation - sample.blur(point.x)) / (size + TINY)).max()))
    return worst


def rounding_cost(point: Evaluation, unless_below: float = 0.0) -> float:
    """How much the gap can change if each sample is off by a few units in its last place.

    A quick bound comes first: if it is below `unless_below`, the cost counts as 0.
    """
    energy = point.energy

    def cost(x: Array | float) -> float:
        return sum(
            float(integral.weights @ integral.integrand.sensitivity(y, integral.sample.blur(x)))
            for integral, y in zip(energy.integrals, point.samples)
        )

    in_forms = TOLERANCES.ulps**2 * float(energy.diagonal @ point.x**2)
    return 0.0 if in_forms + cost(point.largest) < unless_below else in_forms + cost(point.x)


def _admissible(point: Evaluation, duals: Duals) -> list[Array]:
    """A smooth integrand's dual value is its derivative at x + move, whatever the method says."""
    return [
        integral.integrand.subgradient(y + integral.sample.operator.apply(duals.move))
        if integral.integrand.kind == "smooth"
        else integral.integrand.project(z)
        for integral, y, z in zip(point.energy.integrals, point.samples, duals.rows)
    ]

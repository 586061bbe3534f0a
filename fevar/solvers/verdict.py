"""The one stopping test, for every method and back end. It sees the energy, a point x and dual values.

The dual values z are first projected into the domain of φ*. They leave the residual force

    r = ∇s(x̂) + Σ wᵢBᵢᵀzᵢ,

where x̂ is a point near x that the method names. With η, the sum of all terms' Fenchel gaps at x, a convex
energy has f(x) − f* ≤ η + r·(x − x*). So the test is

    η + |r|₁·|x|∞ ≤ tol·|f| + rounding,    |r|₁ ≤ min(tol, 1e-8)·(the forces that act),    x is feasible.

The certificate tells what rounding has excused. No norm of a method enters it.
Without convexity, the same test shows a critical point. docs/safeguards.md says more.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.energy.duality import Balance, Certificate, Duals, cut_radius
from fevar.energy.evaluation import Evaluation
from fevar.energy.integrands import DIFFERENTIABLE
from fevar.energy.parameters import TOLERANCES
from fevar.solvers.measures import acting_forces, hidden_forces, is_feasible, primal_residual
from fevar.solvers.parameters import VERDICT
from fevar.solvers.rays import falls_without_bound
from fevar.solvers.rounding import cancellation, complementarity, noise, rounding_cost, yielding_noise


class Margins(NamedTuple):
    """What the stopping test allows at a point.

    Attributes
    ----------
    wanted
        The error in the energy that `tol` allows.
    cost
        By how much the last digits of x can move the energy. A gap up to this may be the best that floats can do.
    noise
        The error with which the energy is computed.
    force
        The part of |r|₁ that may be noise in a user's function.
    excess
        The point's gap with the dual values 0, if those balance.
    """

    wanted: float
    cost: float
    noise: float
    force: float
    excess: float


class Verdict:
    """For the minimisation over the `free` unknowns, to the relative accuracy `tol`."""

    def __init__(self, free: Array, tol: float) -> None:
        self.free, self.tol = free, tol
        self._most_unbalanced = min(tol, VERDICT.unbalanced)
        self._latest: tuple[Evaluation, Margins] | None = None

    def allowance(self, point: Evaluation) -> float:
        margins = self._margins(point)
        return margins.wanted + margins.cost + margins.noise

    def _margins(self, point: Evaluation) -> Margins:
        if self._latest is None or self._latest[0] is not point:
            wanted = self.tol * abs(point.numerator - point.penalties)
            margins = Margins(wanted, 0.0, 0.0, 0.0, _excess_over_zero(point))
            if self.tol >= EPSILON:  # no rounding makes up for asking more digits than a float has
                in_values, in_forces = noise(point)
                in_forces += yielding_noise(point)
                cost = rounding_cost(point, unless_below=VERDICT.negligible * wanted)
                margins = margins._replace(cost=cost, noise=in_values + cancellation(point), force=in_forces)
            self._latest = point, margins
        return self._latest[1]

    def row_gap(self, point: Evaluation, duals: Duals) -> float:
        gap, _ = self._gaps(point, duals, _admissible(point, duals))
        return min(gap, self._margins(point).excess)

    def balance(self, point: Evaluation, duals: Duals) -> Balance:
        energy, rows = point.energy, _admissible(point, duals)
        pulls = [form.product(duals.move) for form in energy.forms]
        residual = (
            point.residual(rows) + sum(pulls) + sum(weight * cut.gradient for weight, cut in duals.cuts)
        )
        for form, stress in duals.stresses.items():
            residual += form.sample.operator.adjoint(stress)
        if duals.denominator:
            residual -= self._level(point, residual, duals) * duals.denominator.gradient
        residual *= self.free
        unbalanced, forces = self._unbalanced(point, duals, rows, pulls, residual)

        gap, excused = self._gaps(point, duals, rows)
        gap += sum(abs(float(pull @ duals.move)) / 2 for pull in pulls)
        gap += sum(form.added_gap(stress, duals.move) for form, stress in duals.stresses.items())
        work = unbalanced * max(point.largest, float(np.abs(duals.move).max()))
        if energy.denominator or energy.boxes:
            # Their planes hold no curvature, which makes the error second order.
            most_unbalanced = math.sqrt(self.tol)
            gap += (
                float(np.abs(residual) @ np.abs(duals.move)) if energy.denominator else most_unbalanced * work
            )
        else:
            most_unbalanced = self._most_unbalanced
            gap += work
        allowance, imbalance = self.allowance(point), unbalanced / forces
        if (
            not (imbalance <= most_unbalanced and gap <= allowance)
            and (excess := self._margins(point).excess) <= allowance
        ):
            gap, imbalance = excess, 0.0

        violation = primal_residual(point)
        holds = gap <= allowance < math.inf and imbalance <= most_unbalanced and violation <= VERDICT.feasible
        relative_gap = self.tol * gap / allowance if allowance else math.inf if gap else 0.0
        holds = bool(holds) and self._are_near(point, duals)
        certificate = Certificate(
            float(relative_gap), violation, imbalance, holds, self._rounding(point, gap, excused)
        )
        return Balance(certificate, rows, residual)

    def is_feasible(self, point: Evaluation) -> bool:
        return is_feasible(point)

    def is_balanced(self, certificate: Certificate) -> bool:
        return certificate.dual_residual <= self._most_unbalanced

    def is_ray(self, point: Evaluation, direction: Array) -> bool:
        return falls_without_bound(point, direction * self.free)

    def _gaps(self, point: Evaluation, duals: Duals, rows: list[Array]) -> tuple[float, float]:
        """The sum of the Fenchel gaps and linearisation errors, and what the constraints are excused."""
        gap, excused = complementarity(point, rows)
        gap += sum(weight * abs(point.boxes - cut(point.x)) for weight, cut in duals.cuts)
        if duals.denominator:
            gap += abs(point.value * (point.denominator - duals.denominator(point.x)))
        for integral, y, z in zip(point.energy.integrals, point.samples, rows):
            if integral.is_constraint:
                continue
            if integral.integrand.kind in DIFFERENTIABLE:
                there = y + integral.sample.operator.apply(duals.move)
                gaps = integral.integrand.linearisation_error(y, there)
            else:
                gaps = integral.integrand.fenchel_gap(y, z)
            gap += float(np.abs(integral.weights) @ np.abs(gaps))
        return (math.inf if math.isnan(gap) else gap), excused

    def _rounding(self, point: Evaluation, gap: float, excused: float) -> float:
        """The share of the energy that is unknown, and at most 1. Of the `cost`, only what the gap has used counts.

        Squares that vanish to rounding, as for a rigid motion, have the energy 0, and no share of it is in doubt.
        """
        margins = self._margins(point)
        unknown = min(gap, margins.cost) + margins.noise + excused + EPSILON * point.turnover
        if not (unknown > 0 and margins.excess > 0):
            return 0.0
        return float(unknown / max(unknown, abs(point.numerator - point.penalties)))

    def _unbalanced(
        self, point: Evaluation, duals: Duals, rows: list[Array], pulls: list[Array], residual: Array
    ) -> tuple[float, float]:
        """|r|₁ beyond its own rounding errors, and the forces that act."""
        forces, cancelled = acting_forces(point, rows, duals.move, pulls)
        forces += sum(weight * float(np.abs(cut.gradient) @ self.free) for weight, cut in duals.cuts)
        summands = forces + cancelled + float(point.energy.diagonal @ np.abs(duals.move))
        most_rounding = VERDICT.most_rounding * forces
        rounding = min(TOLERANCES.ulps * summands, most_rounding) + self._margins(point).force
        unbalanced = max(float(np.abs(residual).sum()) - rounding, 0.0)
        # A force may hide in the rounding of multipliers that cancel.
        unbalanced += max(TOLERANCES.ulps * cancelled - most_rounding, 0.0)
        return unbalanced, forces + hidden_forces(point, self.free)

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


def _excess_over_zero(point: Evaluation) -> float:
    """The gap of the dual values 0, which balance if nothing loads a sum of terms that are never negative."""
    energy = point.energy
    is_signed = energy.is_loaded or (energy.denominator is not None and energy.constant != 0)
    weighted = tuple(integral for integral in energy.integrals if integral.weights.any())
    if is_signed or not replace(energy, integrals=weighted).has_convex_terms:
        return math.inf
    in_forms = sum(
        max(abs(value) - form.blur(point.x), 0.0) for form, value in zip(energy.forms, point.form_values)
    )
    return in_forms + point.integrals - point.penalties


def _admissible(point: Evaluation, duals: Duals) -> list[Array]:
    """A smooth integrand's dual value is its derivative at x + move, whatever the method says."""
    return [
        integral.integrand.subgradient(y + integral.sample.operator.apply(duals.move))
        if integral.integrand.kind in DIFFERENTIABLE
        else integral.integrand.project(z)
        for integral, y, z in zip(point.energy.integrals, point.samples, duals.rows)
    ]

"""The adaptive method's stopping test.

With dual values z that balance the smooth terms, let a be what is left of the gradient at x, and η the
slack of z at x. The test is

    ‖a‖ₖ² + η ≤ tol·scale,   z is admissible to √tol,   and the constraints hold.

For a quadratic plus convex terms the left side bounds the duality gap, and so the error. The second
condition matters: H grows without bound as the smoothing shrinks, so the first alone can hold anywhere.
"""

import math
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.estimates import ConstraintEstimate
from fevar.energy.iterate import Iterate
from fevar.energy.linearised import Plane, mixed_gradient
from fevar.energy.local_model import LocalModel
from fevar.energy.pointwise import times

# A denominator's curvature is missing from H, which makes the steps, and its slack, understate the error.
DENOMINATOR_SAFETY = 10.0
FEASIBLE = 1e-10
ZERO = 1e-16  # an energy below this share of the data's counts as 0


@dataclass(frozen=True)
class Accuracy:
    """`size` is the energy that the data imply."""

    tol: float
    size: float

    def scale(self, here: Iterate) -> float:
        """|f|, but no less than rounding allows, and not 0 for a zero solution."""
        return max(abs(here.numerator), here.resolution, ZERO * self.size)

    def allowance(self, here: Iterate) -> float:
        return self.tol * self.scale(here)


def denominator_slack(here: Iterate, plane: Plane | None) -> float:
    return 0.0 if plane is None else abs(here.value * (here.denominator - plane(here.x)))


def measure(
    model: LocalModel,
    here: Iterate,
    duals: list[Array],
    planes: list[tuple[float, Plane]],
    accuracy: Accuracy,
) -> tuple[float, bool]:
    """The left side of the test, and whether the whole test holds. It needs no new factorisation."""
    estimates, allowance = model.estimates, accuracy.allowance(here)
    fixed_slack = DENOMINATOR_SAFETY * denominator_slack(here, model.denominator)
    fixed_slack += sum(weight * abs(here.boxes - plane(here.x)) for weight, plane in planes)

    def slack() -> float:
        return fixed_slack + sum(e.slack(y, z) for e, y, z in zip(estimates, here.samples, duals))

    if not (gap := slack()) <= allowance:
        return gap, False
    duals = [
        z if e.smoothed else e.integral.integrand.subgradient(y)
        for e, y, z in zip(estimates, here.samples, duals)
    ]
    rest = here.gradient + sum(e.integral.assemble(z) for e, z in zip(estimates, duals))
    rest += mixed_gradient(planes)
    a = model.element(rest if model.denominator is None else rest - here.value * model.denominator.gradient)
    duals = [
        z - times(e.curvature, e.integral.sample.operator.apply(a.primal)) for e, z in zip(estimates, duals)
    ]
    gap = a.length**2 + slack()
    admissible = all(e.excess(z) <= math.sqrt(accuracy.tol) for e, z in zip(estimates, duals))
    return gap, gap <= allowance and admissible and is_feasible(here)


def haze(model: LocalModel, duals: list[Array]) -> float:
    """The relative error of the bounds' multipliers, which an accurate energy can hide.

    It counts their distance from their limit without smoothing, and ten times what that limit leaves on
    inactive rows.
    """
    bounds = [
        (k, e) for k, e in enumerate(model.estimates) if isinstance(e, ConstraintEstimate) and len(e.z) == 1
    ]
    if not bounds or model.here.energy.boxes:
        return 0.0
    _, limits, active = model.limit(0.0)
    total = distance = lost = smoothed = 0.0
    for k, estimate in bounds:
        weights, limit = estimate.integral.weights, limits[k][0]
        total -= float(weights @ (active[k] * limit))
        distance += float(weights @ np.abs(duals[k][0] - limit))
        lost += float(weights @ (~active[k] * np.abs(limit)))
        smoothed += float(weights @ np.abs(duals[k][0]))
    return max(distance, 10 * lost) / total if total else float(lost > 1e-2 * smoothed)


def is_feasible(here: Iterate, tolerance: float = FEASIBLE) -> bool:
    return all(
        integral.integrand.value(y).max() <= tolerance * np.abs(y - integral.sample.offset).max()
        for integral, y in zip(here.energy.integrals, here.samples)
        if integral.is_constraint
    )

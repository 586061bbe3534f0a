"""The proof that constraints cannot all hold: a dual ray.

It comes from the problem of the least relaxation: min t, with each constraint's sample moved into its cone by t
times its size. That problem always has interior points. Its multipliers z put no force on the free unknowns,
and Σ w z·y equals the least t. If that is positive, no point has z·y ≤ 0 in all rows, as a feasible one would.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Violation
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.errors import InputError
from fevar.newton.interface import Attempt
from fevar.solvers.parameters import VERDICT


def require_feasible(
    energy: Energy, x: Array, free: Array, minimise: Callable[[Energy, Array, Array], Attempt]
) -> None:
    """Raise `InputError` if there is a dual ray. `minimise` takes an energy, its start and its free unknowns."""
    constraints = [
        side for integral in energy.integrals if integral.is_constraint for side in _sides(integral)
    ]
    touched = np.zeros(len(x), dtype=bool)
    for integral in constraints:
        touched[integral.sample.operator.dofs] = True
    data = np.where(free, 0.0, x)
    sizes = [_size(integral, data) for integral in constraints]
    unit = max(size / (i.sample.operator.row_sums.max() or 1.0) for i, size in zip(constraints, sizes))
    relaxed = [_relaxed(integral, size / unit) for integral, size in zip(constraints, sizes)]

    last = Operator(np.array([[len(x)]]), np.ones((1, 1, 1)), len(x) + 1)
    floor = Integral(Sample(last, np.zeros((1, 1)), np.ones(1), lambda: np.zeros((0, 1))), Violation())
    # The constant lets the solve end once t is known to be less than it.
    objective = Energy(
        len(x) + 1, (), -np.eye(1, len(x) + 1, len(x))[0], VERDICT.feasible * unit, (*relaxed, floor)
    )
    found = minimise(objective, np.append(data, 2 * unit), np.append(free & touched, True))
    if found.status is Status.CONVERGED and (least := found.point.x[-1] / unit) > VERDICT.feasible:
        raise InputError(
            "The constraints cannot all hold: they contradict each other or the fixed values. "
            f"They would have to give way by {least:.2g} of their size."
        )


def _sides(constraint: Integral) -> list[Integral]:
    """An equality is two bounds."""
    if constraint.integrand.kind != "equality":
        return [constraint]
    idle = constraint.weights == 0
    return [
        Integral(y, Violation(), constraint.coefficient).without(idle)
        for y in (constraint.sample, -constraint.sample)
    ]


def _size(constraint: Integral, x: Array) -> float:
    return float(np.abs(constraint.sample(x)).max()) or 1.0


def _relaxed(constraint: Integral, rate: float) -> Integral:
    """With one more unknown, which raises the first component at this rate."""
    sample, operator = constraint.sample, constraint.sample.operator
    components, _, points = operator.entries.shape
    lift = np.broadcast_to(rate * np.eye(components, 1)[:, :, None], (components, 1, points))
    dofs = np.vstack([operator.dofs, np.full(points, operator.size)])
    wider = Operator(dofs, np.concatenate([operator.entries, lift], axis=1), operator.size + 1)
    return replace(constraint, sample=replace(sample, operator=wider))

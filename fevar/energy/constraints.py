"""The terms that are constraints. Each is an exact penalty, whose weight the solver finds."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.energy.coefficients import Coefficient
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Equality, Violation
from fevar.energy.parameters import TOLERANCES
from fevar.energy.rows import as_sample
from fevar.energy.sample import Sample, aligned, stack
from fevar.errors import InputError

Side = Coefficient | Sample


def equal(y: Sample, to: Side = 0.0) -> Energy:
    """The constraint y = to, for each component at each point. Rows may repeat or depend on each other.

    Its multiplier λ enters the Lagrangian as ∫ λ·(y − to).

    Parameters
    ----------
    y : Sample
        The values that are constrained.
    to : float, array, function of x or Sample
        What they must equal.

    Returns
    -------
    Energy
        It is 0 where the constraint holds, and infinite elsewhere.
    """
    y = _at_points_of(as_sample(y, "equal"), to)
    if not y.weights.all():
        raise InputError("A constraint needs a positive weight at each point of its sample.")
    return Energy.of_integrals(*_equalities(y - to))


def bound(y: Sample, lower: Side | None = None, upper: Side | None = None) -> Energy:
    """The constraint lower ≤ y ≤ upper at the points of a scalar sample, or |y| ≤ upper for a vector.

    The two sides may meet, may be infinite at some points, and may be scalar samples themselves.

    Parameters
    ----------
    y : Sample
        The values that are constrained.
    lower, upper : float, array, function of x or Sample, optional
        The sides. One that is left out is infinite. A vector sample takes no lower side.

    Returns
    -------
    Energy
        It is 0 where the constraint holds, and infinite elsewhere.
    """
    if lower is None and upper is None:
        raise InputError("A bound needs `lower`, `upper` or both.")
    y = _at_points_of(as_sample(y, "bound"), lower, upper)
    if y.unboundable:
        raise InputError(y.unboundable)
    if y.components > 1:
        if lower is not None or upper is None:
            raise InputError(
                "A vector sample takes only `upper`, which bounds its length. To bound a component, index it. "
                "To keep y outside a ball, bound y.dot(normal), and solve again with the new normals."
            )
        return Energy.of_integrals(*ball(y, upper))
    sides = [(side, sign) for side, sign in ((lower, 1), (upper, -1)) if side is not None]
    if len(sides) == 2 and not isinstance(lower, Sample) and not isinstance(upper, Sample):
        low, high = (y.at_points(side, finite=False) for side, _ in sides)
        if (low > high + allowed_crossing(low, high)).any():
            raise InputError("`lower` must lie below `upper`, or at it.")
    return Energy.of_integrals(*(_half_line(y, side, sign) for side, sign in sides))


def allowed_crossing(low: Array, high: Array) -> float:
    """Two sides may cross by as much as an earlier solution, taken for one of them, breaks its own bounds."""
    sizes = np.abs(np.concatenate([low.ravel(), high.ravel()]))
    sizes = sizes[np.isfinite(sizes)]
    size = sizes.max(initial=0)
    rest = sizes[sizes < (1 - TOLERANCES.same_place) * size].max(initial=0)
    is_no_bound = size >= TOLERANCES.no_bound and size > TOLERANCES.no_bound_gap * rest
    return float(2 * TOLERANCES.crossing * (rest if is_no_bound else size))


def _at_points_of(y: Sample, *sides: Any) -> Sample:
    return aligned([y.fitting(*sides), *(side for side in sides if isinstance(side, Sample))])[0]


def _signs(y: Sample) -> Array | float:
    """A constraint holds at a point whatever its weight. Where that is negative, so is the force per unit measure."""
    return np.where(y.weights < 0, -1.0, 1.0) if (y.weights < 0).any() else 1.0


def _equalities(y: Sample) -> list[Integral]:
    count = y.components
    return [
        Integral(part, Equality(), _signs(y), partial(np.multiply, np.eye(count, 1, -k)))
        for k, part in enumerate(y)
    ]


def _half_line(y: Sample, side: Side, sign: int) -> Integral:
    """sign·(y − side) ≥ 0."""
    is_open = np.zeros(len(y.weights), dtype=bool)
    if not isinstance(side, Sample):
        side = y.at_points(side, finite=False)
        if (sign * side == np.inf).any():
            raise InputError("`lower` may be −∞ and `upper` +∞, but not the other way round.")
        is_open |= np.isinf(side[0])
        side = np.where(np.isinf(side), 0.0, side)
    room, report = (y - side, np.asarray) if sign > 0 else (-(y - side), np.negative)
    integral = Integral(room, Violation(), _signs(y), report)
    return integral.without(is_open) if is_open.any() else integral


def ball(y: Sample, upper: Side) -> list[Integral]:
    """Where the radius is 0 the ball has no interior, and y = 0 takes its place."""
    is_open = is_point = np.zeros(len(y.weights), dtype=bool)
    if not isinstance(upper, Sample):
        radius = np.broadcast_to(y.at_points(upper, 1, finite=False), (1, len(y.weights)))
        if (radius < 0).any():
            raise InputError("The bound on a vector's length must not be negative.")
        is_open, is_point = np.isinf(radius[0]), radius[0] == 0
        upper = replace(0 * y[0], offset=np.where(is_open, 0.0, radius))
    elif upper.components > 1:
        raise InputError(f"`upper` bounds a length, so it is scalar; this has {upper.components} components.")
    cone = Integral(stack([upper, y]), Violation(1 + y.components), _signs(y), _without_height)
    points = [part.without(~is_point) for part in _equalities(y)] if is_point.any() else []
    return [cone.without(is_open | is_point) if (is_open | is_point).any() else cone, *points]


def _without_height(z: Array) -> Array:
    return z[1:]

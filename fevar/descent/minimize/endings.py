"""How a run of `minimize` ended, in SciPy's codes and in words that are true of it."""

import math

import numpy as np

from fevar.arrays import Array
from fevar.descent.function import Function
from fevar.descent.minimize.parameters import ENDINGS
from fevar.descent.minimize.user_function import UserFunction
from fevar.descent.result import Point, Status

CODES = {
    Status.CONVERGED: 0,
    Status.ITERATION_LIMIT: 1,
    Status.STALLED: 2,
    Status.UNBOUNDED: 3,
    Status.INTERRUPTED: 99,
}
_MESSAGES = {
    Status.CONVERGED: "The stationarity test holds.",
    Status.ITERATION_LIMIT: "The limit on iterations or evaluations was reached.",
    Status.UNBOUNDED: "The function keeps falling along a ray, and has no minimum there.",
    Status.INTERRUPTED: "`callback` raised `StopIteration`.",
}


def keeps_falling(function: Function, start: Point, end: Point) -> bool:
    """Whether f falls on along the line from the start through the end. A flat slope hides that from the test."""
    way, value = end.x - start.x, end.value
    if not way.any():
        return False
    for doubling in range(ENDINGS.doublings):
        before, value = value, function.value(end.x + 2**doubling * way)
        if not value < before or value == -math.inf:
            return value == -math.inf or (value == before and doubling >= ENDINGS.falls)
    return True


def is_at_edge(function: Function, end: Point, gradient: Array) -> bool:
    """Whether a short step downhill leaves the function's domain."""
    length = float(np.linalg.norm(gradient))
    if not 0 < length < math.inf:
        return False
    step = ENDINGS.edge * (1 + np.linalg.norm(end.x)) * gradient / length
    return not function.value(end.x - step) < math.inf


def message(status: Status, at_edge: bool, gradient: Array, user: UserFunction) -> str:
    if status is not Status.STALLED:
        return _MESSAGES[status]
    if at_edge:
        return (
            "The descent stalled at the edge of the function's domain, where the stationarity test cannot "
            "hold. x need not be the least point on that edge: extend `fun` beyond it by an exact penalty."
        )
    if not np.isfinite(gradient).all():
        return "The subgradient is not finite at x."
    cause = (
        "Many kinks at the solution, a noisy function or a wrong subgradient can cause this; check=True tests the last."
        if user.has_subgradient
        else "Differences are unreliable near kinks and in noise: pass `jac`."
    )
    return f"No more descent was found, and the stationarity test does not hold. {cause}"

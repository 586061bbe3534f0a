"""The paper's main algorithm: the one descent loop."""

import math
from collections.abc import Callable
from typing import Protocol

from fevar.descent.inner import Approximation, Ball, Outcome, approximate
from fevar.descent.result import Limits, Point, Result, Status, Work
from fevar.errors import InputError

RUNAWAY = 1e25  # a fall this many times the start's value and first decrease means that there is no minimum


class Method(Protocol):
    """The choices that the paper leaves open: norm, first candidate, radius, step length and stopping."""

    def verdict(self, point: Point) -> Status | None:
        """`CONVERGED` if the stopping test holds, another status if there is no way on, else None."""

    def ball(self, point: Point) -> Ball:
        """Step 2, or what a null step left of it."""

    def null_step(self, point: Point, found: Approximation) -> None:
        """Step 4: shrink the radius."""

    def descent_step(self, point: Point, found: Approximation) -> Point:
        """Step 5: search the line for a step that passes the Armijo test, and return its end."""


Observer = Callable[[Point], Status | None]


def descend(
    method: Method, point: Point, work: Work, limits: Limits, observe: Observer | None = None
) -> Result:
    """Descend from `point`. The value falls strictly at every descent step.

    `observe` sees each new iterate, and may end the descent by returning a status.
    """
    if not math.isfinite(point.value):
        raise InputError(f"The function is {point.value} at the starting point; start where it is finite.")
    start, floor = point.value, -math.inf
    while (status := method.verdict(point) or limits.reached(work)) is None:
        found = approximate(method.ball(point), lambda: limits.reached(work))  # Steps 2 and 3
        if found.outcome is not Outcome.DESCENT:
            method.null_step(point, found)  # Step 4
        else:
            if floor == -math.inf:
                floor = -RUNAWAY * (abs(start) + abs(found.rays[-1].value(found.ball.radius)))
            moved = method.descent_step(point, found)  # Step 5
            if moved.value <= floor:
                return Result(moved if math.isfinite(moved.value) else point, Status.UNBOUNDED, work)
            point = moved
            work.iterations += 1
            if observe and (status := observe(point)):
                break
        del found  # its rays hold as much memory as the next ball needs
    return Result(point, status, work)

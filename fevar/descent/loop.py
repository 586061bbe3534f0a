"""The paper's main algorithm: the one descent loop."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Protocol, TypeVar

from fevar.descent.result import Limits, Point, Result, Status, Work
from fevar.errors import InputError


class Outcome(Enum):
    """How step 3 ended."""

    NULL = auto()  # the element a of the gradient is short
    DESCENT = auto()  # a step along −a passes the Armijo test
    UNDECIDED = auto()  # neither could be shown, which proves nothing; the point stays


class Answer(Protocol):
    """What the loop reads of a method's answer to steps 2 and 3. The rest is the method's own."""

    @property
    def outcome(self) -> Outcome: ...

    @property
    def trial_value(self) -> float:
        """After `DESCENT`, the value at the end of the step that passed the Armijo test."""


A = TypeVar("A", bound=Answer)


class Method(Protocol[A]):
    """The choices that the paper leaves open: the norm, the way to a, the step length and when to stop."""

    def verdict(self, point: Point) -> Status | None:
        """`CONVERGED` if the stopping test holds, another status if there is no way on, else None."""

    def direction(self, point: Point, must_stop: Callable[[], object]) -> A:
        """Steps 2 and 3: choose a norm, and find a short element a of the gradient near the point."""

    def null_step(self, point: Point, found: A) -> None:
        """Step 4: stay at the point, and look at a smaller neighbourhood of it."""

    def descent_step(self, point: Point, found: A) -> Point:
        """Step 5: choose a step that passes the Armijo test, and return its end."""


Observer = Callable[[Point], Status | None]


def descend(
    method: Method[A],
    point: Point,
    work: Work,
    limits: Limits,
    observe: Observer | None = None,
    pause: Callable[[], Status | None] = lambda: None,
) -> Result:
    """Descend from `point`. The value falls strictly at every descent step.

    `observe` sees each new iterate, and may end the descent by returning a status. So may `pause`, between
    any two steps, and the method can then go on in another call.
    """
    if not math.isfinite(point.value):
        raise InputError(f"The function is {point.value} at the starting point; start where it is finite.")
    start, floor = point.value, -math.inf
    while (status := method.verdict(point) or limits.reached(work) or pause()) is None:
        found = method.direction(point, lambda: limits.reached(work))  # Steps 2 and 3
        if found.outcome is not Outcome.DESCENT:
            method.null_step(point, found)  # Step 4
        else:
            if floor == -math.inf and limits.runaway < math.inf:
                floor = -limits.runaway * (abs(start) + abs(found.trial_value))
            moved = method.descent_step(point, found)  # Step 5
            if moved.value <= floor and limits.runaway < math.inf:
                return Result(moved if math.isfinite(moved.value) else point, Status.UNBOUNDED, work)
            point = moved
            work.iterations += 1
            if observe and (status := observe(point)):
                break
        del found  # it holds as much memory as the next answer needs
    return Result(point, status, work)

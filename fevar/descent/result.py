"""What a descent may spend, what it has spent, and how it ended."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from fevar.arrays import Array
from fevar.descent.parameters import LOOP


class Status(StrEnum):
    """Why a descent ended. Only `CONVERGED` means that a stopping test held."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    UNBOUNDED = "unbounded"
    INTERRUPTED = "interrupted"
    HANDED_OVER = "handed_over"  # only an attempt ends so, and never a run

    @property
    def reason(self) -> str:
        return {
            Status.CONVERGED: "The stopping test held.",
            Status.ITERATION_LIMIT: "The limit on iterations was reached; max_iterations raises it.",
            Status.TIME_LIMIT: "The time limit was reached; max_time raises it.",
            Status.STALLED: "The descent made no more progress, and the stopping test did not hold.",
            Status.UNBOUNDED: "The energy has no minimum: nothing holds against the loads.",
            Status.INTERRUPTED: "The run was interrupted.",
            Status.HANDED_OVER: "Another method was to go on from here.",
        }[self]


@dataclass(frozen=True)
class Point:
    x: Array
    value: float


@dataclass
class Work:
    """Counts of descent steps, evaluations and factorisations. Several descents may share one."""

    iterations: int = 0
    values: int = 0
    gradients: int = 0
    factorizations: int = 0


@dataclass(frozen=True)
class Limits:
    """Bounds on the counts of a `Work` and on `time.perf_counter`, and a flag that asks for a stop.

    A fall of `runaway` times the first two values ends the descent as unbounded.
    """

    iterations: float = math.inf
    gradients: float = math.inf
    deadline: float = math.inf
    interrupted: Callable[[], bool] = bool
    runaway: float = LOOP.runaway

    def reached(self, work: Work) -> Status | None:
        if self.interrupted():
            return Status.INTERRUPTED
        if work.iterations >= self.iterations or work.gradients >= self.gradients:
            return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT if time.perf_counter() >= self.deadline else None


@dataclass(frozen=True)
class Result:
    """The last iterate, which is also the best, and the reason for stopping there."""

    point: Point
    status: Status
    work: Work = field(default_factory=Work)

"""The part of the central path that a coarse level follows, and what it hands to the next finer one.

Up to the point where its gap is as small as its discretisation error, a coarse level's path is as good as the
fine one's. So each level goes only that far, and the next goes on from there.
"""

from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.descent.loop import descend
from fevar.descent.result import Point, Status
from fevar.energy.energy import Energy
from fevar.linalg import Layout, NotPositiveDefiniteError
from fevar.linalg.threads import blas_threads_for
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.method import NewtonMethod
from fevar.newton.nodal_duals import NodalDuals
from fevar.solvers.interior_point import fresh_start, with_crossover
from fevar.solvers.parameters import LEVELS
from fevar.solvers.result import Options
from fevar.solvers.verdict import Verdict


@dataclass(frozen=True)
class PathPoint:
    """A point with its dual values, and its complementarity gap relative to its energy."""

    values: Array
    gap: float
    duals: NodalDuals

    def prolonged(self, prolongation: Sparse) -> "PathPoint":
        return PathPoint(prolongation @ self.values, self.gap, self.duals.prolonged(prolongation))


def follow_path(energy: Energy, x: Array, layout: Layout, options: Options) -> PathPoint | None:
    """Until the relative gap is `options.tol`, with no verdict on that. None if the path leads nowhere.

    Where there is an active set, it goes on to that, which is the best start for the next one.
    If the time is up, it gives what it has.
    """
    gap, work = options.tol, options.work
    limits = replace(options.limits, gradients=work.gradients + LEVELS.most_iterations, runaway=np.inf)
    with np.errstate(all="ignore"), blas_threads_for(dense_order=0):
        matrix = NewtonMatrix(energy, layout)
        state, incumbent, scales, _ = fresh_start(energy, x, matrix, options)
        verdict = Verdict(layout.free, LEVELS.unproved * gap)
        newton = NewtonMethod(state, incumbent, matrix, verdict, work, scales)
        method = with_crossover(newton, options)

        def arrival(point: Point) -> Status | None:
            return Status.CONVERGED if method is newton and newton.termination.error <= gap else None

        try:
            status = descend(method, Point(x, incumbent.value), work, limits, arrival).status
        except (FloatingPointError, NotPositiveDefiniteError):
            return None
    if status in (Status.STALLED, Status.UNBOUNDED, Status.ITERATION_LIMIT):
        return None
    duals = NodalDuals.of(energy, [variables.dual for variables in newton.state.variables])
    is_carried = all(sums is not None for sums in duals.sums)
    return PathPoint(newton.incumbent.x, gap if is_carried else max(gap, LEVELS.fresh_gap), duals)

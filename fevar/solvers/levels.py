"""The part of the central path that a coarse level follows, and what it hands to the next finer one.

Up to the point where its gap is as small as its discretisation error, a coarse level's path is as good as the
fine one's. So each level goes only that far, and the next goes on from there.
"""

from dataclasses import replace

import numpy as np

from fevar.descent.result import Status
from fevar.linalg.threads import blas_threads_for
from fevar.newton.interface import Problem, Start
from fevar.newton.interior.method import InteriorPoint
from fevar.newton.nodal_duals import NodalDuals
from fevar.newton.semismooth.method import Semismooth
from fevar.solvers.attempts import Ladder
from fevar.solvers.parameters import LEVELS
from fevar.solvers.result import Options


def follow_path(problem: Problem, start: Start, options: Options) -> Start | None:
    """Until the relative gap is `options.tol`, with no verdict on that. None if the path leads nowhere.

    Where there is an active set, it goes on to that, which is the best start for the next one.
    If the time is up, it gives what it has.
    """
    gap, journal = options.tol, options.journal
    limits = options.limits()
    if options.norm is None:
        limits = replace(limits, gradients=journal.work.gradients + LEVELS.most_iterations)
    with np.errstate(all="ignore"), blas_threads_for(dense_order=0):
        ladder = Ladder(
            problem, Options(LEVELS.unproved * gap, options.norm, lambda: limits, journal), start.factors
        )
        if options.norm is not None:
            found = ladder.splitting(ladder.monitor, enough=gap).solve(problem, start)
            journal.record(found.method, found.status)
        elif Semismooth(ladder.matrix, ladder.monitor).suits(problem):
            found = ladder.first_rungs(start)
        else:
            found = InteriorPoint(ladder.matrix, ladder.monitor, enough=gap).solve(problem, start)
            journal.record(found.method, found.status)
    if found.status in (Status.STALLED, Status.UNBOUNDED, Status.ITERATION_LIMIT):
        return None
    duals = found.handover.nodal_duals if found.handover else None
    duals = duals or NodalDuals([None] * len(problem.energy.integrals))
    is_carried = all(sums is not None for sums in duals.sums)
    return Start(found.point.x, True, gap if is_carried else max(gap, LEVELS.fresh_gap), nodal_duals=duals)

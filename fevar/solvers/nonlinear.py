"""The ladder of attempts for a nonlinear problem.

1. The semismooth Newton method.
2. If that fails, and the caller has no shorter load step to offer, the descent from the start.
3. From a saddle, the descent along its negative curvature, until an equilibrium is stable.
"""

import math
from typing import Generic

import numpy as np

from fevar.descent.result import Status
from fevar.linalg.threads import blas_threads_for
from fevar.newton.interface import Monitor
from fevar.newton.nonlinear.descent import Descent
from fevar.newton.nonlinear.interface import C, Domain, Ending
from fevar.newton.nonlinear.iteration import Newton
from fevar.newton.nonlinear.matrix import GrowingMatrix
from fevar.newton.nonlinear.parameters import DESCENT
from fevar.newton.semismooth.method import NAME as SEMISMOOTH
from fevar.solvers.parameters import SADDLES
from fevar.solvers.result import Options
from fevar.solvers.verdict import Verdict

DESCENDING = "descent"


class NonlinearLadder(Generic[C]):
    """`released` is by how much the energy has fallen since the first saddle."""

    def __init__(self, domain: Domain, matrix: GrowingMatrix, options: Options) -> None:
        self._domain, self._matrix, self._journal = domain, matrix, (journal := options.journal)
        judge = Verdict(domain.layout.free, options.tol)
        self._monitor = Monitor(judge, journal.work, options.limits(), journal.observe, journal.begin_solve)
        self.released = 0.0

    def climb(self, start: C, may_descend: bool) -> Ending[C]:
        with np.errstate(all="ignore"), blas_threads_for(dense_order=0):
            found = Newton[C](self._domain, self._matrix, self._monitor).equilibrium(start)
            self._journal.record(SEMISMOOTH, found.status)
            if found.status is Status.STALLED and may_descend:
                found = self._descended(start, found.shift)
            for _ in range(SADDLES.most):
                if found.way_down is None or (lower := self._off_saddle(found)) is None:
                    return found
                found = lower
            return found if found.way_down is None else Ending(Status.STALLED, found.point)

    def _off_saddle(self, saddle: Ending[C]) -> Ending[C] | None:
        """None if the descent comes back on both sides, as where a gap or friction blocks the way down."""
        assert saddle.way_down is not None
        strain, failure = min(math.sqrt(saddle.shift), DESCENT.kick), None
        kick = saddle.way_down * strain / saddle.point.strain_of(saddle.way_down)
        for sign in 1, -1:
            beside = saddle.point.afresh().moved(sign * kick, saddle.point.rows.forces)
            if beside is None:
                continue
            found = self._descended(beside, saddle.shift)
            if found.status is Status.STALLED:
                failure = found
            elif found.status is not Status.CONVERGED:
                return found
            elif (fall := -found.point.rise_from(saddle.point)) > 0 and _are_apart(found, saddle, beside):
                self.released += fall
                return found
        return failure

    def _descended(self, start: C, shift: float) -> Ending[C]:
        found = Descent(self._domain, self._matrix, self._monitor, start, shift).solve()
        self._journal.record(DESCENDING, found.status)
        return found


def _are_apart(found: Ending[C], saddle: Ending[C], beside: C) -> bool:
    kick = np.abs(beside.x - saddle.point.x).max()
    return found.is_minimum or bool(np.abs(found.point.x - saddle.point.x).max() > DESCENT.accuracy * kick)

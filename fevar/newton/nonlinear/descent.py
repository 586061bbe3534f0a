"""The paper's descent on the true energy, for where Newton's method fails or has found a saddle.

Its norm is the Hessian plus a `shift` times the metric. A descent step goes to the minimum of the energy plus
shift·‖x − xₖ‖²/2, with all constraints met. A null step raises the shift, and so narrows the neighbourhood. The points
follow the flow of the gradient, as a body would in honey, and so end in the valley that the body would reach.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from fevar.descent.loop import Outcome
from fevar.descent.result import Point, Status
from fevar.newton.interface import Monitor
from fevar.newton.nonlinear.interface import C, Domain, Ending
from fevar.newton.nonlinear.iteration import Anchor, Newton
from fevar.newton.nonlinear.matrix import GrowingMatrix
from fevar.newton.nonlinear.parameters import DESCENT, STABILITY


@dataclass(frozen=True)
class _Trial(Generic[C]):
    """The answer to step 3 of the loop."""

    outcome: Outcome
    trial_value: float = math.inf
    point: C | None = None


class Descent(Generic[C]):
    """From a start that need not be feasible, and about the shift that makes its matrix definite."""

    def __init__(
        self, domain: Domain, matrix: GrowingMatrix, monitor: Monitor, start: C, shift: float
    ) -> None:
        self._domain, self._monitor, self._newton = domain, monitor, Newton[C](domain, matrix, monitor)
        self._start = self._point = start
        self._shift = max(2 * shift, self._newton.margin(start) * STABILITY.first_shift / STABILITY.margin)
        self._stride, self._count = 0.0, 0  # the square of the last step's length, and the number of steps
        self._ending: Ending[C] | None = None

    def solve(self) -> Ending[C]:
        """It ends on an equilibrium, which may be another saddle, or says why not."""
        while (landed := self._proximal()) is None:
            self.null_step()
            if status := self.verdict() or self._monitor.limits.reached(self._monitor.work):
                return Ending(status, self._start)
        self._point = landed
        self._monitor.begin_solve()
        status = self._monitor.descend(self, Point(landed.x, landed.potential), lambda: math.inf).status
        return self._ending or Ending(status, self._point)

    def verdict(self, point: Point | None = None) -> Status | None:
        if self._ending is not None:
            return Status.CONVERGED
        if self._point.has_run_off(self._start):
            return Status.UNBOUNDED
        return Status.STALLED if self._shift > DESCENT.greatest_shift or self._count > DESCENT.most else None

    def direction(self, point: Point, must_stop: Callable[[], object]) -> _Trial[C]:
        if (moved := self._proximal()) is None or not self._falls(moved):  # Steps 2 and 3
            return _Trial(Outcome.NULL)
        return _Trial(Outcome.DESCENT, point.value + min(moved.rise_from(self._point), 0), moved)

    def null_step(self, point: Point | None = None, found: _Trial[C] | None = None) -> None:
        self._shift *= STABILITY.growth  # Step 4
        self._stride = 0.0

    def descent_step(self, point: Point, found: _Trial[C]) -> Point:
        assert found.point is not None  # Step 5
        move, self._point = found.point.x - self._point.x, found.point
        before, self._stride = self._stride, float(move @ (self._domain.metric @ move))
        self._shift /= DESCENT.fall ** (2 if self._newton.steps <= DESCENT.quick else 1)
        is_still = self._point.strain_of(move) < DESCENT.still
        if is_still or self._stride < before or self._shift < self._newton.margin(self._point):
            self._try_to_finish()
        return Point(self._point.x, found.trial_value)

    def _try_to_finish(self) -> None:
        """The steps shorten although the shift has fallen, so an equilibrium is near."""
        found = self._newton.equilibrium(self._point.afresh(), is_watched=False)
        if found.status is Status.CONVERGED and self._falls(found.point):
            self._ending = found
        self._stride = 0.0

    def _proximal(self) -> C | None:
        self._count += 1
        return self._newton.anchored(self._point.afresh(), Anchor(self._point.x, self._shift))

    def _falls(self, moved: C) -> bool:
        """Gaps that are linearised anew may have the last point inside. The work of pushing it out is no rise."""
        pushing = sum(
            float(np.vdot(forces, np.minimum(law.integral.sample(self._point.x), 0)))
            for law, forces in zip(moved.laws, moved.rows.forces)
            if law.integral.integrand.kind == "half_line"
        )
        return moved.rise_from(self._point) <= pushing + DESCENT.noise * self._point.scales.energy

"""The primal–dual active-set method, as the answer to steps 2 to 5 of the paper's loop.

Its iterates break constraints until the set is right, so they go on alone, and the incumbent follows only
to the one that is proved. From a good guess it ends in a step or two, on the exact solution. From a poor one
it creeps or goes round in circles. So it gives up as soon as it is slow, and has then changed nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.descent.loop import Outcome
from fevar.descent.result import Point, Status, Work
from fevar.energy.duality import Certificate, Duals, Judge
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import times
from fevar.linalg import NotPositiveDefiniteError
from fevar.newton.active_set.regimes import Kinks, Regime
from fevar.newton.duals import Limit
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.parameters import ARMIJO, FINISH


@dataclass(frozen=True)
class Trial:
    """The answer to step 3, with the value at the new iterate."""

    outcome: Outcome
    trial_value: float = math.inf


class ActiveSetMethod:
    """A `Method` for the descent loop. It ends as `CONVERGED`, or gives up as `STALLED`.

    Attributes
    ----------
    proved, multipliers
        Once it has converged, the point with its certificate, and the dual values with the active set.
    """

    proved: tuple[Evaluation, Certificate, Duals]
    multipliers: Limit

    def __init__(
        self,
        kinks: list[Kinks],
        regimes: list[Regime],
        iterate: Evaluation,
        matrix: NewtonMatrix,
        judge: Judge,
        work: Work,
    ) -> None:
        self.iterate, self.regimes = iterate, regimes
        self._kinks, self._matrix, self._judge, self._work = kinks, matrix, judge, work
        self._factorized: list[Regime] = []
        self._misfit = self._least = math.inf
        self._steps = self._slow_steps = 0
        self._status: Status | None = None

    def verdict(self, point: Point) -> Status | None:
        return self._status

    def direction(self, point: Point, must_stop: Callable[[], object]) -> Trial:
        duals = self._step()  # Steps 2 and 3
        self._status = self._judged(duals) if duals else Status.STALLED
        if self._status is not Status.CONVERGED:
            return Trial(Outcome.UNDECIDED)
        value, move = self.iterate.value, self.iterate.x - point.x
        descends = point.value - value > ARMIJO.armijo * abs(self.iterate.energy.curvature(move))
        return Trial(Outcome.DESCENT if descends else Outcome.NULL, value)

    def null_step(self, point: Point, found: Trial) -> None:
        """The iterate has moved already, and its regimes have changed."""

    def descent_step(self, point: Point, found: Trial) -> Point:
        return Point(self.iterate.x, found.trial_value)

    def _step(self) -> Duals | None:
        """Move the iterate to the minimiser in the present regimes, and give its dual values. None if there is none."""
        if not self._is_factor_good() and not self._factorize():
            return None
        start, energy = self.iterate, self.iterate.energy
        present = [
            regime.dual(y - kinks.aim(start.largest))
            for regime, kinks, y in zip(self.regimes, self._kinks, start.samples)
        ]
        self._work.gradients += 1
        try:
            step = self._matrix.solve(start.residual(present))
        except NotPositiveDefiniteError:
            return None
        if not np.isfinite(step).all():
            return None
        rows = [
            z - times(regime.curvature, integral.sample.operator.apply(step))
            for z, regime, integral in zip(present, self._factorized, energy.integrals)
        ]
        self.iterate = Evaluation(energy, start.x - step)
        return Duals(rows, (start.x - self.iterate.x) - step)

    def _is_factor_good(self) -> bool:
        """With the same rows held, another solve takes up what the springs gave way."""
        pairs = zip(self.regimes, self._factorized)
        if not self._factorized or not all(np.array_equal(new.is_held, old.is_held) for new, old in pairs):
            return False
        return self._misfit <= FINISH.near or not any(regime.can_turn for regime in self.regimes)

    def _factorize(self) -> bool:
        blocks: list[Array | None] = [
            regime.curvature * kinks.integral.weights for regime, kinks in zip(self.regimes, self._kinks)
        ]
        self._factorized = self.regimes
        try:
            return self._matrix.try_factorize(blocks, self._work, concave_share=0.0)
        except FloatingPointError:
            return False

    def _judged(self, duals: Duals) -> Status | None:
        """Find the new regimes, and decide whether to go on."""
        iterate, rows = self.iterate, duals.rows
        self.regimes = [kinks.regime(y, z) for kinks, y, z in zip(self._kinks, iterate.samples, rows)]
        self._misfit = self._relative_misfit(rows)
        is_exact = self._misfit <= FINISH.exact
        self._steps += 1
        self._slow_steps += not 0 < self._misfit < FINISH.contraction * self._least
        self._least = min(self._least, self._misfit)
        is_last = self._slow_steps > FINISH.patience or self._steps >= FINISH.most_steps
        if (is_exact or (is_last and self._misfit <= FINISH.near)) and self._prove(duals):
            return Status.CONVERGED
        return Status.STALLED if is_last else None

    def _relative_misfit(self, rows: list[Array]) -> float:
        parts = [
            kinks.misfit(regime, z, self.iterate.blur(kinks.integral))
            for kinks, regime, z in zip(self._kinks, self.regimes, rows)
        ]
        misfit, size = np.sum(parts, axis=0)
        return float(misfit / (misfit + size)) if misfit else 0.0

    def _prove(self, duals: Duals) -> bool:
        point = self.iterate
        balance = self._judge.balance(point, duals)
        if not balance.certificate.holds:
            return False
        active = [
            kinks.active(regime, y, point)
            for kinks, regime, y in zip(self._kinks, self.regimes, point.samples)
        ]
        rows = [np.where(regime.is_held, z, regime.value) for z, regime in zip(balance.rows, self.regimes)]
        self.proved, self.multipliers = (point, balance.certificate, duals), Limit(point, rows, active)
        return True

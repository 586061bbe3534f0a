"""One step of the semismooth Newton method, which for bounds is the primal–dual active-set method.

Each row's law is linearised in its regime, and one solve balances the forces. From a good guess the regimes stay after
a step or two, and the point is then exact. Full steps are quickest, but may go round in a cycle of regimes. The steps
are then damped. The method gives up if those cycle too, or if it is slow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fevar.arrays import TINY, Array
from fevar.descent.result import Work
from fevar.energy.evaluation import Evaluation
from fevar.newton.interface import Problem
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.semismooth.laws import Law, RowValues
from fevar.newton.semismooth.parameters import STEPS
from fevar.newton.semismooth.search import step_length
from fevar.newton.semismooth.system import SemismoothSystem


@dataclass(frozen=True)
class Iterate:
    """A point, which may break constraints, with its rows' forces.

    `lost` is the part of the last step that the point's digits could not hold.
    """

    point: Evaluation
    forces: Sequence[Array]
    laws: Sequence[Law]
    free: Array
    lost: Array | float = 0.0

    @cached_property
    def rows(self) -> RowValues:
        """The samples are taken from where held rows are to end."""
        samples = [y - law.aim(self.point.largest) for law, y in zip(self.laws, self.point.samples)]
        return RowValues(samples, self.forces)

    @cached_property
    def unbalanced(self) -> Array:
        pulls = (law.integral.sample.operator.adjoint(force) for law, force in zip(self.laws, self.forces))
        return sum(pulls, self.point.gradient) * self.free

    @cached_property
    def law_misfit(self) -> float:
        """By what share the forces miss their laws, beyond the samples' rounding errors.

        Forces count by the lengths through which they move the unknowns, so that a soft part counts like a stiff one.
        """
        misfit = size = 0.0
        for law, force in zip(self.laws, self.forces):
            apart = np.abs(force - law.projected(self.rows)) - law.stiffness * law.blur(self.point)
            lever = law.stiffness * law.integral.sample.operator.row_sums.max(axis=0)
            lengths = law.can_move / np.where(law.can_move, lever, 1.0)
            misfit += float((np.maximum(apart, 0) @ lengths).sum())
            size += float((np.abs(force) @ lengths).sum())
        return misfit / (misfit + size) if misfit else 0.0

    @cached_property
    def misfit(self) -> float:
        """With the share of the forces that is not balanced."""
        return self.law_misfit + float(np.abs(self.unbalanced).sum()) / max(self.acting_force, TINY)

    @property
    def acting_force(self) -> float:
        return self.total_force + float(np.abs(self.point.gradient).sum())

    @property
    def total_force(self) -> float:
        return sum(float(np.abs(force).sum()) for force in self.forces)


class SemismoothIteration:
    """It begins by linearising about `guess`, which may differ from the iterate's own rows."""

    def __init__(
        self, problem: Problem, iterate: Iterate, guess: RowValues, matrix: NewtonMatrix, work: Work
    ) -> None:
        self.iterate = self._best = iterate
        self._problem, self._laws, self._matrix, self._work = problem, iterate.laws, matrix, work
        self._about = guess
        self._system: SemismoothSystem | None = None
        self._regimes: list[Array] = []
        self._met: list[bytes] = []  # the regimes so far, without those that only stayed
        self._is_damped = False
        self._misfit = self._least = math.inf
        self._gain = 0.0
        self.was_slow = False
        self._yields = problem.energy.yields
        self._patience = STEPS.patience_with_friction if problem.frictions or self._yields else STEPS.patience
        self._elastic_reach = 0.0

    def step(self) -> bool:
        """Move the iterate, or return false to give up."""
        if self._patience < 0 or not self._choose_regimes():
            return False
        start, about = self.iterate, self._about
        models = [law.linearise(about, regime) for law, regime in zip(self._laws, self._regimes)]
        is_stale = self._gain > STEPS.stale and any(model.can_turn for model in models)
        if self._system is None or is_stale or not self._system.serves(models):
            self._system = SemismoothSystem(self._problem, self._laws, models, self._matrix, self._work)
        self._work.gradients += 1
        move, forces = self._system.step(start.point, models, start.rows.samples, about.forces)
        end = _moved(start, move, forces)
        end = _damped(start, end) if self._is_damped else end
        self._accept(self._searched(start, end) if self._yields else end)
        has_run_off = self.iterate.point.largest > STEPS.runaway * self._elastic_reach > 0
        return math.isfinite(self._misfit) and not has_run_off

    def _searched(self, start: Iterate, end: Iterate) -> Iterate:
        """A step from a guess is taken whole, since its start may be far from any state of the material.

        A yielding material keeps the whole step's stress as its estimate.
        """
        self._elastic_reach = self._elastic_reach or max(start.point.largest, end.point.largest)
        if (
            self._about is not start.rows
            or (length := step_length(start.point, end.point, self._laws, end.forces)) == 1
        ):
            return end
        forces = [
            new if law.is_smooth else old + length * (new - old)
            for law, old, new in zip(self._laws, start.forces, end.forces)
        ]
        return Iterate(start.point.toward(end.point, length), forces, self._laws, start.free)

    def _choose_regimes(self) -> bool:
        """False if even damped steps keep coming back to regimes that they have left."""
        about = self._about
        if self._is_damped or not self._regimes:
            regimes = [law.regime(about) for law in self._laws]
        else:
            regimes = [law.next_regime(about, before) for law, before in zip(self._laws, self._regimes)]
        self._regimes, key = regimes, _key(regimes)
        if self._yields and not self.was_slow:  # the regimes may come back while the flow settles
            self._met = []
        if self._met[-1:] != [key]:
            self._met.append(key)
        if self._is_damped:
            return self._met.count(key) <= 2  # they may cross a fold of the law once each way
        if self._met.count(key) == 1:
            return True
        self._is_damped, self._met = True, []
        self.iterate, self._about = self._best, self._best.rows
        return self._choose_regimes()

    def _accept(self, iterate: Iterate) -> None:
        misfit = iterate.misfit
        self._gain = misfit / max(self._misfit, TINY)
        self.was_slow = not misfit < STEPS.contraction * self._least
        self._patience -= self.was_slow
        if misfit < self._least:
            self._best, self._least = iterate, misfit
        self.iterate, self._about, self._misfit = iterate, iterate.rows, misfit


def _key(regimes: Sequence[Array]) -> bytes:
    return np.concatenate(regimes).tobytes()


def _moved(start: Iterate, move: Array, forces: Sequence[Array]) -> Iterate:
    x = start.point.x + move
    return Iterate(
        Evaluation(start.point.energy, x), forces, start.laws, start.free, (start.point.x - x) + move
    )


def _damped(start: Iterate, end: Iterate) -> Iterate:
    """The first point on the way that lies in a new regime, or the end if its residual is less.

    Up to there the linearisation holds, so the residual falls; and beyond it, another one is due.
    """

    def rows_at(length: float) -> RowValues:
        return RowValues(
            *([a + length * (b - a) for a, b in zip(*ends)] for ends in zip(start.rows, end.rows))
        )

    def residual(length: float) -> float:
        rows, unbalanced = rows_at(length), start.unbalanced + length * (end.unbalanced - start.unbalanced)
        in_laws = sum(
            ((force - law.projected(rows)) ** 2).sum() for law, force in zip(start.laws, rows.forces)
        )
        return float(in_laws + unbalanced @ unbalanced)

    def regimes(length: float) -> bytes:
        rows = rows_at(length)
        return _key([law.regime(rows) for law in start.laws])

    present, low, high = regimes(0.0), 0.0, 1.0
    for _ in range(STEPS.bisections):
        middle = (low + high) / 2
        low, high = (middle, high) if regimes(middle) == present else (low, middle)
    length = min(high, 1.0, key=residual)
    return _moved(start, length * (end.point.x - start.point.x), rows_at(length).forces)

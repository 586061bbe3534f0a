"""One attempt by the semismooth method. It ends on a point that the verdict accepts, or has changed nothing.

An energy is minimised within the paper's loop: the iterates break constraints, so they go on alone, and the incumbent
follows only to the one that is proved. Coulomb's law has no energy, so its steps run outside the loop. The verdict is
then that of the Tresca problem whose limits are the iterate's own.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.descent.loop import Outcome
from fevar.descent.result import Point, Status
from fevar.energy.duality import Duals
from fevar.energy.evaluation import Evaluation
from fevar.energy.multipliers import Multipliers
from fevar.energy.parameters import TOLERANCES
from fevar.newton.breakdown import BREAKDOWNS
from fevar.newton.interface import Attempt, Monitor, Problem, Start
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.semismooth.guesses import first_iterate, has_simple_bounds
from fevar.newton.semismooth.iteration import Iterate, SemismoothIteration
from fevar.newton.semismooth.laws import HELD, Law, has_laws
from fevar.newton.semismooth.parameters import ROWS, STEPS

NAME = "semismooth"


class Semismooth:
    """A `Method` for the problems that it `suits`."""

    def __init__(self, matrix: NewtonMatrix, monitor: Monitor) -> None:
        self._matrix, self._monitor = matrix, monitor

    def suits(self, problem: Problem) -> bool:
        """Multigrid takes longer for an active set's stiff springs than for the path, unless the bounds are simple.

        With friction or ties, the path is slower still.
        """
        is_slow = self._matrix.is_iterative and not (
            has_simple_bounds(problem.energy) or needs_no_start(problem)
        )
        return has_laws(problem) and not is_slow

    def solve(self, problem: Problem, start: Start) -> Attempt:
        monitor, origin = self._monitor, Evaluation(problem.energy, start.x)
        steps = _Steps(problem, start, self._matrix, monitor)
        if problem.frictions:
            status = steps.outside_the_loop()
        else:
            status = monitor.descend(steps, Point(start.x, origin.value), lambda: steps.error).status
        return steps.proved or Attempt(NAME, status, origin)


def needs_no_start(problem: Problem) -> bool:
    """Whether the method is worth trying from a cold start: with friction, ties or yielding, or only equalities."""
    are_all_held = all(integral.integrand.kind == "equality" for integral in problem.energy.integrals)
    return bool(problem.frictions) or problem.has_ties or problem.energy.yields or are_all_held


@dataclass(frozen=True)
class _Trial:
    """The answer to step 3 of the loop."""

    outcome: Outcome
    trial_value: float = math.inf


class _Steps:
    """The iteration with its verdict, as a method for the descent loop."""

    def __init__(self, problem: Problem, start: Start, matrix: NewtonMatrix, monitor: Monitor) -> None:
        self._problem, self._start, self._monitor = problem, start, monitor
        first, guess = first_iterate(problem, start)
        self._iteration = SemismoothIteration(problem, first, guess, matrix, monitor.work)
        self._first_force = first.acting_force
        self._status: Status | None = None
        self.proved: Attempt | None = None
        self.error = math.inf

    def outside_the_loop(self) -> Status:
        monitor = self._monitor
        with suppress(*BREAKDOWNS):
            while (status := self._status or monitor.limits.reached(monitor.work)) is None:
                if self._step():
                    monitor.work.iterations += 1
                    monitor.begin_solve()
                    point = (
                        self.proved.point
                        if self.proved
                        else _as_tresca(self._problem, self._iteration.iterate)
                    )
                    monitor.observe(point.value - point.penalties, self.error)
            return status
        return Status.STALLED

    def verdict(self, point: Point) -> Status | None:
        return self._status

    def direction(self, point: Point, must_stop: Callable[[], object]) -> _Trial:
        self._step()  # Steps 2 and 3
        if self.proved is None:
            return _Trial(Outcome.UNDECIDED)
        before, value = (
            self._value_at_start(self.proved),
            self.proved.point.value - self.proved.point.penalties,
        )
        if self._start.held is None:  # after a handover, the start is in the history already
            self._monitor.observe(before, math.inf)
        return _Trial(Outcome.DESCENT if value < before else Outcome.NULL, value)

    def null_step(self, point: Point, found: _Trial) -> None:
        """The iterate has moved already, and its regimes have changed."""

    def descent_step(self, point: Point, found: _Trial) -> Point:
        assert self.proved is not None
        return Point(self.proved.point.x, found.trial_value)

    def _step(self) -> bool:
        """Whether the iterate has moved."""
        iteration = self._iteration
        if not iteration.step():
            self._status = Status.STALLED
            return False
        iterate = iteration.iterate
        rounding = TOLERANCES.ulps * float(self._problem.energy.diagonal @ np.abs(iterate.point.x))
        if iterate.total_force < STEPS.vanished * self._first_force + rounding:
            self.proved = self._proof(_without_forces(iterate, at_zero=True)) or self._proof(
                _without_forces(iterate)
            )
        is_settled = iterate.law_misfit <= STEPS.exact or (
            iteration.was_slow and iterate.misfit <= STEPS.near
        )
        is_settled |= self._problem.energy.yields and iterate.misfit <= STEPS.flow_settled
        if self.proved is None and is_settled:
            self.proved = self._proof(iterate)
        self.error = self.proved.certificate.gap if self.proved else iterate.misfit
        self._status = Status.CONVERGED if self.proved else None
        return True

    def _proof(self, iterate: Iterate) -> Attempt | None:
        point = _as_tresca(self._problem, iterate)
        weights = [np.where(i.weights > 0, i.weights, np.inf) for i in point.energy.integrals]
        duals = Duals(
            [force / w for force, w in zip(iterate.forces, weights)], iterate.lost + np.zeros_like(point.x)
        )
        balance = self._monitor.judge.balance(point, duals)
        if not balance.certificate.holds:
            return None
        rows, active = [], []
        for law, z, w in zip(iterate.laws, balance.rows, weights):
            is_held = law.regime(iterate.rows) == HELD
            rows.append(np.where(is_held, z, law.projected(iterate.rows) / w))
            active.append(_on_kink(law, is_held, point) & (w < np.inf))
        multipliers = Multipliers(point.energy, rows, active, point.x)
        return Attempt(NAME, Status.CONVERGED, point, balance.certificate, duals, multipliers)

    def _value_at_start(self, proved: Attempt) -> float:
        """With exact penalties, whose weights are known only now: the greatest multipliers."""
        assert proved.duals is not None
        weights = [float(np.abs(z).max()) for z in proved.duals.rows]
        return Evaluation(proved.point.energy.with_penalties(weights), self._start.x).value


def _as_tresca(problem: Problem, iterate: Iterate) -> Evaluation:
    """The iterate's point, in the energy whose limits of friction are those of its pressures."""
    if not problem.frictions:
        return iterate.point
    laws = [iterate.laws[problem.number(friction.slip)] for friction in problem.frictions]
    limits = [law.greatest_force(iterate.rows) / law.integral.sample.weights for law in laws]
    return Evaluation(problem.with_limits(limits).energy, iterate.point.x, iterate.point.samples)


def _without_forces(iterate: Iterate, at_zero: bool = False) -> Iterate:
    """A body at rest, where it began or after a rigid motion."""
    point = iterate.point
    if at_zero:
        point = Evaluation(point.energy, np.where(iterate.free, 0.0, point.x))
    return Iterate(point, [np.zeros_like(force) for force in iterate.forces], iterate.laws, iterate.free)


def _on_kink(law: Law, is_held: Array, point: Evaluation) -> Array:
    """A row may stay on its kink with a force on the rim of its set, as under a load that is held."""
    if law.is_smooth:
        return is_held
    integral = law.integral
    distance = integral.integrand.distance_to_kink(point.samples[law.number])
    if integral.is_constraint:
        return np.where(law.can_move, is_held, distance <= 0)
    spread = np.ptp(point.x) * integral.sample.operator.row_sums.max(axis=0)
    return is_held | (distance <= point.blur(integral) + ROWS.on_kink * spread)

"""The change from the central path to the active-set method, and back if that gives up."""

from collections.abc import Callable
from typing import Any

from fevar.descent.loop import Answer, Method
from fevar.descent.result import Point, Status, Work
from fevar.energy.evaluation import Evaluation
from fevar.newton.active_set.method import ActiveSetMethod
from fevar.newton.active_set.regimes import Kinks, Regime
from fevar.newton.active_set.simple_bounds import has_simple_bounds, smoothed
from fevar.newton.method import NewtonMethod
from fevar.newton.parameters import BARRIER, FINISH
from fevar.newton.state import Phase


class Crossover:
    """A `Method` that lets one of the two take each step. Whichever proves a point, `newton` holds the proof."""

    def __init__(self, newton: NewtonMethod, work: Work, is_start_good: bool) -> None:
        self._newton, self._work = newton, work
        energy, free = newton.incumbent.energy, newton.matrix.is_free
        self._kinks = [Kinks(integral, energy, free) for integral in energy.integrals]
        self._finish: ActiveSetMethod | None = None
        self._tried_early = self._tried_at_end = False
        rows = sum(len(integral.weights) for integral in energy.integrals)
        self._near_gap = min(FINISH.gap, FINISH.blurred_rows / rows)
        if is_start_good:
            self._finish = self._from_start()

    @property
    def _current(self) -> Method[Any]:
        return self._finish or self._newton

    def verdict(self, point: Point) -> Status | None:
        newton, finish = self._newton, self._finish
        if finish is not None:
            if (status := finish.verdict(point)) is None:
                return None
            self._finish = None
            if status is Status.CONVERGED:
                return status
        status = newton.verdict(point)
        if self._is_due(status):
            self._finish = self._from_path()
            return None
        return status

    def direction(self, point: Point, must_stop: Callable[[], object]) -> Answer:
        newton, finish = self._newton, self._finish
        found = self._current.direction(point, must_stop)
        if finish is not None and finish.verdict(point) is Status.CONVERGED:
            newton.incumbent = finish.iterate
            newton.termination.adopt(finish.proved, finish.multipliers)
        return found

    def null_step(self, point: Point, found: Answer) -> None:
        self._current.null_step(point, found)

    def descent_step(self, point: Point, found: Answer) -> Point:
        return self._current.descent_step(point, found)

    def _is_due(self, status: Status | None) -> bool:
        """Once when the path is near its end, and once more when the Newton method has its proof or has stalled."""
        newton = self._newton
        if not newton.has_finished_iteration or newton.matrix.was_indefinite or self._tried_at_end:
            return False
        if newton.termination.proved or status is Status.STALLED:
            self._tried_at_end = True
            return True
        is_near = newton.state.complementarity <= self._near_gap * newton.incumbent.turnover
        is_on_path = (
            newton.state.phase is Phase.PATH_FOLLOWING and newton.state.last_length > BARRIER.full_step
        )
        if status is None and is_near and is_on_path and not self._tried_early:
            self._tried_early = True
            return True
        return False

    def _from_path(self) -> ActiveSetMethod:
        """The path's tangent tells where each slack variable goes as τ falls to 0."""
        newton, system = self._newton, self._newton.system
        end = system.target(system.candidate(0.0))
        regimes = [
            kinks.predicted(model.variables.slack, y, z)
            for kinks, model, y, z in zip(self._kinks, system.models, end.samples, system.duals(end, 0.0))
        ]
        return self._method(regimes, Evaluation(newton.incumbent.energy, end.x))

    def _from_start(self) -> ActiveSetMethod:
        iterate, free = self._newton.incumbent, self._newton.matrix.is_free
        if has_simple_bounds(iterate.energy):
            iterate = smoothed(iterate, free)
        regimes = [
            kinks.balancing(y, iterate.gradient * free) for kinks, y in zip(self._kinks, iterate.samples)
        ]
        return self._method(regimes, iterate)

    def _method(self, regimes: list[Regime], iterate: Evaluation) -> ActiveSetMethod:
        newton = self._newton
        return ActiveSetMethod(self._kinks, regimes, iterate, newton.matrix, newton.judge, self._work)

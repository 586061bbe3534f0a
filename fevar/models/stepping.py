"""The one loop over a model's stages and load steps. Its cut of a step that has stalled is the ladder's last rung.

An automatic step is taken both whole and in two halves. Their difference estimates the error of the halves, which are
kept if that is small. So steps stay long while the result does not depend on them, however nonlinear it is.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple

import numpy as np

from fevar.arrays import TINY, Array
from fevar.descent.result import Status
from fevar.errors import InputError
from fevar.models.interface import Found, History, Model, NoEquilibriumError, Posed
from fevar.models.parameters import STEPPING
from fevar.models.stages import Stage
from fevar.models.step import Initial, Step

CUT = "A load step stalled, and was taken in two halves. With friction or adhesion, the result depends on the steps."
_FAILED = Status.STALLED, Status.UNBOUNDED  # any other ending is a limit of the user's

Steps = Generator[Step, None, bool]  # it returns whether the run goes on


class _Solved(NamedTuple, Generic[Posed, Found]):
    t: float
    posed: Posed
    found: Found
    status: Status
    step: Step | None  # if the status took a report


def load_steps(model: Model[History, Posed, Found], initial: Initial | None) -> Iterator[Step]:
    """Each load step's report. If a later step cannot be posed, the one before comes again, as the last."""
    stages = model.stages()
    path = _Path(model, initial if [stage.count for stage in stages] == [1] else None)
    for stage in stages:
        if not (yield from path.through(stage)):
            return


class _Path(Generic[History, Posed, Found]):
    """How far a model has come."""

    def __init__(self, model: Model[History, Posed, Found], initial: Initial | None) -> None:
        self._model, self._initial, self._history = model, initial, model.at_rest()
        self._stage, self._t = Stage(), 0.0
        self._last: Step | None = None
        self._sizes: Array | float = TINY  # the greatest so far, of the results that depend on the path

    def through(self, stage: Stage) -> Steps:
        self._stage, self._history = stage, self._model.entering(stage, self._history)
        if stage.count is None:
            return self._automatic([*stage.turns, stage.end], is_estimated=stage.has_memory)
        if stage.may_snap:
            return self._automatic(stage.equal_steps(stage.count), is_estimated=False)
        return self._equal(stage.count)

    def _equal(self, count: int) -> Steps:
        for number, t in enumerate(self._stage.equal_steps(count), 1):
            solved = self._solved(t, self._history)
            if isinstance(solved, InputError):
                yield self._ending(
                    solved, f"Load step {number} of {count} failed, at {self._stage.place(t)}."
                )
                return False
            if solved.status is Status.STALLED and self._model.has_load_path:
                cut = self._in_halves(t)[-1]
                if not isinstance(cut, InputError) and cut.status is Status.CONVERGED:
                    self._model.solver.warn(CUT)
                    solved = cut
                elif not isinstance(cut, InputError) and cut.status not in _FAILED:
                    yield self._reported(solved).as_last(cut.status, "")
                    return False
            yield self._taken(solved)
            if solved.status is not Status.CONVERGED:
                return False
        return True

    def _automatic(self, goals: list[float], is_estimated: bool) -> Steps:
        """Steps end on each of the `goals`. Where the user has set their number, only those are reported."""
        stage, length = self._stage, (longest := self._longest(is_estimated))
        for goal in goals:
            whole: _Solved[Posed, Found] | InputError | None = None
            unreported: _Solved[Posed, Found] | None = None
            may_grow = True
            while self._t < goal:
                t = whole.t if isinstance(whole, _Solved) else self._next(goal, length)
                tried = [whole or self._solved(t, self._history)]
                if is_estimated and _has_converged(tried[0]):
                    tried += self._in_halves(t)
                is_shortest = t - self._t <= STEPPING.shortest
                if not _has_converged(failed := tried[-1]):
                    if is_shortest or not (isinstance(failed, InputError) or failed.status in _FAILED):
                        if unreported:
                            yield self._noted(unreported)
                        yield self._ending(failed, f"The load cannot be taken beyond {stage.place(self._t)}.")
                        return False
                    is_first_half = len(tried) == 2  # which need not fail again as a whole step
                    whole, length = None, (t - self._t) / (4 if is_first_half else 2)
                    may_grow = not stage.may_snap
                    continue
                found = [solved for solved in tried if isinstance(solved, _Solved)]
                share = self._error(found[0], found[-1]) if len(found) > 1 else 0.0
                if (share > 1 or self._is_too_long(found[-2:])) and not is_shortest:
                    whole = found[1] if len(found) > 1 else None
                    length, may_grow = (t - self._t) / 2, not stage.may_snap
                    continue
                whole, length = (
                    None,
                    min(2 * length, longest) if share < STEPPING.grows and may_grow else length,
                )
                may_grow = True
                for solved in found[-2:]:
                    self._advance(unreported := solved)
                    if stage.count is None or solved.t == goal:
                        yield self._noted(solved)
                        unreported = None
        return True

    def _longest(self, is_estimated: bool) -> float:
        stage = self._stage
        if stage.may_snap:
            return STEPPING.longest_large * (2 if is_estimated else 1)
        return STEPPING.longest if is_estimated else 1.0 if stage.is_linear else STEPPING.longest / 2

    def _is_too_long(self, steps: Sequence[_Solved[Posed, Found]]) -> bool:
        """For the model to vouch for one of these, which follow each other."""
        starts = [self._t, *(solved.t for solved in steps)]
        return any(solved.t - t > self._model.longest_step(solved.found) for t, solved in zip(starts, steps))

    def _next(self, goal: float, length: float) -> float:
        """The rest of the way is divided evenly, so that no sliver of it is left."""
        count = np.ceil((goal - self._t) / length - STEPPING.slack)
        return goal if count <= 1 else self._t + (goal - self._t) / float(count)

    def _error(self, whole: _Solved[Posed, Found], halves: _Solved[Posed, Found]) -> float:
        """As a share of what a step of this length may have."""
        differences, sizes = self._model.path_errors(whole.found, halves.found)
        self._sizes = np.maximum(self._sizes, sizes)
        allowed = max(STEPPING.error * np.sqrt(whole.t - self._t), STEPPING.least_error)
        return float((differences / self._sizes).max() / allowed)

    def _solved(self, t: float, history: History) -> "_Solved[Posed, Found] | InputError":
        model = self._model
        model.solver.load = self._stage.place(t) if self._stage.name or self._stage.count != 1 else ""
        try:
            found = model.minimise(posed := model.pose(t, history), self._initial if t == 1 else None)
        except InputError as error:
            return error
        if (status := model.status(found)) is not None:
            return _Solved(t, posed, found, status, None)
        return _Solved(t, posed, found, (step := model.report(posed, found)).status, step)

    def _in_halves(self, t: float) -> "list[_Solved[Posed, Found] | InputError]":
        """The way to t through its middle, as far as it converges."""
        self._initial, first = None, self._solved((self._t + t) / 2, self._history)
        if isinstance(first, InputError) or first.status is not Status.CONVERGED:
            return [first]
        return [first, self._solved(t, self._model.commit(first.posed, first.found))]

    def _reported(self, solved: _Solved[Posed, Found]) -> Step:
        return replace(solved.step or self._model.report(solved.posed, solved.found), stage=self._stage.name)

    def _taken(self, solved: _Solved[Posed, Found]) -> Step:
        step = self._noted(solved)
        if solved.status is Status.CONVERGED:
            self._advance(solved)
        elif solved.status in _FAILED and self._t:
            reason = step.reason or step.status.reason
            step.reason = f"The last load that converged is that at t = {self._t:.4g}. {reason}"
        return step

    def _noted(self, solved: _Solved[Posed, Found]) -> Step:
        self._last = self._reported(solved)
        return self._last

    def _advance(self, solved: _Solved[Posed, Found]) -> None:
        self._t, self._history = solved.t, self._model.commit(solved.posed, solved.found)

    def _ending(self, failed: "_Solved[Posed, Found] | InputError", where: str) -> Step:
        """The last step that was finished, with the reason why no other follows."""
        if isinstance(failed, InputError):
            if self._last is None:
                raise failed
            status = Status.UNBOUNDED if isinstance(failed, NoEquilibriumError) else Status.STALLED
            return self._last.as_last(status, f"{where} {failed}")
        step = self._reported(failed)
        if self._last is None:
            return step
        reason = f"{where} {step.reason or step.status.reason}"
        return self._last.as_last(step.status, reason if step.status in _FAILED else "")


def _has_converged(solved: "_Solved[Posed, Found] | InputError") -> bool:
    return not isinstance(solved, InputError) and solved.status is Status.CONVERGED

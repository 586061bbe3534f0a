"""The ladder of attempts: the only place where a solve tries again. Each rung is one call of one method.

1. The semismooth method, if the start is warm or shows the contact.
2. The interior-point method, which may hand its active set over to the semismooth one. For Coulomb's law, both run
   inside a fixed point.
3. After a stall, one cautious retry from the best point.

In a fixed norm the splitting comes first, and these follow only if it stalls. With black boxes, the plain hull runs
in the place of all.

A critical point that may be a saddle is then left, and the ladder goes on from beside it. A condensed problem is
solved again with more rows if it has closed a gap that was left out, and whole if it fails. Half a load step is the
last rung, in `fevar.models.stepping`.
"""

import math
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.errors import InputError
from fevar.linalg import Layout
from fevar.linalg.threads import blas_threads_for
from fevar.newton.breakdown import BREAKDOWNS, raise_if_users
from fevar.newton.curvature import curved_denominator
from fevar.newton.interface import Attempt, Factors, Monitor, Problem, Start
from fevar.newton.interior.method import InteriorPoint
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.semismooth.method import Semismooth, needs_no_start
from fevar.solvers import feasibility, prepare, saddles
from fevar.solvers.condensing import Condenser
from fevar.solvers.fixed_point import FixedPoint
from fevar.solvers.measures import is_feasible
from fevar.solvers.parameters import FEASIBILITY, RETRY, SADDLES, STAND_IN, WORKING_SET
from fevar.solvers.plain_hull import PlainHull
from fevar.solvers.result import Minimiser, Options
from fevar.solvers.verdict import Verdict
from fevar.splitting.method import Splitting

OUT_OF_RANGE = (
    "The solver's numbers have left the range of floating point. Choose units in which the unknowns and the energy "
    "are nearer to 1."
)


def minimise(problem: Problem, start: Start, options: Options) -> Minimiser:
    """The best point that the ladder finds, with the verdict on it."""
    # Trial points may overflow; the descent never steps to one that does.
    with np.errstate(all="ignore"), blas_threads_for(dense_order=0):
        if not math.isfinite(value := problem.energy(start.x)):
            raise InputError(f"The energy is {value} at the starting point; start where it is finite.")
        options.journal.begin_solve()
        try:
            task = prepare.simplified(prepare.Task(problem, start, options))
            return task.back(_condensed_or_whole(task))
        except BREAKDOWNS as error:  # within a descent they are stalls, so this one came before any point
            raise_if_users(error)
            raise InputError(OUT_OF_RANGE) from error


def _condensed_or_whole(task: prepare.Task) -> Minimiser:
    condenser, start = Condenser.of(task), task.start
    while condenser and condenser.condensation:
        small = condenser.small_task(start)
        found = small.back(_climbed(small, dense_order=len(small.start.x)))
        has_failed = found.status in (Status.STALLED, Status.UNBOUNDED)
        if found.status is not Status.CONVERGED and not has_failed:
            return found
        if has_failed and not condenser.is_whole:  # a gap that was left out may be what holds the body
            condenser.keep_all()
            start = task.start
        elif has_failed:
            return _climbed(replace(task, start=Start(found.x)), dense_order=0)
        elif not condenser.suffices(found.x):
            condenser.widen(found.x)
            start = found.as_start(WORKING_SET.gap)
        elif condenser.is_exact(found):
            return found
        else:
            return _climbed(
                replace(task, start=Start(found.x, forces=found.multipliers.forces)), dense_order=0
            )
        task.options.journal.begin_solve()
    return _climbed(replace(task, start=start), dense_order=0)


def _climbed(task: prepare.Task, dense_order: int) -> Minimiser:
    with blas_threads_for(dense_order):
        ladder = Ladder(task.problem, task.options, task.start.factors)
        return Minimiser.of(ladder.climb(task.start), task.problem.layout.free, ladder.factors)


class Ladder:
    """For one problem. `factors` holds the matrices that were made or used again.

    A problem that only serves another is feasible by construction, and its attempts are named by its `purpose`.
    """

    def __init__(self, problem: Problem, options: Options, earlier: Factors, purpose: str = "") -> None:
        self._problem, self._options, self._earlier = problem, options, earlier
        self._free, self.factors, journal = problem.layout.free, Factors(), options.journal
        verdict = Verdict(self._free, options.tol)
        self.monitor = Monitor(verdict, journal.work, options.limits(), journal.observe, journal.begin_solve)
        self._purpose, self._is_known_feasible = purpose, bool(purpose)

    @property
    def matrix(self) -> NewtonMatrix:
        matrix = self.factors.matrix
        if matrix is None:
            matrix, problem = self._earlier.matrix, self._problem
            if matrix is not None and not matrix.serves(problem.energy, self._free):
                matrix = matrix.renewed(problem.energy, self._free)
            matrix = matrix or NewtonMatrix(problem.energy, problem.layout)
            self.factors = replace(self.factors, matrix=matrix)
        return matrix

    @property
    def gram(self) -> NewtonMatrix:
        """The factorised plain matrix of the fixed norm."""
        assert self._options.norm is not None
        matrix = self.factors.gram
        if matrix is None:
            matrix = self._options.norm.factorised(
                self._problem.layout, self._earlier.gram, self.monitor.work
            )
            self.factors = replace(self.factors, gram=matrix)
        return matrix

    def splitting(self, monitor: Monitor, enough: float = -math.inf) -> Splitting:
        assert self._options.norm is not None
        return Splitting(self.matrix, None if self._options.norm.holds_rows else self.gram, monitor, enough)

    def climb(self, start: Start) -> Attempt:
        if self._problem.frictions:
            return self._with_friction(start)
        energy, is_fixed = self._problem.energy, self._options.norm is not None
        if is_fixed and energy.boxes:
            return self._recorded(
                PlainHull(self.gram, self.matrix, self.monitor, self._stand_in).solve(self._problem, start)
            )
        # Only the constraints hold a concave energy, so a rough solution without them would be far off.
        is_boxed = self.matrix.concavity is not None and any(i.is_constraint for i in energy.integrals)
        if is_boxed:
            start = Start(start.x, is_warm=True, gap=RETRY.gap)
        found = (
            self._by_splitting(start, self.monitor)
            if is_fixed
            else self._retried(self.first_rungs(start, is_cautious=is_boxed))
        )
        # Barriers can hide the negative curvature of a user's matrix, from a solve that has no reason to move.
        is_untried = np.array_equal(found.point.x, start.x) and not all(
            form.is_convex for form in energy.forms
        )
        may_be_saddle = not energy.is_convex or self.matrix.was_indefinite or is_untried
        if found.status is not Status.CONVERGED or not may_be_saddle:
            return found
        if is_boxed and (iterate := saddles.without_symmetry(energy, start.x, self._free)) is not None:
            other = self._descend_below(found, replace(start, iterate=iterate))
            found = other if other.status is Status.CONVERGED and self._is_lower(other, found) else found
        return self._off_saddles(found, start.x)

    def first_rungs(self, start: Start, is_cautious: bool = False) -> Attempt:
        """The semismooth method if it has a chance, and then the interior-point method."""
        semismooth = Semismooth(self.matrix, self.monitor)
        has_chance = start.is_warm or start.shows_contact or needs_no_start(self._problem)
        if has_chance and semismooth.suits(self._problem):
            found = self._recorded(semismooth.solve(self._problem, start))
            if found.status is Status.CONVERGED:
                return found
            if found.status is Status.STALLED and self._problem.supports is not None:
                self._problem.supports.require_strength()
        return self._along_path(start, self.monitor, is_cautious)

    def _along_path(self, start: Start, monitor: Monitor, is_cautious: bool) -> Attempt:
        problem, semismooth = self._problem, Semismooth(self.matrix, monitor)
        interior = InteriorPoint(self.matrix, monitor, is_cautious, hands_over=semismooth.suits(problem))
        found = self._recorded(interior.solve(problem, start))
        while found.handover is not None:
            finished = self._recorded(semismooth.solve(problem, found.handover))
            if finished.status is Status.CONVERGED:
                return finished
            if found.resume is None:
                break
            found = self._recorded(found.resume())
        if found.status in (Status.STALLED, Status.UNBOUNDED) and not is_feasible(found.point):
            self._require_feasible(start.x)
        return found

    def _retried(self, found: Attempt, ceiling: Attempt | None = None) -> Attempt:
        """After a stall, from the best point."""
        if found.status is not Status.STALLED:
            return found
        start = Start(found.point.x, is_warm=True, gap=RETRY.gap)
        return self._along_path(start, self._below(found, ceiling), is_cautious=True)

    def _descend_below(self, found: Attempt, start: Start) -> Attempt:
        """From another start, which may lead lower than what was `found`."""
        if self._options.norm is not None:
            return self._by_splitting(start, self._below(found))
        return self._retried(self._along_path(start, self._below(found), is_cautious=True), ceiling=found)

    def _off_saddles(self, found: Attempt, start: Array) -> Attempt:
        for _ in range(SADDLES.most):
            if found.status is not Status.CONVERGED:  # the saddle was no minimum, and nothing else is proved
                break
            if (beside := saddles.beside_saddle(found, start, self._free, self._error_of(found))) is None:
                break
            lower = self._descend_below(found, beside)
            if not self._is_lower(lower, found):
                break
            found = lower
        return found

    def _with_friction(self, start: Start) -> Attempt:
        """In a fixed norm too, the semismooth method finds the limits. The descent then solves their Tresca problem."""
        problem, found = self._problem, None
        if (semismooth := Semismooth(self.matrix, self.monitor)).suits(problem):
            found = self._recorded(semismooth.solve(problem, start))
        if found is not None and found.multipliers is not None:
            if self._options.norm is None:
                return found
            limits = [found.multipliers.coefficient_of(friction.slip) for friction in problem.frictions]
            return self._recorded(
                FixedPoint(self._tresca, self._options.tol, limits).solve(problem, Start(found.point.x))
            )
        if problem.supports is not None and (found is None or found.status is Status.STALLED):
            problem.supports.require_equilibrium()
            problem.supports.require_strength()
        return self._recorded(FixedPoint(self._tresca, self._options.tol).solve(problem, start))

    def _tresca(self, problem: Problem, start: Start, tol: float) -> Attempt:
        self.monitor.begin_solve()
        earlier = Factors(self.matrix, gram=self.factors.gram or self._earlier.gram)
        ladder = Ladder(problem, replace(self._options, tol=tol), earlier)
        found = ladder.climb(start)
        self.factors = replace(self.factors, gram=ladder.factors.gram)
        return replace(found, multipliers=Minimiser.of(found, self._free, self.factors).multipliers)

    def _by_splitting(self, start: Start, monitor: Monitor) -> Attempt:
        """Where it stalls, the Newton methods find the ray, the contradiction or the minimum that it has missed."""
        found = self._recorded(self.splitting(monitor).solve(self._problem, start))
        if found.status not in (Status.STALLED, Status.UNBOUNDED):
            return found
        limits = monitor.limits
        if limits.iterations == math.inf:
            limits = replace(limits, iterations=monitor.work.iterations + STAND_IN.most_steps)
        # Without convexity, the descent may have chosen a valley. With it, the start is as good, and surely sound.
        has_chosen = found.certificate.gap < STAND_IN.near and not self._problem.energy.has_one_minimum
        tol = min(
            self._options.tol, STAND_IN.quotient_tol if curved_denominator(self._problem.energy) else 1.0
        )
        monitor.begin_solve()
        newton = self._by_newton(
            found.point.x if has_chosen else start.x,
            replace(self._options, tol=tol, norm=None, limits=lambda: limits),
        )
        if newton.status in (Status.CONVERGED, Status.UNBOUNDED) or not self._is_lower(found, newton):
            return newton
        return replace(found, status=newton.status)

    def _stand_in(self, x: Array) -> Attempt:
        """A Newton solve, whose dual values may prove the point of a descent that has none of its own."""
        return self._by_newton(x, self._aside(STAND_IN.tightening * self._options.tol))

    def _by_newton(self, x: Array, options: Options) -> Attempt:
        return Ladder(self._problem, options, Factors(self.matrix)).climb(Start(x))

    def _require_feasible(self, x: Array) -> None:
        def solve(energy: Energy, start: Array, free: Array) -> Attempt:
            ladder = Ladder(
                Problem(energy, Layout(free)), self._aside(FEASIBILITY.tol), Factors(), "feasibility"
            )
            return ladder.climb(Start(start))

        if not self._is_known_feasible:
            feasibility.require_feasible(self._problem.energy, x, self._free, solve)
            self._is_known_feasible = True

    def _aside(self, tol: float) -> Options:
        return Options(tol, limits=lambda: self.monitor.limits, journal=self._options.journal.aside())

    def _recorded(self, attempt: Attempt) -> Attempt:
        self._options.journal.record(self._purpose or attempt.method, attempt.status)
        return attempt

    def _below(self, *earlier: Attempt | None) -> Monitor:
        """A monitor that sees only points below the feasible ones among these, so that the history keeps falling."""
        points = [attempt.point for attempt in earlier if attempt and is_feasible(attempt.point)]
        ceiling, observe = (
            min((point.energy(point.x) for point in points), default=math.inf),
            self.monitor.observe,
        )
        return replace(
            self.monitor, observe=lambda value, error: observe(value, error) if value < ceiling else None
        )

    def _is_lower(self, new: Attempt, old: Attempt) -> bool:
        """By more than the error of the old point."""
        energy = self._problem.energy
        return energy(new.point.x) < energy(old.point.x) - self._error_of(old) and is_feasible(new.point)

    def _error_of(self, found: Attempt) -> float:
        return self.monitor.judge.allowance(found.point) / found.point.denominator

"""A problem on few unknowns in the place of one on many: those of the rows that may act. The others are eliminated.

If its solution closes a gap that was left out, more unknowns are kept, and it is solved again. That needs no new sparse
factorisation.
"""

import math
from dataclasses import replace

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.linalg import Layout
from fevar.linalg.schur import Anchored
from fevar.newton.condensation import Condensation, Loading, Reduction
from fevar.newton.interface import Start
from fevar.newton.parameters import CONDENSING
from fevar.solvers.parameters import WORKING_SET
from fevar.solvers.prepare import Task
from fevar.solvers.result import Minimiser
from fevar.solvers.working_set import WorkingSet


class Condenser:
    """For one task. `condensation` is the latest, or None once there is none that pays."""

    def __init__(
        self, task: Task, working: WorkingSet, anchored: Anchored, earlier: Condensation | None
    ) -> None:
        self._task, self._working, self._anchored = task, working, anchored
        self._loading = Loading(task.problem.energy, anchored, task.start.x * ~anchored.free)
        self._taken = anchored.stiffening > 0  # it only grows, so the rounds come to an end
        self.condensation = earlier
        if earlier is None:
            self._take_in(self._loading.fixed + self._loading.response, margin=1.0)
        elif not self.suffices(task.start.x):
            self._take_in(task.start.x, WORKING_SET.margin)

    @classmethod
    def of(cls, task: Task) -> "Condenser | None":
        """None if the problem is to be solved whole."""
        problem, factors = task.problem, task.start.factors
        energy, free = problem.energy, problem.layout.free
        if task.options.norm is not None or len(free) < CONDENSING.least_size:
            return None
        if not (energy.forms and energy.integrals) or energy.boxes or energy.denominator:
            return None
        if (whole := factors.matrix) and whole.forms == energy.forms and np.array_equal(whole.is_free, free):
            return None  # it has not paid for this body before
        working, earlier = WorkingSet(problem), factors.condensation
        if earlier and earlier.forms == energy.forms and np.array_equal(earlier.schur.anchored.free, free):
            return cls(task, working, earlier.schur.anchored, earlier)
        anchored = Anchored.of(lambda: energy.matrix, problem.layout, working.anchors(task.start.x))
        if anchored is None:
            return None
        task.options.journal.work.factorizations += 1
        return cls(task, working, anchored, None)

    @property
    def is_whole(self) -> bool:
        """Whether all rows are in play."""
        return self.condensation is None or self._working.is_whole(self.condensation.is_kept)

    def suffices(self, x: Array) -> bool:
        return self.condensation is None or self._working.suffices(self.condensation.is_kept, x)

    def widen(self, x: Array) -> None:
        """For a solution x that closes gaps which were left out."""
        assert self.condensation is not None
        self._taken = self._taken | self.condensation.is_kept
        self._take_in(x, WORKING_SET.margin)

    def keep_all(self) -> None:
        self._keep(self._taken | self._working.touched)

    def small_task(self, start: Start) -> Task:
        """Check its minimiser with `suffices` and `is_exact`."""
        problem, condensation = self._task.problem, self.condensation
        assert condensation is not None
        reduction = Reduction(condensation, self._loading, self._working.narrowed(condensation.is_kept))

        def back(found: Minimiser) -> Minimiser:
            x, point = reduction.expand(found.x), found.multipliers.point
            at_point = x if np.array_equal(point, found.x) else reduction.expand(point)
            multipliers = found.multipliers.of_whole(problem.energy, at_point)
            factors = replace(found.factors, condensation=condensation)
            return replace(found, x=x, energy=multipliers.energy(x), multipliers=multipliers, factors=factors)

        kept = condensation.kept
        motions = [motion[kept] for motion in problem.motions]
        return Task(
            replace(problem, energy=reduction.small, layout=Layout(condensation.free), motions=motions),
            replace(
                start, x=start.x[kept], nodal_duals=None, shows_contact=self._working.is_indented(start.x)
            ),
            self._task.options,
            back,
        )

    def is_exact(self, found: Minimiser) -> bool:
        """The matrix is off by its rounding errors, and the energy by the square of their share in it."""
        assert self.condensation is not None
        energy, tol, x = self._task.problem.energy, self._task.options.tol, found.x
        strain = abs(energy.curvature(x))
        error = EPSILON * self.condensation.schur.amplification * float(energy.diagonal @ x**2)
        return error <= math.sqrt(CONDENSING.safety * tol * strain) * math.sqrt(
            max(strain, abs(found.energy))
        )

    def _take_in(self, x: Array, margin: float) -> None:
        """A guess x that ignores gaps closes too many of them. So at a time, the kept unknowns grow only so far."""
        working, cheap = self._working, math.sqrt(WORKING_SET.cheap_share * self._anchored.entries)
        before = np.count_nonzero(self.condensation.is_kept) if self.condensation else 0
        wanted = self._taken | working.nearest(x, margin, max(cheap, WORKING_SET.growth * before))
        if self.condensation is None:
            wanted |= working.touching(self._task.start.x) & working.nearest(x)
        self._keep(working.rounded_up(wanted))

    def _keep(self, is_kept: Array) -> None:
        schur = self._anchored.onto(is_kept)
        self.condensation = Condensation(schur, self._task.problem.energy.forms, is_kept) if schur else None

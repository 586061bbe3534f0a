"""What a model is given to minimise its energies with."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fevar.arrays import Array, Sparse
from fevar.descent.result import Limits, Status, Work
from fevar.fem.space import Space
from fevar.linalg import Layout, is_factor_too_large
from fevar.models.parameters import DEFAULT_LIMITS
from fevar.models.settings import FIXED_NORM_TOL, NEWTON_TOL, SolverSettings
from fevar.newton.interface import Problem, Start
from fevar.solvers.attempts import minimise
from fevar.solvers.fixed_norm import FixedNorm
from fevar.solvers.parameters import VERDICT
from fevar.solvers.result import Journal, Minimiser, Options
from fevar.splitting.method import NAME as SPLITTING

log = logging.getLogger("fevar")

LOCAL = "The energy is not convex: this is a critical point, which need not be the global minimum."
ROUGH = (
    "The energy is accurate, but the multipliers are rough: they may be off by a percent of the forces or more. "
    "A smaller tol may help."
)
MULTIGRID_FAILED = (
    "Multigrid did not reach its tolerance. A direct solver, with FEVAR_BACKEND=cholmod, may do better."
)
NEWTON_FINISHED = (
    "The descent in the {} norm stalled, and Newton's method took over. The adaptive norm is quicker here."
)
MULTIGRID_NORM = (
    "No factor of this mesh fits in memory, so one multigrid cycle of the stiffness matrix is the norm, "
    "and tol is {:g}."
)


def rounding_warning(share: float) -> str:
    digits = math.floor(-math.log10(share))
    left = "no digit" if digits < 1 else "1 digit" if digits == 1 else f"{digits} digits"
    return (
        f"Rounding leaves {left} of the energy certain, which is fewer than tol asks for. The usual causes are a "
        "large offset in the unknowns, very heavy weights, and terms that cancel to an energy near 0."
    )


class Norms(Protocol):
    """The matrices of the fixed norms, and the size of their domain."""

    @property
    def mass(self) -> Sparse: ...

    @property
    def stiffness(self) -> Sparse: ...

    @property
    def diameter(self) -> float: ...


class Solver:
    """Minimises energies under one run's settings and limits, and keeps the run's counts and history."""

    def __init__(
        self,
        settings: SolverSettings,
        interrupted: Callable[[], bool] = bool,
        progress: Callable[[dict[str, Any]], None] = lambda row: None,
    ) -> None:
        self.settings, self.interrupted, self.progress = settings, interrupted, progress
        self.norm = settings.norm
        self.started = time.perf_counter()
        self.journal = Journal(observe=self._record, begin_solve=self._begin_solve, title="attempt")
        self.coarse_journal = Journal(title="coarse attempt")
        self.history: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        self.load = ""  # that is being solved for, in words
        self.bound_seconds = 0.0
        self.backend = "none"
        self.energy_unit = 1.0  # for the history, of a model that poses its energy in other units
        self._solves = 0

    @property
    def work(self) -> Work:
        return self.journal.work

    @property
    def tol(self) -> float:
        return self.settings.tol or (NEWTON_TOL if self.norm == "adaptive" else FIXED_NORM_TOL)

    def avoid_large_factor(self, space: Space) -> None:
        """Turn to the stiffness norm if no factor would fit. For a model on which multigrid fails in the adaptive."""
        layout = Layout(np.ones(len(space.points), dtype=bool), space.points)
        if self.norm == "adaptive" and is_factor_too_large(lambda: space.stiffness, layout):
            self.norm = "stiffness"
            self.warn(MULTIGRID_NORM.format(self.tol))
            log.info("%s", self.warnings[-1])

    def for_coarse_level(self) -> "Solver":
        """One with the same clock, whose work counts as coarse, and whose warnings and history are dropped."""
        solver = Solver(self.settings, self.interrupted)
        solver.started, solver.norm = self.started, self.norm
        solver.journal = solver.coarse_journal = self.coarse_journal
        return solver

    def aside(self, tol: float) -> "Solver":
        """One for solves that only give a start. It is like a coarse level's, and takes Newton steps to this `tol`."""
        solver = self.for_coarse_level()
        solver.settings, solver.norm = replace(self.settings, tol=tol, max_iterations=None), "adaptive"
        return solver

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def clock_limits(self) -> Limits:
        """The user's limit on time, and interruption."""
        return Limits(
            deadline=self.started + (self.settings.max_time or math.inf), interrupted=self.interrupted
        )

    def limits(self, has_boxes: bool = False) -> Limits:
        """The user's limits, and for a solve that begins now ours, where the user set none."""
        settings, work = self.settings, self.work
        steps, seconds, gradients = settings.max_iterations, settings.max_time, math.inf
        if steps is None and seconds is None:
            if self.norm == "adaptive":
                steps = work.iterations + DEFAULT_LIMITS.newton_steps
            elif has_boxes:
                steps = work.iterations + DEFAULT_LIMITS.plain_hull_steps
                gradients = work.gradients + DEFAULT_LIMITS.plain_hull_gradients
                seconds = DEFAULT_LIMITS.plain_hull_seconds
        deadline = self.started + (seconds or math.inf)
        return Limits(math.inf if steps is None else steps, gradients, deadline, self.interrupted)

    def fixed_norm(self, norms: Norms, free: Array) -> FixedNorm | None:
        if self.norm == "adaptive":
            return None
        return FixedNorm(partial(self._gram, norms, free), holds_rows=self.norm == "stiffness")

    def minimise(
        self,
        problem: Problem,
        start: Start,
        norms: Norms,
        is_at_rest: Callable[[Minimiser], bool] = lambda found: False,
    ) -> Minimiser:
        """A body that `is_at_rest` has neither energy nor forces, so there are no digits of them to warn about."""
        options = Options(
            self.tol,
            self.fixed_norm(norms, problem.layout.free),
            partial(self.limits, bool(problem.energy.boxes)),
            self.journal,
        )
        earlier = len(self.journal.attempts)
        found = minimise(problem, start, options)
        self.backend, matrix = found.factors.solver_name, found.factors.gram or found.factors.matrix
        if found.status is Status.CONVERGED:
            if any(
                (row["method"], row["status"]) == (SPLITTING, Status.STALLED)
                for row in self.journal.attempts[earlier:]
            ):
                self.warn(NEWTON_FINISHED.format(self.norm))
            if (doubts := self._doubts(found)) and not is_at_rest(found):
                for doubt in doubts:
                    self.warn(doubt)
        elif matrix is not None and matrix.has_failed and found.status is not Status.INTERRUPTED:
            self.warn(MULTIGRID_FAILED)
        return found

    def newton_options(self) -> Options:
        """For a solve that takes no fixed norm."""
        return Options(self.tol, None, self.limits, self.journal)

    def _doubts(self, found: Minimiser) -> list[str]:
        doubts = []
        if found.certificate.rounding > self.tol:
            doubts.append(rounding_warning(found.certificate.rounding))
        if found.multipliers.error > VERDICT.rough and found.multipliers.any_acts:
            doubts.append(ROUGH)
        return doubts

    def _begin_solve(self) -> None:
        self._solves += 1

    def _record(self, energy: float, error: float) -> None:
        counts = asdict(self.work)
        row = {
            "iteration": counts.pop("iterations"),
            "solve": self._solves,
            "energy": energy * self.energy_unit,
            "error_estimate": error,
        }
        self.history.append(
            row | counts | {"seconds": time.perf_counter() - self.started - self.bound_seconds}
        )
        self.progress(self.history[-1] | {"load": self.load})

    def _gram(self, space: Norms, free: Array) -> Sparse:
        if self.norm == "euclidean":
            return sparse.eye_array(len(free), format="csr")
        if self.norm == "mass":
            return space.mass
        count, pieces = connected_components(abs(space.stiffness))
        is_held = np.bincount(pieces, ~free, count).all()
        return space.stiffness if is_held else space.stiffness + space.mass / space.diameter**2

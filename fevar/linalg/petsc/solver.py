"""The linear solver that rank 0 sees. It hands the work out, and decides when to build a preconditioner."""

import itertools
import math
import warnings
import weakref
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.linalg.interface import Definiteness, Layout, LinearSolver, Solved, solve_each
from fevar.linalg.krylov import conjugate_gradients
from fevar.linalg.parameters import ITERATIVE
from fevar.linalg.pattern import Pattern
from fevar.linalg.petsc.connection import connection
from fevar.linalg.petsc.messages import RanksLostError, Request
from fevar.linalg.petsc.outcome import Ending, Kind, Outcome
from fevar.linalg.petsc.parameters import SOLVING
from fevar.linalg.petsc.partition import Partition
from fevar.linalg.reuse import Reuse

_keys = itertools.count()
_freed: deque[int] = (
    deque()
)  # a solver may be collected in the middle of a call, so the next call frees its shares


class Petsc(LinearSolver):
    """Once the ranks are lost, it answers from the diagonal, unconverged. The run can then end at its best point."""

    name = "PETSc"
    is_iterative = True

    def __init__(self, pattern: Pattern, layout: Layout) -> None:
        self._ranks, self._key = connection(), next(_keys)
        weakref.finalize(self, _freed.append, self._key)
        self._partition, self._diagonal_places = (
            Partition(pattern, layout, self._ranks.size),
            pattern.starts[:-1],
        )
        setup_steps = SOLVING.setup_steps if layout.prolongation is None else SOLVING.quadratic_setup_steps
        self._reuse, self._failures = Reuse(setup_steps), 0
        self._scale, self._kind = 0.0, Kind.OTHER
        self._are_options_checked = False
        with suppress(RanksLostError):
            self._kind = self._call("create", self._partition.parts())[0]
        self.is_iterative = self._kind is not Kind.FACTOR

    def update(self, values: Array) -> Definiteness:
        self._diagonal = values[self._diagonal_places]
        if not (self._diagonal > 0).all():
            return Definiteness.INDEFINITE
        is_due = self._kind is not Kind.GAMG or self._reuse.is_due
        if is_due:  # PETSc's tests for a zero pivot are absolute, so it gets a matrix without units
            self._scale = 1 / float(np.median(self._diagonal))
        with suppress(RanksLostError):
            self._call("update", self._partition.split_values(values), itertools.repeat(self._scale))
            if is_due or not self._call("keep")[0]:
                return self._build()
            self._reuse.kept()
        return Definiteness.UNKNOWN

    def solve(self, right: Array, tol: float = ITERATIVE.reduction, start: Array | None = None) -> Solved:
        if right.ndim == 2:
            return solve_each(self, right, tol, start)
        size = float(np.abs(right).max())
        if not 0 < size < math.inf:
            return Solved(0 * right, converged=size == 0)
        unit = size * self._scale  # of the solution, for a right-hand side of the size 1
        try:
            found = self._solved(right / size, tol, None if start is None else start / unit)
        except RanksLostError:
            return Solved(right / self._diagonal, converged=False)
        return found._replace(values=unit * found.values)

    def precondition(self, right: Array) -> Array:
        try:
            pieces = self._call("precondition", self._partition.split_force(right))
        except RanksLostError:
            return right / self._diagonal
        return self._scale * self._partition.joined(pieces)

    def _build(self) -> Definiteness:
        found: Definiteness | None = self._call("build")[0]
        self._reuse.built()
        self._failures = self._failures + 1 if found is None else 0
        if self._failures >= SOLVING.most_failures:
            raise InputError("PETSc cannot set up its preconditioner. Choose another in PETSC_OPTIONS.")
        return found or Definiteness.INDEFINITE

    def _solved(self, right: Array, tol: float, start: Array | None) -> Solved:
        """An old preconditioner that does not get there in good time is replaced."""
        found = self._iterated(right, tol, start)
        if found.ending is not Ending.CONVERGED and not self._reuse.is_fresh:
            self._build()
            found = self._iterated(right, tol, found.values if found.ending is Ending.STOPPED else None)
        if not self._are_options_checked:
            self._check_options()
        if found.ending is Ending.BROKE_DOWN:
            return self._by_own_iteration(right, tol)
        return Solved(found.values, found.ending is Ending.CONVERGED)

    def _iterated(self, right: Array, tol: float, start: Array | None) -> Outcome:
        starts = itertools.repeat(None) if start is None else self._partition.split_guess(start)
        most_steps = math.ceil(min(self._reuse.patience(tol), ITERATIVE.most_steps))
        settings = itertools.repeat(tol), itertools.repeat(most_steps)
        outcomes: list[Outcome] = self._call("solve", self._partition.split_force(right), starts, *settings)
        self._reuse.solved(outcomes[0].steps, outcomes[0].reduction)
        return outcomes[0]._replace(values=self._partition.joined([piece.values for piece in outcomes]))

    def _by_own_iteration(self, right: Array, tol: float) -> Solved:
        """The caller needs the direction without positive curvature, which PETSc keeps to itself."""
        pieces = self._partition.split_force(right)
        cuts = np.cumsum([len(piece) for piece in pieces])[:-1]
        found = conjugate_gradients(
            lambda x: np.concatenate(self._call("product", np.split(x, cuts))),
            lambda force: np.concatenate(self._call("precondition", np.split(force, cuts))),
            np.concatenate(pieces),
            tol,
            ITERATIVE.most_steps,
        )
        return found._replace(values=self._partition.joined([found.values]))

    def _check_options(self) -> None:
        self._are_options_checked = True
        if unused := self._call("unused_options")[0]:
            warnings.warn(f"PETSc has not used {', '.join(unused)}. Check PETSC_OPTIONS.", stacklevel=1)

    def _call(self, method: str, *by_rank: Iterable[Any]) -> list[Any]:
        """Each argument has a value for each rank."""
        freed = []
        with suppress(IndexError):
            while True:
                freed.append(_freed.popleft())
        arguments = zip(range(self._ranks.size), *by_rank)
        return self._ranks.call([Request(method, self._key, tuple(own), freed) for _, *own in arguments])

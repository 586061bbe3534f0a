"""What every way of solving with a symmetric matrix is given, and what it answers."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.linalg.parameters import ITERATIVE


@dataclass(frozen=True)
class Layout:
    """The map of the unknowns, which helps to order them and to build a multigrid hierarchy.

    Attributes
    ----------
    free
        A mask of the unknowns that are solved for.
    points
        A row for each node. The unknowns of one node follow each other, one for each scalar field.
    modes
        The near-null space: each row is a motion that costs no energy. Left out, it is the constant.
    change
        A matrix from other unknowns to these, in which each stiff row acts on one node. A smoother needs that.
    joins_nodes
        Whether stiff rows act on several nodes all the same, so that multigrid is slow.
    prolongation
        For quadratic elements, the matrix from the unknowns of linear elements to all of these, fixed or not.
        It is the first coarsening of a hierarchy. `change` leaves its columns as they are.
    tied
        A mask of the unknowns in rows that act on several nodes, if they are few.
        An iterative solver may factorise their block.
    """

    free: Array
    points: Array | None = None
    modes: Array | None = None
    change: Sparse | None = None
    joins_nodes: bool = False
    prolongation: Sparse | None = None
    tied: Array | None = None

    @property
    def components(self) -> int:
        """The number of scalar fields."""
        return 1 if self.points is None else len(self.free) // len(self.points)

    def unknowns_of(self, nodes: Array) -> Array:
        """All unknowns of these nodes, fixed ones too, node by node."""
        return (nodes[:, None] * self.components + np.arange(self.components)).ravel()

    @property
    def nodes(self) -> Array:
        """The node of each free unknown."""
        return np.flatnonzero(self.free) // self.components

    @property
    def linear_unknowns(self) -> Array:
        """For each column of the `prolongation`, the unknown that has the same value: the one at its vertex."""
        assert self.prolongation is not None
        entries = self.prolongation.tocoo()
        is_own = (entries.data == 1) & (np.bincount(entries.row)[entries.row] == 1)
        return entries.row[is_own][np.argsort(entries.col[is_own])]


class Definiteness(Enum):
    """A factorisation finds out whether a matrix is positive definite. A preconditioner does not."""

    DEFINITE = auto()
    INDEFINITE = auto()
    UNKNOWN = auto()


class Solved(NamedTuple):
    """A solution, and whether it meets the tolerance. A direct solver's always does.

    An iterative solver may find out only now that the matrix `is_indefinite`. `values` then shows it.
    """

    values: Array
    converged: bool = True
    is_indefinite: bool = False


class LinearSolver(Protocol):
    """Solves with many matrices of one pattern. `fevar.linalg.analyse` chooses and makes one.

    If it `is_iterative`, a solve costs in proportion to the digits that it must gain over its start.
    """

    name: str
    is_iterative: bool = False

    def update(self, values: Array) -> Definiteness:
        """Take the matrix with these entries. After `INDEFINITE`, nothing can be solved."""

    def solve(self, right: Array, tol: float = ITERATIVE.reduction, start: Array | None = None) -> Solved:
        """Solve for a vector, or for each row of a matrix, until the residual is `tol` times the right-hand side.

        Both are measured in the preconditioner's norm, so that `tol` is about the relative error in energy norm.
        `start` is a guess of the shape of `right`, and may be a poor one. A direct solver ignores it, and `tol`.
        """

    def precondition(self, right: Array) -> Array:
        """A fixed linear map near the solve, at the least cost. A direct solver has none cheaper."""
        return self.solve(right).values


def solve_each(solver: LinearSolver, rights: Array, tol: float, starts: Array | None) -> Solved:
    """One row after the other, for a solver that takes one vector at a time."""
    guesses = [None] * len(rights) if starts is None else starts
    values, converged, indefinite = zip(*(solver.solve(b, tol, x) for b, x in zip(rights, guesses)))
    return Solved(np.array(values), all(converged), any(indefinite))


class NotPositiveDefiniteError(ArithmeticError):
    """A matrix that must be positive definite is not. Its argument, if any, is a direction that shows it."""

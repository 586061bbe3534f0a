"""Starts for an iterative solver, from its latest solutions."""

import numpy as np

from fevar.arrays import Array
from fevar.linalg.interface import Definiteness, LinearSolver, Solved, solve_each
from fevar.linalg.parameters import ITERATIVE, RECYCLING
from fevar.linalg.pattern import Pattern
from fevar.linalg.product import SymmetricProduct


class Recycling(LinearSolver):
    """Each solve starts from the combination of the latest solutions that has the least error in energy.

    With those as the rows of V, it is Vᵀ(VAVᵀ)⁻¹V·b. They may belong to earlier matrices.
    """

    is_iterative = True

    def __init__(self, solver: LinearSolver, pattern: Pattern) -> None:
        self.name, self.inner, self._pattern = solver.name, solver, pattern
        self._solutions: list[Array] = []
        self._gram = np.zeros((0, 0))

    def update(self, values: Array) -> Definiteness:
        self._product = SymmetricProduct(self._pattern, values)
        earlier, self._solutions, self._gram = self._solutions, [], np.zeros((0, 0))
        for solution in earlier[-RECYCLING.carried :]:
            self._remember(solution)
        return self.inner.update(values)

    def precondition(self, right: Array) -> Array:
        return self.inner.precondition(right)

    def solve(self, right: Array, tol: float = ITERATIVE.reduction, start: Array | None = None) -> Solved:
        if right.ndim == 2:
            return solve_each(self, right, tol, start)
        found = self.inner.solve(right, tol, self._start(right) if start is None else start)
        if found.converged:
            self._remember(found.values)
        return found

    def _start(self, right: Array) -> Array | None:
        if not self._solutions:
            return None
        works = [solution @ right for solution in self._solutions]
        shares = np.linalg.lstsq(self._gram, works, rcond=RECYCLING.rank)[0]
        return sum(
            (share * solution for share, solution in zip(shares, self._solutions)), np.zeros_like(right)
        )

    def _remember(self, solution: Array) -> None:
        """Scaled to the energy 1, and in the place of the oldest one if there is no room."""
        image = self._product(solution)
        if not 0 < (energy := float(solution @ image)) < np.inf:
            return
        self._solutions.append(solution / np.sqrt(energy))
        self._gram = np.pad(self._gram, (0, 1))
        self._gram[-1] = self._gram[:, -1] = [other @ image / np.sqrt(energy) for other in self._solutions]
        if len(self._solutions) > RECYCLING.depth:
            self._solutions, self._gram = self._solutions[1:], self._gram[1:, 1:]

"""The factor of a sum of sparse matrices, whose pattern grows as other parts come to touch."""

from collections.abc import Sequence

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.descent.result import Work
from fevar.linalg import Definiteness, Layout, LinearSolver
from fevar.linalg.factors import direct, elimination_order
from fevar.linalg.pattern import numbering, pattern_of
from fevar.newton.nonlinear.parameters import NEWTON, STABILITY


class _Entries:
    """Those of one symmetric matrix's pattern that lie in the lower triangle of the free unknowns.

    `places` are theirs in the factor's pattern, once they are known.
    """

    def __init__(self, matrix: Sparse, numbers: Array, size: int) -> None:
        self._starts, self._columns = matrix.indptr, matrix.indices
        columns, rows = np.repeat(numbers, np.diff(matrix.indptr)), numbers[matrix.indices]
        self.chosen = np.flatnonzero((columns >= 0) & (rows >= columns))
        self.keys = columns[self.chosen].astype(np.int64) * size + rows[self.chosen]
        self.places: Array | None = None

    def fit(self, matrix: Sparse) -> bool:
        return np.array_equal(matrix.indptr, self._starts) and np.array_equal(matrix.indices, self._columns)


class GrowingMatrix:
    """On the free unknowns. It is always factorised, since only a factor tells whether a matrix is definite."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._numbers, self._free = layout, numbering(layout.free), np.flatnonzero(layout.free)
        self._keys, self._diagonal = np.zeros((2, 0), dtype=np.int64)
        self._known: list[_Entries] = []
        self.solver: LinearSolver | None = None

    def try_factorize(self, matrices: Sequence[Sparse], work: Work) -> bool:
        """Factorise the sum of these symmetric matrices, in compressed rows; false if it is not definite."""
        if not len(self._free):
            return True
        self._known = parts = [self._entries_of(matrix) for matrix in matrices]
        if not all(map(self._is_placed, parts)):
            self._analyse()
        values = np.zeros(len(self._keys))
        for part, matrix in zip(parts, matrices):
            values[part.places] += matrix.data[part.chosen]
        if not np.isfinite(values).all():
            raise FloatingPointError
        values[self._diagonal] += STABILITY.rounding * np.abs(values[self._diagonal])
        work.factorizations += 1
        assert self.solver is not None
        return self.solver.update(values) is Definiteness.DEFINITE

    def solve(self, force: Array) -> Array:
        """It is 0 at the unknowns that are not free."""
        move = np.zeros_like(force)
        if self.solver is not None:
            move[self._free] = self.solver.solve(force[self._free]).values
        return move

    def _entries_of(self, matrix: Sparse) -> _Entries:
        known = (entries for entries in self._known if entries.fit(matrix))
        return next(known, None) or _Entries(matrix, self._numbers, len(self._free))

    def _is_placed(self, part: _Entries) -> bool:
        if part.places is None and self.solver is not None:
            places = np.minimum(np.searchsorted(self._keys, part.keys), len(self._keys) - 1)
            part.places = places if np.array_equal(self._keys[places], part.keys) else None
        return part.places is not None

    def _analyse(self) -> None:
        size, needed = len(self._free), np.concatenate([part.keys for part in self._known])
        pattern, places = pattern_of(size, np.concatenate([needed, self._keys]))
        if len(pattern.rows) > NEWTON.pattern_slack * np.count_nonzero(np.bincount(places[: len(needed)])):
            pattern, places = pattern_of(size, needed)
        self._keys, self._diagonal = (
            pattern.columns.astype(np.int64) * size + pattern.rows,
            pattern.starts[:-1],
        )
        for part, own in zip(self._known, np.split(places, np.cumsum([len(p.keys) for p in self._known]))):
            part.places = own
        self.solver = direct(pattern, elimination_order(pattern, self._layout)[0])

"""PETSc's matrices, from each rank's rows. Every call is collective."""

from typing import Any

import numpy as np
from mpi4py import MPI
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.linalg.petsc.library import PETSc
from fevar.linalg.petsc.parameters import SOLVING
from fevar.linalg.petsc.partition import Level, Part


class SymmetricMatrix:
    """A matrix that is given by the entries of one triangle, and has the identity on the fixed unknowns."""

    def __init__(self, part: Part) -> None:
        sources = _sources(part)
        self._sources = sources.data
        self._pattern, self._shape = _pattern(sources), sources.shape
        self._table, self._before = np.zeros((2, len(part.rows) + 2))  # the list that the sources point into
        self._table[1] = self._before[1] = 1.0
        self.mat = distributed(sources, sources.shape[0], part.components)

    def assign(self, values: Array, scale: float) -> None:
        self._before, self._table = self._table, self._before
        np.multiply(scale, values, out=self._table[2:])
        (starts, columns), first = self._pattern, self.mat.getOwnershipRange()[0]
        for row in range(0, self._shape[0], SOLVING.rows_at_once):
            own = starts[row : row + SOLVING.rows_at_once + 1]
            rows, span = np.arange(len(own) - 1, dtype=PETSc.IntType) + first + row, slice(own[0], own[-1])
            self.mat.setValuesIJV(own - own[0], columns[span], self._table[self._sources[span]], rowmap=rows)
        self.mat.assemble()

    def last_difference(self) -> Any:
        """What the last `assign` has added, as a matrix; or None if too many entries differ for that to pay."""
        is_changed, (starts, columns) = self._table != self._before, self._pattern
        changed, entries = MPI.COMM_WORLD.allreduce(np.array([is_changed.sum(), len(is_changed)]))
        if changed > SOLVING.most_changed * entries:
            return None
        places = np.flatnonzero(is_changed[self._sources])
        sources = self._sources[places]
        differences = self._table[sources] - self._before[sources]
        rows = sparse.csr_array((differences, columns[places], np.searchsorted(places, starts)), self._shape)
        return distributed(rows, rows.shape[0], self.mat.getBlockSize())


def distributed(rows: Sparse, own_columns: int, components: int) -> Any:
    """The matrix of which this rank has these rows, and `own_columns` of the unknowns."""
    rows.sort_indices()
    sizes = (rows.shape[0], PETSc.DETERMINE), (own_columns, rows.shape[1])
    csr = *_pattern(rows), rows.data.astype(float, copy=False)
    return PETSc.Mat().createAIJ(sizes, components, csr=csr, comm=PETSc.COMM_WORLD)


def set_modes(matrix: Any, level: Level) -> None:
    """Without them, GAMG takes a constant in each component for the near-null space."""
    if level.modes is None:
        return
    vectors = [matrix.createVecRight() for _ in level.modes]
    for vector, mode in zip(vectors, level.modes):
        vector.setArray(mode)
    space = PETSc.NullSpace().create(vectors=vectors, comm=PETSc.COMM_WORLD)
    matrix.setNearNullSpace(space)
    for held_by_the_matrix in (space, *vectors):
        held_by_the_matrix.destroy()


def _pattern(rows: Sparse) -> tuple[Array, Array]:
    return rows.indptr.astype(PETSc.IntType, copy=False), rows.indices.astype(PETSc.IntType, copy=False)


def _sources(part: Part) -> Sparse:
    """A rank's rows, in full blocks. Each entry is its place in the list of 0, 1 and the part's values."""
    first, count = part.first, len(part.level.free)
    places = np.arange(2, len(part.rows) + 2, dtype=np.int32)
    is_own = (first <= part.rows) & (part.rows < first + count)
    is_mirrored = (first <= part.columns) & (part.columns < first + count) & (part.rows != part.columns)
    fixed = (first + np.flatnonzero(~part.level.free)).astype(np.int32)
    rows = np.concatenate([part.rows[is_own], part.columns[is_mirrored], fixed]) - first
    columns = np.concatenate([part.columns[is_own], part.rows[is_mirrored], fixed])
    entries = np.concatenate([places[is_own], places[is_mirrored], np.ones_like(fixed)])
    sources = sparse.csr_array((entries, (rows, columns)), (count, part.size))
    del rows, columns, entries
    if count and part.components > 1:
        sources = sources.tobsr((part.components,) * 2).tocsr()
    sources.sort_indices()
    return sources

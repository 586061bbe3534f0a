"""The rows of a matrix that each rank gets, and the numbers that PETSc knows the unknowns by."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.linalg.interface import Layout
from fevar.linalg.ordering import banded_nodes
from fevar.linalg.pattern import Pattern


class Level(NamedTuple):
    """One rank's unknowns on one level: a mask of the free ones, and its part of the orthonormal modes."""

    free: Array
    modes: Array | None


class Coarsening(NamedTuple):
    """One rank's rows of the prolongation from linear elements, and its unknowns of those."""

    prolongation: Sparse
    level: Level


class Part(NamedTuple):
    """What one rank is told, in PETSc's numbers. It has the rows from `first` on, of `size` in all.

    `rows` and `columns` are the entries of one triangle that lie in those rows, or whose mirror images do.
    """

    first: int
    size: int
    components: int
    rows: Array
    columns: Array
    level: Level
    change: Sparse | None
    coarsening: Coarsening | None


class Partition:
    """The unknowns of a node stay together in a block, in which fixed ones are rows of the identity.

    The vectors that the ranks see are in the unknowns of the layout's `change`.
    """

    def __init__(self, pattern: Pattern, layout: Layout, ranks: int) -> None:
        self._pattern, self._layout = pattern, layout
        nodes, counts = _nodes_by_rank(pattern, layout, ranks)
        self._order = layout.unknowns_of(nodes)
        self._starts = np.r_[0, np.cumsum(counts)] * layout.components
        self._numbers = np.argsort(self._order).astype(np.int32)
        self._of_free, self._free = self._numbers[layout.free], layout.free[self._order]
        self._change = None if layout.change is None else self._ordered_change(layout.change)

        owners = (np.searchsorted(self._starts, self._of_free, side="right") - 1).astype(np.int32)
        of_rows, of_columns = owners[pattern.rows], owners[pattern.columns]
        index_type = sparse.get_index_dtype(maxval=len(of_rows))
        self._entries = [
            np.flatnonzero((of_rows == rank) | (of_columns == rank)).astype(index_type)
            for rank in range(ranks)
        ]

    def parts(self) -> list[Part]:
        pattern, layout = self._pattern, self._layout
        levels, coarsenings = self._levels(self._order, self._starts), self._coarsenings()
        return [
            Part(
                int(first),
                len(self._order),
                layout.components,
                self._of_free[pattern.rows[entries]],
                self._of_free[pattern.columns[entries]],
                level,
                None if self._change is None else self._change[first:end],
                coarsening,
            )
            for first, end, entries, level, coarsening in zip(
                self._starts, self._starts[1:], self._entries, levels, coarsenings
            )
        ]

    def split_values(self, values: Array) -> list[Array]:
        """Each rank's entries of a matrix, in the order of its part."""
        return [values] if len(self._entries) == 1 else [values.take(entries) for entries in self._entries]

    def split_force(self, force: Array) -> list[Array]:
        whole = self._padded(force)
        return np.split(whole if self._change is None else whole @ self._change, self._starts[1:-1])

    def split_guess(self, guess: Array) -> list[Array]:
        """Two steps of Jacobi undo a change that mixes only vertices into edges. A guess need not be exact."""
        whole = self._padded(guess)
        if self._change is not None:
            diagonal = self._change.diagonal()
            first = whole / diagonal
            whole = first + (whole - self._change @ first) / diagonal
        return np.split(whole, self._starts[1:-1])

    def joined(self, pieces: list[Array]) -> Array:
        """The free unknowns, from each rank's piece of a solution."""
        whole = np.concatenate(pieces)
        return (whole if self._change is None else self._change @ whole)[self._of_free]

    def _padded(self, values: Array) -> Array:
        whole = np.zeros(len(self._order))
        whole[self._of_free] = values
        return whole

    def _ordered_change(self, change: Sparse) -> Sparse:
        """It leaves the fixed unknowns alone."""
        ordered = sparse.csr_array(change)[self._order][:, self._order]
        return _masked(ordered, self._free, self._free) + sparse.diags_array(1.0 * ~self._free)

    def _levels(self, unknowns: Array, starts: Array) -> list[Level]:
        free, modes = self._layout.free[unknowns], self._layout.modes
        if modes is not None:
            modes = np.linalg.qr((modes[:, unknowns] * free).T)[0].T
        return [
            Level(free[first:end], None if modes is None else modes[:, first:end].copy())
            for first, end in pairwise(starts)
        ]

    def _coarsenings(self) -> list[Coarsening | None]:
        """A vertex has the same rank on both levels."""
        layout, starts = self._layout, self._starts
        if layout.prolongation is None:
            return [None] * len(self._entries)
        vertices = layout.linear_unknowns
        order = np.argsort(self._numbers[vertices])
        vertices = vertices[order]
        ordered = sparse.csr_array(layout.prolongation)[self._order][:, order]
        prolongation = _masked(ordered, self._free, layout.free[vertices])
        levels = self._levels(vertices, np.searchsorted(self._numbers[vertices], starts))
        return [
            Coarsening(prolongation[first:end], level)
            for first, end, level in zip(starts, starts[1:], levels)
        ]


def _masked(matrix: Sparse, rows: Array, columns: Array) -> Sparse:
    return sparse.csr_array(sparse.diags_array(1.0 * rows) @ matrix @ sparse.diags_array(1.0 * columns))


def _nodes_by_rank(pattern: Pattern, layout: Layout, ranks: int) -> tuple[Array, list[int]]:
    """All nodes, rank by rank, and how many each rank has. Within a rank, neighbours stay close in the memory."""
    banded, points = banded_nodes(pattern, layout), layout.points
    groups = np.array_split(banded, ranks) if points is None else _bisected(banded, points, ranks)
    return np.concatenate(groups), [len(group) for group in groups]


def _bisected(nodes: Array, points: Array, ranks: int) -> list[Array]:
    """Recursive coordinate bisection, across the axis of the widest spread. Each group keeps its order."""
    if ranks == 1 or not len(nodes):
        return [nodes] * ranks
    own, lower_ranks = points[nodes], ranks // 2
    by_position = np.argsort(own[:, own.std(axis=0).argmax()], kind="stable")
    lower, upper = np.split(by_position, [len(nodes) * lower_ranks // ranks])
    return [
        *_bisected(nodes[np.sort(lower)], points, lower_ranks),
        *_bisected(nodes[np.sort(upper)], points, ranks - lower_ranks),
    ]

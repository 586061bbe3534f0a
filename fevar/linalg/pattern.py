"""The fixed pattern of a symmetric matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, distinct


@dataclass(frozen=True, eq=False)
class Pattern:
    """The entries of a lower triangle, sorted by column and then by row, with the whole diagonal."""

    size: int
    rows: Array
    columns: Array

    @cached_property
    def starts(self) -> Array:
        """Where each column starts, which is where its diagonal entry stands, and the total."""
        return np.searchsorted(self.columns, np.arange(self.size + 1)).astype(self.rows.dtype)

    def symmetric(self, values: Array) -> Sparse:
        """The whole matrix, in compressed columns."""
        half = sparse.csc_array((values.copy(), self.rows, self.starts), shape=(self.size, self.size))
        half.data[self.starts[:-1]] /= 2
        return half + half.T

    @cached_property
    def graph(self) -> Sparse:
        """The adjacency matrix, without a diagonal."""
        return self.symmetric((self.rows != self.columns).astype(np.float32)).T


def pattern_of(size: int, keys: Array) -> tuple[Pattern, Array]:
    """The pattern that holds the entries ``column * size + row``, and the place of each in it.

    The key ``size**2`` stands for an entry to be dropped; its place is one past the last.
    """
    diagonal = np.arange(size + 1, dtype=np.int64) * (size + 1)
    diagonal[-1] = size * size
    keys, places = distinct(np.concatenate([keys, diagonal]))
    columns, rows = np.divmod(keys[:-1], max(size, 1))
    return Pattern(size, rows.astype(np.int32), columns.astype(np.int32)), places[: -size - 1]


def pattern_of_blocks(size: int, blocks: list[Array]) -> tuple[Pattern, list[Array]]:
    """The same for several lists of keys. Equal ones, as of two samples of one basis, are sorted only once."""
    firsts = [
        next(j for j, other in enumerate(blocks) if j == k or np.array_equal(other, block))
        for k, block in enumerate(blocks)
    ]
    kept = sorted(set(firsts))
    pattern, places = pattern_of(size, np.concatenate([blocks[k] for k in kept]))
    by_block = dict(zip(kept, np.split(places, np.cumsum([len(blocks[k]) for k in kept])[:-1])))
    return pattern, [by_block[k] for k in firsts]


def entry_keys(rows: Array, columns: Array, size: int) -> Array:
    """The keys of a symmetric matrix's entries; one with a negative index is to be dropped."""
    first = np.minimum(rows, columns).astype(np.int64)
    return np.where(first < 0, size * size, first * size + np.maximum(rows, columns)).ravel()


def numbering(free: Array) -> Array:
    """Each free unknown's number among the free ones, and −1 for the others."""
    return np.where(free, np.cumsum(free, dtype=np.int32) - 1, -1)


def lower_triangle(matrix: Sparse, free: Array) -> tuple[Pattern, Array]:
    """The pattern and the entries of a symmetric matrix on the free unknowns."""
    whole, numbers, size = sparse.csr_array(matrix), numbering(free), int(free.sum())
    columns, rows = np.repeat(numbers, np.diff(whole.indptr)), numbers.take(whole.indices)
    kept = np.flatnonzero((rows >= columns) & (columns >= 0))  # its rows serve as columns
    columns, rows, values = (
        columns.take(kept),
        rows.take(kept),
        whole.data.take(kept).astype(float, copy=False),
    )
    if whole.has_canonical_format and np.count_nonzero(rows == columns) == size:
        return Pattern(size, rows, columns), values
    pattern, places = pattern_of(size, entry_keys(rows, columns, size))
    return pattern, np.bincount(places, values, len(pattern.rows) + 1)[:-1].astype(float)

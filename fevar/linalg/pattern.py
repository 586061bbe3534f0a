"""The fixed pattern of a symmetric matrix, and what every way of solving with it provides."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse


class NotPositiveDefiniteError(ArithmeticError):
    """A factorisation met a pivot that is not positive."""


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
    keys = np.concatenate([keys, diagonal])
    order = np.argsort(keys)
    keys = keys[order]
    is_new = np.r_[True, keys[1:] != keys[:-1]]
    places = np.empty(len(keys), dtype=np.int32)
    places[order] = np.cumsum(is_new, dtype=np.int32) - 1
    columns, rows = np.divmod(keys[is_new][:-1], max(size, 1))
    return Pattern(size, rows.astype(np.int32), columns.astype(np.int32)), places[: -size - 1]


class Factorization(Protocol):
    """Solves with matrices of one pattern, which was analysed once."""

    name: str

    def update(self, values: Array) -> None:
        """Factorise the matrix with these entries, or raise `NotPositiveDefiniteError`."""

    def solve(self, right: Array) -> Array:
        """Solve for one vector, or for each row of a matrix."""

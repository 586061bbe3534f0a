"""The product with a symmetric matrix of which only the lower triangle is stored."""

from scipy import sparse

from fevar.arrays import Array
from fevar.linalg.pattern import Pattern


class SymmetricProduct:
    """It keeps a copy of the `values`, which costs far less than making the whole matrix."""

    def __init__(self, pattern: Pattern, values: Array) -> None:
        self.values = values.copy()
        self._lower = sparse.csc_array((self.values, pattern.rows, pattern.starts), shape=(pattern.size,) * 2)
        self._upper = self._lower.T
        self.diagonal = values[pattern.starts[:-1]]

    def __call__(self, x: Array) -> Array:
        return self._lower @ x + self._upper @ x - self.diagonal * x

"""The linear part of a sample: a short row for each component at each point."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.parameters import DENSE_ROWS, TOLERANCES
from fevar.energy.pointwise import dot


@dataclass(frozen=True, eq=False)
class Operator:
    """The rows Bᵢ: at point i, component c of Bᵢx is Σₗ ``entries[c, l, i] * x[dofs[l, i]]``."""

    dofs: Array
    entries: Array
    size: int

    @classmethod
    def of_matrices(cls, matrices: list[Sparse]) -> "Operator":
        """From one sparse matrix for each component. Short rows repeat their first unknown, with the entry 0."""
        pattern = sparse.csr_array(sum(abs(matrix) for matrix in matrices))
        pattern.eliminate_zeros()
        (points, size), lengths = pattern.shape, np.diff(pattern.indptr)
        if not pattern.nnz:
            return cls(np.zeros((1, points), dtype=int), np.zeros((len(matrices), 1, points)), size)
        slots = np.arange(lengths.max())[:, None]
        is_used = slots < lengths
        dofs = pattern.indices[np.minimum(pattern.indptr[:-1] + slots * is_used, pattern.nnz - 1)]
        rows, entries = np.nonzero(is_used)[1], np.zeros((len(matrices), *dofs.shape))
        for component, matrix in zip(entries, matrices):
            component[is_used] = sparse.csr_array(matrix).sorted_indices()[rows, dofs[is_used]]
        return cls(dofs, entries, size)

    @cached_property
    def matrix(self) -> Sparse:
        components, local, points = self.entries.shape
        index = np.int32 if max(self.entries.size, self.size) < 2**31 else np.int64
        columns = np.tile(self.dofs.T.astype(index).ravel(), components)
        starts = np.arange(components * points + 1, dtype=index) * local
        data = self.entries.transpose(0, 2, 1).flatten()
        matrix = sparse.csr_array((data, columns, starts), shape=(components * points, self.size))
        matrix.eliminate_zeros()  # a component of a vector field acts on few of a cell's unknowns
        return matrix

    @cached_property
    def row_sums(self) -> Array:
        """Of the entries' moduli, with shape (components, points)."""
        return np.abs(self.entries).sum(axis=1)

    @cached_property
    def of_constant(self) -> Array:
        """The rows applied to 1. Those that give 0 to rounding, as a derivative's do, give exactly 0."""
        sums = self.entries.sum(axis=1)
        return np.where(np.abs(sums) > TOLERANCES.row_sum * self.row_sums, sums, 0.0)

    def equals(self, other: "Operator") -> bool:
        return self is other or (
            np.array_equal(self.dofs, other.dofs) and np.array_equal(self.entries, other.entries)
        )

    def apply(self, x: Array) -> Array:
        if self.is_dense:  # NumPy sums the last axis in pairs, which keeps the digits of a million terms
            return np.multiply(self.entries.swapaxes(1, 2), x[self.dofs.T], order="C").sum(axis=2)
        return (self.matrix @ x).reshape(len(self.entries), -1)

    def adjoint(self, z: Array) -> Array:
        return self._transposed @ z.ravel()

    @cached_property
    def _transposed(self) -> Sparse:
        """It shares the matrix's arrays. Making it anew would take longer than a small product."""
        return self.matrix.T

    def gram(self, weights: Array) -> Sparse:
        """Σᵢ wᵢBᵢᵀBᵢ. For rows as short as those of linear elements, summing their products is twice as quick."""
        components, local, _ = self.entries.shape
        if local > DENSE_ROWS.longest_summed:
            return (self.matrix.T @ (sparse.diags_array(np.tile(weights, components)) @ self.matrix)).tocsr()
        weighted, dofs = self.entries * weights, self.dofs.astype(np.int32 if self.size < 2**31 else np.int64)
        first, second = np.triu_indices(local, 1)
        products = [dot(weighted[:, i], self.entries[:, j]) for i, j in zip(first, second)]
        ends = np.minimum(dofs[first], dofs[second]).ravel(), np.maximum(dofs[first], dofs[second]).ravel()
        half = sparse.csr_array((np.ravel(products), ends), shape=(self.size, self.size))
        squares = np.einsum("cli,cli->li", weighted, self.entries)
        half = half + sparse.diags_array(np.bincount(self.dofs.ravel(), squares.ravel(), self.size) / 2)
        return half + half.T

    def gram_diagonal(self, weights: Array) -> Array:
        rows = self.matrix.copy()
        rows.sum_duplicates()  # a row may list an unknown twice
        rows.data **= 2
        return rows.T @ np.tile(weights, len(self.entries))

    def weighted_squares(self, weights: Array) -> Array:
        """The same, for rows that list no unknown twice. It is quicker when it is asked for again."""
        return np.bincount(self.dofs.ravel(), (self._squares * weights).ravel(), self.size)

    @cached_property
    def _squares(self) -> Array:
        return np.einsum("cli,cli->li", self.entries, self.entries)

    def by_component(self) -> list[Sparse]:
        points = self.dofs.shape[1]
        return [self.matrix[k * points : (k + 1) * points] for k in range(len(self.entries))]

    @cached_property
    def is_dense(self) -> bool:
        """Whether it has a few long rows, as an integral does, so that BᵀB is better left unassembled."""
        components, local, points = self.entries.shape
        is_long = (
            local > max(DENSE_ROWS.shortest, DENSE_ROWS.over_count * components * points)
            and local**2 > components * self.size
        )
        return is_long and components * points <= DENSE_ROWS.most

    def mapped(self, matrices: Array) -> "Operator":
        """The rows MᵢBᵢ, for matrices of shape (new components, components, points or 1)."""
        entries = np.zeros((len(matrices), *self.dofs.shape))
        for total, factors in zip(entries, matrices):
            summands = np.zeros_like(total)
            for k in np.flatnonzero(factors.any(axis=1)):
                part = factors[k] * self.entries[k]
                total += part
                summands += np.abs(part)
            total *= np.abs(total) > TOLERANCES.cancelled * summands
        return Operator(self.dofs, entries, self.size).pruned()

    def pruned(self) -> "Operator":
        """Without the unknowns on which no row acts."""
        used = np.asarray(self.entries.any(axis=(0, 2)))
        used[0] |= not used.any()
        return self if used.all() else Operator(self.dofs[used], self.entries[:, used], self.size)


def common_level(x: Array) -> float:
    """The middle of x's range, if x is far from 0 throughout, and else 0. Subtracting it from x is exact."""
    low, high = float(x.min()), float(x.max())
    return (low + high) / 2 if high - low < min(abs(low), abs(high)) else 0.0


def stacked(operators: Sequence[Operator]) -> Operator:
    """One operator with the components of all, which lists the unknowns that they share only once."""
    places: dict[bytes, int] = {}
    slots = [
        np.array([places.setdefault(row.tobytes(), len(places)) for row in operator.dofs.astype(np.int64)])
        for operator in operators
    ]
    dofs = np.empty((len(places), operators[0].dofs.shape[1]), np.result_type(*(o.dofs for o in operators)))
    parts = []
    for operator, where in zip(operators, slots):
        dofs[where] = operator.dofs
        parts.append(np.zeros((len(operator.entries), *dofs.shape)))
        if len(np.unique(where)) == len(where):
            parts[-1][:, where] = operator.entries
        else:
            np.add.at(parts[-1].swapaxes(0, 1), where, operator.entries.swapaxes(0, 1))
    return Operator(dofs, np.concatenate(parts), operators[0].size)


def combined(factors: Sparse, rows: Sparse) -> Sparse:
    """The product, without the entries that cancel up to rounding. A constraint would take those at their word."""
    product, summands = sparse.csr_array(factors @ rows), abs(factors) @ abs(rows)
    return sparse.csr_array(product.multiply(abs(product) > TOLERANCES.cancelled * summands))

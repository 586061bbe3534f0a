"""The matrix H = A + Σᵢ wᵢ BᵢᵀDᵢBᵢ on the free unknowns: its pattern is found once, its entries often."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.descent.result import Work
from fevar.energy.pointwise import pairs
from fevar.energy.sample import Operator
from fevar.linalg import NotPositiveDefiniteError, analyse
from fevar.linalg.pattern import pattern_of


class WeightedMatrix:
    """H for one matrix A, one list of operators and one set of free unknowns, and its factorisation."""

    def __init__(self, matrix: Sparse | None, operators: Sequence[Operator], free: Array) -> None:
        self.matrix, self.operators, self.is_free = matrix, list(operators), free
        self.free = np.flatnonzero(free)
        size = len(self.free)
        numbers = np.full(len(free), -1, dtype=np.int64)
        numbers[self.free] = np.arange(size)

        def keys(a: Array, b: Array) -> Array:
            column = np.minimum(a, b)
            return np.where(column < 0, size * size, column * size + np.maximum(a, b)).ravel()

        lower = sparse.coo_array((1, 1)) if matrix is None else sparse.triu(matrix, format="coo")
        blocks = [keys(numbers[lower.row], numbers[lower.col])]
        distinct = list({id(operator): operator for operator in operators}.values())
        for operator in distinct:
            local = numbers[operator.dofs.T]
            blocks.append(keys(*(local[:, side] for side in np.tril_indices(local.shape[1]))))
        self.pattern, places = pattern_of(size, np.concatenate(blocks))
        constant, *others = np.split(places, np.cumsum([len(block) for block in blocks])[:-1])
        entries = len(self.pattern.rows) + 1  # the last takes what belongs to fixed unknowns
        self._constant = np.bincount(constant, lower.data, entries).astype(float)
        self._maps = {id(op): _entry_maps(op, where, entries) for op, where in zip(distinct, others)}
        self._shift, self.was_indefinite = 0.0, False
        self.factor = analyse(self.pattern) if size else None
        self.diagonal = self.constant_diagonal = self._constant[self.pattern.starts[:-1]]

    def serves(self, matrix: Sparse | None, operators: Sequence[Operator], free: Array) -> bool:
        return (
            matrix is self.matrix and list(operators) == self.operators and np.array_equal(free, self.is_free)
        )

    def entries(self, blocks: Sequence[Array | None]) -> Array:
        """The entries of H, from the packed wᵢDᵢ of each operator."""
        values = self._constant.copy()
        for operator, packed in zip(self.operators, blocks):
            for entry_map, row in zip(self._maps[id(operator)], () if packed is None else packed):
                values += entry_map @ row
        return values[:-1]

    def factorize(self, values: Array, work: Work, repair: bool = True) -> None:
        """Factorise. With `repair`, a matrix that is singular or indefinite has its diagonal raised."""
        places = self.pattern.starts[:-1]
        diagonal_before = values[places]
        self.diagonal = diagonal = np.abs(diagonal_before)
        if not np.isfinite(values).all():
            raise FloatingPointError
        if not diagonal.all():
            self.diagonal = diagonal = np.where(diagonal > 0, diagonal, diagonal.mean() or 1.0)
        shift = max(self._shift / 10, 1e-15) if repair else 1e-15
        while self.factor is not None:
            work.factorizations += 1
            values[places] = diagonal_before + shift * diagonal
            try:
                self.factor.update(values)
            except NotPositiveDefiniteError:
                if not repair:
                    raise
                shift *= 100 if shift < 1e-7 else 4
                self._shift, self.was_indefinite = shift, self.was_indefinite or shift > 1e-10
            else:
                self._shift = shift
                return

    def solve(self, dual: Array) -> Array:
        """H⁻¹a on the free unknowns and 0 on the others, for one vector or for each row."""
        if self.factor is None:
            return np.zeros_like(dual)
        if len(self.free) == dual.shape[-1]:
            return self.factor.solve(dual)
        primal = np.zeros_like(dual)
        primal[..., self.free] = self.factor.solve(dual.take(self.free, axis=-1))
        return primal


def _entry_maps(operator: Operator, places: Array, entries: int) -> list[Sparse]:
    """For each packed entry of Dᵢ, the matrix from its values at all points to the entries of H."""
    components, local, points = operator.entries.shape
    starts = np.arange(points + 1, dtype=np.int32) * (local * (local + 1) // 2)
    rows = operator.entries
    maps = []
    for a, b in pairs(components):
        data = np.empty((local * (local + 1) // 2, points))
        for product, (i, j) in zip(data, pairs(local)):
            np.multiply(rows[a, i], rows[b, j], out=product)
            if a != b:
                product += rows[b, i] * rows[a, j]
            if i != j:  # an unknown listed twice sends both (i, j) and (j, i) to the diagonal
                product[operator.dofs[i] == operator.dofs[j]] *= 2
        maps.append(sparse.csc_array((data.T.ravel(), places, starts), shape=(entries, points)))
    return maps

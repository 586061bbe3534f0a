"""The matrix H = A + Σᵢ wᵢ BᵢᵀDᵢBᵢ on the free unknowns: its pattern is found once, its entries often."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.descent.result import Work
from fevar.energy.energy import Energy
from fevar.energy.pointwise import pairs
from fevar.energy.sample import Operator
from fevar.linalg import Definiteness, Layout, LinearSolver, analyse
from fevar.linalg.dense import Dense
from fevar.linalg.pattern import entry_keys, numbering, pattern_of
from fevar.newton.parameters import SHIFT

Blocks = Sequence[Array | None]  # the packed wᵢDᵢ of each integral


class NewtonMatrix:
    """H for one matrix A, one list of operators and one set of free unknowns, and its factorisation."""

    def __init__(self, energy: Energy, layout: Layout) -> None:
        matrix, operators = energy.matrix, _operators(energy)
        self.matrix, self.operators, self.is_free = matrix, operators, layout.free
        self.free, numbers = np.flatnonzero(layout.free), numbering(layout.free)
        size, is_dense = len(self.free), isinstance(matrix, np.ndarray)
        half = sparse.coo_array((1, 1))
        if matrix is not None:
            half = (
                sparse.diags_array(matrix.diagonal(), format="coo")
                if is_dense
                else sparse.triu(matrix, format="coo")
            )
        blocks = [entry_keys(numbers[half.row], numbers[half.col], size)]
        distinct = list(dict.fromkeys(operators))
        for operator in distinct:
            local = numbers[operator.dofs.T]
            first, second = np.tril_indices(local.shape[1])
            blocks.append(entry_keys(local[:, first], local[:, second], size))
        self.pattern, places = pattern_of(size, np.concatenate(blocks))
        constant, *others = np.split(places, np.cumsum([len(block) for block in blocks])[:-1])
        entries = len(self.pattern.rows) + 1  # the last takes what belongs to fixed unknowns
        self._constant = np.bincount(constant, half.data, entries).astype(float)
        self._maps = {
            operator: _entry_maps(operator, where, entries) for operator, where in zip(distinct, others)
        }
        self._shift, self.was_indefinite = 0.0, False
        self.diagonal = self._constant[self.pattern.starts[:-1]]
        self.solver: LinearSolver | None = None
        if size and isinstance(matrix, np.ndarray):
            self.solver = Dense(
                self.pattern, matrix if size == len(matrix) else matrix[np.ix_(self.free, self.free)]
            )
        elif size:
            self.solver = analyse(self.pattern, layout)

    def serves(self, energy: Energy, free: Array) -> bool:
        """Whether this is the matrix for that energy too."""
        same_terms = energy.matrix is self.matrix and _operators(energy) == self.operators
        return same_terms and np.array_equal(free, self.is_free)

    def diagonal_with(self, blocks: Blocks) -> Array:
        return self._entries(blocks)[self.pattern.starts[:-1]]

    def try_factorize(self, blocks: Blocks, work: Work) -> bool:
        """Factorise H as it is, and return whether it may be definite."""
        return self._update(self._entries(blocks), SHIFT.least, work)

    def factorize(self, blocks: Blocks, work: Work) -> None:
        """Factorise H, with its diagonal raised if it is singular or indefinite."""
        values, shift = self._entries(blocks), max(SHIFT.memory * self._shift, SHIFT.least)
        while not self._update(values, shift, work):
            shift *= SHIFT.rounding_growth if shift < SHIFT.rounding else SHIFT.growth
            self.was_indefinite |= shift > SHIFT.indefinite

    def _entries(self, blocks: Blocks) -> Array:
        values = self._constant.copy()
        for operator, packed in zip(self.operators, blocks):
            for entry_map, row in zip(self._maps[operator], () if packed is None else packed):
                values += entry_map @ row
        return values[:-1]

    def _update(self, values: Array, shift: float, work: Work) -> bool:
        if not np.isfinite(values).all():
            raise FloatingPointError
        places = self.pattern.starts[:-1]
        unshifted = values[places]
        self.diagonal = diagonal = np.abs(unshifted)
        if not diagonal.all():
            self.diagonal = np.where(diagonal > 0, diagonal, diagonal.mean() or 1.0)
        if self.solver is None:
            return True
        work.factorizations += 1
        values[places] += shift * self.diagonal
        is_usable = self.solver.update(values) is not Definiteness.INDEFINITE
        values[places] = unshifted
        if is_usable:
            self._shift = shift
        return is_usable

    def solve(self, dual: Array) -> Array:
        """H⁻¹a on the free unknowns and 0 on the others, for a vector or for each row of a matrix."""
        if self.solver is None:
            return np.zeros_like(dual)
        if len(self.free) == dual.shape[-1]:
            return self.solver.solve(dual).values
        primal = np.zeros_like(dual)
        primal[..., self.free] = self.solver.solve(dual.take(self.free, axis=-1)).values
        return primal


def _operators(energy: Energy) -> list[Operator]:
    return [integral.sample.operator for integral in energy.integrals]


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

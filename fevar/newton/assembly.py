"""From the packed wᵢDᵢ of one operator to its share of the entries of H."""

from copy import copy

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.operator import Operator
from fevar.energy.pointwise import as_sparse, dot, pairs
from fevar.linalg.pattern import Pattern, entry_keys
from fevar.newton.parameters import ASSEMBLY


class ByMaps:
    """For short rows: a precomputed sparse matrix for each packed entry of D. `keys` are the entries it reaches.

    The maps take more memory than all else. They are not built while each D is a multiple of the identity, as the
    splitting's springs are.
    """

    def __init__(self, operator: Operator, numbers: Array, size: int) -> None:
        self._operator, self._local = operator, numbers[operator.dofs.T]
        first, second = np.tril_indices(self._local.shape[1], -1)
        self.keys = entry_keys(self._local[:, first], self._local[:, second], size)

    def place(self, places: Array, pattern: Pattern) -> None:
        """Take each key's place among the entries of H. The diagonal's places need no keys."""
        points, local = self._local.shape
        first, second = np.tril_indices(local)
        every = np.empty((points, len(first)), dtype=places.dtype)
        every[:, first != second] = places.reshape(points, -1)
        every[:, first == second] = pattern.starts[self._local]  # for −1, that is one past the last
        self._places, self._entries = every.ravel(), len(pattern.rows) + 1
        self._maps: list[Sparse] = []
        del self.keys, self._local

    def with_entries_of(self, operator: Operator) -> "ByMaps":
        """For an operator with the same unknowns in each row."""
        twin = copy(self)
        twin._operator, twin._maps = operator, []
        return twin

    def add(self, values: Array, packed: Array) -> None:
        if not self._maps and _is_isotropic(packed, len(self._operator.entries)):
            values += np.bincount(self._places, _isotropic_entries(self._operator, packed[0]), len(values))
            return
        self._maps = self._maps or _entry_maps(self._operator, self._places, self._entries)
        for entry_map, row in zip(self._maps, packed):
            values += entry_map @ row


class ByCells:
    """For rows that share their unknowns, as at a cell's quadrature points: one small dense matrix for each cell."""

    def __init__(self, operator: Operator, numbers: Array, size: int, repeats: int) -> None:
        components, local, _ = operator.entries.shape
        self._rows, self._repeats = operator.entries.transpose(2, 0, 1).copy(), repeats  # by point
        packed, axes = pairs(components), range(components)
        self._unpacking = [packed.index((max(a, b), min(a, b))) for a in axes for b in axes]
        self._lower = np.flatnonzero(np.tri(local))
        dofs = numbers[operator.dofs[:, ::repeats].T]
        first, second = (dofs.take(index, axis=1) for index in np.divmod(self._lower, local))
        self.keys = entry_keys(first, second, size)
        # An unknown listed twice sends both (i, j) and (j, i) to the diagonal.
        self._twice = np.flatnonzero((first == second) & (self._lower % (local + 1) > 0))

    def place(self, places: Array, pattern: Pattern) -> None:
        self._places = places.astype(np.intp)
        del self.keys

    def with_entries_of(self, operator: Operator) -> "ByCells":
        twin = copy(self)
        twin._rows = operator.entries.transpose(2, 0, 1).copy()
        return twin

    def add(self, values: Array, packed: Array) -> None:
        points, components, local = self._rows.shape
        rows = self._rows.reshape(points // self._repeats, self._repeats * components, local)
        if components == 1:
            forces = packed.reshape(points, 1, 1) * self._rows
        else:
            forces = (
                packed.T.take(self._unpacking, axis=1).reshape(points, components, components) @ self._rows
            )
        matrices = rows.swapaxes(1, 2) @ forces.reshape(rows.shape)
        entries = matrices.reshape(len(rows), -1).take(self._lower, axis=1).ravel()
        entries[self._twice] *= 2
        values += np.bincount(self._places, entries, len(values))


class ByProducts:
    """For long rows, as between two meshes, whose maps would not fit in memory: the sparse product BᵀDB each time."""

    def __init__(self, operator: Operator, numbers: Array, size: int) -> None:
        self._components, self._size = len(operator.entries), size
        self._rows = sparse.csr_array(operator.matrix[:, np.flatnonzero(numbers >= 0)])
        self._rows.eliminate_zeros()
        count = operator.dofs.shape[1]
        reach: Sparse = sum(
            abs(self._rows[start : start + count]) for start in range(0, self._rows.shape[0], count)
        )
        self.keys = np.sort(self._lower(reach.T @ reach)[0])

    def place(self, places: Array, pattern: Pattern) -> None:
        self._places = places

    def with_entries_of(self, operator: Operator) -> None:
        """Its keys leave out the entries that are 0, so they may not serve."""

    def add(self, values: Array, packed: Array) -> None:
        blocks = as_sparse(packed, self._components)
        keys, entries = self._lower(self._rows.T @ (blocks @ self._rows))
        values[self._places[np.searchsorted(self.keys, keys)]] += entries

    def _lower(self, matrix: Sparse) -> tuple[Array, Array]:
        half = sparse.triu(matrix, format="coo")
        return entry_keys(half.row, half.col, self._size), half.data


def assembly_of(operator: Operator, numbers: Array, size: int) -> ByMaps | ByCells | ByProducts:
    """`numbers` has each free unknown's number among the `size` free ones, and −1 for the others."""
    components, local, _ = operator.entries.shape
    repeats = _repeats(operator.dofs)
    is_small = repeats * len(pairs(components)) * local < ASSEMBLY.least_cell_work
    if local <= ASSEMBLY.longest_mapped and is_small:
        return ByMaps(operator, numbers, size)
    if local <= ASSEMBLY.longest_mapped or repeats > 1:
        return ByCells(operator, numbers, size, repeats)
    return ByProducts(operator, numbers, size)


def _repeats(dofs: Array) -> int:
    """The number of points that follow each other with the same unknowns, if that is the same throughout."""
    starts = np.flatnonzero((dofs[:, 1:] != dofs[:, :-1]).any(axis=0)) + 1
    return int(np.gcd.reduce(starts, initial=dofs.shape[1])) or 1


def _is_isotropic(packed: Array, components: int) -> bool:
    """A scalar does not count, since its one map is small."""
    return components > 1 and all(
        np.array_equal(row, packed[0]) if a == b else not row.any()
        for row, (a, b) in zip(packed, pairs(components))
    )


def _isotropic_entries(operator: Operator, stiffness: Array) -> Array:
    """The lower triangles of the points' matrices, one after the other."""
    rows, (local, points) = operator.entries, operator.dofs.shape
    entries = np.empty((points, local * (local + 1) // 2))
    for column, (i, j) in enumerate(pairs(local)):
        entries[:, column] = dot(rows[:, i], rows[:, j]) * stiffness
        if i != j:  # an unknown listed twice sends both (i, j) and (j, i) to the diagonal
            entries[operator.dofs[i] == operator.dofs[j], column] *= 2
    return entries.ravel()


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

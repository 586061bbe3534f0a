"""From the packed wᵢDᵢ of one operator to its share of the entries of H."""

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.operator import Operator
from fevar.energy.pointwise import as_sparse, pairs
from fevar.linalg.pattern import entry_keys
from fevar.newton.parameters import ASSEMBLY


class ByMaps:
    """For short rows: a precomputed sparse matrix for each packed entry of D. `keys` are the entries it reaches."""

    def __init__(self, operator: Operator, numbers: Array, size: int) -> None:
        self._operator, local = operator, numbers[operator.dofs.T]
        first, second = np.tril_indices(local.shape[1])
        self.keys = entry_keys(local[:, first], local[:, second], size)

    def place(self, places: Array, entries: int) -> None:
        """Take each key's place among the entries of H."""
        self._maps = _entry_maps(self._operator, places, entries)
        del self.keys

    def add(self, values: Array, packed: Array) -> None:
        for entry_map, row in zip(self._maps, packed):
            values += entry_map @ row


class ByCells:
    """For rows that share their unknowns, as at a cell's quadrature points: one small dense matrix for each cell."""

    def __init__(self, operator: Operator, numbers: Array, size: int, repeats: int) -> None:
        components, local, _ = operator.entries.shape
        self._rows = operator.entries.transpose(2, 0, 1).copy()  # (points, components, local)
        self._lower, self._repeats = np.tril_indices(local), repeats
        dofs = numbers[operator.dofs[:, ::repeats].T]
        first, second = (dofs[:, index] for index in self._lower)
        self.keys = entry_keys(first, second, size)
        # An unknown listed twice sends both (i, j) and (j, i) to the diagonal.
        self._twice = np.flatnonzero((first == second) & (self._lower[0] != self._lower[1]))
        self._unpack = [
            [pairs(components).index((max(a, b), min(a, b))) for b in range(components)]
            for a in range(components)
        ]

    def place(self, places: Array, entries: int) -> None:
        self._places = places
        del self.keys

    def add(self, values: Array, packed: Array) -> None:
        points, components, local = self._rows.shape
        rows = self._rows.reshape(points // self._repeats, self._repeats * components, local)
        forces = np.ascontiguousarray(packed.T[:, self._unpack]) @ self._rows
        entries = (rows.swapaxes(1, 2) @ forces.reshape(rows.shape))[:, *self._lower].ravel()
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

    def place(self, places: Array, entries: int) -> None:
        self._places = places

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

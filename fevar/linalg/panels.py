"""A block of a matrix's inverse, from its sparse Cholesky factor L.

The block on some unknowns is WᵀW, where W solves LW = E for their unit vectors E. W is 0 except on the paths from
those unknowns to the root of the elimination tree, so only a small part of L is visited. This is a multifrontal forward
substitution: each panel of L takes the fronts that wait for it, and hands one on.
"""

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from fevar.arrays import Array, Sparse
from fevar.linalg.parameters import CONDENSING


class Panel(NamedTuple):
    """Consecutive columns of L, as a dense block with these sorted `rows`. The first are those of its triangle."""

    rows: Array
    entries: Array

    @property
    def stop(self) -> int:
        """The first column beyond it."""
        return int(self.rows[0]) + self.entries.shape[1]

    def part(self, first: int, stop: int) -> "Panel":
        skipped = first - self.rows[0]
        return Panel(self.rows[skipped:], self.entries[skipped:, skipped : stop - self.rows[0]])


Panels = Callable[[int], Panel]  # gives the one that holds a column


class _Front(NamedTuple):
    """The right-hand sides with the numbers `sides`, on the `rows` that are still to be solved for.

    `products` is the lower triangle of WᵀW, summed over the rows that are done.
    """

    sides: Array
    rows: Array
    values: Array
    products: Array


def inverse_block(panel_at: Panels, places: Array) -> tuple[Array, Array]:
    """The lower triangle of (LLᵀ)⁻¹ on these rows of L, and the order of the `places` in which it stands."""
    order = np.argsort(places)
    begun, ordered, ages = 0, places[order], count()
    waiting: list[tuple[int, int, _Front]] = []
    roots = []
    while waiting or begun < len(places):
        first = min([*ordered[begun : begun + 1], *(row for row, _, _ in waiting[:1])])
        panel = panel_at(first)
        fronts, stop = _taken(waiting, first, panel.stop)
        if (own := int(np.searchsorted(ordered, stop)) - begun) > 0:
            new = slice(begun, begun := begun + own)
            fronts.append(_Front(order[new], ordered[new], np.eye(own), np.zeros((own, own), order="F")))
        panel = panel.part(first, stop)
        front = _substituted(_merged(fronts, panel.rows), panel)
        if len(front.rows):
            heapq.heappush(waiting, (front.rows[0], next(ages), front))
        else:
            roots.append(front)
    whole = _merged(roots, np.zeros(0, dtype=int))
    return whole.products, whole.sides


def _taken(waiting: list[tuple[int, int, _Front]], first: int, stop: int) -> tuple[list[_Front], int]:
    """The fronts that begin in these columns, and where to stop: before a wide front that begins far behind."""
    fronts: list[_Front] = []
    while waiting and (row := waiting[0][0]) < stop:
        if min(row - first, len(waiting[0][-1].sides)) > CONDENSING.panel_width:
            return fronts, row
        fronts.append(heapq.heappop(waiting)[-1])
    return fronts, stop


def _merged(fronts: list[_Front], rows: Array) -> _Front:
    """One front with all their right-hand sides, and with these rows too."""
    rows = np.unique(np.concatenate([rows, *(front.rows for front in fronts)]))
    sides = np.concatenate([front.sides for front in fronts])
    values, is_alone = np.zeros((len(rows), len(sides))), len(fronts) == 1
    products, start = fronts[0].products if is_alone else np.zeros((len(sides),) * 2, order="F"), 0
    for front in fronts:
        own = slice(start, start := start + len(front.sides))
        values[np.searchsorted(rows, front.rows), own] = front.values
        if not is_alone:
            products[own, own] = front.products
    return _Front(sides, rows, values, products)


def _substituted(front: _Front, panel: Panel) -> _Front:
    """With the panel's own rows solved for. BLAS sees the transposes, on which it can work in place."""
    width = panel.entries.shape[1]
    triangle, below = panel.entries[:width], panel.entries[width:]
    if len(front.rows) > len(panel.rows):
        below = np.zeros((len(front.rows) - width, width), order="F")
        below[np.searchsorted(front.rows[width:], panel.rows[width:])] = panel.entries[width:]
    solved, rest = front.values[:width].T, front.values[width:].T
    solved = blas.dtrsm(1.0, triangle, solved, side=1, lower=1, trans_a=1, overwrite_b=1)
    products = blas.dsyrk(1.0, solved, 1.0, front.products, lower=1, overwrite_c=1)
    if len(below):
        rest = blas.dgemm(-1.0, solved, below, 1.0, rest, trans_b=1, overwrite_c=1)
    return _Front(front.sides, front.rows[width:], rest.T, products)


def panels_of(factor: Sparse) -> Panels:
    """For a factor whose supernodes are not known."""
    columns = sparse.csc_array(factor)

    def panel_at(column: int) -> Panel:
        first = column - column % CONDENSING.panel_width
        block = columns[:, first : first + CONDENSING.panel_width]
        rows, numbers = np.unique(block.indices, return_inverse=True)
        packed = sparse.csc_array((block.data, numbers, block.indptr), shape=(len(rows), block.shape[1]))
        return Panel(rows, packed.toarray(order="F"))

    return panel_at

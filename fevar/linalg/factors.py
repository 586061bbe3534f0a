"""Sparse factors: their order of elimination, their greatest size, and the library that makes them."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from fevar.arrays import Array, sorted_with_order
from fevar.linalg.backends import direct_backend
from fevar.linalg.interface import Layout
from fevar.linalg.kernels import load_cvxopt
from fevar.linalg.memory import available_bytes
from fevar.linalg.ordering import dissection, metis
from fevar.linalg.parameters import BUDGET, ORDERING
from fevar.linalg.pattern import Pattern

if TYPE_CHECKING:
    from fevar.linalg.cholmod import Cholmod
    from fevar.linalg.superlu import SuperLU


def direct(pattern: Pattern, order: Array | None) -> "Cholmod | SuperLU":
    if direct_backend() == "cholmod":
        load_cvxopt()
        from fevar.linalg.cholmod import Cholmod

        return Cholmod(pattern, order)
    from fevar.linalg.superlu import SuperLU

    return SuperLU(pattern, order)


def elimination_order(pattern: Pattern, layout: Layout) -> tuple[Array | None, float]:
    """An order, or None for the back end's own, and the factor's estimated entries, or 0 if unknown."""
    if layout.points is None or pattern.size < ORDERING.smallest:
        is_solid = (
            pattern.size >= ORDERING.smallest and len(pattern.rows) > ORDERING.solid_entries * pattern.size
        )
        return metis(pattern.graph) if is_solid else None, 0.0
    is_wide = len(pattern.rows) > ORDERING.wide_entries * layout.components * pattern.size
    if is_wide and layout.points.shape[1] < 3:
        return None, 0.0
    return _dissected(pattern, layout)


def order_and_size(pattern: Pattern, layout: Layout) -> tuple[Array | None, float]:
    """The same. Where the back end orders, the entries are those of a dissection, if there are points for one."""
    order, entries = elimination_order(pattern, layout)
    if not entries and layout.points is not None and pattern.size >= ORDERING.smallest:
        entries = _dissected(pattern, layout)[1]
    return order, entries


def _dissected(pattern: Pattern, layout: Layout) -> tuple[Array, float]:
    assert layout.points is not None
    node = layout.nodes
    rows, columns, count = node[pattern.rows], node[pattern.columns], len(layout.points)
    order, entries = dissection(layout.points, rows, columns)
    entries *= layout.components**2
    if layout.points.shape[1] == 3 and entries < ORDERING.metis_reach * most_entries():
        half = sparse.csr_array((rows != columns, (rows, columns)), shape=(count, count))
        if (better := metis(half + half.T)) is not None:
            order, entries = better, ORDERING.metis_fill * entries
    ranks = np.empty(count, dtype=np.int64)
    ranks[order] = np.arange(count)
    return sorted_with_order(ranks[node])[1], entries


def most_entries() -> float:
    """The size of the largest factor that may be stored."""
    room = BUDGET.factor_share * available_bytes()
    if direct_backend() == "cholmod":
        return room / BUDGET.cholmod_bytes
    return min(room / BUDGET.superlu_bytes, BUDGET.superlu_entries)

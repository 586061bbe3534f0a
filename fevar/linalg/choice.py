"""The choice of a way to solve, from what is installed and from the pattern."""

import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, sorted_with_order
from fevar.errors import InputError
from fevar.linalg.memory import available_bytes
from fevar.linalg.ordering import dissection, metis
from fevar.linalg.pattern import Factorization, Layout, NotPositiveDefiniteError, Pattern, lower_triangle

if TYPE_CHECKING:
    from fevar.linalg.cholmod import Cholmod
    from fevar.linalg.superlu import SuperLU

SMALL = 2000  # unknowns, below which any order will do


def backend() -> str:
    """ "cholmod" where it is installed, else "superlu"; the variable FEVAR_BACKEND overrides that."""
    installed = find_spec("cvxopt") is not None
    name = os.environ.get("FEVAR_BACKEND", "").lower() or ("cholmod" if installed else "superlu")
    if name not in ("cholmod", "superlu", "pyamg"):
        raise InputError(f"FEVAR_BACKEND is {name!r}; it must be cholmod, superlu or pyamg.")
    if name == "cholmod" and not installed:
        raise InputError("FEVAR_BACKEND is cholmod, which needs fevar's [fast] extra.")
    return name


def analyse(pattern: Pattern, layout: Layout | None = None) -> Factorization:
    """Prepare to solve with many matrices of this pattern: directly, unless a 3D factor would not fit."""
    layout = layout or Layout(np.ones(pattern.size, dtype=bool))
    order, entries = elimination_order(pattern, layout)
    # Multigrid copes well with elasticity, and badly with the contrasts of a total variation.
    limit = most_entries() / (2 if layout.components > 1 else 1)
    too_large = entries > limit and layout.points is not None and layout.points.shape[1] == 3
    if too_large or backend() == "pyamg":
        from fevar.linalg.multigrid import Multigrid

        return Multigrid(pattern, layout)
    return direct(pattern, order)


def direct(pattern: Pattern, order: Array | None, exactly: bool = False) -> "Cholmod | SuperLU":
    """With `exactly`, the order is not rearranged, so that the factor's last block can be read."""
    if backend() == "cholmod":
        from fevar.linalg.cholmod import Cholmod

        return Cholmod(pattern, order, exactly)
    from fevar.linalg.superlu import SuperLU

    return SuperLU(pattern, order)


def elimination_order(
    pattern: Pattern, layout: Layout, last: Array | None = None
) -> tuple[Array | None, float]:
    """An order, or None for the back end's own, and the factor's estimated entries, or 0 if unknown.

    The unknowns that `last` masks come at the end, in their own order.
    """
    if layout.points is None or pattern.size < SMALL:
        is_solid = pattern.size >= SMALL and len(pattern.rows) > 7.5 * pattern.size
        return metis(pattern.graph) if is_solid and last is None else None, 0.0
    node = np.flatnonzero(layout.free) // layout.components
    rows, columns, count = node[pattern.rows], node[pattern.columns], len(layout.points)
    if last is not None:
        inner = np.flatnonzero(~(last[pattern.rows] | last[pattern.columns]))
        rows, columns = rows[inner], columns[inner]
    order, entries = dissection(layout.points, rows, columns)
    entries *= layout.components**2
    if layout.points.shape[1] == 3 and entries < 2 * most_entries():
        half = sparse.csr_array((rows != columns, (rows, columns)), shape=(count, count))
        if (better := metis(half + half.T)) is not None:
            order, entries = better, 0.75 * entries
    ranks = np.empty(count, dtype=np.int64)
    ranks[order] = np.arange(count)
    return sorted_with_order(ranks[node] if last is None else np.where(last, count, ranks[node]))[1], entries


def most_entries() -> float:
    """A factor may take a quarter of the memory. SuperLU stores two, with indices, and counts in 32 bits."""
    return available_bytes() / 4 / 10 if backend() == "cholmod" else min(available_bytes() / 4 / 40, 2e8)


def factorize(matrix: Array | Sparse, points: Array | None = None) -> Callable[[Array], Array]:
    """The solve with one symmetric positive definite matrix, dense or sparse."""
    if not sparse.issparse(matrix):
        from scipy.linalg import cho_factor, cho_solve

        try:
            dense = cho_factor(matrix)
        except np.linalg.LinAlgError:
            raise NotPositiveDefiniteError from None
        return lambda right: cho_solve(dense, right, check_finite=False)
    layout = Layout(np.ones(matrix.shape[0], dtype=bool), points)
    pattern, values = lower_triangle(matrix, layout.free)
    factor = analyse(pattern, layout)
    factor.update(values)
    return factor.solve

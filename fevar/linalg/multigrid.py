"""Conjugate gradients with algebraic multigrid, for matrices whose factor would not fit in memory."""

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.linalg.blocks import in_blocks, with_short_indices
from fevar.linalg.hierarchy import Hierarchy
from fevar.linalg.interface import Definiteness, Layout, LinearSolver, Solved, solve_each
from fevar.linalg.krylov import conjugate_gradients
from fevar.linalg.ordering import banded_nodes
from fevar.linalg.parameters import HIERARCHY, ITERATIVE
from fevar.linalg.pattern import Pattern
from fevar.linalg.product import SymmetricProduct
from fevar.linalg.reuse import Reuse
from fevar.linalg.subdomain import Subdomain


class Multigrid(LinearSolver):
    """The hierarchy has all unknowns of a node in one block, the fixed ones too, and the nodes in a banded order.

    It is kept for later matrices while it serves. `setups` counts the new ones, and `cycles` their use.
    """

    name = "PyAMG"
    is_iterative = True

    def __init__(self, pattern: Pattern, layout: Layout) -> None:
        self._pattern, self._components = pattern, layout.components
        order, size = layout.unknowns_of(banded_nodes(pattern, layout)), len(layout.free)
        selection = sparse.eye_array(size, format="csr")[np.flatnonzero(layout.free)]
        if layout.change is not None:
            selection = selection @ layout.change @ sparse.diags_array(1.0 * layout.free)
        # Between the hierarchy's unknowns and the pattern's.
        self._to_free = with_short_indices(sparse.csr_array(selection)[:, order])
        self._from_free = self._to_free.T.tocsr()
        self._linear, aggregated = _first_coarsening(layout, order)
        modes = np.ones((1, size)) if layout.modes is None else layout.modes
        self._modes = np.ascontiguousarray((modes * layout.free)[:, aggregated].T)
        self._hierarchy: Hierarchy | None = None
        self._subdomain = Subdomain.of(pattern, layout)
        self._reuse = Reuse()
        self.setups = self.cycles = 0

    def update(self, values: Array) -> Definiteness:
        self._product = SymmetricProduct(self._pattern, values)
        if not (self._product.diagonal > 0).all():
            return Definiteness.INDEFINITE
        if self._subdomain and self._subdomain.update(values) is Definiteness.INDEFINITE:
            return Definiteness.INDEFINITE
        if not self._reuse.is_due and self._try_keeping():
            return Definiteness.UNKNOWN
        self._hierarchy = None  # the new one needs its memory
        return Definiteness.UNKNOWN if self._try_building() else Definiteness.INDEFINITE

    def _try_building(self) -> bool:
        values = self._product.values
        whole = self._from_free @ (self._pattern.symmetric(values).T @ self._to_free)
        matrix = in_blocks(whole, self._components, self._components)
        del whole
        self.setups += 1
        self._reuse.built()
        try:
            self._hierarchy, self._built_for = Hierarchy(matrix, self._modes, self._linear), values
        except np.linalg.LinAlgError:
            return False
        return True

    def _try_keeping(self) -> bool:
        """Bring the hierarchy's matrices up to date, unless so many entries differ that a new one is as cheap."""
        pattern, values = self._pattern, self._product.values
        changed = np.flatnonzero(values != self._built_for)
        if self._hierarchy is None or len(changed) > HIERARCHY.most_changed * len(values):
            return False
        rows, columns = pattern.rows[changed], pattern.columns[changed]
        differences = values[changed] - self._built_for[changed]
        differences[rows == columns] /= 2
        half = sparse.csr_array((differences, (rows, columns)), shape=(pattern.size,) * 2)
        try:
            self._hierarchy.update((self._from_free @ (half + half.T) @ self._to_free).tocsr())
        except np.linalg.LinAlgError:
            return False
        self._reuse.kept()
        return True

    def precondition(self, right: Array) -> Array:
        """One cycle. It is symmetric and definite, so its inverse is a norm."""
        self.cycles += 1
        return self._subdomain.around(self._cycle, right) if self._subdomain else self._cycle(right)

    def _cycle(self, right: Array) -> Array:
        assert self._hierarchy is not None
        return self._to_free @ self._hierarchy.cycle(self._from_free @ right)

    def solve(self, right: Array, tol: float = ITERATIVE.reduction, start: Array | None = None) -> Solved:
        if right.ndim == 2:
            return solve_each(self, right, tol, start)
        found = self._iterated(right, tol, start)
        if found.converged or found.is_indefinite or self._reuse.is_fresh:
            return found
        self._try_building()  # if that fails, the old hierarchy has to do
        return self._iterated(right, tol, found.values)

    def _iterated(self, right: Array, tol: float, start: Array | None) -> Solved:
        most_steps = int(min(ITERATIVE.most_steps, self._reuse.patience(tol)))
        return conjugate_gradients(
            self._product,
            self.precondition,
            right,
            tol,
            most_steps,
            start,
            relax=True,
            report=self._reuse.solved,
        )


def _first_coarsening(layout: Layout, order: Array) -> tuple[Sparse | None, Array]:
    """The prolongation from linear elements, if these are quadratic; and the unknowns that are then aggregated."""
    if layout.prolongation is None:
        return None, order
    vertices = layout.linear_unknowns
    coarse_order = np.argsort(np.argsort(order)[vertices])
    on_free = sparse.diags_array(1.0 * layout.free) @ layout.prolongation
    on_free = on_free @ sparse.diags_array(1.0 * layout.free[vertices])
    return on_free.tocsr()[order][:, coarse_order], vertices[coarse_order]

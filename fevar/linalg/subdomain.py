"""An exact solve on the unknowns that stiff rows tie to each other, before and after a multigrid cycle.

Such nodes can only move together, so a smoother that relaxes one at a time does not move them at all. In
contact they lie on a surface, and their factor is small.
"""

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.linalg.factors import direct, elimination_order, most_entries
from fevar.linalg.interface import Definiteness, Layout, LinearSolver
from fevar.linalg.krylov import Map
from fevar.linalg.parameters import SUBDOMAIN
from fevar.linalg.pattern import Pattern, numbering


class Subdomain:
    """`is_tied` masks the pattern's unknowns. `factor` solves with their block, whose entries are the `inner` ones."""

    def __init__(self, pattern: Pattern, is_tied: Array, inner: Array, factor: LinearSolver) -> None:
        self._tied, self._inner, self._factor = np.flatnonzero(is_tied), inner, factor
        rows, columns = pattern.rows, pattern.columns
        lower, upper = np.flatnonzero(is_tied[rows]), np.flatnonzero(is_tied[columns] & (rows != columns))
        own = numbering(is_tied)[np.append(rows[lower], columns[upper])]
        other = np.append(columns[lower], rows[upper])
        # The tied unknowns' whole rows. Until the first update, each entry is its place among the values.
        self._rows = sparse.csr_array(
            (np.append(lower, upper), (own, other)), (len(self._tied), pattern.size)
        )
        self._places = self._rows.data

    @classmethod
    def of(cls, pattern: Pattern, layout: Layout) -> "Subdomain | None":
        """None if nothing is tied, or the factor would be large."""
        if layout.tied is None or not (is_tied := layout.tied[layout.free]).any():
            return None
        inner, numbers = np.flatnonzero(is_tied[pattern.rows] & is_tied[pattern.columns]), numbering(is_tied)
        block = Pattern(int(is_tied.sum()), numbers[pattern.rows[inner]], numbers[pattern.columns[inner]])
        order, entries = elimination_order(block, Layout(layout.free & layout.tied, layout.points))
        if entries > SUBDOMAIN.factor_share * most_entries():
            return None
        return cls(pattern, is_tied, inner, direct(block, order))

    def update(self, values: Array) -> Definiteness:
        self._rows.data = values[self._places]
        return self._factor.update(values[self._inner])

    def around(self, cycle: Map, right: Array) -> Array:
        """The solve, the cycle and the solve again, each on the last one's residual: multiplicative Schwarz."""
        first = self._factor.solve(right[self._tied]).values
        x = cycle(right - self._rows.T @ first)
        x[self._tied] += first
        x[self._tied] += self._factor.solve(right[self._tied] - self._rows @ x).values
        return x

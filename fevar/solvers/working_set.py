"""The rows of a contact problem that may act, and the unknowns that they need.

A gap that stays open exerts no force, and neither does Coulomb's friction on it. So a solution that was found without
such rows solves the whole problem, with the same proof, if it leaves all their gaps open.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral
from fevar.newton.interface import Problem
from fevar.solvers.parameters import WORKING_SET


class WorkingSet:
    """Its masks are those of unknowns. A row is in play if all its unknowns are kept.

    `touched` has the unknowns of all rows, and `required` those of the rows that are always in play. Rows are left out
    only if there are many, the energy is convex, and its model knows the motions that the rows must hold.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, integrals = problem, problem.energy.integrals
        self.touched = self._unknowns_of(dict.fromkeys(range(len(integrals)), slice(None)))
        is_large = np.count_nonzero(self.touched) > WORKING_SET.least_unknowns
        may_narrow = is_large and problem.energy.is_convex and problem.supports is not None
        self._gaps = [k for k, i in enumerate(integrals) if may_narrow and i.integrand.kind == "half_line"]
        self._slips = {
            problem.number(friction.gap): (problem.number(friction.slip), np.flatnonzero(friction.has_gap))
            for friction in problem.frictions
            if may_narrow
        }
        optional = {*self._gaps, *(slip for slip, _ in self._slips.values())}
        self.required = self._unknowns_of(
            {k: slice(None) for k in range(len(integrals)) if k not in optional}
        )

    def anchors(self, x: Array) -> Array:
        """Enough unknowns to hold every free motion, at the gaps that are least at x.

        The gaps that the motions move most are among them too, so that a body which tips over is caught.
        """
        motions = self._problem.motions
        if not self._gaps:
            return self.touched
        anchors = self.required | (self.touched & (self._problem.energy.diagonal == 0))
        if len(motions):
            candidates = np.flatnonzero(self.touched & self._problem.layout.free)
            pivots = qr(np.array(motions)[:, candidates], mode="r", pivoting=True)[1]
            outermost = candidates[pivots[: len(motions)]]
            anchors |= self.nearest(x) | self._with_slips(
                {k: self._rows_at(k, outermost, x) for k in self._gaps}
            )
            anchors[outermost] = True
        return anchors

    def nearest(self, x: Array, margin: float = 1.0, most_unknowns: float = np.inf) -> Array:
        """The unknowns of the least gaps at x: of `margin` times as many as are closed, and of a few more.

        Where that would take more than about `most_unknowns`, the deepest come first.
        """
        gaps = {k: self._gaps_at(k, x) for k in self._gaps}
        closed = {k: np.count_nonzero(gap <= WORKING_SET.closed * np.abs(x).max()) for k, gap in gaps.items()}
        rows_per_unknown = sum(map(len, gaps.values())) / np.count_nonzero(self.touched)
        margin = min(margin, most_unknowns * rows_per_unknown / max(sum(closed.values()), 1))
        chosen = {}
        for k, gap in gaps.items():
            count = min(int(margin * closed[k]) + WORKING_SET.spare_rows, np.count_nonzero(np.isfinite(gap)))
            chosen[k] = np.argsort(gap, kind="stable")[:count]
        return self._with_slips(chosen)

    def touching(self, x: Array) -> Array:
        """The unknowns of the gaps that are exactly closed at x, as where flat parts rest on each other."""
        size = WORKING_SET.closed * np.abs(x).max()
        return self._with_slips({k: np.abs(self._gaps_at(k, x)) <= size for k in self._gaps})

    def is_indented(self, x: Array) -> bool:
        """Whether there are only gaps, and x breaks some: an obstacle was pushed in, or parts are drawn overlapping."""
        has_only_gaps = len(self._gaps) == len(self._problem.energy.integrals)
        return has_only_gaps and any(
            (self._gaps_at(k, x) < -WORKING_SET.closed * np.abs(x).max()).any() for k in self._gaps
        )

    def rounded_up(self, is_kept: Array) -> Array:
        """With the required unknowns; and with all that are touched, if leaving out the rest would save little."""
        is_kept = is_kept | self.required
        share = np.count_nonzero(is_kept & self.touched) / np.count_nonzero(self.touched)
        return is_kept | self.touched if share > WORKING_SET.most_share else is_kept

    def is_whole(self, is_kept: Array) -> bool:
        return not (self.touched & ~is_kept).any()

    def suffices(self, is_kept: Array, x: Array) -> bool:
        """Whether the required unknowns are kept, and x breaks no gap that is out of play."""
        if (self.required & ~is_kept).any():
            return False
        return not any((self._gaps_at(k, x)[rows] < 0).any() for k, rows in self._left_out(is_kept).items())

    def narrowed(self, is_kept: Array) -> Energy:
        """The energy, with the rows out of play that need other unknowns than these."""
        energy = self._problem.energy
        integrals, left_out = list(energy.integrals), self._left_out(is_kept)
        for k, rows in left_out.items():
            integrals[k] = integrals[k].without(rows)
        for k, (slip, points) in self._slips.items():
            rows = self._needs_others(slip, is_kept)
            rows[points] = left_out.get(k, False)
            if rows.any():
                integrals[slip] = _without_slips(integrals[slip], rows)
        return replace(energy, integrals=tuple(integrals))

    def _left_out(self, is_kept: Array) -> dict[int, Array]:
        """For each integral of gaps that has any, its rows that are out of play. A gap goes with its slip."""
        left_out = {k: self._needs_others(k, is_kept) for k in self._gaps}
        for k, (slip, points) in self._slips.items():
            left_out[k] |= self._needs_others(slip, is_kept)[points]
        return {k: rows for k, rows in left_out.items() if rows.any()}

    def _needs_others(self, number: int, is_kept: Array) -> Array:
        return np.asarray(~is_kept[self._problem.energy.integrals[number].sample.operator.dofs].all(axis=0))

    def _gaps_at(self, number: int, x: Array) -> Array:
        """Rows that cannot act count as wide open."""
        integral = self._problem.energy.integrals[number]
        return np.where(integral.weights > 0, integral.sample(x)[0], np.inf)

    def _rows_at(self, number: int, unknowns: Array, x: Array) -> Array:
        """For each of these unknowns, the row of the least gap that has it. An obstacle's travel is in all."""
        dofs, gaps = self._problem.energy.integrals[number].sample.operator.dofs, self._gaps_at(number, x)
        having = (np.flatnonzero((dofs == unknown).any(axis=0)) for unknown in unknowns)
        return np.array([rows[gaps[rows].argmin()] for rows in having if len(rows)], dtype=int)

    def _with_slips(self, gaps: dict[int, Array]) -> Array:
        """The unknowns of these rows of gaps, and of their slips."""
        slips = {slip: points[gaps[k]] for k, (slip, points) in self._slips.items()}
        return self._unknowns_of(gaps | slips)

    def _unknowns_of(self, rows: Mapping[int, Array | slice]) -> Array:
        mask = np.zeros(len(self._problem.layout.free), dtype=bool)
        for number, chosen in rows.items():
            mask[self._problem.energy.integrals[number].sample.operator.dofs[:, chosen]] = True
        return mask


def _without_slips(friction: Integral, rows: Array) -> Integral:
    sample = friction.sample
    operator = replace(sample.operator, entries=sample.operator.entries * ~rows)
    still = replace(sample, operator=operator, offset=sample.offset * ~rows)
    return replace(friction, sample=still, coefficient=friction.coefficient * ~rows)

"""One attempt by the splitting: from a start to a proof, or to the end of its progress."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fevar.arrays import Array
from fevar.descent.parameters import LOOP
from fevar.descent.result import Point, Status
from fevar.energy.duality import Duals, denominator_cut
from fevar.energy.energy import Integral
from fevar.energy.evaluation import Evaluation
from fevar.newton.interface import Attempt, Monitor, Problem, Start
from fevar.newton.interior.initialisation import Scales, scales_at, scales_of
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.nodal_duals import NodalDuals
from fevar.splitting.descent import Descent
from fevar.splitting.multipliers import multipliers_of
from fevar.splitting.norm import Norm
from fevar.splitting.path import Path
from fevar.splitting.proof import Proof, Prover, all_duals
from fevar.splitting.rows import Rows, split_rows
from fevar.splitting.saddles import way_down
from fevar.splitting.springs import Springs

NAME = "splitting"


class Splitting:
    """A `Method` for energies without black boxes.

    Parameters
    ----------
    gram
        The factorised matrix of the mass or Euclidean norm, or None for the stiffness norm.
    enough
        The estimate of the relative error at which to hand over without a verdict, as a coarse level does.
    """

    def __init__(
        self, matrix: NewtonMatrix, gram: NewtonMatrix | None, monitor: Monitor, enough: float = -math.inf
    ) -> None:
        self._matrix, self._gram, self._monitor, self._enough = matrix, gram, monitor, enough

    def solve(self, problem: Problem, start: Start) -> Attempt:
        energy, monitor, matrix = problem.energy, self._monitor, self._matrix
        scales = scales_at(energy, start.x) if start.is_warm else None
        scales = scales or scales_of(energy, start.x, matrix, monitor.work)
        energy = energy.with_penalties(scales.multipliers(energy))
        origin, rows = Evaluation(energy, start.x), split_rows(energy)
        first = _first_iterate(origin, start, scales)
        norm = Norm(matrix, self._gram, monitor.work)
        springs = Springs(first, rows, scales, problem.layout.free, norm.is_exact, start.spring_levels)
        path = Path(first, _first_duals(start, first, rows), rows, springs, norm)
        descent = Descent(origin, path, Prover(rows, springs, norm, monitor.judge), monitor)
        monitor.observe(energy(start.x), math.inf)
        status = monitor.descend(
            descent,
            Point(start.x, origin.value),
            lambda: descent.error,
            pause=lambda: Status.HANDED_OVER if descent.error <= self._enough else None,
            runaway=LOOP.runaway,
        ).status
        if status is Status.UNBOUNDED or (status is Status.STALLED and not descent.has_stalled):
            descent.error = math.inf  # the numbers have run away since the last estimate
        if status is Status.HANDED_OVER:
            return Attempt(
                NAME, status, descent.incumbent, handover=_for_finer_level(descent.incumbent, path)
            )
        point, duals, certificate = descent.proof or self._unproved(descent, path)
        if point is not descent.incumbent:  # the proof has moved it into the constraints
            monitor.observe(energy(point.x), certificate.gap)
        search = partial(way_down, point, rows, path.splits, springs.rates, matrix, monitor.work)
        return Attempt(
            NAME,
            status,
            point,
            certificate,
            duals,
            multipliers_of(Proof(point, duals, certificate), path),
            way_down=search,
            spring_levels=springs.levels,
        )

    def _unproved(self, descent: Descent, path: Path) -> Proof:
        """What can be said of a point at which the descent was cut short."""
        point = descent.incumbent
        duals = Duals(_own_duals(point, path), np.zeros_like(point.x), denominator=denominator_cut(point))
        certificate = self._monitor.judge.balance(point, duals).certificate
        return Proof(point, duals, replace(certificate, gap=descent.error, holds=False))


def _first_iterate(origin: Evaluation, start: Start, scales: Scales) -> Evaluation:
    """Without convexity it is not the rough solution, which may lie in another valley than the start."""
    if start.iterate is not None:
        return Evaluation(origin.energy, start.iterate)
    return Evaluation(origin.energy, scales.guess) if origin.energy.is_convex else origin


def _own_duals(point: Evaluation, path: Path) -> list[Array]:
    return all_duals(point, path.rows, [split.dual for split in path.splits], np.zeros_like(point.x))


def _for_finer_level(point: Evaluation, path: Path) -> Start:
    energy = point.energy
    duals = [z * _penalty(integral) for integral, z in zip(energy.integrals, _own_duals(point, path))]
    return Start(point.x, is_warm=True, nodal_duals=NodalDuals.of(energy, duals, with_constraints=True))


def _first_duals(start: Start, first: Evaluation, rows: list[Rows]) -> list[Array]:
    """Those of an earlier solve or a coarser level, and else 0."""
    if start.forces is not None:
        return [start.forces[part.number] / part.weights for part in rows]
    known = start.nodal_duals.at_rows(first.energy) if start.nodal_duals else [None] * len(first.samples)
    return [
        np.zeros_like(first.samples[part.number])
        if (z := known[part.number]) is None
        else z / _penalty(part.integral)
        for part in rows
    ]


def _penalty(integral: Integral) -> float:
    """The weight of a constraint, to which its dual values are relative. It differs from one level to the next."""
    return (float(np.abs(integral.coefficient).max()) or 1.0) if integral.is_constraint else 1.0

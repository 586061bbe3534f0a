"""The semismooth Newton method on a nonlinear body, with its stopping test and its test of stability.

The body, the gaps and friction share one loop, which takes full steps unless the problem shortens them. An indefinite
matrix is shifted by a multiple of the metric. The method gives up once it is slow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from fevar.arrays import TINY, Array
from fevar.descent.result import Status
from fevar.energy.duality import Certificate
from fevar.newton.breakdown import BREAKDOWNS
from fevar.newton.interface import Monitor
from fevar.newton.nonlinear.damping import Damper
from fevar.newton.nonlinear.interface import C, Configuration, Domain, Ending, first_kink
from fevar.newton.nonlinear.matrix import GrowingMatrix
from fevar.newton.nonlinear.mixing import Mixing
from fevar.newton.nonlinear.parameters import DESCENT, NEWTON, STABILITY
from fevar.newton.nonlinear.regimes import RegimeSearch, hold_the_same
from fevar.newton.nonlinear.system import NewtonSystem, flat, on_free
from fevar.newton.semismooth.laws import HELD, RowValues


class Anchor(NamedTuple):
    """It adds shift·‖x − centre‖²/2 to the energy, in the metric."""

    centre: Array
    shift: float


@dataclass(frozen=True)
class Misfit:
    """The smooth part's `gradient`, the force that is `unbalanced`, and how far the rows' forces miss their laws."""

    gradient: Array
    unbalanced: Array
    of_laws: float

    @classmethod
    def at(cls, point: Configuration, gradient: Array, free: Array) -> "Misfit":
        forces = flat(point.rows.forces)
        apart = forces - flat([law.projected(point.rows) for law in point.laws])
        return cls(
            gradient, on_free(point, gradient + point.row_matrix.T @ forces, free), float(np.abs(apart).sum())
        )

    @property
    def total(self) -> float:
        return float(np.abs(self.unbalanced).sum()) + self.of_laws


class Newton(Generic[C]):
    """`steps` counts those of the last solve."""

    def __init__(self, domain: Domain, matrix: GrowingMatrix, monitor: Monitor) -> None:
        self._domain, self._matrix, self._monitor = domain, matrix, monitor
        self._regimes: list[Array] = []
        self._system: NewtonSystem | None = None
        self._shift = self._needed = self._longest = 0.0
        self._mixing, self._damper, self.steps = Mixing(), Damper(), 0

    def equilibrium(self, point: C, is_watched: bool = True) -> Ending[C]:
        """Its steps count as the run's iterations, and go into its history, if it `is_watched`."""
        monitor, least, slow, before = self._monitor, math.inf, 0, math.inf
        self._begin()
        try:
            while True:
                misfit, scales = Misfit.at(point, point.gradient, self._domain.layout.free), point.scales
                share = max(misfit.total - scales.rounding, 0) / max(scales.force, TINY)
                if self.steps and is_watched:
                    monitor.work.iterations += 1
                    monitor.begin_solve()
                    monitor.observe(point.potential, share)
                if share <= NEWTON.forces * monitor.judge.tol and not point.lacking.any():
                    ending = self._judged(point, misfit, is_near=before <= STABILITY.settled)
                    if ending.certificate.holds:
                        return ending
                is_gain = misfit.total < NEWTON.contraction * least
                least, slow = (misfit.total, 0) if is_gain else (least, slow + (not self._damper.share))
                if point.lacking.any() or not self.steps:  # the start may be balanced, and yet be far off
                    least = math.inf
                if status := monitor.limits.reached(monitor.work):
                    return Ending(status, point)
                if slow > NEWTON.patience or self.steps == NEWTON.most:
                    break
                if (moved := self._step(point, misfit.gradient, None)) is None:
                    break
                point, before = moved, math.inf if point.lacking.any() else share
        except BREAKDOWNS:
            pass
        return Ending(Status.STALLED, point, shift=self._needed)

    def anchored(self, point: C, anchor: Anchor) -> C | None:
        """Roughly the minimum of the energy with an anchor, if that is convex on the way there."""
        self._begin()
        try:
            while self.steps <= DESCENT.most_inner:
                pull = anchor.shift * (self._domain.metric @ (point.x - anchor.centre))
                misfit = Misfit.at(point, point.gradient + pull, self._domain.layout.free)
                allowed = (
                    DESCENT.accuracy * np.abs(pull * self._domain.layout.free).sum() + point.scales.rounding
                )
                allowed += NEWTON.forces * self._monitor.judge.tol * point.scales.force
                if self.steps and point.length == 1 and misfit.total <= allowed:
                    return point
                if (moved := self._step(point, misfit.gradient, anchor)) is None:
                    break
                point = moved
        except BREAKDOWNS:
            pass
        return None

    def margin(self, point: C) -> float:
        """The shift that a stable equilibrium may need."""
        return STABILITY.margin * max(point.scales.strain, STABILITY.least_strain)

    def _begin(self) -> None:
        self.steps, self._regimes, self._system = 0, [], None
        self._shift = self._needed = self._longest = 0.0
        self._mixing, self._damper = Mixing(), Damper()

    def _step(self, point: C, gradient: Array, anchor: Anchor | None) -> C | None:
        search, was_indefinite = RegimeSearch(point, *self._guess(point)), self._shift > self.margin(point)
        self._shift = 0.0
        while True:
            system = self._linearised(point, search.rows, search.regimes)
            if anchor is None:  # the shift does not fall, so that all guesses belong to one linear problem
                self._factorize(system, point, least=self._shift)
            elif not system.try_factorize(anchor.shift, self._monitor.work):
                return None
            move, forces = system.step(gradient)
            if search.accepts(move, end := system.rows_after(move, forces)):
                break
        is_plain = self._shift <= self.margin(point) and not self._damper.share
        self._damper.notice(point.laws, search.regimes, end)
        before, self._regimes = self._regimes, search.regimes
        self.steps += 1
        self._monitor.work.gradients += 1
        if anchor is None and was_indefinite and self._shift > self.margin(point):
            rolling = self._rolling(point, move, system.way_down())
            move, forces = move + rolling, system.with_move(forces, rolling)
        if not hold_the_same(before, self._regimes) or not is_plain:
            self._mixing = Mixing()
        if is_plain:
            move = self._mixing.mixed(point.x, move)
        return point.moved(move, forces, self._trusted(point, move))

    def _rolling(self, point: C, move: Array, way_down: Array) -> Array:
        """A further move along the negative curvature, until a gap closes; none if no gap is near.

        A round part that rests on some of its nodes tips over onto the next. Shifted steps would creep there.
        """
        way_down *= math.copysign(
            STABILITY.roll / point.strain_of(way_down), move @ (self._domain.metric @ way_down)
        )
        share = first_kink(point, way_down, after=move)
        return way_down * (share * (1 + NEWTON.overshoot) if share <= 1 else 0.0)

    def _trusted(self, point: C, move: Array) -> float:
        """The share of a step to take. One that is far longer than those before comes from a motion that is all but
        free, and ends on the first kink.
        """
        size, longest, share = float(np.abs(move).max()), NEWTON.growth * self._longest, 1.0
        if 0 < longest < size:
            share = min(max(first_kink(point, move) * (1 + NEWTON.overshoot), longest / size), 1.0)
        self._longest = max(self._longest, share * size)
        return share

    def _guess(self, point: C) -> tuple[RowValues, list[Array]]:
        """The values about which to linearise the laws, and their regimes.

        A row that was held is off its kink only by what the linearisation left out. So its force alone decides whether
        it stays. Times a slender part's stiffness, that offset would outweigh any force.
        """
        laws, (samples, forces) = point.laws, point.rows
        if self._regimes and [len(regime) for regime in self._regimes] == [len(law.can_move) for law in laws]:
            if point.length == 1:
                samples = [y * (regime != HELD) for y, regime in zip(samples, self._regimes)]
            rows = RowValues(samples, forces)
            return rows, [law.next_regime(rows, before) for law, before in zip(laws, self._regimes)]
        samples = [
            y * (f == 0) if law.integral.is_constraint else y for law, y, f in zip(laws, samples, forces)
        ]
        points = self._domain.layout.points
        hair = NEWTON.touching * float(np.ptp(points, axis=0).max()) if points is not None else 0.0
        closer = [y - hair * law.integral.is_constraint for law, y in zip(laws, samples)]
        return RowValues(samples, forces), [law.regime(RowValues(closer, forces)) for law in laws]

    def _linearised(self, point: C, rows: RowValues, regimes: Sequence[Array]) -> NewtonSystem:
        models = [self._damper.linearise(law, rows, regime) for law, regime in zip(point.laws, regimes)]
        self._system = NewtonSystem(point, rows, models, self._domain, self._matrix)
        return self._system

    def _factorize(self, system: NewtonSystem, point: C, least: float = 0.0) -> None:
        """With about the least shift that makes the matrix definite."""
        margin = self.margin(point)
        first = self._needed / STABILITY.growth or margin * STABILITY.first_shift / STABILITY.margin
        self._shift = max(margin if self._domain.is_loose or self._needed else 0.0, least)
        while not system.try_factorize(self._shift, self._monitor.work):
            if self._shift > DESCENT.greatest_shift:
                raise FloatingPointError
            self._shift = margin if self._shift < margin else max(STABILITY.growth * self._shift, first)
        if self._shift > margin:
            self._needed = self._shift

    def _judged(self, point: C, misfit: Misfit, is_near: bool) -> Ending[C]:
        """The forces balance. It remains to estimate the error in the energy, and to test the stability."""
        scales, system, regimes = point.scales, self._system, self._firm_regimes(point)
        if system is None or not (is_near and hold_the_same(regimes, self._regimes)):
            self._factorize(system := self._linearised(point, point.rows, regimes), point)
        unbalanced = float(np.abs(misfit.unbalanced).sum())
        excess = float(misfit.unbalanced @ system.solve(misfit.unbalanced)) / 2
        gap = excess / max(scales.energy, TINY) if unbalanced > scales.rounding else 0.0
        force = max(scales.force, scales.rounding / self._monitor.judge.tol, TINY)
        certificate = Certificate(
            gap, misfit.of_laws / force, unbalanced / force, gap <= self._monitor.judge.tol
        )
        # The factor may be that of a slightly greater strain.
        is_stable = self._shift <= 2 * self.margin(point)
        way_down = None if is_stable or not certificate.holds else system.way_down()
        return Ending(Status.CONVERGED, point, certificate, way_down, self._shift)

    def _firm_regimes(self, point: C) -> list[Array]:
        """Gaps that are closed without a force count as open."""
        idle = STABILITY.idle * point.scales.force + point.scales.rounding
        samples = [
            y
            + (idle / len(law.stiffness) / law.stiffness if law.integral.integrand.kind == "half_line" else 0)
            for law, y in zip(point.laws, point.rows.samples)
        ]
        return [law.regime(RowValues(samples, point.rows.forces)) for law in point.laws]

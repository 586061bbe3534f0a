"""The splitting's iterates, which go on alone, and the renewals of their norm."""

import math

from fevar.arrays import Array
from fevar.energy.evaluation import Evaluation
from fevar.splitting.iteration import Iteration, Trial
from fevar.splitting.norm import Norm
from fevar.splitting.parameters import SCHEDULE, STEPS
from fevar.splitting.rows import Rows, Split
from fevar.splitting.springs import Springs


class Path:
    """From the point `first`, with these `duals` for the `rows`. `point` and `splits` are the latest that count.

    A quotient without a scale of its own keeps to a tangent plane of its denominator.
    """

    def __init__(
        self, first: Evaluation, duals: list[Array], rows: list[Rows], springs: Springs, norm: Norm
    ) -> None:
        self.rows, self._springs, self._norm = rows, springs, norm
        self.point, self.splits = (
            first,
            [Split(first.samples[part.number], z) for part, z in zip(rows, duals)],
        )
        self.free = norm.matrix.is_free
        self.iteration = Iteration(rows, springs, norm)
        energy = first.energy
        self._is_scale_free = energy.denominator is not None and energy.is_scale_free(first.x, self.free)
        self._held_denominator = math.inf
        self._count, self._marks = 0, self.splits  # the splits at the latest renewal

    def set_out(self) -> None:
        """In the norm that the springs now give."""
        self._norm.renew(self._springs.blocks)
        self.iteration.restart(self.point, self.splits)
        self.hold_at(self.point)

    def accept(self, trial: Trial) -> None:
        self.point, self.splits = trial.point, trial.splits
        self._springs.note_cut(trial.misled, trial.length)
        self._count += 1
        if (
            self._count == SCHEDULE.first_renewal // 2
        ):  # the first steps tell of the start, and not of the springs
            self._marks = trial.splits
        self.iteration.advance(trial)
        if trial.point.denominator > STEPS.turned * self._held_denominator:
            self.iteration.restart(self.point, self.splits)
            self.hold_at(self.point)

    def renew(self, radius: float) -> None:
        """Fit the springs to the rows, as they are known to within this radius."""
        self._springs.renew(self.point, self._marks, self.splits, radius)
        self._marks = self.splits
        self.set_out()

    def move_to(self, point: Evaluation) -> None:
        """Go on from there, with the dual values as they are."""
        self.point = point
        self.splits = [Split(point.samples[rows.number], z) for rows, (_, z) in zip(self.rows, self.splits)]
        self.iteration.restart(point, self.splits)
        self.hold_at(point)

    def stiffen(self) -> None:
        self._springs.stiffen()

    def hold_at(self, point: Evaluation) -> None:
        if self._is_scale_free:
            assert point.energy.denominator is not None
            self._norm.hold(point.energy.denominator.subgradient(point.x))
            self._held_denominator = point.denominator

"""The row-wise hull as the answer to steps 2 to 5 of the paper's loop. The radius is ε = t‖a‖."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fevar.descent.loop import Outcome
from fevar.descent.result import Point, Status, Work
from fevar.energy.duality import Duals, Judge, denominator_cut
from fevar.energy.energy import divide
from fevar.energy.evaluation import Evaluation
from fevar.rowwise.hull import RowwiseHull
from fevar.rowwise.merit import Merit
from fevar.rowwise.norm import FixedNorm
from fevar.rowwise.parameters import STEPS
from fevar.rowwise.progress import Progress

Proof = Callable[[Evaluation, Duals, float], bool]  # a point, its dual values, and its estimated error


@dataclass(frozen=True)
class Direction:
    outcome: Outcome
    trial: Evaluation
    trial_value: float
    factor: float  # on the radius


class RowwiseMethod:
    """A `Method` for the descent loop, and `is_proved` ends it. `error` estimates the incumbent's, relatively."""

    def __init__(
        self, start: Evaluation, norm: FixedNorm, judge: Judge, is_proved: Proof, work: Work
    ) -> None:
        self._judge, self._is_proved, self._work = judge, is_proved, work
        self._hull, self._merit = RowwiseHull(start, norm.free, norm.riesz), Merit(start.energy)
        self._progress, self._step = Progress(start.x, norm), _first_step(start, norm)
        self._status: Status | None = None
        self.error, self._first_error = math.inf, 0.0

    @property
    def incumbent(self) -> Evaluation:
        return self._hull.point

    @property
    def duals(self) -> Duals:
        point, element = self.incumbent, self._hull.element
        move = element.site - point.x if point.energy.has_convex_terms and point.energy.forms else 0 * point.x
        return Duals(element.rows, move, denominator=denominator_cut(point))

    def verdict(self, point: Point) -> Status | None:
        return self._status

    def direction(self, point: Point, must_stop: Callable[[], object]) -> Direction:
        hull, merit, here = self._hull, self._merit, self.incumbent
        while True:
            trial, square = hull.shorten(self._step, merit.samples)  # Step 3
            self._work.values += 1
            self._work.gradients += 1
            merit.weigh(hull.element.rows)
            price = hull.price(merit.samples(here)) + merit.penalties(here)
            promise, value, trial_value = self._step * square + price, merit.value(here), merit.value(trial)
            fall = (value - trial_value) * trial.denominator
            factor = self._check(value, math.sqrt(square), price) if self._progress.is_check_due() else 1.0
            if self._status or must_stop():
                return Direction(Outcome.UNDECIDED, trial, trial_value, factor)
            if 0 < fall < math.inf and fall >= STEPS.armijo * promise:  # the Armijo test
                return Direction(Outcome.DESCENT, trial, trial_value, factor)
            if not math.isfinite(fall) or hull.is_misled(trial, STEPS.misled * promise):
                hull.restart()
                return Direction(Outcome.UNDECIDED, trial, trial_value, STEPS.shrinking)
            if factor < 1:  # a is short beside its price
                return Direction(Outcome.NULL, trial, trial_value, factor)
            self._step *= factor

    def null_step(self, point: Point, found: Direction) -> None:
        self._step *= found.factor  # Step 4

    def descent_step(self, point: Point, found: Direction) -> Point:
        self._step *= found.factor  # Step 5
        self._hull.move_to(found.trial)
        return Point(found.trial.x, found.trial_value)

    def _check(self, value: float, length: float, price: float) -> float:
        """Estimate the error, ask for the proof, and return the factor on the radius.

        For a convex energy, e + ‖a‖·R bounds the error if the minimiser is within R.
        """
        here = self.incumbent
        allowance = self._judge.allowance(here)
        # A quotient has plateaus, on which a short path says nothing of the way still to go.
        reach = max(self._progress.distance_to_go(here.x), self._hull.least_size)
        in_reach, in_step = length * reach, self._step * length**2
        self._conclude(value, price + max(in_reach, in_step), allowance)
        self._merit.tighten(here, self._hull.element.rows, allowance, self._judge.tol)
        # A point that has not moved says nothing of R. Then the radius may shrink, but not grow.
        return self._balancing(max(in_reach, min(in_step, price)), price)

    def _conclude(self, value: float, error: float, allowance: float) -> None:
        here, tol = self.incumbent, self._judge.tol
        self._first_error = self._first_error or error
        near_zero = tol**2 * self._first_error  # a minimum of 0 allows no error, yet its proof must be tried
        self.error = tol * divide(error, max(allowance, near_zero)) if error else 0.0
        if self._is_proved(here, self.duals, self.error):
            self._status = Status.CONVERGED
        elif self._progress.is_idle(value, allowance / here.denominator, error):
            self._status = Status.STALLED

    def _balancing(self, in_reach: float, price: float) -> float:
        """The factor on the radius that brings ‖a‖·R and e nearer to each other."""
        imbalance = divide(in_reach, STEPS.balance * price) if in_reach else 1.0
        factor = max(imbalance**STEPS.damping, STEPS.least * self._hull.form_rate / self._step)
        return min(max(factor, STEPS.shrinking), 1 / STEPS.shrinking)


def _first_step(start: Evaluation, norm: FixedNorm) -> float:
    """The exact step along the subgradient for the quadratic terms; without them, Polyak's toward 0."""
    force = start.energy.subgradient(start.x) * start.denominator
    direction = norm.riesz(force)
    square, curvature = float(force @ direction), start.energy.curvature(direction)
    if curvature > 0:
        return square / curvature
    return divide(start.turnover, square) if start.turnover and square > 0 else 1.0

"""The splitting as the answer to steps 2 to 5 of the paper's loop.

Its iterates need not descend, so they go on alone. The incumbent follows where the Armijo test holds on the true
energy. The radius ε is the length of an iteration's residual: the dual values are subgradients from about that far off,
and each new norm is fitted to the rows as they are known within it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fevar.descent.loop import Outcome
from fevar.descent.result import Point, Status
from fevar.energy.energy import divide
from fevar.energy.evaluation import Evaluation
from fevar.newton.interface import Monitor
from fevar.splitting.estimates import error_of, row_gap, stored_share
from fevar.splitting.iteration import Trial
from fevar.splitting.landmarks import Landmarks
from fevar.splitting.merit import Merit
from fevar.splitting.parameters import STEPS
from fevar.splitting.path import Path
from fevar.splitting.progress import Progress
from fevar.splitting.proof import Proof, Prover
from fevar.splitting.tangents import has_convex_model


@dataclass(frozen=True)
class Direction:
    outcome: Outcome
    trial_value: float = math.inf
    end: Evaluation | None = None


class Descent:
    """A `Method` for the descent loop. `error` estimates the incumbent's, relatively, and a `proof` ends it."""

    def __init__(self, start: Evaluation, path: Path, prover: Prover, monitor: Monitor) -> None:
        self.incumbent, self._path, self._prover = start, path, prover
        self._judge, self._work = monitor.judge, monitor.work
        self._merit, self._progress = Merit(path.rows), Progress()
        self._has_one_minimum = start.energy.has_one_minimum
        self._has_convex_model = has_convex_model(start.energy)
        # A tangent that waits for the incumbent leaves the way from one to the next to no extrapolation.
        self._landmarks = Landmarks(start) if self._has_convex_model and not self._has_one_minimum else None
        self._latest: Trial | None = None
        self._radius = self._residual_at_renewal = math.inf
        self._has_descended = False  # since the latest renewal
        self._first_error, self.error = 0.0, math.inf
        self.proof: Proof | None = None

    def direction(self, point: Point, must_stop: Callable[[], object]) -> Direction:
        self._choose_norm()  # Step 2
        if self._landmarks:
            far = self._landmarks.long_step(self._progress.count, self.incumbent, self._merit.value)
            if far is not self.incumbent:
                self._path.move_to(far)
                return Direction(Outcome.DESCENT, self._merit.value(far), far)
        while True:
            if trial := self._iterate():  # Step 3
                value, trial_value = self._merit.value(self.incumbent), self._merit.value(trial.point)
                fall = (value - trial_value) * trial.point.denominator
                if trial_value < value and fall >= STEPS.armijo * trial.length * trial.residual.step.square:
                    return Direction(Outcome.DESCENT, trial_value, trial.point)
                if math.sqrt(trial.residual.square) < STEPS.shrinking * self._radius:
                    return Direction(Outcome.NULL)
            if self._progress.is_renewal_due or self._progress.is_check_due or must_stop():
                return Direction(Outcome.UNDECIDED)

    def null_step(self, point: Point, found: Direction) -> None:
        if found.outcome is Outcome.NULL:
            self._radius = math.sqrt(self._trial.residual.square)  # Step 4

    def descent_step(self, point: Point, found: Direction) -> Point:
        assert found.end is not None
        self.incumbent, self._radius = found.end, math.sqrt(self._trial.residual.square)  # Step 5
        self._has_descended = True
        return Point(self.incumbent.x, found.trial_value)

    def verdict(self, point: Point) -> Status | None:
        progress = self._progress
        if not progress.is_check_due:
            return None
        self._estimate()
        progress.checked()
        for_forces = max(stored_share(self.incumbent), STEPS.least_stored)
        goal = self._judge.tol * min(STEPS.near, for_forces)
        if self.error <= goal or (progress.has_stalled and self.error <= self._judge.tol):
            self._path.hold_at(self.incumbent)
            self.proof = self._prover.proof(self.incumbent, self._trial, progress.proof_steps)
            progress.checked(self._prover.steps)
        return Status.CONVERGED if self.proof else Status.STALLED if progress.has_stalled else None

    @property
    def has_stalled(self) -> bool:
        return self._progress.has_stalled

    @property
    def _trial(self) -> Trial:
        assert self._latest is not None
        return self._latest

    def _estimate(self) -> None:
        here, tol = self.incumbent, self._judge.tol
        error = error_of(
            here, self._path.rows, self._trial, self._landmarks.older if self._landmarks else None
        )
        allowance = self._judge.allowance(here)
        self._first_error = self._first_error or error
        near_zero = tol**2 * self._first_error  # a minimum of 0 allows no error, yet its proof must be tried
        self.error = tol * divide(error, allowance or near_zero) if error else 0.0
        if not self._has_one_minimum:
            self._progress.note_value(self._merit.value(here), STEPS.worth * allowance / here.denominator)
        self._progress.note_error(error)

    def _choose_norm(self) -> None:
        if self._latest is None:
            self._path.set_out()
        elif self._progress.is_renewal_due:
            if not (self._has_convex_model or self._has_descended) and self._is_astray():
                self._path.move_to(self.incumbent)
                self._path.stiffen()
            self._path.renew(self._radius)
            self._progress.renewed()
            self._has_descended, self._residual_at_renewal = False, self._trial.residual.square

    def _iterate(self) -> Trial | None:
        """None if an extrapolation has failed."""
        iteration = self._path.iteration
        trial = iteration.trial(self.incumbent)
        self._progress.count += 1
        self._work.values += 1
        if iteration.is_extrapolated and self._is_setback(trial):
            iteration.retreat()
            return None
        if not math.isfinite(trial.residual.square + trial.point.numerator):
            raise FloatingPointError
        self._latest = trial
        self._path.accept(trial)
        self._merit.weigh(trial)
        if trial.length < STEPS.stale and any(rows.any() for rows in trial.misled.values()):
            self._progress.renew_now()
        return trial

    def _is_setback(self, trial: Trial) -> bool:
        """Without convexity the residual grows on the way off a saddle, so the energy decides."""
        before = self._trial
        has_grown = not trial.residual.square <= STEPS.setback**2 * before.residual.square
        if self._has_convex_model or not math.isfinite(trial.residual.square):
            return has_grown
        doubt = row_gap(before.point, self._path.rows, before)
        doubt += self._judge.tol * self._judge.allowance(self.incumbent)  # so that rounding does not decide
        return not self._rise(before.point, trial.point) <= (-doubt if has_grown else doubt)

    def _is_astray(self) -> bool:
        """Whether the iterates swing, or settle at a critical point above the incumbent."""
        trial = self._trial
        excess = self._rise(self.incumbent, trial.point)
        has_settled = excess > STEPS.settled * error_of(trial.point, self._path.rows, trial)
        swings = trial.residual.square > self._residual_at_renewal
        return excess > self._judge.allowance(self.incumbent) and (has_settled or swings)

    def _rise(self, start: Evaluation, end: Evaluation) -> float:
        """In the units of a quotient's numerator."""
        return (self._merit.value(end) - self._merit.value(start)) * start.denominator

"""How far a point lies above the minimum, as an iteration's dual values suggest. The proof is another matter."""

import numpy as np

from fevar.energy.evaluation import Evaluation
from fevar.newton.curvature import curved_denominator
from fevar.splitting.iteration import Trial
from fevar.splitting.rows import Rows
from fevar.splitting.tangents import level_of


def row_gap(point: Evaluation, rows: list[Rows], trial: Trial) -> float:
    return sum(part.gap(point.samples[part.number], split.dual) for part, split in zip(rows, trial.splits))


def error_of(point: Evaluation, rows: list[Rows], trial: Trial, earlier: Evaluation | None = None) -> float:
    """In the energy, or in a quotient's numerator. Its drift is that since an `earlier` point, or else in one step."""
    error = row_gap(point, rows, trial) + trial.residual.square + _drift(trial, earlier)
    if point is not trial.point:
        error += abs(point.energy.curvature(trial.point.x - point.x)) / 2
    return error


def stored_share(point: Evaluation) -> float:
    """The share of the energy that is neither a constant, nor the loads' work along a motion which costs nothing.

    Without quadratic terms, bounds alone may hold the loads, and all their work counts.
    """
    stored = sum(map(abs, point.form_values)) + abs(point.integrals - point.penalties)
    whole = abs(point.numerator - point.penalties)
    return min((stored if point.energy.forms else point.turnover) / whole, 1.0) if whole else 1.0


def _drift(trial: Trial, earlier: Evaluation | None) -> float:
    """The work of the force by which a denominator's tangent has changed.

    Between two eigenvalues that lie close, a step gains next to nothing, however much is left. This is of the first
    order in the step, and so tells such a crawl from the end.
    """
    if (denominator := curved_denominator(trial.point.energy)) is None:
        return 0.0
    end = trial.point.x
    start = earlier.x if earlier else end + trial.residual.step.motion
    change = denominator.subgradient(end) - denominator.subgradient(start)
    return abs(level_of(trial.point)) * float(np.abs(change) @ np.abs(end))

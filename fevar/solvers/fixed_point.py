"""Coulomb friction as a fixed point of Tresca problems: limit = coefficient·pressure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.multipliers import Multipliers
from fevar.newton.interface import Attempt, Friction, Problem, Start
from fevar.solvers.parameters import COULOMB

NAME = "fixed_point"
Tresca = Callable[[Problem, Start, float], Attempt]  # a solve to this `tol`, which the ladder offers


class FixedPoint:
    """A `Method`. It extrapolates by Anderson's method, and solves each Tresca problem only as exactly as is needed.

    A `guess` of the limits is taken to be right. Without one, it begins from the weights of the problem's slips,
    which are those of the last load step.
    """

    def __init__(self, tresca: Tresca, tol: float, guess: Sequence[Array] | None = None) -> None:
        self._tresca, self._tol, self._guess = tresca, tol, guess

    def solve(self, problem: Problem, start: Start) -> Attempt:
        tol, limits, free = self._tol, _Limits(problem), problem.layout.free
        weights, first = limits.weights, start.x
        stiffness = float(np.median(problem.energy.diagonal))
        if self._guess is None:
            inherited = limits.posed
            limit, change = inherited + limits.holding, 1.0
        else:
            inherited = np.zeros_like(weights)
            limit, change = np.concatenate(self._guess), 0.0
        goal, least, idle, anderson = COULOMB.goal * math.sqrt(tol), math.inf, 0, _Anderson(weights)
        for _ in range(COULOMB.rounds):
            accuracy = max(COULOMB.tightest * tol, min(COULOMB.loosest, COULOMB.forcing * change**2))
            limit = limits.raised_to_hold(limit)
            found = self._tresca(problem.with_limits(limits.split(limit)), start, accuracy)
            assert found.multipliers is not None
            image = np.concatenate([_limit_of(friction, found.multipliers) for friction in problem.frictions])
            grazing = COULOMB.grazing * stiffness * np.abs([found.point.x, first]).max()
            total = max(float(weights @ np.maximum(image, limit)), grazing) or 1.0
            change = float(weights @ np.abs(image - limit)) / total
            has_let_go = weights @ (limit * (image == 0)) <= goal * grazing  # where the gap is open
            if found.status is Status.UNBOUNDED:  # of one Tresca problem, which proves nothing of Coulomb's
                break
            if found.status is not Status.CONVERGED or (change <= goal and accuracy <= tol and has_let_go):
                return replace(found, method=NAME)
            if change > COULOMB.setback * least:
                anderson = _Anderson(weights)
            least, idle = (change, 0) if change < least else (least, idle + 1)
            if idle > COULOMB.patience:
                break
            limit = anderson.next_limit(limit, image, extrapolate=change < COULOMB.near)
            start = Start(found.point.x, is_warm=True, gap=change**2, forces=found.multipliers.forces)
            if weights @ image < COULOMB.unloaded * (weights @ inherited):
                # What is left comes from the last step's friction alone, which would fade but never vanish.
                limit, inherited, anderson = limits.holding, np.zeros_like(limit), _Anderson(weights)
                start, change, least = Start(np.where(free, 0.0, first)), 1.0, math.inf
        return replace(
            found, method=NAME, status=Status.STALLED, reason=_reason(change, limits.is_held(image))
        )


class _Limits:
    """The greatest tractions of all frictions, side by side in one array.

    Friction may be all that holds a free body, so the iteration begins with too much of it: `holding` more.
    """

    def __init__(self, problem: Problem) -> None:
        slips = [problem.energy.integrals[problem.number(friction.slip)] for friction in problem.frictions]
        self._supports, self._ends = problem.supports, np.cumsum([len(slip.weights) for slip in slips])[:-1]
        self.weights = np.concatenate([slip.sample.weights for slip in slips])
        self.posed = np.concatenate([slip.weights for slip in slips]) / self.weights
        force = COULOMB.holding * problem.supports.driving_force if problem.supports else 0.0
        self.holding = np.concatenate(
            [
                friction.coefficient * force / slip.sample.weights.sum()
                for friction, slip in zip(problem.frictions, slips)
            ]
        )

    def split(self, limit: Array) -> list[Array]:
        return np.split(limit, self._ends)

    def is_held(self, limit: Array) -> bool:
        return self._supports is None or self._supports.is_held(self.split(limit))

    def raised_to_hold(self, limit: Array) -> Array:
        """Until the Tresca problem has a minimum. A preload may yet give that much friction."""
        for share in (0, *COULOMB.raises):
            if self.is_held(raised := limit + share * self.holding):
                break
        return raised


class _Anderson:
    """The last few images of the fixed-point map, and their residuals."""

    def __init__(self, weights: Array) -> None:
        self._roots = np.sqrt(weights)
        self._images: list[Array] = []
        self._residuals: list[Array] = []

    def next_limit(self, limit: Array, image: Array, extrapolate: bool) -> Array:
        self._images = images = [*self._images[-COULOMB.depth :], image]
        self._residuals = residuals = [*self._residuals[-COULOMB.depth :], (image - limit) * self._roots]
        if len(images) == 1 or not extrapolate:
            return image
        mixture = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=None)[0]
        extrapolated = image - mixture @ np.diff(images, axis=0)
        return np.clip(extrapolated, image / COULOMB.setback, image * COULOMB.setback)


def _limit_of(friction: Friction, multipliers: Multipliers) -> Array:
    pressure = np.zeros(len(friction.has_gap))
    pressure[friction.has_gap] = -multipliers.of(friction.gap)[0]
    pull = sum(multipliers.of(term)[0] for term in friction.adhesion)
    return friction.coefficient * np.maximum(pressure - pull, 0)


def _reason(change: float, is_held: bool) -> str:
    cause = (
        "With large coefficients, an equilibrium need not be unique or stable. More load steps may help."
        if is_held
        else "The pressures that were found give less friction than the load needs, so the body may slide off."
    )
    return f"The Coulomb iteration did not settle: the friction bound still changes by {change:.1e} of itself. {cause}"

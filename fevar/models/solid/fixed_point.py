"""Coulomb friction as a fixed point of Tresca problems: limit = coefficient·pressure."""

import math
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.models.solid.equilibrium import Equilibrium, Head, LoadStep, equilibrium
from fevar.models.solid.parameters import COULOMB
from fevar.models.solver import Solver


def by_fixed_point(
    step: LoadStep,
    solver: Solver,
    start: Array,
    initial_gap: float | None,
    head: Head,
    guess: Array | None = None,
) -> Equilibrium:
    """Iterate with Anderson's extrapolation, and solve each Tresca problem only as exactly as is needed.

    A `guess` of the limit is taken to be right. Without one, the iteration begins from the last load step's.
    """
    tol, weights = solver.tol, np.concatenate([contact.frame.weights for contact in step.coulomb_contacts])
    stiffness = float(np.median(step.elasticity.matrix.diagonal()))
    inherited = np.concatenate([contact.limit for contact in step.coulomb_contacts]) * (guess is None)
    holding, anderson = _holding_limit(step), _Anderson(weights)
    limit, change = (inherited + holding, 1.0) if guess is None else (guess, 0.0)
    goal, least, idle = COULOMB.goal * math.sqrt(tol), math.inf, 0
    for _ in range(COULOMB.rounds):
        accuracy = max(COULOMB.tightest * tol, min(COULOMB.loosest, COULOMB.forcing * change**2))
        limit = _held(step, limit, holding)
        found = equilibrium(step.with_limit(limit), solver, start, initial_gap, head, accuracy)
        pairs = zip(found.contacts, found.tractions)
        image = np.concatenate(
            [c.strength * tractions.pressure for c, tractions in pairs if c.surface.is_coulomb]
        )
        grazing = COULOMB.grazing * stiffness * np.abs([found.x, step.history.displacement]).max()
        total = max(float(weights @ np.maximum(image, limit)), grazing) or 1.0
        change = float(weights @ np.abs(image - limit)) / total
        has_let_go = weights @ (limit * (image == 0)) <= goal * grazing  # where the gap is open
        if found.status is Status.UNBOUNDED:  # of one Tresca problem, which proves nothing of Coulomb's
            break
        if found.status is not Status.CONVERGED or (change <= goal and accuracy <= tol and has_let_go):
            return found
        if change > COULOMB.setback * least:
            anderson = _Anderson(weights)
        least, idle = (change, 0) if change < least else (least, idle + 1)
        if idle > COULOMB.patience:
            break
        limit = anderson.next_limit(limit, image, extrapolate=change < COULOMB.near)
        start, initial_gap, head = found.x, change**2, found.head
        if weights @ image < COULOMB.unloaded * (weights @ inherited):
            # What is left is the echo of the last step's friction, which would only fade and never vanish.
            limit, inherited, anderson = holding, np.zeros_like(limit), _Anderson(weights)
            start, initial_gap, change, least = step.prescribed, None, 1.0, math.inf
    reason = (
        f"The Coulomb iteration did not settle: the friction bound still changes by {change:.1e} of itself. "
    )
    if step.motions.is_held(step.load, step.with_limit(image).contacts):
        reason += (
            "With large coefficients, an equilibrium need not be unique or stable. More load steps may help."
        )
    else:
        reason += (
            "The pressures that were found give less friction than the load needs, so the body may slide off."
        )
    return replace(found, status=Status.STALLED, reason=reason)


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
        mixture = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=COULOMB.rank)[0]
        extrapolated = image - mixture @ np.diff(images, axis=0)
        return np.clip(extrapolated, image / COULOMB.setback, image * COULOMB.setback)


def _holding_limit(step: LoadStep) -> Array:
    """Friction may be all that holds a free body, so that begins with too much of it."""
    force = COULOMB.holding * np.abs(step.load).sum() if len(step.motions.unfixed) else 0.0
    return np.concatenate([c.strength * force / c.frame.weights.sum() for c in step.coulomb_contacts])


def _held(step: LoadStep, limit: Array, holding: Array) -> Array:
    """The limit, raised until the Tresca problem has a minimum. A preload may yet give that much friction."""
    for share in (0, *COULOMB.raises):
        raised = limit + share * holding
        if step.motions.is_held(step.load, step.with_limit(raised).contacts):
            break
    return raised

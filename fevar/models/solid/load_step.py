"""The equilibrium of one load step, whatever its laws, and wherever its forces take the obstacles."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.models.solid.contact import OPEN, placed
from fevar.models.solid.coulomb import coulomb_equilibrium
from fevar.models.solid.equilibrium import Equilibrium, Head, LoadStep, equilibrium
from fevar.models.solid.parameters import GUIDES
from fevar.models.solver import Solver


def load_step_equilibrium(
    step: LoadStep, solver: Solver, start: Array, initial_gap: float | None
) -> Equilibrium:
    """The gaps are linear in an obstacle's travel. So a curved one is put where it ended, and the step solved again."""
    found = _solved(step, solver, start, initial_gap, step.history.head)
    for _ in range(GUIDES.rounds - 1 if any(step.unknowns.guides) else 0):
        if found.status is not Status.CONVERGED:
            break
        step, x = _with_obstacles_at(step, found), step.unknowns.without_travel(found.x)
        if _gap_error(step, x, found) <= GUIDES.gap_error * np.abs(found.x).max():
            break
        found = _solved(step, solver, x, initial_gap, found.head)
    return found


def _solved(
    step: LoadStep, solver: Solver, guess: Array, initial_gap: float | None, head: Head
) -> Equilibrium:
    start = np.where(step.unknowns.free, guess, step.prescribed)
    if step.coulomb_contacts:
        found = coulomb_equilibrium(step, solver, start, initial_gap, head)
    else:
        step.motions.require_equilibrium(step.load, step.contacts)
        found = equilibrium(step, solver, start, initial_gap, head)
    if found.status is not Status.CONVERGED:
        return found
    x, warning = step.motions.settled(found.x, found.contacts, found.tractions)
    if warning:
        solver.warn(warning)
    return replace(found, x=x)


def _with_obstacles_at(step: LoadStep, found: Equilibrium) -> LoadStep:
    history = step.history
    contacts = [
        placed(
            c.surface,
            c.history,
            history.displacement,
            history.t,
            step.t,
            step.prescribed,
            c.guided_at(found.x),
        )
        for c in found.contacts
    ]
    return replace(step, contacts=tuple(contacts))


def _gap_error(step: LoadStep, x: Array, found: Equilibrium) -> float:
    """How far the gaps that were found differ from those of `step`, where either is closed."""
    error = 0.0
    for new, old, tractions in zip(step.contacts, found.contacts, found.tractions):
        gap = new.gap(x)[0]
        counts = (tractions.state != OPEN) | (gap < 0)
        error = max(error, float(np.abs(gap - old.gap(found.x)[0])[counts].max(initial=0)))
    return error

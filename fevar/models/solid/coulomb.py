"""A load step with Coulomb friction or ties. However its limits are found, the verdict on a Tresca problem decides."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.pointwise import modulus
from fevar.linalg import NotPositiveDefiniteError
from fevar.linalg.threads import blas_threads_for
from fevar.models.solid.contact_system import ContactSystem
from fevar.models.solid.equilibrium import Equilibrium, Head, LoadStep, equilibrium
from fevar.models.solid.fixed_point import by_fixed_point
from fevar.models.solid.parameters import SEMISMOOTH
from fevar.models.solid.semismooth import Iterate, SemismoothNewton
from fevar.models.solver import Solver
from fevar.solvers.multipliers import Multipliers


def coulomb_equilibrium(
    step: LoadStep, solver: Solver, start: Array, initial_gap: float | None, head: Head
) -> Equilibrium:
    """By Newton's method; or by the fixed point, for laws that are tables and where Newton's method fails."""
    if any(contact.is_tabulated for contact in step.contacts):
        return _by_descent(step, solver, start, initial_gap, head)
    free = step.motions.free_unknowns([replace(contact, limit=contact.strength) for contact in step.contacts])
    with blas_threads_for(dense_order=0):
        system = ContactSystem(step, free, start, solver.work, head.analysis)
    before = np.zeros_like(system.rows.offset) if head.forces is None else head.forces
    echo = (
        0.0
        if step.load.any() or step.thermal_load.any()
        else SEMISMOOTH.vanished * float(np.abs(before).sum())
    )
    point = _solved(step, system, solver, Iterate(system.start, before), echo)
    head = replace(head, analysis=system.analysis, forces=None)
    if np.abs(point.forces).sum() < echo:
        x, forces = step.prescribed, np.zeros_like(before)
    elif point.is_settled:
        x, forces = system.whole(point.x), system.law.projected(point.forces, system.gaps_and_slips(point.x))
    else:
        return _by_descent(step, solver, start, initial_gap, head)

    is_coulomb = np.concatenate([np.full(len(c.limit), c.surface.is_coulomb) for c in step.contacts])
    weights = np.concatenate([contact.frame.weights for contact in step.contacts])
    limit = (system.law.limit(forces[0]) / weights)[is_coulomb]
    tresca, head = step.with_limit(limit), replace(head, forces=forces)
    multipliers = _multipliers(tresca, x, forces / weights)
    solver.backend = system.analysis.warm_start.solver_name
    if solver.norm == "adaptive" and solver.judge(multipliers.energy, x, free, multipliers.duals):
        return Equilibrium(x, multipliers.energy(x), Status.CONVERGED, multipliers, tresca.contacts, head)
    return _by_descent(step, solver, x, None, head, guess=limit)


def _by_descent(
    step: LoadStep,
    solver: Solver,
    start: Array,
    initial_gap: float | None,
    head: Head,
    guess: Array | None = None,
) -> Equilibrium:
    """Without Coulomb friction, there is one problem to solve."""
    if guess is None:
        step.motions.require_equilibrium(step.load, step.contacts)
    if step.coulomb_contacts:
        return by_fixed_point(step, solver, start, initial_gap, head, guess)
    return equilibrium(step, solver, start, initial_gap, head)


def _solved(step: LoadStep, system: ContactSystem, solver: Solver, start: Iterate, echo: float) -> Iterate:
    """It stops early at a limit, or if the forces have fallen below the `echo`."""
    limits = solver.limits()

    def observe(point: Iterate) -> bool:
        solver.work.iterations += 1
        solver.work.gradients += 1
        friction = float(system.law.limit(point.forces[0]) @ modulus(system.rows(point.x)[1:]))
        solver.record_solve(system.energy.quadratic_value(point.x) + friction, point.change)
        return limits.reached(solver.work) is not None or np.abs(point.forces).sum() < echo

    if limits.reached(solver.work):
        return start
    try:
        with np.errstate(all="ignore"), blas_threads_for(system.dense_order):
            newton = SemismoothNewton(system, observe)
            point = newton.solve(start, system.law)
            if point.is_settled or newton.is_stopped:
                return point
            step.motions.require_equilibrium(step.load, step.contacts)
            return newton.by_continuation(start, system.law) if step.coulomb_contacts else point
    except (FloatingPointError, NotPositiveDefiniteError):  # the iterates overflowed, or multigrid broke down
        return start


def _multipliers(step: LoadStep, x: Array, tractions: Array) -> Multipliers:
    """The dual values of the Tresca problem's terms, from the tractions at all rows."""
    duals, active = [], []
    for contact in step.contacts:
        own, tractions = np.hsplit(tractions, [len(contact.limit)])
        if contact.frame.movable.any():
            duals.append(-own[:1, contact.frame.movable])
            active.append(duals[-1][0] < 0)
        if contact.surface.is_tied:
            duals += [-row[None] for row in own[1:]]
            active += [np.ones(len(contact.limit), dtype=bool)] * len(own[1:])
        if contact.terms.sticking:
            duals.append(-own[1:] / np.where(contact.limit > 0, contact.limit, np.inf))
            active.append(modulus(duals[-1]) < 1 - SEMISMOOTH.enough)
    return Multipliers(step.energy(), duals, active, x)

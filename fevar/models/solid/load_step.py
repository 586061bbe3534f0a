"""The equilibrium of one load step, whatever its laws, and wherever its surfaces and obstacles move."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fevar.descent.result import Status
from fevar.models.solid.contact.terms import Contact, Tractions
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.parameters import PLACING
from fevar.models.solid.rigid import PINNED
from fevar.models.solver import Solver
from fevar.newton.interface import Start


def load_step_equilibrium(step: LoadStep, solver: Solver, start: Start) -> Equilibrium:
    """The gaps are linearised. Where they follow an obstacle's travel or the sliding, the step is solved again."""
    found = _solved(step, solver, start)
    slides_far = any(contact.surface.slides_far for contact in step.contacts)
    if not (slides_far or any(contact.surface.guide for contact in step.contacts)):
        return found
    goal, before = PLACING.sliding if slides_far else PLACING.guided, math.inf
    for _ in range(PLACING.rounds):
        if found.status is not Status.CONVERGED:
            return found
        step, x = step.placed_about(found), step.unknowns.without_travel(found.x)
        size = max(float(np.abs(found.x).max()), step.history.reach) or 1.0
        depth = max(contact_size(step, *pair)[1] for pair in zip(found.contacts, found.tractions))
        error = max(gap_errors(step, found)) / min(size, PLACING.over_depth * depth or size)
        if error <= goal or PLACING.idle * before < error <= PLACING.enough:
            return found
        again = replace(
            found.solved.as_start(start.gap), x=x, iterate=x if step.strain_energy.yields else None
        )
        found, before = _solved(step, solver, again), error
    reason = (
        f"The surfaces did not come to rest: their gaps still change by {before:.1e} of the displacement from one "
        "solve to the next. More load steps may help."
    )
    return replace(found, solved=replace(found.solved, status=Status.STALLED, reason=reason))


def _solved(step: LoadStep, solver: Solver, start: Start) -> Equilibrium:
    problem = step.problem()
    if (
        not problem.frictions
    ):  # with friction the proof takes long, and is sought only after an attempt has failed
        step.require_equilibrium()
    start = replace(start, x=np.where(step.unknowns.free, start.x, step.prescribed))
    if start.iterate is not None:  # a prediction
        start = replace(start, iterate=start.x)
    found = Equilibrium.of(
        step, solver.minimise(problem, start, step.unknowns, is_at_rest=step.is_unstrained)
    )
    if found.status in (Status.STALLED, Status.UNBOUNDED):
        step.require_strength()
    if found.status is not Status.CONVERGED:
        return found
    if step.is_fenced_in(found.solved):
        return _solved(replace(step, leeway=PLACING.leeway * float(np.abs(found.x).max())), solver, start)
    x, warning = step.motions.settled(found.x, found.contacts, found.tractions)
    if warning and not any(earlier.startswith(PINNED) for earlier in solver.warnings):
        solver.warn(warning)
    return replace(found, solved=replace(found.solved, x=x))


def gap_errors(step: LoadStep, found: Equilibrium, whole_only: bool = False) -> Iterator[float]:
    """For each surface, how far the gaps that were found differ from those of `step`, where either is closed.

    `whole_only` leaves out the sites under an edge, whose gap jumps with the least slip.
    """
    x = step.unknowns.without_travel(found.x)
    for new, old, tractions in zip(step.contacts, found.contacts, found.tractions):
        gap = new.gap(x)[0]
        counts = (tractions.pressure > 0) | (tractions.pull > 0) | (gap < 0)
        if whole_only:
            counts &= new.frame.placement.is_whole & old.frame.placement.is_whole
        yield float(np.abs(gap - old.gap(found.x)[0])[counts].max(initial=0))


def contact_size(step: LoadStep, contact: Contact, tractions: Tractions) -> tuple[float, float]:
    """The width of the part under pressure, and its elastic depth: the strain times that width.

    At large deformation that may be the size of a part, and then the spacing of the nodes stands for it.
    """
    sides = step.unknowns.space.components - 1
    width = float((contact.surface.spacings[tractions.pressure > 0] ** sides).sum()) ** (1 / sides)
    depth = float(tractions.pressure.max() / (2 * step.elasticity.shear.min())) * width
    if contact.surface.is_large:
        depth = min(depth, float(contact.surface.spacings[tractions.pressure > 0].max(initial=0)))
    return width, depth

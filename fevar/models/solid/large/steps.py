"""From a load step at large deformation to its equilibrium, as the rest of the model knows one."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.pointwise import modulus
from fevar.fem.formula import describe_point
from fevar.models.solid.contact.terms import require_admissible
from fevar.models.solid.equilibrium import Equilibrium, History, LoadStep
from fevar.models.solid.large.configuration import Configuration, Loading
from fevar.models.solid.large.events import reviewed
from fevar.models.solid.large.parameters import EVENTS, MOVES
from fevar.models.solid.large.parts import Parts
from fevar.models.solid.large.rows import Placed
from fevar.models.solid.large.trail import Trail
from fevar.models.solid.materials.hyperelastic import Strained
from fevar.models.solid.rigid import PINNED
from fevar.models.solver import Solver
from fevar.models.stages import Stage
from fevar.newton.interface import Factors
from fevar.newton.nonlinear.interface import Ending
from fevar.solvers.nonlinear import NonlinearLadder
from fevar.solvers.result import Minimiser

BEYOND_LIMIT = (
    "That is the greatest load that the body carries, and the results are those at it. Under more it finds no "
    "equilibrium: it bursts, tears or runs off."
)


def predicted(parts: Parts, t: float, history: History) -> Array:
    """The unknowns that the last step's rate gives, unless those crush a cell.

    A step that may need the descent begins at the last equilibrium, as the body does.
    """
    before = history.displacement
    if history.rate is None or t - history.t <= EVENTS.descent_length:
        return before
    guess, body = before + (t - history.t) * history.rate, parts.material.body(t)
    old, new = (1 + Strained(body, x).deformation.volume_change for x in (before, guess))
    return guess if (new > MOVES.least_volume * old).all() else before


def large_equilibrium(step: LoadStep, parts: Parts, solver: Solver, stage: Stage) -> Equilibrium:
    """The step's contacts are linearised at its `guess`."""
    ladder = NonlinearLadder[Configuration](parts.domain, parts.matrix, solver.newton_options())
    length = step.t - step.history.t
    ending = ladder.climb(_start(step, parts), may_descend=length <= EVENTS.descent_length)
    solver.backend = parts.matrix.solver.name if parts.matrix.solver else "none"
    if ending.status is Status.UNBOUNDED:
        step.require_equilibrium()
    end = ending.point.finished()
    found = Equilibrium.of(replace(step, contacts=end.contacts.contacts), _minimiser(ending, end))
    if found.status is not Status.CONVERGED:
        return replace(found, trail=Trail(end.load))
    _require_admissible(found, step)
    x, warning = step.motions.settled(found.x, found.contacts, found.tractions)
    if warning and not any(earlier.startswith(PINNED) for earlier in solver.warnings):
        solver.warn(warning)
    before, review = step.history.trail, reviewed(end, ladder.released, stage)
    vectors = end.contacts.site_forces(end.rows.forces)
    trail = Trail(
        end.reported_load(),
        end.strained.prestress,
        (end.strained.prestress - end.loading.start.prestress) / length,
        {contact.surface.key: forces for contact, forces in zip(found.contacts, vectors)},
        review.peak_energy,
        before.events + review.events,
        review.longest_step,
        is_smooth=not review.events and _is_steady(found.x, step),
    )
    return replace(found, solved=replace(found.solved, x=x), trail=trail)


def _is_steady(x: Array, step: LoadStep) -> bool:
    """Whether the body has not lurched, as one does that rolls freely."""
    if step.history.rate is None:
        return True
    foreseen = (step.t - step.history.t) * np.abs(step.history.rate).max()
    return bool(np.abs(x - step.history.displacement).max() <= EVENTS.lurch * foreseen)


def _start(step: LoadStep, parts: Parts) -> Configuration:
    history, trail, t, x = step.history, step.history.trail, step.t, step.guess
    assert x is not None
    pressures = parts.followers.values(t) if parts.followers else np.zeros(0)
    loading = Loading(step, parts, parts.material.body(t), pressures)
    strained = loading.start if x is history.displacement else Strained(loading.body, x)
    foreseen = np.asarray(trail.prestress + (t - history.t) * trail.prestress_rate)
    prestress = strained.prestress if x is history.displacement else foreseen
    vectors = [
        trail.site_forces.get(contact.surface.key, 0 * contact.frame.normals)
        * contact.frame.placement.is_faced[:, None]
        for contact in step.contacts
    ]
    contacts = loading.rows(
        [Placed(contact, t, x, forces) for contact, forces in zip(step.contacts, vectors)]
    )
    return Configuration(loading, x, strained, prestress, contacts, contacts.row_forces(vectors))


def _minimiser(ending: Ending[Configuration], end: Configuration) -> Minimiser:
    step = end.loading.step
    multipliers = end.contacts.multipliers(end.x, end.rows, end.reported_gradient())
    rubbing = replace(multipliers.energy, load=None)(end.x)
    energy = end.potential + rubbing + step.body_energy().constant
    reasons = {Status.UNBOUNDED: BEYOND_LIMIT, Status.STALLED: _stall(end)}
    return Minimiser(
        end.x,
        energy,
        ending.status,
        ending.certificate,
        multipliers,
        Factors(),
        reasons.get(ending.status, ""),
    )


def _stall(end: Configuration) -> str:
    space, strained = end.loading.step.unknowns.space, end.strained
    point = int(np.argmin(changes := strained.deformation.volume_change))
    if 1 + changes[point] > EVENTS.crushed:
        return "Neither Newton's method nor the descent finds an equilibrium there."
    is_rubber = end.loading.body.dilation[point, -1] > 0
    remedy = (
        "Round off any sharp corner there, or mesh it with cells of a better shape."
        if is_rubber
        else "The law of `young` and `poisson` gives way under a compression of 40%. For more, take `hyperelastic`."
    )
    place = describe_point(space.mesh.to_space(space.slopes.points[:, point]))
    return f"The cells near {place} are being crushed flat. {remedy}"


def _require_admissible(found: Equilibrium, step: LoadStep) -> None:
    before, size = step.history.displacement, float(np.abs(found.x).max())
    for contact in found.contacts:
        held = contact.frame.held
        apart = None if held is None else modulus(held(found.x - before))
        require_admissible(contact.surface, contact.frame, contact.gap(found.x)[0], apart, size)

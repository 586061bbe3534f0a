"""The constraints and the contacts that act in a stage, and the handover from those of the stage before.

Nothing jumps when a stage begins. The forces of whatever is taken away fade over the stage. A new support leads its
nodes from where they are to its values, a new contact pushes any overlap out, and a new tie joins its sides as
they lie.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.models.solid.constraints.stage import Constraints
from fevar.models.solid.contact.deformed import placed_on_deformed
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.surface import Surface, SurfaceHistory
from fevar.models.solid.contact.surfaces import Contacts, Entry
from fevar.models.solid.contact.terms import placed
from fevar.models.solid.equilibrium import Handover, History
from fevar.models.solid.large.parts import Parts
from fevar.models.solid.materials.elastic import LinearElastic
from fevar.models.solid.materials.hyperelastic import Hyperelastic
from fevar.models.solid.materials.plastic import Elastoplastic
from fevar.models.solid.report import ContactReport
from fevar.models.solid.rigid import RigidMotions
from fevar.models.solid.schedule import acts_in
from fevar.models.solid.settings import Settings


class Setup:
    """`surfaces` are those that act, by their numbers among `all_surfaces`."""

    def __init__(
        self,
        settings: Settings,
        constraints: Constraints,
        contacts: Contacts,
        stage: str | None,
        warn: Callable[[str], None],
    ) -> None:
        self.constraints = constraints
        self.unknowns, self.all_surfaces = contacts.surfaces(constraints, stage)
        self.surfaces = {k: s for k, s in enumerate(self.all_surfaces) if acts_in(s.settings.stages, stage)}
        self.large: Parts | None = None
        self.material: LinearElastic
        if settings.is_large:
            self.material = material = Hyperelastic(settings, self.unknowns, warn)
            self.large = Parts(settings, self.unknowns, material, settings.stage_number(stage) + 1)
        else:
            self.material = (Elastoplastic if settings.is_plastic else LinearElastic)(
                settings, self.unknowns, warn
            )
        self.motions = RigidMotions(self.unknowns, list(self.surfaces.values()))
        places = {number: place for place, number in enumerate(self.surfaces)}
        entries: dict[str, Entry | None] = {
            name: entry._replace(surface=places[entry.surface]) if entry.surface in places else None
            for name, entry in contacts.entries.items()
        }
        self.report = ContactReport(settings, constraints.space, entries)

    def load(self, t: float, on_body: Array) -> Array:
        """On the unknowns, apart from what still fades. `on_body` are the nodal forces of the loads."""
        load = self.unknowns.of_forces(
            self.unknowns.padded(on_body) + self.unknowns.padded(self.constraints.load(t))
        )
        for surface in self.surfaces.values():
            if isinstance(surface, ObstacleSurface) and surface.guide:
                load[surface.guide.dofs] = surface.guide.directions @ surface.obstacle.force(t)
        return load

    def prescribed(self, t: float, history: History) -> Array:
        """The values of the fixed unknowns, apart from what still fades."""
        locked = history.displacement[: self.constraints.size] * self.constraints.is_locked
        return self.unknowns.padded(self.constraints.prescribed(t) + locked)

    def taking_over(self, before: "Setup", history: History) -> History:
        """At the end of a stage that had the setup `before`."""
        history = replace(history, rate=None)
        if before is self or history.last is None:
            return replace(history, handover=Handover())
        unknowns, multipliers = self.unknowns, history.last.solved.multipliers
        released = (
            unknowns.of_forces(before.constraints.nodal_reactions(multipliers.reaction)) * unknowns.free
        )
        for number, contact in zip(before.surfaces, history.last.contacts):
            if number not in self.surfaces:
                released += unknowns.of_forces(before.unknowns.nodal_forces(contact.forces(multipliers)))
        released[self.constraints.size :] = 0
        x = unknowns.of_nodal(before.unknowns.nodal(history.displacement))
        history, size = replace(history, displacement=x), self.constraints.size
        is_led = ~self.constraints.free & ~self.constraints.is_locked
        offsets = unknowns.padded((x[:size] - self.constraints.prescribed(history.t)) * is_led)
        surfaces, overlaps = [replace(past, frame=None) for past in history.surfaces], {}
        for number in self.surfaces.keys() - before.surfaces.keys():
            surfaces[number], overlaps[number] = _engaged(self.surfaces[number], surfaces[number], history)
        handover = Handover(released, offsets, overlaps)
        return replace(history, surfaces=tuple(surfaces), start=None, handover=handover)


def _engaged(surface: Surface, past: SurfaceHistory, history: History) -> tuple[SurfaceHistory, Array]:
    """The history of a surface that begins to act, and the gaps that it has to take up."""
    x, t = history.displacement, history.t
    moved = surface.translation(past.guided, 0.0, t)
    past = replace(past, limit=0 * past.limit, moved=past.moved if moved is None else moved)
    lenient = replace(past, adjusted=past.kept - surface.space.diameter)  # so that no overlap is refused
    if surface.is_large:
        contact = placed_on_deformed(surface, lenient, x, t, t, past.guided, x)
    else:
        contact = placed(surface, lenient, x, t, t, x, past.guided, x if surface.slides_far else None)
    gaps, placement = contact.gap(x)[0] - surface.space.diameter, contact.frame.placement
    if not surface.is_tied:
        return past, np.minimum(gaps, 0)
    fit = placement.mixing @ (surface.interference(t, placement.points) * placement.is_faced)
    return replace(past, kept=past.kept + (gaps + fit) * placement.is_faced), -fit

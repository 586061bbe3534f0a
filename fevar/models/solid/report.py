"""What is reported of a load step's contacts."""

from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.fem.quadratic import nodes_of
from fevar.fem.space import Space
from fevar.models.solid.contact.fields import nodal_fields
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.contact.surfaces import Entry
from fevar.models.solid.contact.terms import OPEN, STICK, Contact, Tractions
from fevar.models.solid.equilibrium import Equilibrium
from fevar.models.solid.parameters import VALIDITY
from fevar.models.solid.resultants import moment_of
from fevar.models.solid.settings import Settings
from fevar.models.step import ContactView, ObstacleView


class ContactReport:
    """Of all [[contact]] entries together, and of each by its name. One that does not act in the stage is None."""

    def __init__(self, settings: Settings, space: Space, entries: dict[str, Entry | None]) -> None:
        self._space, self._entries, mesh = space, entries, space.mesh
        self._has_adhesion = any(contact.adhesion for contact in settings.contact)
        self._labels = [
            contact.name or f"{name}: {contact.on.label}" for name, contact in zip(entries, settings.contact)
        ]
        self._is_on = np.zeros(len(space.points), dtype=bool)
        for contact in settings.contact:
            self._is_on[nodes_of(mesh, contact.on.facets(mesh))] = True

    def pictured(self, found: Equilibrium) -> tuple[dict[str, Array], list[ContactView]]:
        """The fields at the nodes, and a view of each entry that does not repeat another."""
        fields = nodal_fields([side for both in found.sides for side in both], self._space)
        if not self._has_adhesion:
            del fields["adhesive_traction"]
        views: dict[int, ContactView] = {}
        for label, entry in zip(self._labels, self._entries.values()):
            if entry is None:
                continue
            side, surface = found.sides[entry.surface][0], found.contacts[entry.surface].surface
            view = ContactView(
                label,
                surface.is_tied,
                side.nodes,
                side.local_sites,
                side.pressure,
                side.friction * (-1 if entry.is_reversed else 1),
                side.pull if surface.adhesive else None,
                side.state,
            )
            views.setdefault(entry.surface, view)
        return fields | {"contact_surface": self._is_on}, list(views.values())

    def results(self, found: Equilibrium, fields: dict[str, Array], penetration: float) -> dict[str, Any]:
        pairs = list(zip(found.contacts, found.tractions))
        peaks = [_peak(found, number) for number in range(len(pairs))]
        return {
            "contact_force": float(sum(_pressing_force(*pair) for pair in pairs)),
            "max_pressure": max([float(fields["contact_pressure"].max()), *peaks]),
            "max_penetration": penetration,
            "contact_area": float(sum(c.frame.weights @ (t.state != OPEN) for c, t in pairs)),
            "stick_area": float(sum(c.frame.weights @ (t.state == STICK) for c, t in pairs)),
        }

    def of_each(self, found: Equilibrium) -> dict[str, dict[str, Any]]:
        return {
            name: self._of_entry(found, entry) if entry else self._at_rest()
            for name, entry in self._entries.items()
        }

    def _at_rest(self) -> dict[str, Any]:
        nothing = [0.0] * self._space.mesh.dimension
        scalars = dict.fromkeys(("normal_force", "area", "stick_area", "max_pressure", "max_slip"), 0.0)
        return {"force": nothing, "moment": nothing if len(nothing) == 3 else 0.0} | scalars

    def _of_entry(self, found: Equilibrium, entry: Entry) -> dict[str, Any]:
        contact, tractions = found.contacts[entry.surface], found.tractions[entry.surface]
        mesh, placement, surface = self._space.mesh, contact.frame.placement, contact.surface
        forces, weights = 0.0 - tractions.forces if entry.is_reversed else tractions.forces, placement.weights
        results = {
            "force": forces.sum(axis=0).tolist(),
            "moment": moment_of(forces, surface.at_sites(placement, found.points), mesh),
            "normal_force": float(weights @ (tractions.pressure - tractions.pull)),
            "area": float(weights @ (tractions.state != OPEN)),
            "stick_area": float(weights @ (tractions.state == STICK)),
            "max_pressure": _peak(found, entry.surface),
            "max_slip": float(tractions.rubbed.max()),
        }
        if surface.is_tied and isinstance(surface, PairSurface):
            results["untied_share"] = surface.pairing.untied[0]
        return results


def _peak(found: Equilibrium, number: int) -> float:
    is_faced = found.contacts[number].frame.placement.is_faced
    return float(found.sides[number][0].pressure[is_faced].max(initial=0))


def _pressing_force(contact: Contact, tractions: Tractions) -> float:
    """A tied face that is in tension on the whole adds nothing."""
    surface, forces = contact.surface, contact.frame.weights * tractions.pressure
    if not (surface.is_tied and isinstance(surface, PairSurface)):
        return float(forces.sum())
    return float(np.maximum(np.bincount(surface.pairing.own.site_faces, forces), 0).sum())


def obstacle_results(found: Equilibrium, dimension: int) -> dict[str, list[float]]:
    still = np.zeros(dimension)
    moving = (c.obstacle_displacement(found.x) for c in found.contacts if c.surface.moves)
    forces = (t.resultant for c, t in zip(found.contacts, found.tractions) if c.surface.settings.obstacle)
    return {
        "obstacle_force": sum(forces, still).tolist(),
        "obstacle_displacement": (next(moving, still) + 0.0).tolist(),
    }


def obstacle_views(found: Equilibrium, t: float) -> list[ObstacleView]:
    views = []
    for contact, tractions in zip(found.contacts, found.tractions):
        if isinstance(surface := contact.surface, ObstacleSurface):
            radius, ball = surface.obstacle.settings.radius, None
            if radius is not None and surface.is_large:
                ball = (
                    surface.obstacle.position(t) + contact.guided_at(found.x),
                    float(radius(np.zeros(3), t)),
                )
            views.append(ObstacleView(surface.nodes, contact.frame.normals, tractions.gap, ball))
    return views


def greatest_magnification(found: Equilibrium) -> float:
    """Of the displacement in a picture: with more, parts would seem to pass through each other, or to part."""
    if found.unknowns.space.field.is_large or any(contact.surface.slides_far for contact in found.contacts):
        return 1.0
    small, limit = VALIDITY.same_gap * np.abs(found.x).max(), np.inf
    for contact in found.contacts:
        if not contact.surface.settings.obstacle:
            at_rest, closing = contact.gap.offset[0], -contact.frame.normal(found.x)[0]
            closes = (np.abs(at_rest) > small) & (at_rest * closing > 0)
            limit = (at_rest[closes] / closing[closes]).min(initial=limit)
    return max(float(limit), 1.0)

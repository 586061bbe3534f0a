"""From the [[contact]] entries to their surfaces, and to the unknowns that their obstacles add."""

from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import Formula
from fevar.fem.space import Space
from fevar.fem.topology import find_rows
from fevar.models.solid.constraints.stage import Constraints
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.obstacles import RigidObstacle
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.contact.pairing import Pairing
from fevar.models.solid.contact.surface import Surface
from fevar.models.solid.schedule import acts_in
from fevar.models.solid.settings import Settings
from fevar.models.solid.unknowns import Unknowns


class Entry(NamedTuple):
    """The number of an entry's surface, and whether the sites of that lie on the entry's `against`.

    An entry that only repeats an earlier one shares its surface.
    """

    surface: int
    is_reversed: bool


class Contacts:
    """What the [[contact]] entries are in every stage. `entries` holds them by their names."""

    def __init__(self, settings: Settings, space: Space, load_factors: list[float]) -> None:
        self._settings, self._space = settings.contact, space
        self._keys = [f"contact.{number}" for number in range(1, len(settings.contact) + 1)]
        self._obstacles = [
            RigidObstacle(entry.obstacle, space.mesh, f"{key}.obstacle") if entry.obstacle else None
            for entry, key in zip(settings.contact, self._keys)
        ]
        self._forces = [_forces(obstacle, load_factors) for obstacle in self._obstacles]
        self._pairings, entries = _pairings(settings, space)
        self._corners = _corners(settings, self._pairings, len(space.points))
        self.entries = dict(zip(settings.contact_names, entries))

    def tied_nodes(self) -> list[Array]:
        """Those that each tie joins, on both its sides."""
        return [pairing.facing_nodes() for k, pairing in self._pairings.items() if self._settings[k].tied]

    def surfaces(self, constraints: Constraints, stage: str | None) -> tuple[Unknowns, list[Surface]]:
        """All of them, on a body with these constraints. An obstacle that does not act in the stage stays put."""
        corners = [node for k, sites in self._corners.items() for node in self._pairings[k].own.nodes[sites]]
        unknowns = Unknowns(constraints, self._forces, corners)
        surfaces, first = list[Surface](), constraints.size // self._space.components
        for number, (contact, key, obstacle) in enumerate(zip(self._settings, self._keys, self._obstacles)):
            if obstacle:
                if guide := unknowns.guides[number]:
                    unknowns.free[guide.dofs] = acts_in(contact.stages, stage)
                surfaces.append(ObstacleSurface(contact, key, unknowns, obstacle, guide))
            elif pairing := self._pairings.get(number):
                sites, shape = self._corners[number], (len(pairing.own.nodes), len(unknowns.points))
                springs = sparse.csr_array(
                    (np.ones(len(sites)), (sites, first + np.arange(len(sites)))), shape
                )
                surfaces.append(PairSurface(contact, key, unknowns, pairing, springs))
                first += len(sites)
        return unknowns, surfaces


def _pairings(settings: Settings, space: Space) -> tuple[dict[int, Pairing], list[Entry]]:
    """The pairs that repeat no other, by the numbers of their entries; and all entries."""
    pairings, entries, count = dict[int, Pairing](), list[Entry](), 0
    for number, contact in enumerate(settings.contact):
        if not contact.obstacle:
            alike = {p: k for k, p in pairings.items() if _laws(settings.contact[k]) == _laws(contact)}
            pairing = Pairing(contact, space, list(alike))
            if repeated := pairing.repeated:
                is_on_own = (find_rows(contact.on.facets(space.mesh), repeated.own.facets) >= 0).any()
                entries.append(Entry(entries[alike[repeated]].surface, not is_on_own))
                continue
            pairings[number] = pairing
        entries.append(Entry(count, number in pairings and pairings[number].is_reversed))
        count += 1
    return pairings, entries


def _corners(settings: Settings, pairings: dict[int, Pairing], node_count: int) -> dict[int, Array]:
    """For each pair, its sites with friction or a tie whose node is held at another site too."""
    resists = {k: settings.contact[k].tied or bool(settings.contact[k].friction) for k in pairings}
    if not any(resists.values()):
        return dict.fromkeys(pairings, np.zeros(0, dtype=int))
    held = {number: pairing.held_sites() for number, pairing in pairings.items()}
    nodes = {number: pairings[number].own.nodes[sites] for number, sites in held.items()}
    is_shared = np.bincount(np.concatenate(list(nodes.values())), minlength=node_count) > 1
    return {k: sites[is_shared[nodes[k]] & resists[k]] for k, sites in held.items()}


def _laws(value: Any) -> Any:
    """An entry's keys as they were written, without those that say where it acts."""
    if isinstance(value, Formula):
        return value.source
    if not is_dataclass(value):
        return value
    return [_laws(getattr(value, f.name)) for f in fields(value) if f.name not in ("name", "on", "against")]


def _forces(obstacle: RigidObstacle | None, load_factors: list[float]) -> Array | None:
    if obstacle is None or obstacle.settings.force is None:
        return None
    forces = np.array([obstacle.force(t) for t in load_factors])
    if not forces.any():
        raise InputError(
            f"{obstacle.key}.force is 0 in every load step, and so gives no direction to move in."
        )
    return forces

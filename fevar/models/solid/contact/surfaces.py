"""From the [[contact]] entries to their surfaces, and to the unknowns that their obstacles add."""

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.space import Space
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.obstacles import RigidObstacle
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.contact.surface import Surface
from fevar.models.solid.settings import Contact
from fevar.models.solid.unknowns import Unknowns


def surfaces_of(
    entries: tuple[Contact, ...], space: Space, free: Array, load_factors: list[float]
) -> tuple[Unknowns, list[Surface]]:
    keys = [f"contact.{number}" for number in range(1, len(entries) + 1)]
    obstacles = [
        RigidObstacle(e.obstacle, space.mesh, f"{key}.obstacle") if e.obstacle else None
        for e, key in zip(entries, keys)
    ]
    unknowns = Unknowns(space, free, [_forces(obstacle, load_factors) for obstacle in obstacles])
    return unknowns, [
        ObstacleSurface(entry, key, unknowns, obstacle, guide)
        if obstacle
        else PairSurface(entry, key, unknowns)
        for entry, key, obstacle, guide in zip(entries, keys, obstacles, unknowns.guides)
    ]


def _forces(obstacle: RigidObstacle | None, load_factors: list[float]) -> Array | None:
    if obstacle is None or obstacle.settings.force is None:
        return None
    forces = np.array([obstacle.force(t) for t in load_factors])
    if not forces.any():
        raise InputError(
            f"{obstacle.key}.force is 0 in every load step, and so gives no direction to move in."
        )
    return forces

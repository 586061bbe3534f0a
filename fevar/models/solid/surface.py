"""One [[contact]] entry: the nodes that face an obstacle, and their history."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.sample import Sample
from fevar.fem.space import Space
from fevar.models.solid import obstacles, tables
from fevar.models.solid.parameters import GEOMETRY
from fevar.models.solid.settings import Contact


@dataclass(frozen=True)
class Frame:
    """The obstacle's directions at the nodes, and the displacement along them.

    `movable` masks the nodes that the supports let move along the normal.
    """

    normals: Array
    tangents: Array
    movable: Array
    normal: Sample
    movable_normal: Sample
    tangential: Sample


@dataclass(frozen=True)
class SurfaceHistory:
    """For each node, the length of its slip, whether its adhesive has broken, and its greatest friction.

    The last `frame` is kept because the same operators let the solver keep its analysis.
    """

    travelled: Array
    broken: Array
    limit: Array
    frame: Frame | None = None


class Surface:
    """What does not change with the load. `key` names the entry in messages."""

    def __init__(self, settings: Contact, space: Space, free: Array, key: str) -> None:
        self.settings, self.space, self.key = settings, space, key
        self.nodes, self._trace = space.trace(settings.on.facets(space.mesh))
        self.weights = self._trace.weights
        self._free = free[space.unknowns(self.nodes).T]
        friction, adhesion = settings.friction, settings.adhesion
        self.is_coulomb = friction is not None and friction.coefficient is not None
        self.slip_table = (
            tables.Table(friction.slip, friction.traction or ()) if friction and friction.slip else None
        )
        self.adhesive = tables.Table(adhesion.opening, adhesion.traction) if adhesion else None

    @property
    def is_convex(self) -> bool:
        return all(table.is_monotone for table in (self.slip_table, self.adhesive) if table)

    def at_rest(self) -> SurfaceHistory:
        count = len(self.nodes)
        return SurfaceHistory(np.zeros(count), np.zeros(count, dtype=bool), np.zeros(count))

    def position(self, t: float) -> Array:
        """Of the obstacle."""
        return obstacles.position(self.settings.obstacle, self.space.mesh, t, f"{self.key}.obstacle")

    def distances(self, t: float, earlier: Frame | None) -> tuple[Array, Frame]:
        """Each node's distance from the obstacle, and the frame: the `earlier` one, if it still holds."""
        mesh = self.space.mesh
        points, spacings = self.space.points[self.nodes], self.weights ** (1 / (mesh.dimension - 1))
        key = f"{self.key}.obstacle"
        distances, normals = obstacles.distances(self.settings.obstacle, mesh, points, spacings, t, key)
        if earlier and np.array_equal(normals, earlier.normals):
            return distances, earlier
        tangents, normal = obstacles.tangents(normals), self._trace.dot(normals.T)
        movable = np.abs(normals * self._free).max(axis=1) > GEOMETRY.movable
        tangential = self._trace.mapped(tangents)
        return distances, Frame(normals, tangents, movable, normal, normal.restricted(movable), tangential)

"""One [[contact]] entry: the nodes that face an obstacle, and their history."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import direction
from fevar.energy.sample import Operator, Sample
from fevar.fem.positive_basis import PositiveBasis
from fevar.fem.quadratic import nodes_of
from fevar.fem.topology import find_rows
from fevar.models.solid import obstacles, tables
from fevar.models.solid.obstacles import RigidObstacle
from fevar.models.solid.parameters import GEOMETRY, VALIDITY
from fevar.models.solid.settings import Contact
from fevar.models.solid.unknowns import Guide, Unknowns


@dataclass(frozen=True)
class Frame:
    """The obstacle's directions at the nodes, and the displacement along them, relative to its guide.

    The samples are coefficients in the surface's basis. `movable` masks those that the supports let move along
    the normal.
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

    The obstacle has moved by `guided` along its guide, and by `moved` as its keys prescribe. `guided` began at
    `first_touch`.
    The last `frame` is kept because the same operators let the solver keep its analysis.
    """

    travelled: Array
    broken: Array
    limit: Array
    guided: Array
    moved: Array
    first_touch: Array
    frame: Frame | None = None


class Surface:
    """What does not change with the load. `key` names the entry in messages.

    `outer` are those of its facets that lie on the boundary, with their normals pointing out.
    """

    def __init__(
        self, settings: Contact, obstacle: RigidObstacle, guide: Guide | None, key: str, unknowns: Unknowns
    ) -> None:
        self.settings, self.obstacle, self.guide, self.key = settings, obstacle, guide, key
        self.unknowns, self.space, mesh = unknowns, unknowns.space, unknowns.space.mesh
        facets = settings.on.facets(mesh)
        self.outer = mesh.boundary[(rows := find_rows(facets, mesh.boundary))[rows >= 0]]
        self.basis = PositiveBasis(self.space, facets)
        self.nodes, self.weights = self.basis.nodes, self.basis.weights
        self.points, self.spacings = self.space.points[self.nodes], self.weights ** (1 / (mesh.dimension - 1))
        friction, adhesion = settings.friction, settings.adhesion
        self.is_coulomb = friction is not None and friction.coefficient is not None
        self.slip_table = (
            tables.Table(friction.slip, friction.traction or ()) if friction and friction.slip else None
        )
        self.adhesive = tables.Table(adhesion.opening, adhesion.traction) if adhesion else None

    @property
    def is_convex(self) -> bool:
        return all(table.is_monotone for table in (self.slip_table, self.adhesive) if table)

    def at_rest(self, load_factors: list[float]) -> SurfaceHistory:
        """An obstacle that a force drives begins where it first touches."""
        count, still = len(self.nodes), np.zeros(self.space.components)
        guided = self.obstacle.approach(self.points, self.spacings, load_factors) if self.guide else still
        return SurfaceHistory(
            np.zeros(count), np.zeros(count, dtype=bool), np.zeros(count), guided, still, guided
        )

    def distances(self, t: float, guided: Array, earlier: Frame | None) -> tuple[Array, Frame]:
        """The coefficients of the distance from the obstacle, and the frame: the `earlier` one, if it still holds."""
        at_nodes, normals = self.obstacle.distances(self.points - guided, self.spacings, t)
        if self.settings.obstacle.distance is not None:
            self._leave_by_the_front(at_nodes, normals, self.points - guided, t)
        distances = self.basis.coefficients(at_nodes)
        if earlier and np.array_equal(normals, earlier.normals):
            return distances, earlier
        tangents, around = obstacles.tangents(normals), normals[self.basis.stencil]
        normal = self._sample(around[None])
        # Each node gives its slip in its own tangent plane.
        own = tangents.swapaxes(1, 2)[:, None]
        is_other = self.basis.stencil != np.arange(len(normals))
        tangential = self._sample(own - ((own * around).sum(axis=3) * is_other)[..., None] * around)
        operator = normal.operator
        movable = (
            np.abs(operator.entries[0] * self.unknowns.free[operator.dofs]).max(axis=0) > GEOMETRY.movable
        )
        return distances, Frame(normals, tangents, movable, normal, normal.restricted(movable), tangential)

    def facing(self, normals: Array) -> Array:
        """At each node, the greatest cosine between a facet's normal and the way to the obstacle; 1 if inside."""
        rows, outward = self._outer_nodes
        cosines = np.full(len(self.nodes), -np.inf)
        np.maximum.at(cosines, rows, -np.einsum("fnd,fd->fn", normals[rows], outward))
        return np.where(np.isfinite(cosines), cosines, 1.0)

    @cached_property
    def _outer_nodes(self) -> tuple[Array, Array]:
        """The places among `nodes` of each outer facet's nodes, and its unit normal."""
        mesh = self.space.mesh
        outward = mesh.facet_normals(self.outer) / mesh.facet_measures(self.outer)[:, None]
        return np.searchsorted(self.nodes, nodes_of(mesh, self.outer)), outward

    def _leave_by_the_front(self, distances: Array, normals: Array, points: Array, t: float) -> None:
        """Correct the nodes under a punch that are nearer to its side than to its face, which is where they touch."""
        is_inside = distances <= GEOMETRY.coordinates * self.space.diameter
        if not len(chosen := np.flatnonzero(is_inside & (self.facing(normals) < VALIDITY.sideways))):
            return
        (rows, outward), inward = self._outer_nodes, np.zeros_like(points)
        np.add.at(inward, rows, -outward[:, None])
        ways = direction(inward[chosen].T).T * GEOMETRY.exit_reach * abs(distances.min())
        exits, is_found = self.obstacle.exits(points[chosen], ways, t)
        chosen, exits = chosen[is_found], exits[is_found]
        beyond, normals[chosen] = self.obstacle.distances(exits, self.spacings[chosen], t)
        distances[chosen] = beyond + ((points[chosen] - exits) * normals[chosen]).sum(axis=1)

    def _sample(self, directions: Array) -> Sample:
        """The displacement along `directions`, which have the shape (components, stencil, nodes, dimension)."""
        basis, count = self.basis, len(self.nodes)
        by_node = (directions * basis.factors[:, :, None]).swapaxes(2, 3)
        dofs = self.space.unknowns(self.nodes)[:, basis.stencil].swapaxes(0, 1).reshape(-1, count)
        entries = by_node.reshape(len(by_node), -1, count)
        if self.guide:
            dofs = np.vstack([dofs, np.repeat(self.guide.dofs[:, None], count, axis=1)])
            entries = np.hstack([entries, -np.einsum("ckdi,gd->cgi", by_node, self.guide.directions)])
        used, points = entries.any(axis=(0, 2)), self.points
        operator = Operator(dofs[used], entries[:, used], self.unknowns.size)
        return Sample(operator, np.zeros((1, 1)), self.weights, lambda: points.T)

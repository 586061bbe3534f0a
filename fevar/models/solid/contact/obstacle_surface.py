"""A surface against a rigid obstacle."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, dots, unit
from fevar.energy.pointwise import direction
from fevar.fem.mesh import normals_of
from fevar.fem.quadratic import nodes_of
from fevar.fem.topology import find_rows
from fevar.models.solid.contact.curvature import sliding_stiffness
from fevar.models.solid.contact.obstacles import RigidObstacle
from fevar.models.solid.contact.surface import Frame, Placement, Surface, Sweep
from fevar.models.solid.contact.tunnelling import Path, passed_through
from fevar.models.solid.parameters import GEOMETRY, VALIDITY
from fevar.models.solid.settings import Contact
from fevar.models.solid.unknowns import Guide, Unknowns
from fevar.newton.nonlinear.interface import Tangent


class ObstacleSurface(Surface):
    """`outer` are those of its facets that lie on the boundary, with their normals pointing out."""

    def __init__(
        self, settings: Contact, key: str, unknowns: Unknowns, obstacle: RigidObstacle, guide: Guide | None
    ) -> None:
        mesh = unknowns.space.mesh
        facets = settings.on.facets(mesh)
        nodes, sites = np.unique(nodes_of(mesh, facets), return_inverse=True)
        super().__init__(settings, key, unknowns, facets, sites.reshape(len(facets), -1), nodes)
        self.outer = mesh.boundary[(rows := find_rows(facets, mesh.boundary))[rows >= 0]]
        self._mixings = self.basis.mixing, self.basis.unmixing
        self.obstacle, self.guide, self.other, self.moves = obstacle, guide, obstacle.key, obstacle.moves
        self._translated: tuple[object, Array | None] = None, None

    def placement(self, t: float, guided: Array, displacement: Array | None) -> Placement:
        shifts = np.zeros_like(self.points) if displacement is None else displacement[self.nodes]
        points = self.points + shifts - guided
        distances, normals = self.obstacle.distances(points, self.spacings, t)
        if self.obstacle.settings.distance is not None:
            self._leave_by_the_front(distances, normals, points, t, displacement)
        distances, every = distances - (normals * shifts).sum(axis=1), np.ones(len(points), dtype=bool)
        return Placement(
            distances, normals, self._relative, self.points, self.basis.weights, every, every, *self._mixings
        )

    def placement_after(self, sweep: Sweep, guided: Array) -> Placement:
        placement, shifts = (
            self.placement(sweep.t, guided, sweep.displacement),
            sweep.displacement[self.nodes],
        )
        if self.obstacle.settings.normal is not None:  # a half-space has no far side
            return placement
        start, end = (
            self.points + moved[self.nodes] - guided for moved in (sweep.earlier, sweep.displacement)
        )
        path = Path(start, end, self.spacings, sweep.t_before, sweep.t)
        sites, gaps, normals = passed_through(self.obstacle, path, placement.normals)
        placement.distances[sites], placement.normals[sites] = gaps - dots(normals, shifts[sites]), normals
        return placement

    def carried(self, placement: Placement, sweep: Sweep, guided: Array) -> Array:
        translation = self.translation(guided, sweep.t_before, sweep.t)
        points = self.points + sweep.earlier[self.nodes] - guided
        return self.obstacle.swing(points, sweep.t_before, sweep.t) + (
            0.0 if translation is None else translation
        )

    def curvature(self, frame: Frame, forces: Array, points: Array, t: float) -> Tangent:
        if self.obstacle.settings.normal is not None:
            return Tangent([], [])
        pressing = frame.placement.mixing.T @ dots(forces, frame.normals)
        bending = self.obstacle.bending(points[self.nodes], self.spacings, frame.tangents, t)
        slips = [self.along(frame.placement, way.T) for way in frame.tangents]
        return Tangent([sliding_stiffness(slips, pressing * bending)], [])

    @property
    def has_fixed_rows(self) -> bool:
        friction = self.settings.friction
        return self.obstacle.settings.normal is not None and (friction is None or self.is_coulomb)

    def translation(self, guided: Array, start: float, end: float) -> Array | None:
        """A formula's takes a search, so the last is kept."""
        if self._translated[0] != (key := (start, end, guided.tobytes())):
            self._translated = key, self.obstacle.translation(self.points - guided, self.spacings, start, end)
        return self._translated[1]

    def first_touch(self, load_factors: list[float]) -> Array:
        if self.guide is None:
            return super().first_touch(load_factors)
        return self.obstacle.approach(self.points, self.spacings, load_factors)

    def facing(self, normals: Array, displacement: Array | None) -> Array:
        """At each node, the greatest cosine between a facet's normal and the way to the obstacle; 1 if inside."""
        rows, outward = self._outer_rows, self._outward(displacement)
        cosines = np.full(len(self.nodes), -np.inf)
        np.maximum.at(cosines, rows, -np.einsum("fnd,fd->fn", normals[rows], outward))
        return np.where(np.isfinite(cosines), cosines, 1.0)

    @cached_property
    def _relative(self) -> list[Sparse]:
        travel = np.zeros((self.space.components, self.unknowns.size))
        if self.guide:
            travel[:, self.guide.dofs] = self.guide.directions.T
        everywhere = sparse.csr_array(np.ones((len(self.nodes), 1)))
        own = sparse.eye_array(self.unknowns.size, format="csr")
        return [
            own[dofs] - everywhere @ sparse.csr_array(row[None])
            for dofs, row in zip(self.space.unknowns(self.nodes), travel)
        ]

    @cached_property
    def _outer_rows(self) -> Array:
        """The places among `nodes` of each outer facet's nodes."""
        return np.searchsorted(self.nodes, nodes_of(self.space.mesh, self.outer))

    def _outward(self, displacement: Array | None) -> Array:
        """The unit normal of each outer facet. It turns with the body only at large deformation."""
        moved = displacement if self.is_large and displacement is not None else 0.0
        return unit(normals_of(self.space.points + moved, self.outer))

    def _leave_by_the_front(
        self, distances: Array, normals: Array, points: Array, t: float, displacement: Array | None
    ) -> None:
        """Correct the nodes under a punch that are nearer to its side than to its face, which is where they touch."""
        is_inside = distances <= GEOMETRY.rounding * self.space.diameter
        if not len(
            chosen := np.flatnonzero(is_inside & (self.facing(normals, displacement) < VALIDITY.sideways))
        ):
            return
        inward = np.zeros_like(points)
        np.add.at(inward, self._outer_rows, -self._outward(displacement)[:, None])
        ways = direction(inward[chosen].T).T * GEOMETRY.exit_reach * abs(distances.min())
        exits, is_found = self.obstacle.exits(points[chosen], ways, t)
        chosen, exits = chosen[is_found], exits[is_found]
        beyond, normals[chosen] = self.obstacle.distances(exits, self.spacings[chosen], t)
        distances[chosen] = beyond + ((points[chosen] - exits) * normals[chosen]).sum(axis=1)

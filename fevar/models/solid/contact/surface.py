"""One [[contact]] entry: the sites at which its laws hold, their gaps and slips, and their history.

Against an obstacle, the sites are the nodes of `on`. In a pair, a node has a site for each face that meets in it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse, dots
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.fem.deformed_facets import DeformedFacets
from fevar.fem.positive_basis import PositiveBasis
from fevar.fem.quadratic import LINEAR_PARTS, local_edges
from fevar.fem.topology import neighbours
from fevar.models.solid.contact import tables
from fevar.models.solid.parameters import GEOMETRY
from fevar.models.solid.settings import Contact
from fevar.models.solid.unknowns import Guide, Unknowns
from fevar.newton.nonlinear.interface import Tangent


@dataclass(frozen=True, eq=False)
class Placement:
    """What each site faces: its gap is ``distances + normals·relative·x``.

    Attributes
    ----------
    relative
        For each axis, the matrix from all unknowns to the site's displacement, less that of the other side.
    points
        Where the sites lie at rest. One that is partly covered lies within its covered part.
    weights
        Each site's share of the boundary, as far as it faces anything.
    is_faced, is_whole
        Whether it faces anything, and whether all of its share does.
    mixing, unmixing
        From values at the sites to the coefficients for which the laws hold, and back.
    """

    distances: Array
    normals: Array
    relative: list[Sparse]
    points: Array
    weights: Array
    is_faced: Array
    is_whole: Array
    mixing: Sparse
    unmixing: Sparse


@dataclass(frozen=True)
class Frame:
    """The directions at the sites, and the displacement along them, relative to the other side.

    The samples are coefficients in the surface's basis. `movable` masks those that the supports let move along
    the normal. A tie's rows along tangents in which nothing can move are in `held`, and are empty in `tangential`.
    """

    placement: Placement
    tangents: Array
    movable: Array
    normal: Sample
    movable_normal: Sample
    tangential: Sample
    held: Sample | None

    @property
    def normals(self) -> Array:
        return self.placement.normals

    @property
    def weights(self) -> Array:
        return self.placement.weights

    def at(self, placement: Placement) -> "Frame":
        """With the weights of another placement that has the same rows."""
        weights = placement.weights
        normal, tangential = (replace(sample, weights=weights) for sample in (self.normal, self.tangential))
        movable_normal = replace(self.movable_normal, weights=weights[self.movable])
        return replace(
            self, placement=placement, normal=normal, movable_normal=movable_normal, tangential=tangential
        )

    def components(self, vectors: Array) -> tuple[Array, Array]:
        """The normal and the tangential sample, if the sites moved by these relative to the other side."""
        mixing, opening = self.placement.mixing, dots(vectors, self.normals)
        slips = mixing @ (vectors - opening[:, None] * self.normals)
        return mixing @ opening, np.einsum("adi,id->ai", self.tangents, slips)


class Sweep(NamedTuple):
    """A load step at large deformation: the body's nodes move from `earlier` displacements to others, as t does."""

    t_before: float
    t: float
    earlier: Array
    displacement: Array


@dataclass(frozen=True)
class SurfaceHistory:
    """For each site: the length of its slip, and of that while it was closed; whether its adhesive has broken; its
    greatest friction; and the gap that is `adjusted` away, of which what is `kept` stays after the stage.

    An obstacle has moved by `guided` along its guide, which began at `first_touch`, and by `moved` as its keys
    prescribe. The last `frame` is kept because the same operators let the solver keep its analysis.
    """

    travelled: Array
    rubbed: Array
    broken: Array
    limit: Array
    adjusted: Array
    kept: Array
    guided: Array
    moved: Array
    first_touch: Array
    frame: Frame | None = None


class Surface(ABC):
    """What does not change with the load. `key` names the entry in messages, and `other` what it touches.

    The sites lie on the `facets`. `local_sites` has those of each facet, and `nodes` the node of each site.
    """

    other: str
    other_nodes: Array = np.zeros(0, dtype=int)  # those of the mesh that it may touch
    guide: Guide | None = None
    springs: Sparse | None = None  # from the nodes of the unknowns to the elastic slip of the sites
    moves = False  # whether it faces an obstacle that does

    def __init__(
        self, settings: Contact, key: str, unknowns: Unknowns, facets: Array, local_sites: Array, nodes: Array
    ) -> None:
        self.settings, self.key, self.unknowns, self.space = settings, key, unknowns, unknowns.space
        self.facets, self.local_sites, self.nodes = facets, local_sites, nodes
        self.basis = PositiveBasis(self.space, facets, is_cut=settings.obstacle is None)
        self.points = self.space.points[nodes]
        shares = self.space.plane_facets(facets).nodal_weights()[np.searchsorted(self.basis.nodes, nodes)]
        self.spacings = shares ** (1 / (self.space.mesh.dimension - 1))
        friction, adhesion = settings.friction, settings.adhesion
        self.is_coulomb = friction is not None and friction.coefficient is not None
        self.is_tied, self.is_large = settings.tied, self.space.field.is_large
        self.slides_far = settings.sliding == "large" or (self.is_large and not self.is_tied)
        self.slip_table = (
            tables.Table(friction.slip, friction.traction or ()) if friction and friction.slip else None
        )
        self.adhesive = tables.Table(adhesion.opening, adhesion.traction) if adhesion else None

    @abstractmethod
    def placement(self, t: float, guided: Array, displacement: Array | None) -> Placement:
        """Linearised about this displacement of the body, or about none."""

    @abstractmethod
    def placement_after(self, sweep: Sweep, guided: Array) -> Placement:
        """At large deformation. What has passed through the other side on the way is still behind it."""

    @abstractmethod
    def carried(self, placement: Placement, sweep: Sweep, guided: Array) -> Array:
        """The relative motion of each site in a sweep that is no slip, since the other side only turns or moves it."""

    @abstractmethod
    def curvature(self, frame: Frame, forces: Array, points: Array, t: float) -> Tangent:
        """The stiffness of these forces on the sites as they turn and shift. The mesh's nodes lie at the `points`."""

    @property
    def has_fixed_rows(self) -> bool:
        """Whether its laws are the same wherever they are linearised."""
        return False

    def at_sites(self, placement: Placement, values: Array) -> Array:
        """From those at the mesh's nodes."""
        return values[self.nodes]

    @cached_property
    def links(self) -> Sparse:
        """Between each site and those next to it."""
        first, second = self._linear_parts()[:, local_edges(self.facets.shape[1])].reshape(-1, 2).T
        links = sparse.csr_array((np.ones(len(first)), (first, second)), (len(self.nodes),) * 2)
        return links + links.T

    @cached_property
    def is_on_free_rim(self) -> Array:
        """A mask of the sites on the rim of their face that no support holds, as one on a mirror plane is held."""
        parts, is_on = self._linear_parts(), np.zeros(len(self.nodes), dtype=bool)
        is_rim = neighbours(parts) < 0
        is_on[parts[is_rim.sum(axis=1, keepdims=True) > is_rim]] = True
        return is_on & self.unknowns.by_node(self.unknowns.free)[self.nodes].all(axis=1)

    def _linear_parts(self) -> Array:
        """The sites of each facet, or at order 2 of each of its halves or quarters."""
        sites, corners = self.local_sites, self.facets.shape[1]
        return sites if sites.shape[1] == corners else sites[:, LINEAR_PARTS[corners]].reshape(-1, corners)

    def area_ratios(self, displacement: Array) -> Array:
        """Each site's share of the deformed boundary, over that at rest."""
        return self._areas(displacement) / self._areas_at_rest

    def _areas(self, displacement: Array | float) -> Array:
        integrals = self._deformed.positive_integrals(self.space.points + displacement)
        return np.maximum(np.bincount(self.local_sites.ravel(), integrals.ravel()), TINY)

    @cached_property
    def _areas_at_rest(self) -> Array:
        return self._areas(0.0)

    @cached_property
    def _deformed(self) -> DeformedFacets:
        return DeformedFacets(self.space, self.facets)

    def along(self, placement: Placement, directions: Array) -> Sparse:
        """From the unknowns to each site's relative motion along its direction."""
        rows = sum(
            sparse.diags_array(part) @ matrix for part, matrix in zip(directions.T, placement.relative)
        )
        return self.unknowns.composed(rows)

    def translation(self, guided: Array, start: float, end: float) -> Array | None:
        """Of an obstacle between two load factors, as its keys prescribe; None if it moves in another way."""
        return np.zeros(self.space.components)

    def first_touch(self, load_factors: list[float]) -> Array:
        """The travel along its guide with which an obstacle begins."""
        return np.zeros(self.space.components)

    @property
    def is_convex(self) -> bool:
        return all(table.is_monotone for table in (self.slip_table, self.adhesive) if table)

    def at_rest(self, load_factors: list[float]) -> SurfaceHistory:
        guided, zeros = self.first_touch(load_factors), np.zeros(len(self.nodes))
        adjusted = self._adjusted(guided)
        return SurfaceHistory(zeros, zeros, zeros > 0, zeros, adjusted, adjusted, guided, 0 * guided, guided)

    def _adjusted(self, guided: Array) -> Array:
        """The gaps at rest that do not count."""
        if not self.settings.adjust:
            return np.zeros(len(self.nodes))
        placement = self.placement(0.0, guided, None)
        gaps = placement.mixing @ placement.distances
        return np.where(placement.is_faced & (np.abs(gaps) <= self.settings.adjust), gaps, 0)

    def interference(self, t: float, points: Array) -> Array:
        formula = self.settings.interference
        return np.zeros(len(points)) + (formula(self.space.mesh.to_space(points), t) if formula else 0.0)

    def frame(self, placement: Placement, earlier: Frame | None) -> Frame:
        """The `earlier` one, if it still holds."""
        normals, relative, diagonal = placement.normals, placement.relative, sparse.diags_array
        if earlier and relative is earlier.placement.relative and np.array_equal(normals, earlier.normals):
            return earlier
        opening = sum(diagonal(n) @ along for n, along in zip(normals.T, relative))
        mixing, directions, weights = (
            placement.mixing,
            self.unknowns.tangents(self.nodes, normals),
            placement.weights,
        )
        # Each site gives its slip in its own tangent plane.
        slips = [mixing @ (along - diagonal(n) @ opening) for n, along in zip(normals.T, relative)]
        if self.springs is not None:
            slips = [
                slip - sparse.kron(self.springs, axis[None]) for slip, axis in zip(slips, np.eye(len(slips)))
            ]
        normal = self._sample([mixing @ opening], weights)
        tangential = self._sample(
            [sum(diagonal(t) @ slip for t, slip in zip(way, slips)) for way in directions], weights
        )
        movable, held = self._can_move(normal)[0], None
        if self.is_tied:
            operator, is_free = tangential.operator, self._can_move(tangential)[:, None]
            tangential, held = (
                replace(tangential, operator=replace(operator, entries=operator.entries * rows))
                for rows in (is_free, ~is_free)
            )
        return Frame(placement, directions, movable, normal, normal.restricted(movable), tangential, held)

    def _can_move(self, sample: Sample) -> Array:
        """For each component and site."""
        operator = sample.operator
        return np.abs(operator.entries * self.unknowns.free[operator.dofs]).max(axis=1) > GEOMETRY.movable

    def _sample(self, matrices: list[Sparse], weights: Array) -> Sample:
        matrices = list(map(self.unknowns.composed, matrices))
        for matrix in matrices:
            matrix.data[np.abs(matrix.data) < GEOMETRY.rounding] = 0
        points = self.points
        return Sample(Operator.of_matrices(matrices), np.zeros((1, 1)), weights, lambda: points.T)

"""One [[contact]] entry: the nodes of `on`, their gaps and slips, and their history."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.fem.mesh import tangents
from fevar.fem.positive_basis import PositiveBasis
from fevar.fem.topology import find_rows
from fevar.models.solid.contact import tables
from fevar.models.solid.parameters import GEOMETRY
from fevar.models.solid.settings import Contact
from fevar.models.solid.unknowns import Guide, Unknowns


@dataclass(frozen=True, eq=False)
class Placement:
    """What each node faces: its gap is ``distances + normals·(u − carried)``.

    Attributes
    ----------
    carried
        For each axis, the matrix from all unknowns to the displacement of the other side.
    cover
        The share of the node's part of the boundary that faces anything.
    """

    distances: Array
    normals: Array
    carried: list[Sparse]
    cover: Array


@dataclass(frozen=True)
class Frame:
    """The directions at the nodes, and the displacement along them, relative to the other side.

    The samples are coefficients in the surface's basis. `movable` masks those that the supports let move along
    the normal.
    """

    placement: Placement
    tangents: Array
    movable: Array
    normal: Sample
    movable_normal: Sample
    tangential: Sample

    @property
    def normals(self) -> Array:
        return self.placement.normals

    @property
    def weights(self) -> Array:
        """Each node's share of the boundary, as far as it faces anything."""
        return self.normal.weights


@dataclass(frozen=True)
class SurfaceHistory:
    """For each node, the length of its slip, whether its adhesive has broken, and its greatest friction.

    An obstacle has moved by `guided` along its guide, which began at `first_touch`, and by `moved` as its keys
    prescribe. The last `frame` is kept because the same operators let the solver keep its analysis.
    """

    travelled: Array
    broken: Array
    limit: Array
    guided: Array
    moved: Array
    first_touch: Array
    frame: Frame | None = None


class Surface(ABC):
    """What does not change with the load. `key` names the entry in messages, and `other` what it touches.

    `outer` are those of its facets that lie on the boundary, with their normals pointing out.
    """

    other: str
    guide: Guide | None = None
    moves = False  # whether it faces an obstacle that does

    def __init__(self, settings: Contact, key: str, unknowns: Unknowns) -> None:
        self.settings, self.key, self.unknowns, self.space = settings, key, unknowns, unknowns.space
        mesh = self.space.mesh
        facets = settings.on.facets(mesh)
        self.outer = mesh.boundary[(rows := find_rows(facets, mesh.boundary))[rows >= 0]]
        self.basis = PositiveBasis(self.space, facets, is_cut=settings.obstacle is None)
        self.nodes = self.basis.nodes
        self.points = self.space.points[self.nodes]
        self.spacings = self.space.plane_facets(facets).nodal_weights() ** (1 / (mesh.dimension - 1))
        friction, adhesion = settings.friction, settings.adhesion
        self.is_coulomb = friction is not None and friction.coefficient is not None
        self.is_tied, self.slides_far = settings.tied, settings.sliding == "large"
        self.slip_table = (
            tables.Table(friction.slip, friction.traction or ()) if friction and friction.slip else None
        )
        self.adhesive = tables.Table(adhesion.opening, adhesion.traction) if adhesion else None

    @abstractmethod
    def placement(self, t: float, guided: Array, displacement: Array | None) -> Placement:
        """Linearised about this displacement of the body, or about none."""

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
        count, guided = len(self.nodes), self.first_touch(load_factors)
        return SurfaceHistory(
            np.zeros(count), np.zeros(count, dtype=bool), np.zeros(count), guided, 0 * guided, guided
        )

    def interference(self, t: float) -> Array | float:
        formula = self.settings.interference
        return formula(self.space.places[self.nodes], t) if formula else 0.0

    def frame(self, placement: Placement, earlier: Frame | None) -> Frame:
        """The `earlier` one, if it still holds."""
        normals, diagonal = placement.normals, sparse.diags_array
        if (
            earlier
            and placement.carried is earlier.placement.carried
            and np.array_equal(normals, earlier.normals)
        ):
            return earlier
        own = sparse.eye_array(self.unknowns.size, format="csr")
        is_faced = diagonal(1.0 * (placement.cover > 0))
        relative = [
            is_faced @ own[dofs] - other
            for dofs, other in zip(self.space.unknowns(self.nodes), placement.carried)
        ]
        opening = sum(diagonal(n) @ along for n, along in zip(normals.T, relative))
        mixing, directions = is_faced @ self.basis.mixing, tangents(normals)
        # Each node gives its slip in its own tangent plane.
        slips = [mixing @ (along - diagonal(n) @ opening) for n, along in zip(normals.T, relative)]
        weights = self.basis.weights * np.where(placement.cover > 0, placement.cover, 1)
        normal = self._sample([mixing @ opening], weights)
        tangential = self._sample(
            [sum(diagonal(t) @ slip for t, slip in zip(way, slips)) for way in directions], weights
        )
        operator = normal.operator
        movable = (
            np.abs(operator.entries[0] * self.unknowns.free[operator.dofs]).max(axis=0) > GEOMETRY.movable
        )
        return Frame(placement, directions, movable, normal, normal.restricted(movable), tangential)

    def _sample(self, matrices: list[Sparse], weights: Array) -> Sample:
        for matrix in matrices:
            matrix.data[np.abs(matrix.data) < GEOMETRY.rounding] = 0
        points = self.points
        return Sample(Operator.of_matrices(matrices), np.zeros((1, 1)), weights, lambda: points.T)

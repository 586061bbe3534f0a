"""A mesh with the weights as they are sampled on it: the problem for which the bounds are guaranteed."""

import copy
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.bounds.parameters import SAMPLING
from fevar.bounds.weights import Weights
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.quadrature import positive_rule
from fevar.fem.space import Space
from fevar.fem.topology import pieces_of_cells

ROUNDING = 1e-13  # a thousand times the error of one operation


class Domain:
    """f is constant in each cell, as the divergence of a linear field is. g is linear there, and may jump.

    Attributes
    ----------
    nodes, slopes
        Each cell's nodes, and the gradients of its shape functions, with the cells along the last axis.
    density
        The mean of f in each cell.
    tension
        g at the corners of each cell.
    wall_factors, wall_tension
        β for each boundary facet, and β·g·φ(n) at its corners.
    """

    def __init__(self, space: Space, weights: Weights) -> None:
        mesh, gradient = space.mesh, space.gradient.operator
        self.mesh, self.weights, self.anisotropy = mesh, weights, weights.anisotropy
        self.dimension, self.volumes = mesh.dimension, mesh.volumes
        self.nodes, self.slopes = gradient.dofs, gradient.entries
        self.density = self.mean_density(SAMPLING.degree)
        if not self.density.any():
            raise InputError(f"{weights.volume.key} is 0 in every cell of the mesh, so no set has a measure.")
        self.tension = self._corner_tension()

        self.wall_nodes = np.ascontiguousarray(mesh.boundary.T)
        normals = mesh.facet_normals(mesh.boundary).T
        self.wall_areas = np.linalg.norm(normals, axis=0)
        self.wall_normals = normals / self.wall_areas
        self.wall_factors = weights.wall_factors(mesh)
        self.wall_tension = self._wall_tension()

    def softened(self, softness: float) -> "Domain":
        """A stand-in for a descent: the kinks of φ are rounded, and a jump of g is a ramp on its higher side."""
        twin = copy.copy(self)
        twin.anisotropy = self.anisotropy.softened(softness)
        if self.weights.perimeter.varies_in_space:
            twin.tension, twin.may_kink = self.least_tension[self.nodes], self.may_kink
        twin.wall_tension = twin._wall_tension()
        return twin

    @cached_property
    def least_tension(self) -> Array:
        """At each node, of all its cells."""
        least = np.full(len(self.mesh.points), np.inf)
        np.minimum.at(least, self.nodes, self.tension)
        return least

    @cached_property
    def corners(self) -> Array:
        """With shape (dimension, corners, cells)."""
        return self.mesh.points.T[:, self.nodes]

    @cached_property
    def sizes(self) -> Array:
        """A length for each cell."""
        return self.volumes ** (1 / self.dimension)

    @cached_property
    def rounding(self) -> float:
        """A generous bound on the relative rounding error of a cell's measure or of its shape functions' slopes.

        Both come from a determinant of coordinate differences, whose condition is the cell's flatness: the
        product of its edges over its measure, which the cell's greatest slope to the power d bounds too.
        """
        slopes = np.abs(self.slopes).max(axis=(0, 1))
        flatness = float((slopes**self.dimension * self.volumes).max()) ** (self.dimension - 1)
        return ROUNDING * (1 + flatness)

    @cached_property
    def may_kink(self) -> Array:
        """A mask of the nodes on the boundary, and of those at which a weight jumps."""
        mask = np.zeros(len(self.mesh.points), dtype=bool)
        mask[self.wall_nodes] = True
        if self.weights.vary_in_space:
            for values, factor in zip((self.density, self.tension), SAMPLING.jumps):
                greatest = np.zeros(len(mask))
                np.maximum.at(greatest, self.nodes, np.broadcast_to(values, self.nodes.shape))
                mask[self.nodes[factor * values < greatest[self.nodes]]] = True
        return mask

    def at_walls(self, at_corners: Array) -> Array:
        """From values at the corners of the cells to those at the corners of the boundary facets."""
        return at_corners[..., self._wall_corners, self.mesh.boundary_cells]

    def gradients(self, phi: Array, cells: Array) -> Array:
        return np.einsum("cli,li->ci", self.slopes[:, :, cells], phi[self.nodes[:, cells]])

    def shapes_at(self, points: Array, cells: Array) -> Array:
        """The barycentric coordinates of one point in each of these cells, with shape (corners, points)."""
        arms = (points - self.mesh.points[self.nodes[0, cells]]).T
        return np.einsum("cli,ci->li", self.slopes[:, :, cells], arms) + np.eye(self.dimension + 1, 1)

    def mean_density(self, degree: int) -> Array:
        """By a quadrature rule of this degree."""
        if not self.weights.volume.varies_in_space:
            return np.full(len(self.volumes), self.weights.volume_at(self.mesh, self.mesh.points[0]))
        shapes, shares = self.rule(degree)
        values = (self.weights.volume_at(self.mesh, self.points_at(place)) for place in shapes)
        return np.asarray(sum(share * value for share, value in zip(shares, values)))

    def rule(self, degree: int) -> tuple[Array, Array]:
        """The barycentric coordinates of each point of a quadrature rule, and its share of a cell."""
        places, weights = positive_rule(self.dimension, degree)
        return np.vstack([1 - places.sum(axis=0), places]).T, weights / weights.sum()

    def points_at(self, shapes: Array) -> Array:
        """The point with these barycentric coordinates in each cell."""
        return np.einsum("l,cli->ic", shapes, self.corners)

    @cached_property
    def free_cells(self) -> Array:
        """A mask of the cells of a piece that has no perimeter. Pieces that only touch at a node are apart."""
        if self.wall_factors.all():
            return np.zeros(len(self.volumes), dtype=bool)
        piece = pieces_of_cells(self.mesh.cells)
        has_wall = np.bincount(piece[self.mesh.boundary_cells], self.wall_factors) > 0
        free = np.flatnonzero(~has_wall)
        if len(empty := free[np.bincount(piece, self.density)[free] == 0]):
            place = describe_point(
                self.mesh.to_space(self.corners[:, :, np.argmax(piece == empty[0])].mean(axis=1))
            )
            raise InputError(
                f"The part of the mesh at {place} has only free walls, and {self.weights.volume.key} is 0 all over it. "
                "Its ratio is 0/0: give it a wall or a weight."
            )
        return np.isin(piece, free[:1])

    def _wall_tension(self) -> Array:
        return self.wall_factors * self.anisotropy(self.wall_normals) * self.at_walls(self.tension)

    def _corner_tension(self) -> Array:
        """It is sampled inside, where a jump between cells is on one side, and carried on to the corners."""
        if not self.weights.perimeter.varies_in_space:
            return np.broadcast_to(
                self.weights.perimeter_at(self.mesh, self.mesh.points[0]), self.nodes.shape
            )
        inside = self.weights.perimeter_at(self.mesh, near_corners(self.mesh.points, self.nodes))
        at_corners = (inside - SAMPLING.inset * inside.mean(axis=0)) / (1 - SAMPLING.inset)
        return np.maximum(at_corners, inside.min(axis=0) * SAMPLING.least_tension)

    @cached_property
    def _wall_corners(self) -> Array:
        return (self.wall_nodes[:, None] == self.nodes[:, self.mesh.boundary_cells]).argmax(axis=1)


def near_corners(points: Array, nodes: Array, inset: float = SAMPLING.inset) -> Array:
    """A point just inside each corner of each simplex, with shape (corners, simplices, dimension)."""
    corners = points[nodes]
    return corners + inset * (corners.mean(axis=0) - corners)

"""A mesh of triangles or tetrahedra with named groups."""

import copy
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fevar.arrays import Array, distinct, grouped
from fevar.fem.bends import Bends
from fevar.fem.topology import edge_keys, faces_of, pieces, row_keys

_TENSOR_ORDER = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]  # ParaView's: XX, YY, ZZ, XY, YZ, XZ


@dataclass(frozen=True, eq=False)
class Mesh:
    """A conforming mesh of simplices in d = 2 or 3 dimensions, in which every node is used.

    Attributes
    ----------
    points : (nodes, d) array
        Coordinates along `axes`. For a mesh in a plane z = const these are the user's x and y.
    cells : (cells, d + 1) array
        Node numbers, positively oriented.
    boundaries : dict
        Name → (facets, d) node numbers. Interior facets may belong to a group too.
    regions : dict
        Name → cell numbers.
    node_groups : dict
        Name → (edges, 2) node numbers; a point stands twice in its row. These are the groups of points and edges, and
        the node sets that their facets do not cover.
    boundary_numbers, region_numbers, node_group_numbers : dict
        The number that the file gave a group → its name.
    origin, axes : (3,) and (d, 3) arrays
        The user's coordinates are ``origin + points @ axes``. The axes are orthonormal.
    notes, warnings : tuple of str
        What was done to the user's mesh, and what the user should check, as sentences.
    order, bends
        A mesh of order 2 has a node on each edge too, and may have curved edges. Measures and normals
        here are those of the straight cells.
    curves
        For a mesh of order 1, the curved edges of its file. Its cells are straight, and only new nodes follow these.
    ancestry
        For a refined mesh, the mesh that the user gave, and the cell of that in which each cell lies.
    parent
        The mesh whose edges were all halved to give this one.
    is_axisymmetric
        Whether it stands for the body that it sweeps round its second axis.
    cracks
        For those of the `warnings` that say that the boundary touches itself, the nodes at which it does.
    """

    points: Array
    cells: Array
    boundaries: dict[str, Array] = field(default_factory=dict)
    regions: dict[str, Array] = field(default_factory=dict)
    boundary_numbers: dict[int, str] = field(default_factory=dict)
    region_numbers: dict[int, str] = field(default_factory=dict)
    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    order: int = 1
    bends: Bends | None = None
    ancestry: "tuple[Mesh, Array] | None" = None
    is_axisymmetric: bool = False
    cracks: dict[str, Array] = field(default_factory=dict)
    parent: "Mesh | None" = None
    curves: Bends | None = None
    node_groups: dict[str, Array] = field(default_factory=dict)
    node_group_numbers: dict[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", self.axes[: self.dimension])

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def given(self) -> "Mesh":
        """The mesh before any refinement. Its vertices are the first of this one."""
        return self.ancestry[0] if self.ancestry else self

    @property
    def axis_names(self) -> list[str]:
        """The user's name of each axis; x and y for the axes of a tilted plane."""
        aligned = np.isclose(np.abs(self.axes).max(axis=1), 1).all()
        return ["xyz"[k] for k in (np.abs(self.axes).argmax(axis=1) if aligned else range(self.dimension))]

    def of_order(self, order: int) -> "Mesh":
        """At order 1, all edges are straight."""
        return self if order == self.order else replace(self, order=order, bends=None)

    def with_boundaries(self, boundaries: dict[str, Array]) -> "Mesh":
        """With other named boundaries. It keeps the edges, measures and boundary that were found so far."""
        twin = copy.copy(self)
        object.__setattr__(twin, "boundaries", boundaries)
        return twin

    def bulges(self) -> Array:
        """For each boundary facet, how far the `curves` of its edges lie off it."""
        if self.curves is None:
            return np.zeros(len(self.boundary))
        normals = self.facet_normals(self.boundary) / self.facet_measures(self.boundary)[:, None]
        heights = np.abs(np.einsum("fec,fc->fe", self.curves.at(edge_keys(self.boundary)), normals))
        in_middle = 4 / 9 * heights.sum(axis=1)  # of a triangle, where each edge's shape function is 4/9
        return np.maximum(heights.max(axis=1), in_middle)

    @cached_property
    def edges(self) -> Array:
        """Their keys, sorted."""
        return distinct(edge_keys(self.cells).ravel())[0]

    @property
    def node_count(self) -> int:
        return len(self.points) + (len(self.edges) if self.order == 2 else 0)

    @cached_property
    def volumes(self) -> Array:
        """The area or volume of each cell."""
        return np.abs(signed_volumes(self.points, self.cells))

    @cached_property
    def pieces(self) -> Array:
        """The connected piece of each vertex."""
        return pieces(self.cells, len(self.points))[1]

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm([np.ptp(coordinate) for coordinate in self.points.T]))

    @cached_property
    def boundary(self) -> Array:
        """The facets that belong to one cell only, ordered so that `facet_normals` point outward."""
        corners = self.dimension + 1
        return faces_of(self.cells[self.boundary_cells]).reshape(-1, corners, corners - 1)[
            np.arange(len(self._lone_faces)), self._lone_faces % corners
        ]

    @property
    def boundary_cells(self) -> Array:
        """The cell of each boundary facet."""
        return self._lone_faces // (self.dimension + 1)

    @cached_property
    def _lone_faces(self) -> Array:
        keys, order = grouped(row_keys(faces_of(self.cells)))
        differs = np.r_[True, keys[1:] != keys[:-1], True]
        return np.sort(order[differs[1:] & differs[:-1]])

    def facet_normals(self, facets: Array) -> Array:
        """Normals, each as long as its facet is large."""
        return normals_of(self.points, facets)

    def facet_measures(self, facets: Array) -> Array:
        return np.linalg.norm(self.facet_normals(facets), axis=1)

    def to_space(self, points: Array) -> Array:
        """The user's three coordinates of points that are given along `axes`."""
        return self.origin + points @ self.axes

    def radii(self, points: Array) -> Array:
        """The distances from the axis of an axisymmetric mesh."""
        return points[..., 0] + self.axes[0] @ self.origin

    def field_in_space(self, values: Array) -> Array:
        """A field as ParaView wants it: vectors with three components, symmetric tensors with six."""
        if values.ndim == 1:
            return values
        if values.ndim == 2:
            return values @ self.axes
        frame = self.axes if self.dimension == 3 else np.vstack([self.axes, np.cross(*self.axes)])
        return (values if np.array_equal(frame, np.eye(3)) else frame.T @ values @ frame)[:, *_TENSOR_ORDER]

    def summary(self) -> dict[str, Any]:
        """Sizes and measures, as the `mesh` entry of a run's summary holds them."""
        return {
            "dimension": self.dimension,
            "nodes": len(self.points),
            "cells": len(self.cells),
            "measure": float(self.volumes.sum()),
            "boundary_measure": float(self.facet_measures(self.boundary).sum()),
            "boundaries": {name: float(self.facet_measures(f).sum()) for name, f in self.boundaries.items()},
            "regions": {name: float(self.volumes[cells].sum()) for name, cells in self.regions.items()},
        }


def normals_of(points: Array, facets: Array) -> Array:
    edges = points[facets[:, 1:]] - points[facets[:, :1]]
    if points.shape[1] == 2:
        return np.column_stack([edges[:, 0, 1], -edges[:, 0, 0]])
    return np.cross(edges[:, 0], edges[:, 1]) / 2


def signed_volumes(points: Array, cells: Array) -> Array:
    """Cell measures, negative where a cell is negatively oriented."""
    dimension = points.shape[1]
    first = points.take(cells[:, 0], axis=0)
    a, b, *c = (points.take(cells[:, k + 1], axis=0) - first for k in range(dimension))
    determinant = np.einsum("ij,ij->i", np.cross(a, b), c[0]) if c else a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    return determinant / math.factorial(dimension)


def barycentric(corners: Array, targets: Array) -> Array:
    """Of one target in each cell, whose `corners` have the shape (cells, d + 1, d)."""
    spans = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    local = np.linalg.solve(spans, (targets - corners[:, 0])[:, :, None])[:, :, 0]
    return np.column_stack([1 - local.sum(axis=1), local])


def barycentric_slopes(corners: Array) -> Array:
    """The gradients of the barycentric coordinates within each facet, in the shape of its `corners`."""
    spans = corners[:, 1:] - corners[:, :1]
    slopes = np.linalg.solve(spans @ spans.swapaxes(1, 2), spans)
    return np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)


def oriented(points: Array, cells: Array) -> Array:
    """A copy of `cells` in which each is positively oriented."""
    cells = cells.copy()
    negative = signed_volumes(points, cells) < 0
    cells[negative, :2] = cells[negative, 1::-1]
    return cells


def tangents(normals: Array) -> Array:
    """Orthonormal tangents, of shape (d − 1, d, nodes)."""
    if normals.shape[1] == 2:
        return np.array([[normals[:, 1], -normals[:, 0]]])
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return np.array([first.T, np.cross(normals, first).T])

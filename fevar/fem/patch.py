"""Integrals of the shape functions over some cells or facets of a mesh."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.fem import quadratic
from fevar.fem.formula import Formula
from fevar.fem.mesh import Mesh
from fevar.fem.quadrature import lumped_weights, positive_rule

LINEAR_DEGREE = 4  # of the rule on linear elements: two more than a mass matrix needs, for smooth data


class Rule(NamedTuple):
    """`shapes` is (local nodes, simplices or 1, points of the rule), and `weights` is (simplices, points)."""

    shapes: Array
    weights: Array


class Patch(ABC):
    """`nodes` has a column for each simplex, with the nodes whose shape functions live on it."""

    def __init__(self, mesh: Mesh, nodes: Array, node_count: int) -> None:
        self.mesh, self.nodes, self.node_count = mesh, nodes, node_count

    @property
    @abstractmethod
    def rule(self) -> Rule: ...

    @abstractmethod
    def points(self) -> Iterator[Array]:
        """For each point of the rule in turn, its place in each simplex, along the mesh's axes."""

    def normals(self) -> Array:
        """Of facets, at the points of the rule: unit vectors with shape (dimension, facets, points or 1)."""
        normals = self.mesh.facet_normals(self.nodes[: self.mesh.dimension].T)
        return (normals.T / np.linalg.norm(normals, axis=1))[:, :, None]

    def shape_integrals(self) -> Array:
        """∫φ over each simplex, for each of its nodes."""
        shapes, weights = self.rule
        return np.einsum("lsq,sq->ls", shapes, weights)

    @cached_property
    def used(self) -> Array:
        """The nodes of the patch, in order."""
        return np.flatnonzero(np.bincount(self.nodes.ravel(), minlength=self.node_count))

    def node_integrals(self) -> Array:
        """∫φ over the patch, for each of its nodes."""
        return self._gathered(self.shape_integrals())[self.used]

    def nodal_weights(self) -> Array:
        """A positive share of the patch's measure for each of its nodes."""
        sums = self.node_integrals()
        shapes, weights = self.rule
        return lumped_weights(sums, self._gathered(np.einsum("lsq,sq->ls", shapes**2, weights))[self.used])

    def load(self, density: Formula, t: float = 1.0, factors: Array | float = 1.0) -> Array:
        """∫ factor·density·φᵢ for each node i, under the load factor t.

        `factors` may have a row for each simplex, with one entry or one for each point of the rule.
        """
        if not density.varies_in_space and np.shape(factors)[1:] in ((), (1,)):
            return self._gathered(self.shape_integrals() * np.ravel(factors)) * density.ramped(np.zeros(3), t)
        (shapes, weights), shares = self.rule, np.zeros(self.nodes.shape)
        weights = weights * factors
        for k, points in enumerate(self.points()):
            shares += shapes[..., k] * (weights[:, k] * density.ramped(self.mesh.to_space(points), t))
        return self._gathered(shares)

    def means(self, coefficient: Formula, t: float = 1.0) -> Array:
        """Its mean over each simplex."""
        if not coefficient.varies_in_space:
            return np.full(self.nodes.shape[1], coefficient(np.zeros(3), t))
        weights = self.rule.weights
        values = (coefficient(self.mesh.to_space(points), t) for points in self.points())
        return sum(weight * value for weight, value in zip(weights.T, values)) / weights.sum(axis=1)

    def mass(self) -> Sparse:
        """The matrix of ∫ φᵢφⱼ."""
        shapes, weights = self.rule
        local = np.einsum("isq,jsq,sq->ijs", shapes, shapes, weights)
        rows, columns = np.broadcast_arrays(self.nodes[:, None], self.nodes[None, :])
        return sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), (self.node_count,) * 2)

    def value(self) -> Sample:
        """A scalar field at the points of the rule."""
        shapes, weights = self.rule
        entries = np.broadcast_to(shapes, (len(shapes), *weights.shape)).reshape(1, len(shapes), -1)
        operator = Operator(np.repeat(self.nodes, weights.shape[1], axis=1), entries, self.node_count)
        return Sample(operator, np.zeros((1, 1)), weights.ravel(), self._all_points)

    def _all_points(self) -> Array:
        return np.stack(list(self.points()), axis=1).reshape(-1, self.mesh.dimension).T

    def _gathered(self, shares: Array) -> Array:
        return np.bincount(self.nodes.T.ravel(), shares.T.ravel(), self.node_count)


class BasisPatch(Patch):
    """From a scikit-fem basis of any scalar element, on cells or on facets."""

    def __init__(self, mesh: Mesh, basis: Any) -> None:
        shapes = np.stack([np.asarray(function) for (function,) in basis.basis])
        sizes = np.abs(shapes).max(axis=2)
        rounding = 1e-9  # a cell's other shape functions vanish on a facet, up to the inverse mapping's error
        local = int((sizes > rounding).sum(axis=0).max(initial=0))
        living = np.sort(np.argsort(-sizes, axis=0)[:local], axis=0)
        super().__init__(mesh, np.take_along_axis(basis.element_dofs, living, axis=0), basis.N)
        self._rule = Rule(np.take_along_axis(shapes, living[:, :, None], axis=0), basis.dx)
        self._points = np.asarray(basis.global_coordinates())

    @property
    def rule(self) -> Rule:
        return self._rule

    def points(self) -> Iterator[Array]:
        return iter(self._points.T)


class LinearPatch(Patch):
    """The same for linear elements, whose shape functions are the barycentric coordinates.

    A basis holds every gradient at every point, and for facets numbers all the mesh's. For a constant load
    on linear elements that takes 1.6 s at 130,000 nodes, half of a whole obstacle run, and this 0.03 s.
    """

    def __init__(self, mesh: Mesh, simplices: Array, measures: Array) -> None:
        super().__init__(mesh, simplices.T, len(mesh.points))
        self._measures = measures
        points, weights = positive_rule(simplices.shape[1] - 1, LINEAR_DEGREE)
        self._shapes, self._weights = np.vstack([1 - points.sum(axis=0), points]), weights / weights.sum()

    @property
    def rule(self) -> Rule:
        return Rule(self._shapes[:, None], np.outer(self._measures, self._weights))

    def points(self) -> Iterator[Array]:
        corners = self.mesh.points[self.nodes]
        return (np.einsum("k,kij->ij", shape, corners) for shape in self._shapes.T)

    def shape_integrals(self) -> Array:
        return np.broadcast_to(self._measures / len(self.nodes), self.nodes.shape)

    def nodal_weights(self) -> Array:
        return self.node_integrals()


class QuadraticPatch(Patch):
    """The same for quadratic simplices, which may be curved. It holds no gradients either, and keeps their order."""

    def __init__(self, mesh: Mesh, simplices: Array, node_points: Array, degree: int) -> None:
        super().__init__(mesh, quadratic.nodes_of(mesh, simplices).T, len(node_points))
        places, weights = positive_rule(simplices.shape[1] - 1, degree)
        self._shapes, self._slopes = quadratic.shape_functions(places)
        self._node_points = node_points
        measures = np.stack([_measures(tangents) for tangents in self._tangents()], axis=1)
        self._rule = Rule(self._shapes[:, None], measures * weights)

    @property
    def rule(self) -> Rule:
        return self._rule

    def points(self) -> Iterator[Array]:
        nodes = self._node_points[self.nodes]
        return (np.tensordot(shape, nodes, 1) for shape in self._shapes.T)

    def normals(self) -> Array:
        normals = np.stack([_normals(tangents).T for tangents in self._tangents()], axis=2)
        return normals / np.linalg.norm(normals, axis=0)

    def _tangents(self) -> Iterator[Array]:
        """For each point of the rule, the map's derivatives, with shape (reference axes, simplices, dimension)."""
        nodes = self._node_points[self.nodes]
        return (np.tensordot(slopes, nodes - nodes[0], 1) for slopes in self._slopes.T)


def _normals(tangents: Array) -> Array:
    return np.cross(tangents[0], tangents[1]) if len(tangents) == 2 else tangents[0][:, ::-1] * [1, -1]


def _measures(tangents: Array) -> Array:
    if len(tangents) < tangents.shape[2]:
        return np.linalg.norm(_normals(tangents), axis=1)
    return np.abs(np.einsum("sd,sd->s", _normals(tangents[:-1]), tangents[-1]))


class RevolvedPatch(Patch):
    """The rings that a plane patch sweeps round the axis."""

    def __init__(self, plane: Patch) -> None:
        super().__init__(plane.mesh, plane.nodes, plane.node_count)
        radii = np.stack([self.mesh.radii(points) for points in plane.points()], axis=1)
        self._plane, self._rule = plane, Rule(plane.rule.shapes, 2 * np.pi * radii * plane.rule.weights)

    @property
    def rule(self) -> Rule:
        return self._rule

    def points(self) -> Iterator[Array]:
        return self._plane.points()

    def normals(self) -> Array:
        return self._plane.normals()

"""A field of Lagrange elements of any order on a mesh: its unknowns, samples and matrices, from scikit-fem."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import skfem
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.energy.terms import square
from fevar.fem import quadratic
from fevar.fem.formula import Formula
from fevar.fem.linear_slopes import linear_slopes
from fevar.fem.mesh import Mesh
from fevar.fem.nodal import nodal_sample
from fevar.fem.patch import BasisPatch, LinearPatch, Patch, QuadraticPatch, RevolvedPatch
from fevar.fem.quadrature import positive_rule
from fevar.fem.sampling import gradient
from fevar.fem.topology import find_rows

ELEMENTS: dict[tuple[int, int], Any] = {  # by dimension and order
    (2, 1): skfem.ElementTriP1,
    (2, 2): skfem.ElementTriP2,
    (2, 3): skfem.ElementTriP3,
    (2, 4): skfem.ElementTriP4,
    (3, 1): skfem.ElementTetP1,
    (3, 2): skfem.ElementTetP2,
}
CHUNK = 50_000  # cells whose basis is held at once, which bounds the memory of a fine rule
DIFFERENCE_STEP = 1e-4  # of a cell's size: fourth-order differences then keep twelve digits


@dataclass(frozen=True)
class Field:
    """An unknown function, by the name that it has in the results."""

    name: str = "u"
    is_vector: bool = False
    is_large: bool = False  # whether it is a displacement that may turn and stretch the cells by any amount


def to_skfem(mesh: Mesh, groups: bool = True) -> Any:
    """The mesh for scikit-fem, with the same node and cell numbers."""
    kind = skfem.MeshTri if mesh.dimension == 2 else skfem.MeshTet
    plain = kind(np.ascontiguousarray(mesh.points.T), np.ascontiguousarray(mesh.cells.T), validate=False)
    if not groups:
        return plain
    boundaries = {name: find_rows(facets, plain.facets.T) for name, facets in mesh.boundaries.items()}
    return plain.with_boundaries(boundaries).with_subdomains(dict(mesh.regions))


class Space:
    """The mesh's vertices are the first nodes. Unknown ``node * components + c`` is component c at a node.

    Attributes
    ----------
    points : (nodes, dimension) array
        The nodes, along the mesh's axes.
    size
        The number of unknowns.
    """

    def __init__(self, mesh: Mesh, field: Field = Field(), order: int | None = None) -> None:
        """The `order` is the mesh's, unless it is given. Above 2, the cells are straight."""
        order = order or mesh.order
        mesh = mesh.of_order(2 if order == 2 else 1)
        self.mesh, self.field, self.order, self.diameter = mesh, field, order, mesh.diameter
        self.components = mesh.dimension if field.is_vector else 1
        self._element = ELEMENTS[mesh.dimension, order]()
        self.is_curved = mesh.bends is not None
        self.points = _node_points(mesh, order)
        self.size = len(self.points) * self.components

    def basis(self, degree: int, cells: Array | None = None) -> Any:
        """scikit-fem's basis of one component, with a rule of this degree. It is large, and is not kept."""
        rule, mesh = positive_rule(self.mesh.dimension, degree), _geometry(self.mesh)
        return skfem.Basis(mesh, self._element, quadrature=rule, elements=cells, disable_doflocs=True)

    def cells(self, numbers: Array | None = None) -> Patch:
        """Some cells, or all."""
        return self._revolved(self._plane_cells(numbers))

    def facets(self, facets: Array) -> Patch:
        """Facets, given by their vertices."""
        return self._revolved(self.plane_facets(facets))

    def _revolved(self, patch: Patch) -> Patch:
        return RevolvedPatch(patch) if self.mesh.is_axisymmetric else patch

    def _plane_cells(self, numbers: Array | None = None) -> Patch:
        chosen = slice(None) if numbers is None else numbers
        if self.order == 1:
            return LinearPatch(self.mesh, self.mesh.cells[chosen], self.mesh.volumes[chosen])
        if self.order == 2:
            return QuadraticPatch(self.mesh, self.mesh.cells[chosen], self.points, self._data_degree)
        return BasisPatch(self.mesh, self.basis(self._data_degree, numbers))

    def plane_facets(self, facets: Array) -> Patch:
        """As they are in the mesh, also if that is axisymmetric."""
        if self.order == 1:
            return LinearPatch(self.mesh, facets, self.mesh.facet_measures(facets))
        if self.order == 2:
            return QuadraticPatch(self.mesh, facets, self.points, self._data_degree)
        mesh, rule = (
            to_skfem(self.mesh, groups=False),
            positive_rule(self.mesh.dimension - 1, self._data_degree),
        )
        numbers = find_rows(facets, mesh.facets.T)
        return BasisPatch(self.mesh, skfem.FacetBasis(mesh, self._element, quadrature=rule, facets=numbers))

    def unknowns(self, nodes: Array) -> Array:
        """Their numbers, with shape (components, nodes)."""
        return nodes * self.components + np.arange(self.components)[:, None]

    @cached_property
    def places(self) -> Array:
        """The nodes in the user's coordinates, in which formulas are written."""
        return self.mesh.to_space(self.points)

    @property
    def interior(self) -> Array:
        """A mask of the unknowns that are not on the boundary."""
        inside = np.ones(self.size, dtype=bool)
        inside[self.unknowns(self.facets(self.mesh.boundary).used)] = False
        return inside

    @cached_property
    def value(self) -> Sample:
        """The field at each node, with lumped weights."""
        return self._nodal(self.cells())

    def trace(self, facets: Array) -> tuple[Array, Sample]:
        """The nodes of some facets, and the field at them, with lumped weights."""
        patch = self.facets(facets)
        return patch.used, self._nodal(patch)

    @property
    def slope_degree(self) -> int:
        """Of the rule for gradients. On curved cells, it must balance a uniform stress exactly.

        At large deformation all cells curve, and the rule must find their volumes and keep their corners in view.
        """
        if (self.mesh.is_axisymmetric or self.field.is_large) and self.order == 2:
            return 4
        return self.mesh.dimension if self.is_curved else 2 * self.order - 2

    @cached_property
    def slopes(self) -> Sample:
        """The gradient of one component, by a rule that is exact for its square. Cell follows cell."""
        if self.order == 1:
            sample = linear_slopes(self.mesh)
        else:
            general = gradient(self.basis(self.slope_degree), merge=False)
            locate = partial(_points_of, self.mesh, self.slope_degree)  # which lets the basis go
            sample = Sample(general.operator, general.offset, general.weights, locate)
        if not self.mesh.is_axisymmetric:
            return sample
        return replace(sample, weights=sample.weights * 2 * np.pi * self.mesh.radii(sample.points.T))

    @cached_property
    def hoop(self) -> Operator:
        """One component over the radius, at the points of `slopes`. Of the radial one, that is the hoop strain."""
        slopes = self.slopes
        shapes = quadratic.shape_functions(positive_rule(2, self.slope_degree)[0], self.order)[0]
        entries = np.tile(shapes, len(self.mesh.cells)) / self.mesh.radii(slopes.points.T)
        return Operator(slopes.operator.dofs, entries[None], slopes.operator.size)

    @cached_property
    def gradient(self) -> Sample:
        """At the points of `slopes`. Component ``i * dimension + j`` is ∂uᵢ/∂xⱼ."""
        slopes, count = self.slopes, self.components
        if count == 1:
            return slopes
        dimension, local, points = slopes.operator.entries.shape
        entries = np.einsum("ik,jlp->ijklp", np.eye(count), slopes.operator.entries)
        dofs = (slopes.operator.dofs * count + np.arange(count)[:, None, None]).reshape(count * local, points)
        operator = Operator(dofs, entries.reshape(count * dimension, count * local, points), self.size)
        return Sample(operator, slopes.offset, slopes.weights, slopes.locate)

    @property
    def strain(self) -> Sample:
        """The symmetric part of a vector field's gradient, with all its d × d components."""
        count = self.components
        same = np.eye(count * count)
        transposed = same[np.arange(count * count).reshape(count, count).T.ravel()]
        return self.gradient.mapped((same + transposed)[:, :, None] / 2)

    @cached_property
    def stiffness(self) -> Sparse:
        """The matrix of ∫ ∇u·∇v."""
        return self._for_each_component(square(self.slopes, 0.5).matrix)

    @cached_property
    def mass(self) -> Sparse:
        """The matrix of ∫ u·v."""
        return self._for_each_component(self.cells().mass())

    def measures(self) -> dict[str, Any]:
        """The entries of the mesh's summary that its order changes."""
        mesh, volumes = self.mesh, self._plane_cells().rule.weights.sum(axis=1)

        def size(facets: Array) -> float:
            return float(self.plane_facets(facets).rule.weights.sum())

        return {
            "nodes": len(self.points),
            "measure": float(volumes.sum()),
            "boundary_measure": size(mesh.boundary),
            "boundaries": {name: size(facets) for name, facets in mesh.boundaries.items()},
            "regions": {name: float(volumes[cells].sum()) for name, cells in mesh.regions.items()},
        }

    def errors(self, u: Array, exact: Formula) -> dict[str, float]:
        """‖u − exact‖ in L² and in H¹, for a scalar field."""
        mesh, in_value, in_slope = self.mesh, 0.0, 0.0
        for first in range(0, len(mesh.cells), CHUNK):
            cells = np.arange(first, min(first + CHUNK, len(mesh.cells)))
            basis = self.basis(self._data_degree, cells)
            found, places = (
                basis.interpolate(u),
                mesh.to_space(np.moveaxis(basis.global_coordinates(), 0, -1)),
            )
            steps = DIFFERENCE_STEP * mesh.volumes[cells, None] ** (1 / mesh.dimension)
            slopes = np.moveaxis(exact.slopes(places, mesh.axes, steps), -1, 0)
            in_value += float((basis.dx * (np.asarray(found) - exact(places)) ** 2).sum())
            in_slope += float((basis.dx * (found.grad - slopes) ** 2).sum())
        return {"error_l2": in_value**0.5, "error_h1": (in_value + in_slope) ** 0.5}

    @property
    def _data_degree(self) -> int:
        """Two more than a mass matrix needs, so that smooth data do not limit the order."""
        return 2 * self.order + 2

    def _for_each_component(self, matrix: Sparse) -> Sparse:
        if self.components == 1:
            return matrix
        return sparse.kron(matrix, sparse.eye_array(self.components), format="csr")

    def _nodal(self, patch: Patch) -> Sample:
        nodes, points = patch.used, self.points
        return nodal_sample(
            self.unknowns(nodes), patch.nodal_weights(), self.size, lambda: points[nodes].T, None
        )


def _node_points(mesh: Mesh, order: int) -> Array:
    if order <= 2:
        return quadratic.node_points(mesh)
    return skfem.Basis(to_skfem(mesh, groups=False), ELEMENTS[mesh.dimension, order](), intorder=1).doflocs.T


def _geometry(mesh: Mesh) -> Any:
    """The mesh for scikit-fem. At order 2 it has its curved edges, and its cells keep the order of their corners."""
    if mesh.order == 1:
        return to_skfem(mesh, groups=False)
    kinds = (skfem.MeshTri2, skfem.MeshTet2) if mesh.bends else (skfem.MeshTri, skfem.MeshTet)
    points = quadratic.node_points(mesh) if mesh.bends else mesh.points
    tables = (np.ascontiguousarray(table.T) for table in (points, mesh.cells))
    return kinds[mesh.dimension - 2](*tables, sort_t=False, validate=False)


def _points_of(mesh: Mesh, degree: int) -> Array:
    """The points of a rule in all cells."""
    points = _geometry(mesh).mapping().F(positive_rule(mesh.dimension, degree)[0])
    return points.reshape(mesh.dimension, -1)

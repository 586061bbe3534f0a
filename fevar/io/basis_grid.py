"""The linear cells on which the fields of a scikit-fem basis are written and drawn."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import skfem
from skfem.refdom import RefHex, RefLine, RefQuad, RefTet, RefTri, RefWedge

from fevar.arrays import Array
from fevar.fem.bases import fields_of, fresh
from fevar.fem.mesh import oriented

SAME_PLACE = 11  # digits of the mesh's extent, in which two cells agree on a point that they share


class Shape(NamedTuple):
    """A kind of cell.

    It has a mesh that can be refined, a linear element, meshio's name and order of the corners, and in that order
    simplices that fill it.
    """

    mesh: Any
    element: Any
    name: str
    corners: list[int]
    simplices: list[list[int]]


_HEXAHEDRON = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]
SHAPES = {
    RefLine: Shape(skfem.MeshLine1, skfem.ElementLineP1, "line", [0, 1], [[0, 1]]),
    RefTri: Shape(skfem.MeshTri, skfem.ElementTriP1, "triangle", [0, 1, 2], [[0, 1, 2]]),
    RefQuad: Shape(skfem.MeshQuad, skfem.ElementQuad1, "quad", [0, 1, 2, 3], [[0, 1, 2], [0, 2, 3]]),
    RefTet: Shape(skfem.MeshTet, skfem.ElementTetP1, "tetra", [0, 1, 2, 3], [[0, 1, 2, 3]]),
    RefHex: Shape(skfem.MeshHex, skfem.ElementHex1, "hexahedron", [0, 3, 6, 2, 1, 5, 7, 4], _HEXAHEDRON),
    RefWedge: Shape(
        None, skfem.ElementWedge1, "wedge", [0, 1, 2, 3, 4, 5], [[0, 1, 2, 3], [1, 2, 3, 4], [2, 3, 4, 5]]
    ),
}
_MIRRORED = {"hexahedron": [4, 5, 6, 7, 0, 1, 2, 3], "wedge": [3, 4, 5, 0, 1, 2]}


class Grid:
    """Each cell of the mesh has its own points, so that fields may jump. Higher degrees subdivide the cells.

    Attributes
    ----------
    points : (points, dimension) array
    cells : (cells, corners) array
        In meshio's order, and with positive volumes. Those of one cell of the mesh follow each other.
    """

    def __init__(self, basis: Any) -> None:
        self.mesh, self._mapping, self.shape = basis.mesh, basis.mapping, SHAPES[basis.mesh.refdom]
        linear_degree = self.mesh.dim() if self.shape.name in ("quad", "hexahedron") else 1
        degree = max(element.maxdeg for element, _ in fields_of(basis))
        self._is_subdivided = degree > linear_degree and self.shape.mesh is not None
        self._local, cells = self.mesh.refdom.p, np.arange(self.mesh.refdom.nnodes)[None]
        if self._is_subdivided:
            pattern = self.shape.mesh.init_refdom().refined()
            self._local, cells = pattern.p, pattern.t.T
        self.parts, self.own_points = len(cells), self._local.shape[1]
        self.points = self._by_point(self._mapping.F(self._local))
        starts = self.own_points * np.arange(self.mesh.nelements)[:, None, None]
        self.cells = self._oriented((starts + cells[:, self.shape.corners]).reshape(-1, cells.shape[1]))

    def interpolated(self, element: Any, unknowns: Array) -> Array:
        """The function of this element, with a row for each point and a column for each component."""
        rule = self._local, np.ones(self.own_points)
        basis = skfem.Basis(self.mesh, fresh(element), self._mapping, quadrature=rule, disable_doflocs=True)
        shapes = zip(basis.element_dofs, basis.basis)
        return self._by_point(sum(unknowns[dofs][:, None] * np.asarray(shape) for dofs, (shape,) in shapes))

    @cached_property
    def shared(self) -> tuple[Array, Array]:
        """One point for each place, and each point's number among those. A periodic mesh's seam is two places."""
        is_periodic = self.mesh.elem.nodal_dofs == 0
        if self._is_subdivided or is_periodic:
            places = (
                np.round((self.points - self.points[0]) / np.ptp(self.points, axis=0).max(), SAME_PLACE) + 0.0
            )
        else:
            places = self.mesh.t.T.ravel()
        _, first, numbers = np.unique(places, axis=0, return_index=True, return_inverse=True)
        return first, numbers.ravel()

    @property
    def simplices(self) -> Array:
        return self.cells[:, self.shape.simplices].reshape(-1, self.points.shape[1] + 1)

    def _by_point(self, values: Any) -> Array:
        return np.asarray(values).reshape(-1, self.mesh.nelements * self.own_points).T

    def _oriented(self, cells: Array) -> Array:
        if self.shape.name in ("triangle", "tetra"):
            return oriented(self.points, cells)
        if self.shape.name not in _MIRRORED:
            return cells
        corners = self.points[cells[:, self.shape.simplices]]
        volumes = np.linalg.det(corners[:, :, 1:] - corners[:, :, :1]).sum(axis=1)
        return np.where(volumes[:, None] < 0, cells[:, _MIRRORED[self.shape.name]], cells)

"""The quadrature rule of a scikit-fem basis, and samples at its points."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem

from fevar.arrays import Array
from fevar.energy.operator import Operator
from fevar.energy.parameters import TOLERANCES
from fevar.energy.sample import Sample
from fevar.errors import InputError
from fevar.fem.bases import fresh, portable, require_basis

Part = Callable[[Any, int], Array]  # from a basis and a local shape function to an array (…, cells, points)


@dataclass(frozen=True, eq=False)
class BasisRule:
    """What is needed to find the points again, without the shape functions, which take far more memory.

    On facets, `cells` has the cell on the `side` from which each facet is seen.
    """

    mesh: Any
    mapping: Any
    quadrature: tuple[Array, Array]
    weights: Array
    cells: Array | None
    facets: Array | None = None
    side: int = 0

    @classmethod
    def of(cls, basis: Any) -> "BasisRule":
        facets = getattr(basis, "find", None)
        side = int(facets is not None and not np.array_equal(basis.tind, basis.tind_normals))
        return cls(basis.mesh, basis.mapping, basis.quadrature, basis.dx, basis.tind, facets, side)

    def basis(self, element: Any, side: int | None = None) -> Any:
        """Of another element, at these points."""
        shared = {"mapping": self.mapping, "quadrature": self.quadrature}
        if self.facets is None:
            return skfem.CellBasis(self.mesh, fresh(element), elements=self.cells, **shared)
        side = self.side if side is None else side
        return skfem.FacetBasis(self.mesh, fresh(element), facets=self.facets, side=side, **shared)

    def points(self) -> Array:
        places = self._places()
        return places.reshape(len(places), -1)

    def centroids(self) -> Array:
        return (self._places() * self.weights).sum(axis=2) / self.weights.sum(axis=1)

    def normals(self) -> Array:
        if self.facets is None:
            raise InputError(
                'A sample in the cells has no normals. Take it on facets, as with on="boundary".'
            )
        normals = np.asarray(self.basis(self.mesh.elem()).normals)
        return normals.reshape(len(normals), -1)

    def precision(self) -> Array:
        """The relative error of the shape functions in each cell. On facets it grows with |x| over the cell's width."""
        least = np.full(len(self.weights), TOLERANCES.cancelled)
        if self.facets is None:
            return least
        centre = self.mesh.refdom.p.mean(axis=1, keepdims=True)
        inverse = np.abs(self.mapping.invDF(centre, tind=self.cells))[..., 0]
        places = np.abs(self.mesh.p[:, self.mesh.t[:, self.cells]]).max(axis=1)
        error = np.finfo(float).eps * (inverse * places).sum(axis=1).max(axis=0)
        return np.maximum(least, TOLERANCES.facet_ulps * error)

    def test_functions(self, basis: Any) -> Sample:
        require_basis(basis)
        mesh = basis.mesh
        if not (np.array_equal(mesh.t, self.mesh.t) and np.array_equal(mesh.p, self.mesh.p)):
            raise InputError("The test functions must be on the sample's own mesh.")
        if isinstance(basis.elem, skfem.ElementComposite):
            raise InputError("The test functions must have one field. Take it from basis.split_bases().")
        return sampled(self.basis(basis.elem), shape_value)

    def _places(self) -> Array:
        if self.facets is None:
            return np.asarray(self.mapping.F(self.quadrature[0], tind=self.cells))
        return np.asarray(self.mapping.G(self.quadrature[0], find=self.facets))


def shape_value(basis: Any, local: int) -> Array:
    return np.asarray(basis.basis[local][0])


def sampled(basis: Any, part: Part, merge: float | None = None) -> Sample:
    """A part of the shape functions, on a basis with one field.

    It is sampled once for each cell if it varies within the cells by no more than the share `merge`.
    """
    rule, (cells, count) = BasisRule.of(basis), basis.dx.shape
    if not cells:
        raise InputError("This basis has no cells or facets, so there is nothing to sample.")
    parts = [part(basis, local) for local in range(basis.Nbfun)]
    shape = parts[0].shape[:-2]
    entries = np.stack([np.reshape(values, (-1, cells, count)) for values in parts], axis=1)
    weights, locate = basis.dx.ravel(), rule.points
    sizes = np.abs(entries).max(axis=(0, 1, 3), keepdims=True)
    if merge is not None and count > 1 and np.abs(entries - entries[..., :1]).max() <= merge * sizes.max():
        entries, weights, locate = entries[..., :1], basis.dx.sum(axis=1), rule.centroids
    entries = entries * (np.abs(entries) > rule.precision()[:, None] * sizes)
    dofs = np.repeat(basis.element_dofs, entries.shape[-1], axis=1)
    operator = Operator(dofs, entries.reshape(*entries.shape[:2], -1), basis.N)
    return Sample(operator, np.zeros((1, 1)), weights, locate, portable(basis), shape, rule=rule)

"""Samples of a finite-element function and its derivatives, from a scikit-fem basis."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import skfem
from scipy import sparse

from fevar.arrays import Array
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.errors import InputError, suggestion
from fevar.fem.bases import chosen_field, fresh, on_group, portable, require_basis, require_facets
from fevar.fem.derivatives import shape_divergence, shape_gradient, shape_hessian, shape_strain
from fevar.fem.nodal import lumped
from fevar.fem.rule import BasisRule, Part, sampled, shape_value

CONSTANT = 1e-13  # a gradient that varies less than this within the cells, relatively, varies by rounding
CONSTANT_HESSIAN = 1e-10  # the same for second derivatives, which come from differences


def value(basis: Any, on: Any = None, nodal: bool = False, field: int | None = None) -> Sample:
    """The values of u at the quadrature points of a scikit-fem basis.

    Parameters
    ----------
    basis : skfem.Basis or skfem.FacetBasis
        That of the unknowns. Its quadrature rule gives the points and their weights.
    on : str, optional
        A named boundary or subdomain of the basis' mesh, or ``"boundary"`` for all of the boundary.
    nodal : bool
        Sample at the nodes instead, with the row sums of the mass matrix as weights. This is the usual
        choice for bounds and other nonsmooth functions of u. Where a row sum is not positive, as for
        P2, the weights are the mass matrix's diagonal, scaled to the same total. Slopes and other
        unknowns that are no values are left out.
    field : int, optional
        Which field of a composite element.
    """

    def values(part: Any) -> Sample:
        sample = sampled(part, shape_value)
        return lumped(sample) if nodal else sample

    return _of_field(basis, on, field, values)


def gradient(basis: Any, on: Any = None, merge: bool = True, field: int | None = None) -> Sample:
    """The gradient of u at the quadrature points of a scikit-fem basis.

    For a vector element, ``y[i, j]`` or component ``i * dimension + j`` is ∂uᵢ/∂xⱼ.

    Parameters
    ----------
    basis : skfem.Basis or skfem.FacetBasis
        That of the unknowns. Its quadrature rule gives the points and their weights.
    on : str, optional
        A named boundary or subdomain of the basis' mesh, or ``"boundary"`` for all of the boundary.
    merge : bool
        A derivative that is constant in each cell is sampled once for each cell, until it meets a sample or an
        array that has all the points. With False, it has them from the start.
    field : int, optional
        Which field of a composite element.

    Returns
    -------
    Sample
    """
    return _derivative(basis, on, field, shape_gradient, CONSTANT if merge else None)


def strain(basis: Any, on: Any = None, merge: bool = True, field: int | None = None) -> Sample:
    """The symmetric gradient of a vector field. It has d × d components, so its length is the Frobenius norm.

    Parameters
    ----------
    basis : skfem.Basis or skfem.FacetBasis
        That of the unknowns. Its quadrature rule gives the points and their weights.
    on : str, optional
        A named boundary or subdomain of the basis' mesh, or ``"boundary"`` for all of the boundary.
    merge : bool
        A derivative that is constant in each cell is sampled once for each cell, until it meets a sample or an
        array that has all the points. With False, it has them from the start.
    field : int, optional
        Which field of a composite element.

    Returns
    -------
    Sample
    """
    return _derivative(basis, on, field, shape_strain, CONSTANT if merge else None)


def divergence(basis: Any, on: Any = None, merge: bool = True, field: int | None = None) -> Sample:
    """The divergence of a vector field, also of a Raviart–Thomas one.

    Parameters
    ----------
    basis : skfem.Basis or skfem.FacetBasis
        That of the unknowns. Its quadrature rule gives the points and their weights.
    on : str, optional
        A named boundary or subdomain of the basis' mesh, or ``"boundary"`` for all of the boundary.
    merge : bool
        A derivative that is constant in each cell is sampled once for each cell, until it meets a sample or an
        array that has all the points. With False, it has them from the start.
    field : int, optional
        Which field of a composite element.

    Returns
    -------
    Sample
    """
    return _derivative(basis, on, field, shape_divergence, CONSTANT if merge else None)


def hessian(basis: Any, on: Any = None, merge: bool = True, field: int | None = None) -> Sample:
    """The second derivatives within the cells, with d × d components.

    Where the gradient jumps between cells, as for Lagrange elements, add a term in ``jump(basis, of="gradient")``.

    Parameters
    ----------
    basis : skfem.Basis or skfem.FacetBasis
        That of the unknowns. Its quadrature rule gives the points and their weights.
    on : str, optional
        A named boundary or subdomain of the basis' mesh, or ``"boundary"`` for all of the boundary.
    merge : bool
        A derivative that is constant in each cell is sampled once for each cell, until it meets a sample or an
        array that has all the points. With False, it has them from the start.
    field : int, optional
        Which field of a composite element.

    Returns
    -------
    Sample
    """
    return _derivative(basis, on, field, shape_hessian, CONSTANT_HESSIAN if merge else None)


def jump(basis: Any, of: str = "value", field: int | None = None) -> Sample:
    """The jump across the interior facets: the first side less the second, to which ``normals`` point.

    Parameters
    ----------
    basis : skfem.Basis or skfem.InteriorFacetBasis
        The second kind chooses the facets and the rule. Otherwise the rule is scikit-fem's default, or the
        facets' vertices if the basis' own rule has the cells' vertices.
    of : "value" or "gradient"
        Of a continuous function, the gradient's jump has the length of the normal derivative's.
    field : int, optional
        Which field of a composite element.
    """
    parts = {"value": shape_value, "gradient": shape_gradient}
    if not isinstance(of, str) or of not in parts:
        raise InputError(f'`of` must be "value" or "gradient".{suggestion(str(of), parts)}')
    require_basis(basis)
    element, numbers = chosen_field(basis, field)
    rule = _interior_rule(basis, element)
    first, second = (sampled(rule.basis(element, side), parts[of]) for side in (0, 1))
    noise = sparse.diags_array(_rounding_error(first) + _rounding_error(second))
    differences = []
    for one, other in zip(first.operator.by_component(), second.operator.by_component()):
        difference = sparse.csr_array(
            one - other
        )  # a constraint would take its rounding errors at their word
        differences.append(difference.multiply(abs(difference) > noise @ (difference != 0)))
    operator = Operator.of_matrices(differences)
    return _in_whole(replace(first, operator=operator), basis, numbers)


def _rounding_error(side: Sample) -> Array:
    """Of the entries of each point's rows."""
    assert isinstance(side.rule, BasisRule)
    return np.repeat(side.rule.precision(), side.rule.weights.shape[1]) * np.abs(side.operator.entries).max(
        axis=(0, 1)
    )


def _interior_rule(basis: Any, element: Any) -> BasisRule:
    mesh = basis.mesh
    require_facets(mesh)
    if not isinstance(basis, skfem.FacetBasis):
        cells = np.arange(mesh.nelements) if basis.tind is None else basis.tind
        facets = np.flatnonzero(np.isin(mesh.f2t, cells).all(axis=0))
        quadrature = None
        if mesh.dim() > 1 and sorted(basis.X.T.tolist()) == sorted(mesh.refdom.p.T.tolist()):
            corners = mesh.brefdom.p
            measure = skfem.quadrature.get_quadrature(mesh.brefdom, 2)[1].sum()
            quadrature = corners, np.full(corners.shape[1], measure / corners.shape[1])
        basis = skfem.FacetBasis(mesh, fresh(element), basis.mapping, quadrature=quadrature, facets=facets)
    if (mesh.f2t[1, basis.find] < 0).any():
        raise InputError("A jump needs interior facets. On the boundary, take fevar.value or fevar.gradient.")
    return BasisRule.of(basis)


def _derivative(basis: Any, on: Any, field: int | None, part: Part, merge: float | None) -> Sample:
    return _of_field(basis, on, field, lambda single: sampled(single, part, merge))


def _of_field(whole: Any, on: Any, field: int | None, take: Callable[[Any], Sample]) -> Sample:
    """`take` samples a basis with one field."""
    require_basis(whole)
    element, numbers = chosen_field(whole, field)
    basis = on_group(whole, on)
    return _in_whole(
        take(basis if element is whole.elem else BasisRule.of(basis).basis(element)), whole, numbers
    )


def _in_whole(sample: Sample, whole: Any, numbers: Any) -> Sample:
    """With the unknowns of one field numbered as in the whole basis."""
    operator = sample.operator
    if len(numbers) < whole.N:
        operator = Operator(numbers[operator.dofs], operator.entries, whole.N)
    return replace(sample, operator=operator, basis=portable(whole))

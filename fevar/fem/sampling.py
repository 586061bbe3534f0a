"""Samples of a finite-element function's value and gradient, from a scikit-fem basis."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.energy.sample import Operator, Sample
from fevar.errors import InputError, suggestion
from fevar.fem.quadrature import lumped_weights

CONSTANT = 1e-13  # a gradient that varies less than this within the cells, relatively, varies by rounding
SHAPE_ERROR = (
    1e-6  # shape functions are of size 1, and global elements find them from a poorly conditioned matrix
)
VANISHING = 1e-20  # of the greatest ∫φ²: a shape function with less is 0 on a boundary, up to rounding


def value(basis: Any, on: Any = None, nodal: bool = False) -> Sample:
    """The values of u at the quadrature points of a scikit-fem basis.

    Parameters
    ----------
    basis : skfem.Basis or skfem.FacetBasis
    on : str, optional
        A named boundary or subdomain of the basis' mesh, or ``"boundary"`` for all of the boundary.
    nodal : bool
        Sample at the nodes instead, with the row sums of the mass matrix as weights. This is the usual
        choice for bounds and other nonsmooth functions of u. Where a row sum is not positive, as for
        P2, the weights are the mass matrix's diagonal, scaled to the same total. Slopes and other
        unknowns that are no values are left out.
    """
    sample = _sample(basis, on, lambda field: np.asarray(field))
    return _lumped(sample) if nodal else sample


def gradient(basis: Any, on: Any = None, merge: bool = True) -> Sample:
    """The gradient of u at the quadrature points of a scikit-fem basis.

    For a vector element, ``y[i, j]`` or component ``i * dimension + j`` is ∂uᵢ/∂xⱼ. A gradient that is constant in
    each cell is sampled once for each cell, unless `merge` is false. `on` is as for `value`.
    """
    return _sample(basis, on, lambda field: field.grad, merge)


def _restricted(basis: Any, on: Any) -> Any:
    if on is None:
        return basis
    boundaries, subdomains = basis.mesh.boundaries or {}, basis.mesh.subdomains or {}
    if on in boundaries or (on == "boundary" and on not in subdomains):
        return basis.boundary(on if on in boundaries else None)
    if on in subdomains:
        return basis.with_elements(on)
    names = ["boundary", *boundaries, *subdomains]
    raise InputError(f"The mesh has no group {on!r}.{suggestion(str(on), names)} It has: {', '.join(names)}.")


def _sample(whole: Any, on: Any, part: Callable[[Any], Any], merge: bool = False) -> Sample:
    basis = _restricted(whole, on)
    if any(len(function) != 1 or part(function[0]) is None for function in basis.basis):
        raise InputError(f"{type(basis.elem).__name__} is composite, or has no such derivative.")
    cells, rule = basis.dx.shape
    entries = np.stack([np.reshape(part(function[0]), (-1, cells, rule)) for function in basis.basis], axis=1)
    weights = basis.dx
    if merge and (rule == 1 or np.abs(entries - entries[..., :1]).max() <= CONSTANT * np.abs(entries).max()):
        entries, weights = entries[..., :1], weights.sum(axis=1, keepdims=True)

    @cache
    def locate() -> Array:
        points = np.asarray(basis.global_coordinates())
        if weights.shape[1] < rule:
            return (points * basis.dx).sum(axis=2) / weights[:, 0]
        return points.reshape(len(points), -1)

    dofs = np.repeat(basis.element_dofs, weights.shape[1], axis=1)
    operator = Operator(dofs, entries.reshape(*entries.shape[:2], -1), basis.N)
    shape = np.shape(part(basis.basis[0][0]))[:-2]
    return Sample(operator, np.zeros((1, 1)), weights.ravel(), locate, whole, shape)


def _lumped(sample: Sample) -> Sample:
    basis, rows = sample.basis, sample.operator.matrix
    components = sample.components
    name, is_value = type(basis.elem).__name__, _nodal_values(basis)
    dofs = np.stack(basis.split_indices()) if components > 1 else np.arange(basis.N)[None]
    if len(dofs) != components or not is_value.any():
        raise InputError(f"The unknowns of {name} are not nodal values. Leave out nodal=True.")
    dofs, weights = dofs[:, is_value[dofs[0]]], np.tile(sample.weights, components)
    sums, diagonal = (rows.T @ weights)[dofs[0]], np.abs(rows.power(2).T @ weights)[dofs[0]]
    if not np.isclose(sums.sum(), sample.weights.sum(), atol=0):
        raise InputError(f"The nodal values of {name} do not describe it. Leave out nodal=True.")
    used = diagonal > VANISHING * diagonal.max()
    weights = lumped_weights(sums[used], diagonal[used])
    nodal = nodal_sample(dofs[:, used], weights, basis.N, lambda: basis.doflocs[:, dofs[0, used]], basis)
    if (sums[used] < -SHAPE_ERROR * diagonal[used]).any():
        reason = (
            f"Some shape functions of {name} have a negative integral, so a function can meet a bound at the "
            "nodes and break it on average. Bound fevar.value(basis) instead, without nodal=True."
        )
        return replace(nodal, unboundable=reason)
    return nodal


def _nodal_values(basis: Any) -> Array:
    """A mask of the unknowns that are values at their own places, and not slopes, moments or amplitudes."""
    import skfem

    places = np.nan_to_num(getattr(basis.elem, "doflocs", np.zeros((0, 0))))
    is_value = np.zeros(basis.N, dtype=bool)
    if len(places) != len(basis.basis):
        return is_value
    rule = places.T, np.ones(len(places))
    cell = skfem.Basis(basis.mesh, basis.elem, quadrature=rule, elements=np.array([0]), disable_doflocs=True)
    shapes = np.stack([np.reshape(function, (-1, len(places))) for (function,) in cell.basis])
    for local, unit in enumerate(np.eye(len(places))):
        if any(np.allclose(values, unit, atol=SHAPE_ERROR) for values in shapes[:, :, local].T):
            is_value[basis.element_dofs[local]] = True
    return is_value


def nodal_sample(dofs: Array, weights: Array, size: int, locate: Callable[[], Array], basis: Any) -> Sample:
    """The sample whose component c at point i is the unknown ``dofs[c, i]``."""
    entries = np.broadcast_to(np.eye(len(dofs))[:, :, None], (len(dofs), *dofs.shape))
    return Sample(Operator(dofs, entries, size), np.zeros((1, 1)), weights, locate, basis)

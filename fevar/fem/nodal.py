"""Samples at the nodes of an element, with lumped weights."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.energy.operator import Operator
from fevar.energy.sample import Locate, Sample
from fevar.errors import InputError
from fevar.fem.bases import fresh
from fevar.fem.quadrature import lumped_weights

# Shape functions are of size 1, and global elements find them from a poorly conditioned matrix.
SHAPE_ERROR = 1e-6
VANISHING = 1e-20  # of the greatest ∫φ²: a shape function with less is 0 on a boundary, up to rounding


def lumped(sample: Sample) -> Sample:
    """From the values at the quadrature points, of a basis with one field."""
    basis, rows = sample.basis, sample.operator.matrix
    components = sample.components
    name, is_value = type(basis.elem).__name__, nodal_values(basis)
    dofs = np.stack(basis.split_indices()) if components > 1 else np.arange(basis.N)[None]
    if len(dofs) != components or not is_value.any():
        raise InputError(f"The unknowns of {name} are not nodal values. Leave out nodal=True.")
    dofs, weights = dofs[:, is_value[dofs[0]]], np.tile(sample.weights, components)
    sums, diagonal = (rows.T @ weights)[dofs[0]], np.abs(rows.power(2).T @ weights)[dofs[0]]
    if not np.isclose(sums.sum(), sample.weights.sum(), atol=0):
        raise InputError(f"The nodal values of {name} do not describe it. Leave out nodal=True.")
    used = diagonal > VANISHING * diagonal.max()
    weights = lumped_weights(sums[used], diagonal[used])
    nodal = nodal_sample(
        dofs[:, used], weights, basis.N, partial(np.asarray, basis.doflocs[:, dofs[0, used]]), basis
    )
    if (sums[used] < -SHAPE_ERROR * diagonal[used]).any():
        reason = (
            f"Some shape functions of {name} have a negative integral, so a function can meet a bound at the "
            "nodes and break it on average. Bound fevar.value(basis) instead, without nodal=True."
        )
        return replace(nodal, unboundable=reason)
    return nodal


def nodal_values(basis: Any) -> Array:
    """A mask of the unknowns that are values at their own places, and not slopes, moments or amplitudes."""
    import skfem

    places = np.nan_to_num(getattr(basis.elem, "doflocs", np.zeros((0, 0))))
    is_value = np.zeros(basis.N, dtype=bool)
    if len(places) != len(basis.basis):
        return is_value
    rule = places.T, np.ones(len(places))
    cell = skfem.Basis(
        basis.mesh, fresh(basis.elem), quadrature=rule, elements=np.array([0]), disable_doflocs=True
    )
    shapes = np.stack([np.reshape(function, (-1, len(places))) for (function,) in cell.basis])
    for local, unit in enumerate(np.eye(len(places))):
        if any(np.allclose(values, unit, atol=SHAPE_ERROR) for values in shapes[:, :, local].T):
            is_value[basis.element_dofs[local]] = True
    return is_value


def nodal_sample(dofs: Array, weights: Array, size: int, locate: Locate, basis: Any) -> Sample:
    """The sample whose component c at point i is the unknown ``dofs[c, i]``."""
    entries = np.broadcast_to(np.eye(len(dofs))[:, :, None], (len(dofs), *dofs.shape))
    return Sample(Operator(dofs, entries, size), np.zeros((1, 1)), weights, locate, basis)

"""Derivatives of a basis' shape functions at its quadrature points, as arrays (…, cells, points)."""

from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.bases import fresh

# Central differences of sixth order, with this step in the reference cell. They are exact for gradients that
# are polynomials of degree 6 at most, and leave about 1e-12 on curved cells.
STENCIL = {-3: -1 / 60, -2: 3 / 20, -1: -3 / 4, 1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
STEP = 1 / 128
DIFFERENCE_ERROR = 1e-11  # of the differences, over the gradient: what is smaller is their rounding


def shape_gradient(basis: Any, local: int) -> Array:
    gradient = basis.basis[local][0].grad
    if gradient is None:
        raise InputError(f"{_name(basis)} has no gradient. Its values work, and for H(div) its divergence.")
    return np.asarray(gradient)


def shape_strain(basis: Any, local: int) -> Array:
    gradient = _of_vector_field(basis, local, "strain")
    return (gradient + gradient.swapaxes(0, 1)) / 2


def shape_divergence(basis: Any, local: int) -> Array:
    given = basis.basis[local][0].div
    return np.trace(_of_vector_field(basis, local, "divergence")) if given is None else np.asarray(given)


def shape_hessian(basis: Any, local: int) -> Array:
    """scikit-fem has second derivatives of global elements only. The others' gradients are differentiated."""
    if (given := basis.basis[local][0].hess) is not None:
        return np.asarray(given)
    gradient, mapping, cells = shape_gradient(basis, local), basis.mapping, basis.tind
    is_on_facets = hasattr(basis, "find")
    places = mapping.invF(np.asarray(basis.global_coordinates()), tind=cells) if is_on_facets else basis.X
    element, dimension = fresh(basis.elem), len(places)
    units = np.eye(dimension).reshape(dimension, dimension, *[1] * (places.ndim - 1))
    # All at once, since some elements cache their values by the number of points alone.
    shifted = np.concatenate([places + STEP * k * unit for unit in units for k in STENCIL], axis=-1)
    gradients = element.gbasis(mapping, shifted, local, tind=cells)[0].grad
    gradients = gradients.reshape(*gradient.shape[:-1], dimension, len(STENCIL), -1)
    slopes = np.einsum("...cksq,s->...kcq", gradients, np.array(list(STENCIL.values())) / STEP)
    sizes = np.abs(gradients).max(axis=(*range(gradient.ndim - 2), -3, -2, -1))[:, None]
    slopes *= np.abs(slopes) > DIFFERENCE_ERROR * sizes
    hessian = np.einsum("...kcq,kjcq->...jcq", slopes, mapping.invDF(places, cells))
    return (hessian + hessian.swapaxes(-3, -4)) / 2


def _of_vector_field(basis: Any, local: int, name: str) -> Array:
    gradient, dimension = shape_gradient(basis, local), basis.mesh.dim()
    if dimension == 1 and gradient.ndim == 3:
        return gradient[None]
    if gradient.shape[:-2] != (dimension, dimension):
        raise InputError(
            f"`{name}` needs a vector field with {dimension} components, and {_name(basis)} is none. "
            "Use skfem.ElementVector(element)."
        )
    return gradient


def _name(basis: Any) -> str:
    return type(basis.elem).__name__

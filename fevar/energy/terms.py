"""The terms from which energies are added up. Below, y is a sample and ∫ is its quadrature."""

from numbers import Real

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.coefficients import Coefficient, numbers
from fevar.energy.energy import Energy, Integral
from fevar.energy.forms import Assembled, Squares
from fevar.energy.integrands import Modulus, PositivePart, Power
from fevar.energy.parameters import TOLERANCES
from fevar.energy.rows import as_sample
from fevar.energy.sample import Sample
from fevar.errors import InputError


def quadratic(matrix: Sparse | Array | None = None, load: Array | None = None) -> Energy:
    """½u·Au − b·u, from an assembled symmetric matrix A and an assembled vector b. Either may be left out.

    Parameters
    ----------
    matrix : sparse matrix or array, optional
        A, with a row and a column for each unknown.
    load : array, optional
        b, with an entry for each unknown.

    Returns
    -------
    Energy
    """
    if hasattr(matrix, "assemble") or hasattr(load, "assemble") or isinstance(matrix, Sample):
        raise InputError(
            "`quadratic` takes what form.assemble(basis) returns. For a sample, use fevar.square."
        )
    size = None
    if load is not None:
        load = numbers(load).copy()
        size = load.size
        if load.ndim != 1 or not np.isfinite(load).all():
            raise InputError("The load must be a vector of finite numbers.")
    if matrix is not None:
        matrix = matrix if sparse.issparse(matrix) else numbers(matrix)
        if matrix.ndim != 2:
            raise InputError(
                "The first argument must be a matrix. For a load alone, write quadratic(None, load)."
            )
        matrix = sparse.csr_array(matrix, dtype=float)
        size = size or matrix.shape[0]
        if matrix.shape != (size, size):
            raise InputError(f"The matrix has shape {matrix.shape}; it must be {size} × {size}.")
        if not abs(matrix - matrix.T).max() <= TOLERANCES.asymmetry * abs(matrix).max():
            raise InputError("The matrix of a quadratic form must be finite and symmetric.")
    return Energy(size, () if matrix is None else (Assembled(matrix),), load)


def linear(y: Sample, weight: Coefficient = 1.0) -> Energy:
    """∫ weight·y.

    Parameters
    ----------
    y : Sample
        The values that the term integrates. A list of samples at the same points is stacked.
    weight : float, array or function of x
        Its factor at each point. An array has a value for each point or for each cell. For a vector sample, it is a
        vector, and the product is the scalar one.

    Returns
    -------
    Energy
    """
    y = as_sample(y, "linear").exact().fitting(weight)
    factors = np.broadcast_to(y.at_points(weight) * y.weights, (y.components, len(y.weights)))
    constant = float((factors * y.offset).sum())
    return Energy(y.operator.size, (), -y.operator.adjoint(factors), constant, basis=y.basis)


def square(y: Sample, weight: Coefficient = 1.0) -> Energy:
    """∫ weight·|y|².

    Parameters
    ----------
    y : Sample
        The values that the term integrates. A list of samples at the same points is stacked.
    weight : float, array or function of x
        Its factor at each point. An array has a value for each point or for each cell. It may be negative.

    Returns
    -------
    Energy
    """
    y = as_sample(y, "square").exact().fitting(weight)
    weights = y.at_points(weight, 1)[0]
    if y.operator.is_dense:  # as a form it would be assembled
        convex, concave = absolute(y, np.maximum(weights, 0), p=2), absolute(y, np.maximum(-weights, 0), p=2)
        return convex - concave if (weights < 0).any() else convex
    return Energy(y.operator.size, (Squares(y, weights),), basis=y.basis)


def absolute(y: Sample, weight: Coefficient = 1.0, p: float = 1.0) -> Energy:
    """∫ weight·|y|ᵖ, with the Euclidean length |y|, weight ≥ 0 and p ≥ 1.

    For p = 1, this is the total variation if y is a gradient, and the L¹ norm if y is a value.

    Parameters
    ----------
    y : Sample
        The values that the term integrates. A list of samples at the same points is stacked.
    weight : float, array or function of x
        Its factor at each point. An array has a value for each point or for each cell.
    p : float
        The power of the length.

    Returns
    -------
    Energy
    """
    y = as_sample(y, "absolute").fitting(weight)
    if not isinstance(p, Real) or not 1 <= p < np.inf:
        raise InputError(
            f"The power p is {p!r}; it must be one finite number, and at least 1. It is no index of a norm: ℓ¹ is "
            "absolute(y[0]) + absolute(y[1]), and ℓ∞ is half of absolute(y[0] + y[1]) + absolute(y[0] - y[1])."
        )
    if p < 2:
        require_positive_rule(y, "absolute")
    return Energy.of_integrals(Integral(y, Modulus() if p == 1 else Power(p), nonnegative(y, weight)))


def positive_part(y: Sample, weight: Coefficient = 1.0) -> Energy:
    """∫ weight·max(y, 0), for a scalar sample and weight ≥ 0.

    Parameters
    ----------
    y : Sample
        A sample with one component.
    weight : float, array or function of x
        Its factor at each point. An array has a value for each point or for each cell.

    Returns
    -------
    Energy
    """
    y = as_sample(y, "positive_part").fitting(weight)
    require_scalar(y, "positive_part")
    require_positive_rule(y, "positive_part")
    return Energy.of_integrals(Integral(y, PositivePart(), nonnegative(y, weight)))


def nonnegative(y: Sample, weight: Coefficient) -> Array:
    values = y.at_points(weight, 1)[0]
    if (values < 0).any():
        raise InputError("A term's weight must not be negative. Subtract the term instead.")
    return values


def require_positive_rule(y: Sample, name: str) -> None:
    if (y.weights < 0).any():
        raise InputError(
            f"The basis' quadrature rule has a negative weight, which would turn the kinks of `{name}` upside "
            "down. Give skfem.Basis a rule without one: intorder=2, 5, 6 or 7 on tetrahedra, and 2, 4, 5 or 6 "
            "on triangles."
        )


def require_scalar(y: Sample, name: str) -> None:
    if y.components != 1:
        raise InputError(f"`{name}` takes a scalar sample, and this has {y.components} components. Index it.")

"""The terms from which energies are added up. Below, y is a sample and ∫ is its quadrature."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.energy import Box, Energy, Integral
from fevar.energy.forms import Assembled, Squares
from fevar.energy.integrands import Differentiable, Modulus, PositivePart, Power, Violation
from fevar.energy.parameters import TOLERANCES
from fevar.energy.sample import Coefficient, Operator, Sample, stack
from fevar.errors import InputError

Pointwise = Callable[..., Any]


def quadratic(matrix: Sparse | Array | None = None, load: Array | None = None) -> Energy:
    """½u·Au − b·u, from an assembled symmetric matrix A and an assembled vector b. Either may be left out."""
    size = None
    if load is not None:
        load = np.array(load, dtype=float)
        size = load.size
        if load.ndim != 1 or not np.isfinite(load).all():
            raise InputError("The load must be a vector of finite numbers.")
    if matrix is not None:
        matrix = sparse.csr_array(matrix, dtype=float)
        size = size or matrix.shape[0]
        if matrix.shape != (size, size):
            raise InputError(f"The matrix has shape {matrix.shape}; it must be {size} × {size}.")
        if not abs(matrix - matrix.T).max() <= TOLERANCES.asymmetry * abs(matrix).max():
            raise InputError("The matrix of a quadratic form must be finite and symmetric.")
    return Energy(size, () if matrix is None else (Assembled(matrix),), load)


def linear(y: Sample, weight: Coefficient = 1.0) -> Energy:
    """∫ weight·y."""
    factors = np.broadcast_to(y.at_points(weight) * y.weights, (y.components, len(y.weights)))
    constant = float((factors * y.offset).sum())
    return Energy(y.operator.size, (), -y.operator.adjoint(factors), constant, basis=y.basis)


def square(y: Sample, weight: Coefficient = 1.0) -> Energy:
    """∫ weight·|y|²."""
    form = Squares(y, y.at_points(weight, 1)[0])
    return Energy(y.operator.size, (form,), basis=y.basis)


def absolute(y: Sample, weight: Coefficient = 1.0, p: float = 1.0) -> Energy:
    """∫ weight·|y|ᵖ, with the Euclidean length |y|, weight ≥ 0 and p ≥ 1.

    For p = 1, this is the total variation if y is a gradient, and the L¹ norm if y is a value.
    """
    if not 1 <= p < np.inf:
        raise InputError(f"The power p is {p}; it must be at least 1.")
    if p < 2:
        _require_positive_rule(y, "absolute")
    return _energy(Integral(y, Modulus() if p == 1 else Power(p), _nonnegative(y, weight)))


def positive_part(y: Sample, weight: Coefficient = 1.0) -> Energy:
    """∫ weight·max(y, 0), for a scalar sample and weight ≥ 0."""
    _require_scalar(y, "positive_part")
    _require_positive_rule(y, "positive_part")
    return _energy(Integral(y, PositivePart(), _nonnegative(y, weight)))


def bound(y: Sample, lower: Coefficient | None = None, upper: Coefficient | Sample | None = None) -> Energy:
    """The constraint lower ≤ y ≤ upper at the points of a scalar sample, or |y| ≤ upper for a vector.

    It is an exact penalty, whose weight the solver finds. `upper` may be a scalar sample.
    """
    if lower is None and upper is None:
        raise InputError("A bound needs `lower`, `upper` or both.")
    if y.unboundable:
        raise InputError(y.unboundable)
    # A bound holds at a point whatever its weight. Where that is negative, so is the force per unit measure.
    signs = np.where(y.weights < 0, -1.0, 1.0) if (y.weights < 0).any() else 1.0
    if y.components > 1:
        if lower is not None or upper is None:
            raise InputError("A vector sample takes only `upper`, which bounds its length.")
        if not isinstance(upper, Sample):
            if (y.at_points(upper, 1) <= 0).any():
                raise InputError("The bound on a vector's length must be positive.")
            zero = Operator(y.operator.dofs, np.zeros_like(y.operator.entries[:1]), y.operator.size)
            upper = replace(y, operator=zero, offset=y.at_points(upper, 1))
        return _energy(
            Integral(stack([upper, y]), Violation(1 + y.components), signs, report=lambda z: z[1:])
        )
    integrals = [] if lower is None else [Integral(y - lower, Violation(), signs)]
    if upper is not None:
        integrals.append(Integral(-(y - upper), Violation(), signs, report=np.negative))
    if len(integrals) == 2 and not isinstance(upper, Sample):
        room = integrals[0].sample.offset + integrals[1].sample.offset
        if (room < 0).any():
            raise InputError("`lower` must lie below `upper`, or at it.")
    return _energy(*integrals)


def smooth(
    y: Sample | Sequence[Sample],
    function: Pointwise,
    derivative: Pointwise,
    second: Pointwise | None = None,
    weight: Coefficient = 1.0,
) -> Energy:
    """∫ weight·function(y), for a differentiable function that need not be convex.

    Parameters
    ----------
    y
        A sample, or several at the same points, whose components are then stacked.
    function, derivative, second
        Vectorised over the points. For a scalar sample they take and return arrays of shape (points,).
        For k components they take (k, points), and return (points,), (k, points) and (k, k, points).
        Without `second`, differences of `derivative` stand in for it.
    """
    y = y if isinstance(y, Sample) else stack(list(y))

    def shaped(name: str, given: Pointwise, rank: int) -> Callable[[Array], Array]:
        shape = (y.components,) * rank + y.weights.shape

        def evaluate(values: Array) -> Array:
            result = np.asarray(given(values[0] if y.components == 1 else values), dtype=float)
            if result.shape != shape and y.components > 1 and result.ndim:
                raise InputError(f"`{name}` returned shape {result.shape}; it must return {shape}.")
            return np.broadcast_to(result, shape)

        return evaluate

    integrand = Differentiable(
        shaped("function", function, 0),
        shaped("derivative", derivative, 1),
        shaped("second", second, 2) if second else None,
    )
    return _energy(Integral(y, integrand, _nonnegative(y, weight)))


def piecewise(
    y: Sample, breaks: Sequence[Coefficient], pieces: Sequence[Sequence[Pointwise]], weight: Coefficient = 1.0
) -> Energy:
    """∫ weight·φ(y) for a continuous scalar law φ with convex and concave kinks.

    Parameters
    ----------
    breaks
        Where one piece ends and the next begins, in increasing order.
    pieces
        One more than `breaks`: ``(function, derivative)`` or ``(function, derivative, second)`` of each.
    """
    _require_scalar(y, "piecewise")
    if len(pieces) != len(breaks) + 1:
        raise InputError(f"{len(breaks)} breaks need {len(breaks) + 1} pieces, not {len(pieces)}.")
    cuts = [np.broadcast_to(y.at_points(point)[0], y.weights.shape) for point in breaks]
    if any((left > right).any() for left, right in pairwise(cuts)):
        raise InputError("The breaks must be in increasing order.")
    laws = [smooth(y, *piece).integrals[0].integrand for piece in pieces]
    kinks = []  # each convex kink becomes a term of its own, half its jump times |y − break|
    for cut, left, right in zip(cuts, laws, laws[1:]):
        values, slopes = zip(
            *[(law.value(cut[None]), law.subgradient(cut[None])[0]) for law in (left, right)]
        )
        size = np.abs(values).max() + np.abs(slopes).max() * (np.abs(cuts).max() or 1.0)
        if not np.abs(values[1] - values[0]).max() <= TOLERANCES.jump * size:
            raise InputError(f"The law jumps from {values[0][0]:g} to {values[1][0]:g} at {cut[0]:g}.")
        jump = slopes[1] - slopes[0]
        if (convex := jump > TOLERANCES.kink * np.abs(slopes).max()).any():
            kinks.append((cut, convex * jump / 2))

    def select(method: str, values: Array) -> Array:
        with np.errstate(all="ignore"):  # a piece need not be defined beyond its own interval
            result = getattr(laws[0], method)(values)
            for cut, law in zip(cuts, laws[1:]):
                result = np.where(values[0] >= cut, getattr(law, method)(values), result)
        return result

    rest = Differentiable(
        lambda v: select("value", v) - sum(half * np.abs(v[0] - cut) for cut, half in kinks),
        lambda v: select("subgradient", v) - sum(np.where(v >= cut, half, -half) for cut, half in kinks),
        lambda v: select("hessian", v),
    )
    if kinks:
        _require_positive_rule(y, "piecewise")
    factor = _nonnegative(y, weight)
    return _energy(
        Integral(y, rest, factor),
        *(Integral(y - c, Modulus(), factor * half) for c, half in kinks),
    )


def black_box(value: Callable[[Array], float], subgradient: Callable[[Array], Array]) -> Energy:
    """Any locally Lipschitz function of the vector of unknowns, given by its value and one subgradient.

    `subgradient` returns the partial derivatives with respect to the unknowns: an assembled vector.
    """

    def checked(u: Array) -> Array:
        result = np.array(subgradient(u.copy()), dtype=float)
        if result.shape != u.shape:
            raise InputError(f"`subgradient` returned shape {result.shape}; it must return {u.shape}.")
        return result

    return Energy(boxes=(Box(lambda u: float(value(u.copy())), checked),))


def _energy(*integrals: Integral) -> Energy:
    sample = integrals[0].sample
    return Energy(
        sample.operator.size, integrals=integrals if len(sample.weights) else (), basis=sample.basis
    )


def _nonnegative(y: Sample, weight: Coefficient) -> Array:
    values = y.at_points(weight, 1)[0]
    if (values < 0).any():
        raise InputError("A term's weight must not be negative. Subtract the term instead.")
    return values


def _require_positive_rule(y: Sample, name: str) -> None:
    if (y.weights < 0).any():
        raise InputError(
            f"The basis' quadrature rule has a negative weight, which would turn the kinks of `{name}` upside "
            "down. Give skfem.Basis a rule without one: intorder=2, 5, 6 or 7 on tetrahedra, and 2, 4, 5 or 6 "
            "on triangles."
        )


def _require_scalar(y: Sample, name: str) -> None:
    if y.components != 1:
        raise InputError(f"`{name}` takes a scalar sample, and this has {y.components} components. Index it.")

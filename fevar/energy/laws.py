"""The terms that call the user's own functions. They pickle wherever those do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.energy.coefficients import Coefficient, numbers
from fevar.energy.energy import Box, Energy, Integral
from fevar.energy.integrands import Differentiable, Modulus
from fevar.energy.parameters import TOLERANCES
from fevar.energy.rows import as_sample
from fevar.energy.sample import Sample
from fevar.energy.terms import nonnegative, require_positive_rule, require_scalar
from fevar.errors import InputError

Pointwise = Callable[..., Any]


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
    y : Sample or list of Sample
        Several samples must lie at the same points, and their components are stacked.
    function, derivative : callable
        Both are vectorised over the points. For a scalar sample they take and return arrays of shape (points,). For
        k components they take (k, points), and return (points,) and (k, points).
    second : callable, optional
        The second derivative, with the shape (k, k, points) for k components. Without it, differences of
        `derivative` stand in.
    weight : float, array or function of x
        Its factor at each point. An array has a value for each point or for each cell.

    Returns
    -------
    Energy
    """
    y = as_sample(y, "smooth").fitting(weight)
    return Energy.of_integrals(Integral(y, _law(function, derivative, second), nonnegative(y, weight)))


def piecewise(
    y: Sample, breaks: Sequence[Coefficient], pieces: Sequence[Sequence[Pointwise]], weight: Coefficient = 1.0
) -> Energy:
    """∫ weight·φ(y) for a continuous scalar law φ with convex and concave kinks.

    Parameters
    ----------
    y : Sample
        A sample with one component.
    breaks : list
        Where one piece ends and the next begins, in increasing order. Each may vary as a weight does.
    pieces : list of tuple
        One more than `breaks`. Each is ``(function, derivative)`` or ``(function, derivative, second)``.
    weight : float, array or function of x
        Its factor at each point. An array has a value for each point or for each cell.

    Returns
    -------
    Energy
    """
    if not isinstance(breaks, Sequence | np.ndarray) or not isinstance(pieces, Sequence):
        raise InputError("`breaks` and `pieces` must be lists, even of one break.")
    y = as_sample(y, "piecewise").fitting(weight, *breaks)
    require_scalar(y, "piecewise")
    if len(pieces) != len(breaks) + 1:
        raise InputError(f"{len(breaks)} breaks need {len(breaks) + 1} pieces, not {len(pieces)}.")
    if not all(isinstance(piece, Sequence) and len(piece) in (2, 3) for piece in pieces):
        raise InputError("Each piece is (function, derivative), or (function, derivative, second).")
    cuts = [np.broadcast_to(y.at_points(point)[0], y.weights.shape) for point in breaks]
    if any((left > right).any() for left, right in pairwise(cuts)):
        raise InputError("The breaks must be in increasing order.")
    laws = [_law(*piece) for piece in pieces]
    kinks = _convex_kinks(cuts, laws)
    if kinks:
        require_positive_rule(y, "piecewise")
    rest, factor = _Remainder(cuts, laws, kinks), nonnegative(y, weight)
    return Energy.of_integrals(
        Integral(y, Differentiable(rest.value, rest.derivative, rest.second), factor),
        *(Integral(y - cut, Modulus(), factor * half) for cut, half in kinks),
    )


def black_box(value: Callable[[Array], float], subgradient: Callable[[Array], Array]) -> Energy:
    """Any locally Lipschitz function of the vector of unknowns, given by its value and one subgradient.

    Parameters
    ----------
    value : callable
        From the vector of unknowns to a number.
    subgradient : callable
        From that vector to the partial derivatives with respect to the unknowns, which is an assembled vector.

    Returns
    -------
    Energy
    """
    _require_functions(value=value, subgradient=subgradient)
    checked = _CheckedBox(value, subgradient)
    return Energy(boxes=(Box(checked.value, checked.subgradient),))


def _law(function: Pointwise, derivative: Pointwise, second: Pointwise | None = None) -> Differentiable:
    _require_functions(
        function=function, derivative=derivative, **({} if second is None else {"second": second})
    )
    return Differentiable(
        _Shaped("function", function, 0),
        _Shaped("derivative", derivative, 1),
        None if second is None else _Shaped("second", second, 2),
    )


def _require_functions(**given: Any) -> None:
    for name, function in given.items():
        if not callable(function) or isinstance(function, Sample):
            raise InputError(f"`{name}` must be a function of an array, not {type(function).__name__}.")


@dataclass(frozen=True)
class _Shaped:
    """A user's function, whose result has `rank` axes of components before that of the points."""

    name: str
    function: Pointwise
    rank: int

    def __call__(self, y: Array) -> Array:
        shape, argument = y.shape[:1] * self.rank + y.shape[1:], y[0] if len(y) == 1 else y
        try:
            given = self.function(argument)
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"`{self.name}` failed: {error}. It takes one array, here of shape {argument.shape}, and must "
                "work on all points at once: use NumPy's functions, and np.where in the place of `if`."
            ) from error
        result = numbers(given)
        is_scalar_law = len(y) == 1 and result.size in (1, y.shape[1])
        if result.shape != shape and result.ndim and not is_scalar_law:
            wanted = shape[-1:] if len(y) == 1 else shape
            raise InputError(f"`{self.name}` returned shape {result.shape}; it must return {wanted}.")
        return np.broadcast_to(result.ravel() if is_scalar_law else result, shape)


def _convex_kinks(cuts: list[Array], laws: list[Differentiable]) -> list[tuple[Array, Array]]:
    """Each becomes a term of its own: half the jump of the slope, times |y − break|."""
    kinks = []
    for cut, left, right in zip(cuts, laws, laws[1:]):
        values = [law.value(cut[None]) for law in (left, right)]
        slopes = [law.subgradient(cut[None])[0] for law in (left, right)]
        size = np.abs(values).max() + np.abs(slopes).max() * (np.abs(cuts).max() or 1.0)
        if not np.abs(values[1] - values[0]).max() <= TOLERANCES.jump * size:
            raise InputError(f"The law jumps from {values[0][0]:g} to {values[1][0]:g} at {cut[0]:g}.")
        jump = slopes[1] - slopes[0]
        if (convex := jump > TOLERANCES.kink * np.abs(slopes).max()).any():
            kinks.append((cut, convex * jump / 2))
    return kinks


@dataclass(frozen=True, eq=False)
class _Remainder:
    """A piecewise law, less its convex kinks."""

    cuts: list[Array]
    laws: list[Differentiable]
    kinks: list[tuple[Array, Array]]

    def value(self, y: Array) -> Array:
        return self._select("value", y) - sum(half * np.abs(y[0] - cut) for cut, half in self.kinks)

    def derivative(self, y: Array) -> Array:
        return self._select("subgradient", y) - sum(
            np.where(y >= cut, half, -half) for cut, half in self.kinks
        )

    def second(self, y: Array) -> Array:
        return self._select("hessian", y)

    def _select(self, method: str, y: Array) -> Array:
        with np.errstate(all="ignore"):  # a piece need not be defined beyond its own interval
            result = getattr(self.laws[0], method)(y)
            for cut, law in zip(self.cuts, self.laws[1:]):
                result = np.where(y[0] >= cut, getattr(law, method)(y), result)
        return result


@dataclass(frozen=True)
class _CheckedBox:
    """The user's functions get a copy of the unknowns, which they may change."""

    function: Callable[[Array], float]
    derivative: Callable[[Array], Array]

    def value(self, u: Array) -> float:
        result = numbers(self.function(u.copy()))
        if result.size != 1:
            raise InputError(f"`value` returned shape {result.shape}; it must return one number.")
        return float(result.item())

    def subgradient(self, u: Array) -> Array:
        result = numbers(self.derivative(u.copy())).copy()
        if result.shape != u.shape:
            raise InputError(f"`subgradient` returned shape {result.shape}; it must return {u.shape}.")
        return result

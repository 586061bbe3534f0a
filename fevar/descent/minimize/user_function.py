"""A user's function in SciPy's calling conventions, and a check of its subgradient."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fevar.arrays import Array
from fevar.descent.function import Function
from fevar.descent.minimize.parameters import DIFFERENCES
from fevar.descent.result import Work
from fevar.errors import InputError


def starting_point(x0: ArrayLike) -> Array:
    if np.iscomplexobj(x0):
        raise InputError("x0 must be real.")
    x = np.atleast_1d(np.array(x0, dtype=float))
    if x.ndim != 1 or not x.size or not np.isfinite(x).all():
        raise InputError(
            f"x0 must be a vector of finite numbers, with one dimension; it has shape {x.shape}."
        )
    return x


class OutOfValuesError(Exception):
    """The limit on values of the user's function allows no more."""


class UserFunction:
    """Calls the user's code on copies, under the user's own floating-point settings, and counts the calls."""

    def __init__(
        self, fun: Callable[..., Any], jac: Any, args: tuple[Any, ...], most_values: float = math.inf
    ) -> None:
        if not (callable(jac) or jac in (True, False, None, "2-point", "3-point")):
            raise InputError(f"jac is {jac!r}; it must be a function, True, or left out.")
        self._fun, self._jac, self._args = fun, jac, args
        self.error_state: Any = np.geterr()
        self.values = self.gradients = 0
        self.has_subgradient = callable(jac) or jac is True
        self._most_values, self._finest, self._steepest = most_values, 0, 0.0
        self._returned: list[
            tuple[Array, Any]
        ] = []  # with jac=True, the latest points and their subgradients

    def function(self, work: Work) -> Function:
        return Function(self.value, self.subgradient, work)

    def call(self, function: Callable[..., Any], x: Array) -> Any:
        with np.errstate(**self.error_state):
            return function(x.copy(), *self._args)

    def value(self, x: Array) -> float:
        if self.values >= self._most_values:
            raise OutOfValuesError
        self.values += 1
        result = self.call(self._fun, x)
        if self._jac is True:
            if not isinstance(result, tuple | list) or len(result) != 2:
                raise InputError("With jac=True, `fun` must return the value and a subgradient.")
            result, gradient = result
            self._returned = [(x, np.array(gradient, dtype=float)), *self._returned[:2]]
            self.gradients += 1
        if isinstance(result, float):
            return float(result)
        if isinstance(result, tuple) or result is None or np.size(result) != 1:
            raise InputError(
                "`fun` must return one number. If it returns the subgradient too, pass jac=True."
            )
        return float(np.asarray(result).item())

    def subgradient(self, x: Array) -> Array:
        if self._jac is True:
            if not any(np.array_equal(x, point) for point, _ in self._returned):
                self.value(x)
            gradient = next(
                found for point, found in self._returned if np.array_equal(x, point, equal_nan=True)
            )
        else:
            self.gradients += 1
            gradient = self.call(self._jac, x) if callable(self._jac) else self._estimated(x)
        gradient = np.array(gradient, dtype=float).ravel()
        if gradient.shape != x.shape:
            raise InputError(f"The subgradient has {gradient.size} entries, and x has {x.size}.")
        return gradient

    def differences(self, x: Array, components: Any, step: float) -> Array:
        """Central differences along some of the axes."""
        ahead, behind, widths = self._neighbours(x, components, step)
        return (ahead - behind) / widths

    def _estimated(self, x: Array) -> Array:
        """A gradient by differences, over a step that the function resolves, at a point that is off its kinks."""
        axes, centre = range(len(x)), self.value(x)
        for step in DIFFERENCES.steps[self._finest :]:
            ahead, behind, widths = self._neighbours(x, axes, step)
            values = np.r_[ahead, behind]
            is_single = not self._steepest and (values == values.astype(np.float32)).all()
            if is_single:
                self._finest = len(DIFFERENCES.steps) - 1
            elif not np.abs(values - centre).max() <= DIFFERENCES.resolved * abs(centre):
                break
        slopes, jumps = (ahead - behind) / widths, np.abs(ahead + behind - 2 * centre) / widths
        self._steepest = max(self._steepest, float(np.nan_to_num(np.abs(slopes), posinf=0).max()))
        noise = DIFFERENCES.check_rounding * abs(centre) / widths
        is_on_kink = (jumps > DIFFERENCES.kink * self._steepest + noise).any() and np.isfinite(jumps).all()
        if is_on_kink and step == DIFFERENCES.steps[0]:  # a mixture of its sides' slopes is no subgradient
            aside = np.random.default_rng(self.gradients).uniform(-1, 1, len(x)) * (1 + np.abs(x))
            return self.differences(x + DIFFERENCES.aside * aside, axes, step)
        return slopes

    def _neighbours(self, x: Array, components: Any, step: float) -> Array:
        """The values ahead and behind along some of the axes, and the distances between the two."""
        rows = []
        for k in components:
            ahead, behind = x.copy(), x.copy()
            ahead[k] += step * (1 + abs(x[k]))
            behind[k] -= step * (1 + abs(x[k]))
            rows.append((self.value(ahead), self.value(behind), ahead[k] - behind[k]))
        return np.array(rows).T


class Comparison(NamedTuple):
    """It is true if the subgradient agrees with the differences."""

    error: float
    tolerance: float
    message: str

    def __bool__(self) -> bool:
        return self.error <= self.tolerance


def check_subgradient(fun: Callable[..., Any], x: ArrayLike, jac: Any, args: Any = ()) -> Comparison:
    """Compare a subgradient with differences of the function, at seeded random points near x.

    A random point is almost surely off every kink, so the differences converge there; the best of
    several step lengths counts. Beyond 100 variables, 100 entries are compared at each point.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns the value.
    x : array_like
        The point near which to compare.
    jac : callable or True
        ``jac(x, *args)`` returns one subgradient; True means that `fun` returns it after the value.
    args : tuple
        Further arguments of both.

    Returns
    -------
    Comparison
        The relative ``error``, the ``tolerance``, and a ``message`` that names the worst entry.
        It is true if the two agree.
    """
    if jac is not True and not callable(jac):
        raise InputError("There is no subgradient to check: `jac` must be a function, or True.")
    user, centre = UserFunction(fun, jac, args if isinstance(args, tuple) else (args,)), starting_point(x)
    random, worst = np.random.default_rng(0), None
    for spread in DIFFERENCES.check_spreads:
        point = centre + spread * np.where(centre, np.abs(centre), 1) * random.uniform(-1, 1, len(centre))
        if not np.isfinite(value := user.value(point)):
            continue
        given = user.subgradient(point)
        entries = np.arange(len(point))
        if len(entries) > DIFFERENCES.check_entries:
            telling = [0, entries[-1], np.abs(given).argmax()]
            drawn = random.choice(entries, DIFFERENCES.check_entries - len(telling))
            entries = np.unique(np.r_[telling, drawn])
        steps = np.array(DIFFERENCES.check_steps)
        slopes = np.array([user.differences(point, entries, step) for step in steps])
        misses = np.nan_to_num(np.abs(slopes - given[entries]), nan=np.inf, posinf=np.inf)
        best = misses.argmin(axis=0), np.arange(len(entries))
        rounding = DIFFERENCES.check_rounding * abs(value) / steps[0]
        size = max(np.nanmax(np.abs(slopes[best]), initial=0), np.nanmax(np.abs(given), initial=0)) or 1.0
        errors = np.maximum(misses[best] - rounding, 0) / size
        k = errors.argmax()
        if worst is None or errors[k] > worst[0]:
            worst = float(errors[k]), entries[k], given[entries[k]], slopes[best][k]
    if worst is None:
        raise InputError("The function is not finite near x, so the subgradient cannot be checked there.")
    error, entry, claimed, measured = worst
    message = f"The subgradient is wrong near x: entry {entry} is {claimed:.6g}, and differences give {measured:.6g}."
    if error <= DIFFERENCES.check_tolerance:
        message = "The subgradient agrees with differences."
    return Comparison(error, DIFFERENCES.check_tolerance, message)

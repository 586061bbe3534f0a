"""`fevar.minimize`: the descent for any locally Lipschitz function, with SciPy's conventions."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult, OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from fevar.arrays import Array
from fevar.descent.loop import Observer, descend
from fevar.descent.minimize.endings import CODES, is_at_edge, keeps_falling, message
from fevar.descent.minimize.few_variables import FewVariables
from fevar.descent.minimize.many_variables import ManyVariables
from fevar.descent.minimize.parameters import ENDINGS, SIZES
from fevar.descent.minimize.quasi_newton import Stationarity
from fevar.descent.minimize.user_function import (
    OutOfValuesError,
    UserFunction,
    check_subgradient,
    starting_point,
)
from fevar.descent.norms import Riesz, hessian_norm, matrix_norm
from fevar.descent.result import Limits, Point, Status, Work
from fevar.errors import InputError
from fevar.linalg.krylov import conjugate_gradients


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Callable[..., Any] | None = None,
    *,
    norm: Any = None,
    tol: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    check: bool = False,
    callback: Callable[..., Any] | None = None,
    hessp: None = None,
    bounds: None = None,
    constraints: Any = (),
    options: dict[str, Any] | None = None,
    **unknown: Any,
) -> OptimizeResult:
    """Minimise a locally Lipschitz function, which need be neither smooth nor convex.

    It also works as ``scipy.optimize.minimize(fun, x0, jac=jac, method=fevar.minimize)``.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns the value. NaN and +∞ mark points where it is undefined.
    x0 : array_like
        The start, a vector. It is not changed.
    args : tuple
        Further arguments of `fun`, `jac`, `hess` and `norm`.
    jac : callable or True, optional
        ``jac(x, *args)`` returns one subgradient; True means that `fun` returns it after the value.
        Left out, differences stand in, which are unreliable near kinks.
    hess : callable, optional
        ``hess(x, *args)`` returns the Hessian: dense, sparse or a LinearOperator. Made positive definite, it
        is the norm.
    norm : matrix or callable, optional
        A symmetric positive definite H, dense or sparse, for ‖d‖² = d·Hd; or ``norm(x, *args)``, which
        returns one at each iterate. The default is BFGS, with limited memory beyond 1,500 variables.
    tol : float, optional
        Stop once a convex combination a of subgradients from within tol·(1 + |x|) of x has
        |a| ≤ tol·max(L, min(1, |g₀|)), where L is the longest of them and g₀ the one at `x0`.
        By default the descent goes on while the value falls, and then applies this test with 1e-6.
    maxiter, maxfev : int, optional
        Limits on descent steps and on values of `fun`, those for differences included.
    check : bool
        First compare `jac` with differences near `x0`, and raise `InputError` if they disagree.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, after each step. It may raise `StopIteration`.
    hessp, bounds, constraints
        SciPy passes these to every method. None of them is supported, so each must be left out.
    options : dict, optional
        Keyword arguments in SciPy's form.
    **unknown
        Options of other methods. They are ignored, with a warning.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With ``x``, ``fun``, ``jac``, ``nit``, ``nfev``, ``njev``, ``message``, ``success`` (true only if
        the test held), ``status`` (0 converged, 1 limit, 2 stalled, 3 unbounded, 99 stopped by the
        callback) and ``stationarity``, which is |a| of the last test.
    """
    if options:
        given = (
            {"norm": norm, "tol": tol, "maxiter": maxiter, "maxfev": maxfev, "check": check}
            | unknown
            | options
        )
        refused: dict[str, Any] = {"hessp": hessp, "bounds": bounds, "constraints": constraints}
        return minimize(fun, x0, args, jac, hess, callback=callback, **refused, **given)
    if bounds is not None or constraints or (hessp is not None and hess is None):
        raise InputError(
            "fevar.minimize takes no bounds, constraints or hessp. Add an exact penalty to `fun`."
        )
    if hess is not None and (norm is not None or not callable(hess)):
        raise InputError("`hess` must be a function, and excludes `norm`.")
    if tol is not None and not tol > 0:
        raise InputError(f"tol is {tol}; it must be positive.")
    if ignored := sorted(set(unknown) - {"disp"}):
        warnings.warn(f"Unknown solver options: {', '.join(ignored)}", OptimizeWarning, stacklevel=2)
    x, args = starting_point(x0), args if isinstance(args, tuple) else (args,)
    if check and (comparison := check_subgradient(fun, x, jac, args)).error > comparison.tolerance:
        raise InputError(comparison.message)

    if maxfev is not None and maxfev < 1:
        raise InputError(f"maxfev is {maxfev}; it must be at least 1.")

    user, work = UserFunction(fun, jac, args, maxfev or math.inf), Work()
    function, observer = user.function(work), _observer(callback, user)
    default_steps = SIZES.small_steps if len(x) <= SIZES.small else SIZES.large_steps
    limits = Limits(default_steps if maxiter is None else maxiter)
    test = Stationarity() if tol is None else Stationarity(tol, polish=False)
    last, gradient = Point(x, math.nan), np.full(len(x), np.nan)
    stationarity, at_edge = math.inf, False

    def observe(point: Point) -> Status | None:
        nonlocal last, gradient
        last, gradient = point, method.gradient
        return observer(point) if observer else None

    with np.errstate(all="ignore"):
        last = start = Point(x, function.value(x))
        try:
            kind = FewVariables if len(x) <= SIZES.few else ManyVariables
            method = kind(function, start, test, _norms(norm, hess, user, len(x)))
            gradient = method.gradient
            result = descend(method, start, work, limits, observe)
            last, gradient, stationarity, status = (
                result.point,
                method.gradient,
                method.shortest,
                result.status,
            )
            if status in (Status.CONVERGED, Status.STALLED) and keeps_falling(function, start, last):
                status = Status.UNBOUNDED
            at_edge = status is Status.STALLED and is_at_edge(function, last, gradient)
        except OutOfValuesError:
            status = Status.ITERATION_LIMIT
    return OptimizeResult(
        x=last.x,
        fun=last.value,
        jac=gradient,
        stationarity=stationarity,
        success=status is Status.CONVERGED,
        status=CODES[status],
        message=message(status, at_edge, gradient, user),
        nit=work.iterations,
        nfev=user.values,
        njev=user.gradients,
    )


def _norms(norm: Any, hess: Any, user: UserFunction, size: int) -> Callable[[Array], Riesz] | None:
    def from_hessian(x: Array) -> Riesz:
        given = user.call(hess, x)
        if not isinstance(given, LinearOperator):
            return hessian_norm(checked(given))
        if size <= SIZES.full_secant or given.shape != (size, size):
            return hessian_norm(checked(given @ np.eye(given.shape[1])))
        reduction = ENDINGS.operator_reduction
        return lambda dual: conjugate_gradients(given.matvec, np.copy, dual, reduction, size).values

    def checked(given: Any) -> Any:
        matrix = (
            sparse.csr_array(given, dtype=float)
            if sparse.issparse(given)
            else np.atleast_2d(np.array(given, float))
        )
        if matrix.shape != (size, size):
            raise InputError(f"The norm's matrix has shape {matrix.shape}; it must be {size} × {size}.")
        return matrix

    if hess is not None:
        return from_hessian
    if callable(norm):
        return lambda x: matrix_norm(checked(user.call(norm, x)))
    if norm is None:
        return None
    fixed = matrix_norm(checked(norm))
    return lambda _: fixed


def _observer(callback: Callable[..., Any] | None, user: UserFunction) -> Observer | None:
    if callback is None:
        return None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # a built-in without a signature
        wants_result = False

    def observe(point: Point) -> Status | None:
        try:
            with np.errstate(**user.error_state):
                if wants_result:
                    callback(intermediate_result=OptimizeResult(x=point.x.copy(), fun=point.value))
                else:
                    callback(point.x.copy())
        except StopIteration:
            return Status.INTERRUPTED
        return None

    return observe

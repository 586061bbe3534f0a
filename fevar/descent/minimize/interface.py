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

from fevar.arrays import Array
from fevar.descent.loop import Observer, descend
from fevar.descent.minimize.few_variables import FewVariables
from fevar.descent.minimize.many_variables import ManyVariables
from fevar.descent.minimize.parameters import SIZES
from fevar.descent.minimize.quasi_newton import Stationarity
from fevar.descent.minimize.user_function import UserFunction, check_subgradient, starting_point
from fevar.descent.norms import Riesz, hessian_norm, matrix_norm
from fevar.descent.result import Limits, Point, Status, Work
from fevar.errors import InputError

_ENDINGS = {
    Status.CONVERGED: (0, "The stationarity test holds."),
    Status.ITERATION_LIMIT: (1, "The limit on iterations or evaluations was reached."),
    Status.STALLED: (
        2,
        "No more descent was found, and the stationarity test does not hold. "
        "A wrong subgradient is the usual cause: try check=True.",
    ),
    Status.UNBOUNDED: (3, "The function falls without bound."),
    Status.INTERRUPTED: (99, "`callback` raised `StopIteration`."),
}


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
    jac : callable or True, optional
        ``jac(x, *args)`` returns one subgradient; True means that `fun` returns it after the value.
        Left out, differences stand in, which are unreliable near kinks.
    hess : callable, optional
        ``hess(x, *args)`` returns the Hessian, dense or sparse. Made positive definite, it is the norm.
    norm : matrix or callable, optional
        A symmetric positive definite H, dense or sparse, for ‖d‖² = d·Hd; or ``norm(x, *args)``, which
        returns one at each iterate. The default is BFGS, with limited memory beyond 1,500 variables.
    tol : float, optional
        Stop once a convex combination a of subgradients from within tol·(1 + |x|) of x has
        |a| ≤ tol·max(L, min(1, |g₀|)), where L is the longest of them and g₀ the one at `x0`.
        By default the descent goes on while the value falls, and then applies this test with 1e-6.
    maxiter, maxfev : int, optional
        Limits on descent steps and on values of `fun`.
    check : bool
        First compare `jac` with differences near `x0`, and raise `InputError` if they disagree.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, after each step. It may raise `StopIteration`.
    options : dict, optional
        Keyword arguments in SciPy's form.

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

    user, work = UserFunction(fun, jac, args), Work()
    function = user.function(work)
    default_steps = SIZES.small_steps if len(x) <= SIZES.small else SIZES.large_steps
    steps = default_steps if maxiter is None else maxiter
    limits = Limits(steps, interrupted=lambda: user.values >= (math.inf if maxfev is None else maxfev))
    with np.errstate(all="ignore"):
        start = Point(x, function.value(x))
        test = Stationarity() if tol is None else Stationarity(tol, polish=False)
        method = (FewVariables if len(x) <= SIZES.few else ManyVariables)(
            function, start, test, _norms(norm, hess, user, len(x))
        )
        result = descend(method, start, work, limits, _observer(callback, user))
    status = (
        Status.ITERATION_LIMIT
        if result.status is Status.INTERRUPTED and limits.interrupted()
        else result.status
    )
    code, message = _ENDINGS[status]
    return OptimizeResult(
        x=result.point.x,
        fun=result.point.value,
        jac=method.gradient,
        stationarity=method.shortest,
        success=code == 0,
        status=code,
        message=message if np.isfinite(method.gradient).all() else "The subgradient is not finite at x.",
        nit=work.iterations,
        nfev=user.values,
        njev=user.gradients,
    )


def _norms(norm: Any, hess: Any, user: UserFunction, size: int) -> Callable[[Array], Riesz] | None:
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
        return lambda x: hessian_norm(checked(user.call(hess, x)))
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

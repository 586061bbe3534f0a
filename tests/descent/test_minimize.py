import tracemalloc

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import ThreadpoolController

import fevar
from fevar.descent.minimize import secant


def largest(*pieces):
    """The maximum of smooth pieces, with the gradient of the largest by a complex step."""

    def gradient(x):
        piece = max(pieces, key=lambda piece: piece(*x))
        return np.array([piece(*(x + 1e-30j * axis)).imag for axis in np.eye(len(x))]) * 1e30

    return lambda x: max(piece(*x) for piece in pieces), gradient


def rosen_suzuki(k):
    def piece(a, b, c, d):
        constraints = [
            0,
            a * a + b * b + c * c + d * d + a - b + c - d - 8,
            a * a + 2 * b * b + c * c + 2 * d * d - a - d - 10,
            a * a + b * b + c * c + 2 * a - b - d - 5,
        ]
        return a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d + 10 * constraints[k]

    return piece


CB = [lambda a, b: (2 - a) ** 2 + (2 - b) ** 2, lambda a, b: 2 * np.exp(b - a)]
STANDARD = {
    "cb2": (largest(lambda a, b: a**2 + b**4, *CB), [1, -0.1], 1.9522245),
    "cb3": (largest(lambda a, b: a**4 + b**2, *CB), [2, 2], 2),
    "dem": (
        largest(lambda a, b: 5 * a + b, lambda a, b: b - 5 * a, lambda a, b: a * a + b * b + 4 * b),
        [1, 1],
        -3,
    ),
    "lq": (largest(lambda a, b: -a - b, lambda a, b: a * a + b * b - a - b - 1), [-0.5, -0.5], -np.sqrt(2)),
    "mifflin": (largest(lambda a, b: -a, lambda a, b: 20 * (a * a + b * b - 1) - a), [0.8, 0.6], -1),
    "crescent": (
        largest(*(lambda a, b, k=k: k * (a * a + (b - 1) ** 2 - 1) + b for k in (1, -1))),
        [-1.5, 2],
        0,
    ),
    "rosen_suzuki": (largest(*map(rosen_suzuki, range(4))), [0, 0, 0, 0], -44),
}


@pytest.mark.parametrize("tol", [None, 1e-7])
@pytest.mark.parametrize("name", STANDARD)
def test_standard_nonsmooth_problems_stop_by_themselves(name, tol):
    (value, gradient), start, least = STANDARD[name]
    result = fevar.minimize(value, start, jac=gradient, tol=tol)
    assert result.success
    assert result.fun == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_scale_of_the_function_does_not_matter(scale):
    (value, gradient), start, least = STANDARD["cb2"]
    result = fevar.minimize(lambda x: scale * value(x), start, jac=lambda x: scale * gradient(x))
    assert result.success
    assert result.fun / scale == pytest.approx(least, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("size", [30, 80])
def test_least_absolute_deviations_agree_with_a_linear_program(size):
    random = np.random.default_rng(0)
    matrix, data = random.standard_normal((2 * size, size)), random.standard_normal(2 * size)
    least = -scipy.optimize.linprog(data, A_eq=matrix.T, b_eq=np.zeros(size), bounds=(-1, 1)).fun
    result = fevar.minimize(
        lambda x: np.abs(matrix @ x - data).sum(),
        np.zeros(size),
        jac=lambda x: np.sign(matrix @ x - data) @ matrix,
    )
    assert result.fun == pytest.approx(least, rel=1e-8)
    assert result.success


@pytest.mark.parametrize("size", [2, 70])
@pytest.mark.parametrize("kind", ["dense", "sparse", "function", "hessian", "sparse hessian"])
def test_given_norms(kind, size):
    scales = np.geomspace(1, 1e6, size)
    options = {
        "dense": {"norm": np.diag(scales)},
        "sparse": {"norm": sparse.diags_array(scales)},
        "function": {"norm": lambda x: np.diag(scales * np.cosh(x))},
        "hessian": {"hess": lambda x: np.diag(scales * np.cosh(x))},
        "sparse hessian": {"hess": lambda x: sparse.diags_array(scales * np.cosh(x))},
    }[kind]
    result = fevar.minimize(
        lambda x: scales @ (2 * np.sinh(x / 2) ** 2),
        np.ones(size),
        jac=lambda x: scales * np.sinh(x),
        **options,
    )
    assert result.success
    assert np.abs(result.x).max() < 1e-8
    assert result.nit < 40


def test_an_indefinite_hessian_and_a_fixed_norm_at_a_kink():
    assert fevar.minimize(rosen, [0, 1], jac=rosen_der, hess=rosen_hess).x == pytest.approx([1, 1])
    (value, gradient), start, least = STANDARD["cb2"]
    result = fevar.minimize(value, start, jac=gradient, norm=np.eye(2))
    assert result.success
    assert result.fun == pytest.approx(least, abs=1e-6)


def test_as_a_method_of_scipy():
    start, seen = np.array([-1.2, 1.0]), []
    result = scipy.optimize.minimize(
        lambda x, shift: (rosen(x - shift), rosen_der(x - shift)),
        start,
        args=(2,),
        jac=True,
        method=fevar.minimize,
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
    )
    assert result.x == pytest.approx([3, 3])
    assert start.tolist() == [-1.2, 1.0]
    assert len(seen) == result.nit
    assert (np.diff(seen) < 0).all()


def test_counts_limits_and_callbacks():
    calls = []
    result = fevar.minimize(
        lambda x: calls.append("f") or rosen(x), [0, 0], jac=lambda x: calls.append("g") or rosen_der(x)
    )
    assert (result.nfev, result.njev) == (calls.count("f"), calls.count("g"))
    for limit in ({"maxiter": 3}, {"options": {"maxfev": 10}}):
        limited = fevar.minimize(rosen, [0, 0], jac=rosen_der, **limit)
        assert (limited.success, limited.status) == (False, 1)
    stopped = fevar.minimize(rosen, [0, 0], jac=rosen_der, callback=lambda x: next(iter(())))
    assert (stopped.status, stopped.nit) == (99, 1)


def test_both_from_one_call_or_no_gradient_at_all():
    assert fevar.minimize(lambda x: (rosen(x), rosen_der(x)), [0, 0], jac=True).x == pytest.approx([1, 1])
    assert fevar.minimize(rosen, [0, 0]).x == pytest.approx([1, 1], abs=1e-6)


@pytest.mark.parametrize("refused", [{"bounds": [(0, 1)] * 2}, {"constraints": {"type": "eq", "fun": sum}}])
def test_what_cannot_be_honoured_is_refused(refused):
    with pytest.raises(ValueError, match="takes no bounds"):
        scipy.optimize.minimize(rosen, [0, 0], jac=rosen_der, method=fevar.minimize, **refused)


def test_a_wrong_subgradient_is_named_and_never_succeeds():
    def wrong(x):
        return rosen_der(x) + np.array([0, 1])

    assert fevar.check_subgradient(rosen, [-1.2, 1], rosen_der)
    assert fevar.check_subgradient(lambda x: np.abs(x).sum(), [0, 0, 1], np.sign)
    assert "entry 1" in fevar.check_subgradient(rosen, [-1.2, 1], wrong).message
    with pytest.raises(fevar.InputError, match="subgradient is wrong"):
        fevar.minimize(rosen, [-1.2, 1], jac=wrong, check=True)
    assert not fevar.minimize(rosen, [-1.2, 1], jac=lambda x: -rosen_der(x)).success


@pytest.mark.parametrize(
    "kind", [ZeroDivisionError, FloatingPointError, StopIteration, KeyboardInterrupt, RuntimeError]
)
def test_an_exception_reaches_the_user_unchanged(kind):
    error, calls = kind("mine"), []

    def fun(x):
        calls.append(x)
        if len(calls) > 20:
            raise error
        return rosen(x)

    with pytest.raises(kind) as caught:
        fevar.minimize(fun, [-1.2, 1], jac=rosen_der)
    assert caught.value is error


def test_no_minimum():
    result = fevar.minimize(lambda x: x[0] + abs(x[1]), [0, 1], jac=lambda x: [1, np.sign(x[1])])
    assert (result.success, result.status) == (False, 3)


def test_memory_is_linear_in_100000_variables():
    size = 100_000
    scales = np.linspace(1, 50, size)
    tracemalloc.start()
    result = fevar.minimize(lambda x: scales @ x**2, np.ones(size), jac=lambda x: 2 * scales * x, tol=1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert result.fun < 1e-9
    assert peak < 150 * 8 * size


@pytest.mark.parametrize("cast", [np.float32, lambda value: 0.1 * float(value)])
def test_a_function_in_single_precision(cast):
    result = fevar.minimize(lambda x: cast(np.sum((x.astype(np.float32) - 3) ** 2)), np.ones(2))
    assert result.x == pytest.approx([3, 3], abs=1e-2)


def test_differences_on_a_symmetric_kink_are_no_subgradient():
    result = fevar.minimize(lambda x: x[0] ** 2 - abs(x[0]) + 0.1 * np.pi, [0.0])
    assert abs(result.x) == pytest.approx([0.5], abs=1e-5)


@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (lambda x: -np.log1p(abs(x[0])), lambda x: -np.sign(x) / (1 + abs(x))),
        (lambda x: np.exp(-x[0]), lambda x: -np.exp(-x)),
        (lambda x: 1 / (1 + x[0] ** 2), lambda x: -2 * x / (1 + x**2) ** 2),
    ],
)
def test_no_success_where_the_function_only_flattens(fun, jac):
    with np.errstate(all="ignore"):
        result = fevar.minimize(fun, [1.0], jac=jac)
    assert (result.success, result.status) == (False, 3)


def test_a_plateau_is_a_minimum():
    assert fevar.minimize(lambda x: max(x[0], 0) ** 2, [1.0], jac=lambda x: 2 * np.maximum(x, 0)).success


@pytest.mark.parametrize("most", [1, 10, 333])
def test_maxfev_holds_even_within_a_gradient(most):
    calls = []
    result = fevar.minimize(lambda x: calls.append(1) or scipy.optimize.rosen(x), np.zeros(50), maxfev=most)
    assert (result.status, result.nfev, len(calls)) == (1, most, most)
    assert result.fun == scipy.optimize.rosen(result.x)


@pytest.mark.parametrize("size", [2, 2000])
def test_a_hessian_may_be_an_operator(size):
    def hessian(x):
        return LinearOperator((size, size), lambda v: np.cosh(x - 1) * v.ravel(), dtype=float)

    result = fevar.minimize(
        lambda x: np.cosh(x - 1).sum(), np.zeros(size), jac=lambda x: np.sinh(x - 1), hess=hessian
    )
    assert result.success
    assert result.x == pytest.approx(1, abs=1e-6)


def test_a_stall_at_the_edge_of_the_domain_says_so():
    result = fevar.minimize(
        lambda x: ((x + 1) ** 2).sum() if x.min() >= 0 else np.inf, [1, 2, 3], jac=lambda x: 2 * (x + 1)
    )
    assert not result.success
    assert "edge of the function's domain" in result.message


def test_differences_of_a_function_with_a_large_constant():
    assert fevar.minimize(lambda x: 1e9 + ((x - 1) ** 2).sum(), [0, 3]).x == pytest.approx([1, 1], abs=1e-2)


def test_the_update_takes_one_blas_thread_and_leaves_the_function_its_own(monkeypatch):
    """The threads of SciPy's BLAS would fight with NumPy's, and make a step several times slower."""
    libraries = ThreadpoolController().select(user_api="blas")
    if not libraries.info():
        pytest.skip("this BLAS has no control of its threads")
    in_update, in_function = set(), set()

    def watched(function, seen):
        def call(*arguments, **keywords):
            seen.add(max(library["num_threads"] for library in libraries.info()))
            return function(*arguments, **keywords)

        return call

    monkeypatch.setattr(secant, "dger", watched(secant.dger, in_update))
    with libraries.limit(limits=2):
        fevar.minimize(watched(rosen, in_function), np.zeros(100), jac=rosen_der, maxiter=5)
    assert (in_update, in_function) == ({1}, {2})

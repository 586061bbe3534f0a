"""The functions of the paper's section 4, each with a subgradient and, where the paper uses one, a Hessian."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array


@dataclass(frozen=True)
class Benchmark:
    value: Callable[[Array], float]
    subgradient: Callable[[Array], Array]
    hessian: Callable[[Array], Array] | None = None


def sign(values: Array) -> Array:
    """±1, never 0: at a kink the benchmarks return the gradient of one of the pieces that meet there."""
    return np.where(values >= 0, 1.0, -1.0)


def wolfe() -> Benchmark:
    """Wolfe's function plus 8, so that its minimum is 0."""

    def value(point: Array) -> float:
        x, y = point
        return 8 + (5 * math.hypot(3 * x, 4 * y) if x >= abs(y) else 9 * x + 16 * abs(y) - min(x, 0) ** 9)

    def subgradient(point: Array) -> Array:
        x, y = point
        if x >= abs(y) and x > 0:
            return 5 * np.array([9 * x, 16 * y]) / math.hypot(3 * x, 4 * y)
        return np.array([9 - 9 * min(x, 0) ** 8, 16 * sign(y)])

    return Benchmark(value, subgradient)


def q_max() -> Benchmark:
    """max xᵢ². The paper's variant B takes the identity, scaled here so that a full step zeroes one entry."""
    return Benchmark(
        lambda x: float((x * x).max()),
        lambda x: 2 * x * (np.arange(len(x)) == np.abs(x).argmax()),
        lambda x: 2 * np.eye(len(x)),
    )


def rosenbrock() -> Benchmark:
    return Benchmark(
        lambda p: (1 - p[0]) ** 2 + 100 * (p[1] - p[0] ** 2) ** 2,
        lambda p: np.array([2 * (p[0] - 1) - 400 * p[0] * (p[1] - p[0] ** 2), 200 * (p[1] - p[0] ** 2)]),
        lambda p: np.array([[2 - 400 * p[1] + 1200 * p[0] ** 2, -400 * p[0]], [-400 * p[0], 200]]),
    )


def hilbert_matrix(size: int) -> Array:
    return 1 / (np.arange(size)[:, None] + np.arange(1, size + 1))


def hilbert(size: int) -> Benchmark:
    matrix = hilbert_matrix(size)
    return Benchmark(lambda x: float(x @ matrix @ x), lambda x: 2 * matrix @ x)


def _chebyshev_residual(x: Array) -> Array:
    return x[1:] - 2 * x[:-1] ** 2 + 1


def _chained_gradient(first: float, outer: Array, inner: Array) -> Array:
    """Of φ(x₁) + Σ ψ(xᵢ₊₁ − χ(xᵢ)), from φ′, ψ′ and χ′."""
    gradient = np.concatenate([[first], outer])
    gradient[:-1] -= outer * inner
    return gradient


def nesterov_smooth() -> Benchmark:
    def value(x: Array) -> float:
        residual = _chebyshev_residual(x)
        return (x[0] - 1) ** 2 / 4 + float(residual @ residual)

    def hessian(x: Array) -> Array:
        diagonal = (
            np.r_[0.5, np.full(len(x) - 1, 2.0)] + np.r_[32 * x[:-1] ** 2 - 8 * _chebyshev_residual(x), 0]
        )
        return np.diag(diagonal) + np.diag(-8 * x[:-1], 1) + np.diag(-8 * x[:-1], -1)

    return Benchmark(
        value, lambda x: _chained_gradient((x[0] - 1) / 2, 2 * _chebyshev_residual(x), 4 * x[:-1]), hessian
    )


def nesterov_nonsmooth() -> Benchmark:
    return Benchmark(
        lambda x: (x[0] - 1) ** 2 / 4 + float(np.abs(_chebyshev_residual(x)).sum()),
        lambda x: _chained_gradient((x[0] - 1) / 2, sign(_chebyshev_residual(x)), 4 * x[:-1]),
    )


def nesterov_piecewise_linear() -> Benchmark:
    """In two variables it has a critical point at (0, −1), with the value 1/4, that is no minimum."""

    def residual(x: Array) -> Array:
        return x[1:] - 2 * np.abs(x[:-1]) + 1

    return Benchmark(
        lambda x: abs(x[0] - 1) / 4 + float(np.abs(residual(x)).sum()),
        lambda x: _chained_gradient(float(sign(x[0] - 1)) / 4, sign(residual(x)), 2 * sign(x[:-1])),
    )


def exponential_sum(terms: int, scaled: bool) -> Benchmark:
    """max |1/t − Σ aⱼ exp(−cⱼbⱼt)| on 2,001 points of [1, 10], with cⱼ = j if `scaled`, else 1."""
    t, factors = np.linspace(1, 10, 2001), np.arange(1.0, terms + 1) ** scaled

    def residual(x: Array) -> Array:
        return 1 / t - x[:terms] @ np.exp(np.outer(-factors * x[terms:], t))

    def subgradient(x: Array) -> Array:
        errors = residual(x)
        worst = np.abs(errors).argmax()
        decays = np.exp(-factors * x[terms:] * t[worst])
        return sign(errors[worst]) * np.concatenate([-decays, x[:terms] * factors * t[worst] * decays])

    return Benchmark(lambda x: float(np.abs(residual(x)).max()), subgradient)


def regression() -> Benchmark:
    i, data = np.arange(1, 11), np.array([1.0, 1.1, 1.2, 1.35, 1.55, 1.75, 2.5, 3.0, 3.7, 4.5])

    def residual(x: Array) -> Array:
        return x[0] * np.exp(i * x[1]) + x[2] - data

    def jacobian(x: Array) -> Array:
        return np.array([np.exp(i * x[1]), x[0] * i * np.exp(i * x[1]), np.ones(10)])

    def hessian(x: Array) -> Array:
        weights = residual(x) * i * np.exp(i * x[1])
        second = [[0, weights.sum(), 0], [weights.sum(), x[0] * weights @ i, 0], [0, 0, 0]]
        return 2 * (jacobian(x) @ jacobian(x).T + second)

    return Benchmark(
        lambda x: float((residual(x) ** 2).sum()), lambda x: 2 * jacobian(x) @ residual(x), hessian
    )

"""The ten large nonsmooth functions of Haarala, Miettinen and Mäkelä. Below, (a, b) = (xᵢ, xᵢ₊₁)."""

from collections.abc import Callable

import numpy as np

from fevar.arrays import Array
from fevar.validation.functions import Benchmark, hilbert_matrix, q_max, sign

# From a and b: for each piece its value, and its derivatives by a and by b.
Pieces = Callable[[Array, Array], list[tuple[Array, Array | float, Array | float]]]


def _chained(pieces: Pieces, sum_first: bool = False) -> Benchmark:
    """Σ max of the pieces, or with `sum_first` the max of their sums."""

    def value(x: Array) -> float:
        values = np.array([piece[0] for piece in pieces(x[:-1], x[1:])])
        return float(values.sum(axis=1).max() if sum_first else values.max(axis=0).sum())

    def subgradient(x: Array) -> Array:
        table = np.array([np.broadcast_arrays(*piece) for piece in pieces(x[:-1], x[1:])])
        largest = table[:, 0].sum(axis=1).argmax() if sum_first else table[:, 0].argmax(axis=0)
        by_a, by_b = (table[largest, k, np.arange(len(x) - 1)] for k in (1, 2))
        return np.r_[by_a, 0] + np.r_[0, by_b]

    return Benchmark(value, subgradient)


def _lq(a: Array, b: Array) -> list:
    return [(-a - b, -1, -1), (a * a + b * b - a - b - 1, 2 * a - 1, 2 * b - 1)]


def _cb3(a: Array, b: Array) -> list:
    growth = 2 * np.exp(b - a)
    return [
        (a**4 + b * b, 4 * a**3, 2 * b),
        ((2 - a) ** 2 + (2 - b) ** 2, 2 * a - 4, 2 * b - 4),
        (growth, -growth, growth),
    ]


def _brown(a: Array, b: Array) -> list:
    def power(base: Array, other: Array) -> tuple[Array, Array, Array]:
        value = np.abs(base) ** (other**2 + 1)
        by_other = 2 * other * value * np.log(np.where(base, np.abs(base), 1))
        return value, (other**2 + 1) * np.abs(base) ** (other**2) * sign(base), by_other

    (first, first_a, first_b), (second, second_b, second_a) = power(a, b), power(b, a)
    return [(first + second, first_a + second_a, first_b + second_b)]


def _mifflin(a: Array, b: Array) -> list:
    return [(k * (a * a + b * b - 1) - a, 2 * k * a - 1, 2 * k * b) for k in (3.75, 0.25)]


def _crescent(a: Array, b: Array) -> list:
    return [(k * (a * a + (b - 1) ** 2 - 1) + b, 2 * k * a, 2 * k * (b - 1) + 1) for k in (1, -1)]


def _mxhilb(size: int) -> Benchmark:
    matrix = hilbert_matrix(size)

    def subgradient(x: Array) -> Array:
        row = matrix[np.abs(matrix @ x).argmax()]
        return sign(row @ x) * row

    return Benchmark(lambda x: float(np.abs(matrix @ x).max()), subgradient)


def _active_faces() -> Benchmark:
    def subgradient(x: Array) -> Array:
        k = np.abs(x).argmax()
        if abs(x.sum()) >= abs(x[k]):
            return np.full(len(x), sign(x.sum()) / (1 + abs(x.sum())))
        return (np.arange(len(x)) == k) * sign(x[k]) / (1 + abs(x[k]))

    return Benchmark(lambda x: float(np.log1p(max(abs(x.sum()), np.abs(x).max()))), subgradient)


def large_functions(size: int) -> dict[str, tuple[Callable[[], Benchmark], Array]]:
    """Name → the function's maker, and its start."""
    i, ones = np.arange(1.0, size + 1), np.ones(size)
    crescent_start = np.where(i % 2, -1.5, 2.0)
    return {
        "maxq": (q_max, np.where(i <= size / 2, i, -i)),
        "mxhilb": (lambda: _mxhilb(size), ones),
        "chained_lq": (lambda: _chained(_lq), -0.5 * ones),
        "chained_cb3_1": (lambda: _chained(_cb3), 2 * ones),
        "chained_cb3_2": (lambda: _chained(_cb3, sum_first=True), 2 * ones),
        "active_faces": (_active_faces, ones),
        "brown_2": (lambda: _chained(_brown), np.where(i % 2, -1.0, 1.0)),
        "chained_mifflin_2": (lambda: _chained(_mifflin), -ones),
        "chained_crescent_1": (lambda: _chained(_crescent, sum_first=True), crescent_start),
        "chained_crescent_2": (lambda: _chained(_crescent), crescent_start),
    }

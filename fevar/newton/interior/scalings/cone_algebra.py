"""Algebra in the cone |ȳ| ≤ y₀, point by point. With one component it is the half line y₀ ≥ 0."""

import numpy as np

from fevar.arrays import EPSILON, TINY, Array
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import dot, modulus, pairs


def reflect(y: Array) -> Array:
    """Jy = (y₀, −ȳ)."""
    return np.concatenate([y[:1], -y[1:]])


def determinant(y: Array) -> Array:
    """y·Jy, in a form that keeps its digits near the boundary, and stays positive there."""
    length = modulus(y[1:])
    return np.maximum(y[0] - length, EPSILON * y[0]) * (y[0] + length)


def inverse(y: Array) -> Array:
    """Jy/(y·Jy): minus the gradient of the barrier −½ log(y·Jy)."""
    return 1 / y if len(y) == 1 else reflect(y) / determinant(y)


def scaling_point(y: Array, z: Array) -> tuple[Array, Array]:
    """The m and the size with which Nesterov and Todd's matrix is size·(mmᵀ − J)."""
    y_size, z_size = np.sqrt(determinant(y)), np.sqrt(determinant(z))
    middle = (reflect(y) / y_size + z / z_size) / np.sqrt(1 + dot(y, z) / (y_size * z_size))
    return middle, z_size / y_size


def nesterov_todd(y: Array, z: Array) -> Array:
    """The packed Nesterov–Todd matrices D, for which Dy = z."""
    if len(y) == 1:
        return z / y
    m, size = scaling_point(y, z)
    return size * np.stack([m[a] * m[b] + (a == b) * (1 if a else -1) for a, b in pairs(len(y))])


def longest_steps(y: Array, move: Array) -> Array:
    """For each point inside the cone, the t at which y + t·move leaves it; huge if it never does."""
    if len(y) == 1:
        rate = -move[0] / y[0]
    else:
        size = determinant(y)
        mixed, square = dot(reflect(y), move) / size, dot(reflect(move), move) / size
        rate = np.sqrt(np.maximum(mixed * mixed - square, 0)) - mixed
    return 1 / np.maximum(rate, TINY)


def kept_inside(old: Array, new: Array, share: float) -> Array:
    """`new`, with y₀ raised where that is needed to keep this share of `old`'s distance to the boundary."""
    length = modulus(new[1:])
    least = length * (1 + TOLERANCES.ulps) + share * (old[0] - modulus(old[1:]))
    return np.concatenate([np.maximum(new[:1], least), new[1:]])


def second_order(y: Array, z: Array, move: Array, change: Array) -> Array:
    """What Mehrotra's corrector takes from z: the term of y∘z = μ that is quadratic in a step.

    In the variables scaled by W = D^(−1/2), it is the x with v∘x = (W⁻¹move)∘(W change), where v = Wz.
    """
    y_size, z_size = np.sqrt(determinant(y)), np.sqrt(determinant(z))
    middle = (reflect(y) / y_size + z / z_size) / np.sqrt(2 + 2 * dot(y, z) / (y_size * z_size))
    middle[0] += 1
    axis, size = middle / np.sqrt(middle[0]), np.sqrt(z_size / y_size)

    def root(x: Array) -> Array:
        return size * (axis * dot(axis, x) - reflect(x))

    v, a, b = root(y), root(move), reflect(root(reflect(change))) / size**2
    product = a[0] * b[1:] + b[0] * a[1:]
    first = (v[0] * dot(a, b) - dot(v[1:], product)) / (y_size * z_size)
    return root(np.concatenate([first[None], (product - first * v[1:]) / v[0]]))

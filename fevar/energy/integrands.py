"""The functions φ in Σᵢ wᵢ φ(yᵢ). Each maps (components, points) arrays to values and subgradients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import direction, modulus


@dataclass(frozen=True)
class Modulus:
    """|y|. It is `lopsided` where it is part of a kink whose other terms cancel much of it on one side."""

    lopsided: bool = False

    def value(self, y: Array) -> Array:
        return modulus(y)

    def subgradient(self, y: Array) -> Array:
        return direction(y)


@dataclass(frozen=True)
class Power:
    """|y|ᵖ, for p > 1."""

    p: float

    def value(self, y: Array) -> Array:
        return modulus(y) ** self.p

    def subgradient(self, y: Array) -> Array:
        return self.p * modulus(y) ** (self.p - 1) * direction(y)


@dataclass(frozen=True)
class Violation:
    """(|ȳ| − y₀)₊ for y = (y₀, ȳ): the exact penalty of |ȳ| ≤ y₀, or of 0 ≤ y₀ where y is a scalar."""

    def value(self, y: Array) -> Array:
        return np.maximum(-margin(y), 0)

    def subgradient(self, y: Array) -> Array:
        return np.concatenate([-np.ones_like(y[:1]), direction(y[1:])]) * (margin(y) < 0)


def margin(y: Array) -> Array:
    """y₀ − |ȳ|, which is positive inside the cone."""
    return y[0] - modulus(y[1:]) if len(y) > 1 else y[0]


@dataclass(frozen=True)
class Differentiable:
    """A function whose only kinks, if any, are concave."""

    value: Callable[[Array], Array]
    subgradient: Callable[[Array], Array]
    second: Callable[[Array], Array] | None = None

    def hessian(self, y: Array) -> Array:
        """Shape (components, components, points); by differences of the gradient unless it was given."""
        if self.second is not None:
            return self.second(y)
        size = np.abs(y).max(axis=1, keepdims=True)
        steps = 1e-6 * np.maximum(np.abs(y), 1e-2 * np.where(size > 0, size, size.max() or 1e-2))
        moves = np.eye(len(y))[:, :, None] * steps
        columns = [self.subgradient(y + move) - self.subgradient(y - move) for move in moves]
        return np.stack(columns) / (2 * steps[:, None])


Integrand = Modulus | Power | Violation | Differentiable

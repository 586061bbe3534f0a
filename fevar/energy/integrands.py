"""The functions φ in Σᵢ wᵢ φ(yᵢ). Each maps (components, points) arrays to a value for each point."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from fevar.arrays import Array
from fevar.energy.parameters import DIFFERENCES
from fevar.energy.pointwise import direction, dot, modulus

Kind = Literal[
    "norm",
    "positive_part",
    "low_power",
    "high_power",
    "half_line",
    "cone",
    "equality",
    "smooth",
    "yield",
    "regulariser",
]
DIFFERENTIABLE = "smooth", "yield"  # the kinds whose dual value is their derivative


class Integrand(Protocol):
    """A solver looks up how to treat an integrand by its `kind`. z stands for a dual value of y."""

    @property
    def kind(self) -> Kind: ...

    def value(self, y: Array) -> Array: ...

    def subgradient(self, y: Array) -> Array: ...

    def distance_to_kink(self, y: Array) -> Array:
        """To the nearest point at which φ has a convex kink; negative outside a constraint."""
        return np.full(y.shape[1], np.inf)

    def project(self, z: Array) -> Array:
        """A dual value near z that φ can have as a subgradient."""
        return z

    def fenchel_gap(self, y: Array, z: Array) -> Array:
        """φ(y) + φ*(z) − z·y, for a convex φ and a projected z. Here for φ* = 0."""
        return self.value(y) - dot(z, y)

    def linearisation_error(self, y: Array, site: Array) -> Array:
        """φ(y) less the tangent at `site`. For a convex φ, it is the Fenchel gap of the derivative there."""
        return self.value(y) - self.value(site) - dot(self.subgradient(site), y - site)

    def sensitivity(self, y: Array, blur: Array) -> Array:
        """How much φ can change if y does by `blur`."""
        return modulus(self.subgradient(y)) * blur


@dataclass(frozen=True)
class Modulus(Integrand):
    """|y|."""

    @property
    def kind(self) -> Kind:
        return "norm"

    def value(self, y: Array) -> Array:
        return modulus(y)

    def subgradient(self, y: Array) -> Array:
        return direction(y)

    def distance_to_kink(self, y: Array) -> Array:
        return modulus(y)

    def project(self, z: Array) -> Array:
        return z / np.maximum(modulus(z), 1)

    def sensitivity(self, y: Array, blur: Array) -> Array:
        return blur


@dataclass(frozen=True)
class PositivePart(Integrand):
    """max(y, 0). As (|y| + y)/2, a heavy weight would cancel the digits of all other terms."""

    @property
    def kind(self) -> Kind:
        return "positive_part"

    def value(self, y: Array) -> Array:
        return np.maximum(y[0], 0)

    def subgradient(self, y: Array) -> Array:
        return (np.sign(y) + 1) / 2

    def distance_to_kink(self, y: Array) -> Array:
        return modulus(y)

    def project(self, z: Array) -> Array:
        return np.clip(z, 0, 1)

    def sensitivity(self, y: Array, blur: Array) -> Array:
        return np.clip(y[0] + blur, 0, blur)


@dataclass(frozen=True)
class Power(Integrand):
    """|y|ᵖ, for p > 1."""

    p: float

    @property
    def kind(self) -> Kind:
        return "low_power" if self.p < 2 else "high_power"

    def value(self, y: Array) -> Array:
        return modulus(y) ** self.p

    def subgradient(self, y: Array) -> Array:
        return self.p * modulus(y) ** (self.p - 1) * direction(y)

    def fenchel_gap(self, y: Array, z: Array) -> Array:
        p = self.p
        return self.value(y) + (p - 1) * (modulus(z) / p) ** (p / (p - 1)) - dot(z, y)

    def sensitivity(self, y: Array, blur: Array) -> Array:
        return self.p * (modulus(y) + blur) ** (self.p - 1) * blur


@dataclass(frozen=True)
class Violation(Integrand):
    """(|ȳ| − y₀)₊ for y = (y₀, ȳ): the exact penalty of |ȳ| ≤ y₀, or of 0 ≤ y₀ where y is a scalar."""

    components: int = 1

    @property
    def kind(self) -> Kind:
        return "half_line" if self.components == 1 else "cone"

    def value(self, y: Array) -> Array:
        return np.maximum(-margin(y), 0)

    def subgradient(self, y: Array) -> Array:
        return np.concatenate([-np.ones_like(y[:1]), direction(y[1:])]) * (margin(y) < 0)

    def distance_to_kink(self, y: Array) -> Array:
        return margin(y)

    def project(self, z: Array) -> Array:
        return np.concatenate([np.minimum(z[:1], -modulus(z[1:])), z[1:]])

    def fenchel_gap(self, y: Array, z: Array) -> Array:
        """Of the constraint, not of its penalty: the complementarity."""
        return -dot(z, y)

    def sensitivity(self, y: Array, blur: Array) -> Array:
        """The penalty's weight is no force. The verdict adds what the multiplier makes of the blur."""
        return np.zeros_like(blur)


@dataclass(frozen=True)
class Equality(Violation):
    """|y|, as the exact penalty of y = 0 for a scalar y."""

    @property
    def kind(self) -> Kind:
        return "equality"

    def value(self, y: Array) -> Array:
        return np.abs(y[0])

    def subgradient(self, y: Array) -> Array:
        return np.sign(y)

    def distance_to_kink(self, y: Array) -> Array:
        return -np.abs(y[0])

    def project(self, z: Array) -> Array:
        return z


def margin(y: Array) -> Array:
    """y₀ − |ȳ|, which is positive inside the cone."""
    return y[0] - modulus(y[1:]) if len(y) > 1 else y[0]


@dataclass(frozen=True)
class Differentiable(Integrand):
    """A function whose only kinks, if any, are concave."""

    function: Callable[[Array], Array]
    derivative: Callable[[Array], Array]
    second: Callable[[Array], Array] | None = None

    @property
    def kind(self) -> Kind:
        return "smooth"

    def value(self, y: Array) -> Array:
        return self.function(y)

    def subgradient(self, y: Array) -> Array:
        return self.derivative(y)

    def hessian(self, y: Array) -> Array:
        """Shape (components, components, points); by differences of the gradient unless it was given."""
        if self.second is not None:
            return self.second(y)
        size = np.abs(y).max(axis=1, keepdims=True)
        size = np.where(size > 0, size, size.max() or DIFFERENCES.least_size)
        hessian = self._differences(
            y, DIFFERENCES.step * np.maximum(np.abs(y), DIFFERENCES.least_size * size)
        )
        if (is_known := np.isfinite(hessian)).all():
            return hessian
        # Near the edge of a domain, as of log y, such a step may cross it. One in proportion to y does not.
        return np.where(is_known, hessian, self._differences(y, DIFFERENCES.step * np.abs(y)))

    def _differences(self, y: Array, steps: Array) -> Array:
        moves = np.eye(len(y))[:, :, None] * steps
        columns = [self.subgradient(y + move) - self.subgradient(y - move) for move in moves]
        return np.stack(columns) / (2 * steps[:, None])


@dataclass(frozen=True)
class Regulariser(Integrand):
    """0. It marks a sample on which a solver may put curvature, to stand in for a black box's."""

    @property
    def kind(self) -> Kind:
        return "regulariser"

    def value(self, y: Array) -> Array:
        return np.zeros(y.shape[1])

    def subgradient(self, y: Array) -> Array:
        return np.zeros_like(y)

    def project(self, z: Array) -> Array:
        return np.zeros_like(z)

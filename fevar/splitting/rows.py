"""The convex integrals, which the splitting treats row by row, and the geometry of each kind's material law."""

from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Power, margin
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import direction, dot, modulus
from fevar.splitting.parameters import ITERATION, SPRINGS


class Split(NamedTuple):
    """The rows' own copies s of their samples, and dual values z that obey the material law: z ∈ ∂φ(s)."""

    sample: Array
    dual: Array


class Rooms(NamedTuple):
    """How far each row's sample and its dual value can move before it changes its regime."""

    sample: Array
    dual: Array


class Rows:
    """The rows of one integral, which has this `number` among the energy's.

    The formulas here are those of a φ whose conjugate is 0 on a convex set. Rows without weight take no part.
    """

    def __init__(self, number: int, integral: Integral) -> None:
        self.number, self.integral, self.operator = number, integral, integral.sample.operator
        self.is_used = integral.weights > 0
        self.weights = np.where(self.is_used, integral.weights, integral.weights.max() or 1.0)
        self.is_equality = integral.integrand.kind == "equality"

    def split(self, v: Array, rate: Array | float) -> Split:
        """The one pair that obeys the law, and has z + rate·s = v."""
        z = self.proximal(v, rate)
        return Split((v - z) / rate, z)

    def proximal(self, v: Array, rate: Array | float) -> Array:
        """The z that minimises rate·φ*(z) + ½|z − v|²."""
        return self.nearest_admissible(v)

    def nearest_admissible(self, z: Array) -> Array:
        """The nearest dual value that the law admits."""
        return self.integral.integrand.project(z)

    def rooms(self, s: Array, z: Array) -> Rooms:
        return Rooms(modulus(s), modulus(z))

    def is_on_kink(self, z: Array) -> Array:
        """The rows whose dual value is possible only at the kink."""
        return ((modulus(z) > 0) | self.is_equality) & self.integral.is_constraint

    def gap(self, y: Array, z: Array) -> float:
        """The Fenchel gaps of the samples y. A constraint that they break counts with its multiplier's work."""
        integrand, weights = self.integral.integrand, self.integral.weights
        if not self.integral.is_constraint:
            return float(weights @ np.abs(integrand.fenchel_gap(y, z)))
        return float(weights @ (np.abs(dot(integrand.project(z), y)) + modulus(z) * integrand.value(y)))


class NormRows(Rows):
    def rooms(self, s: Array, z: Array) -> Rooms:
        inside = 1 - modulus(z)
        return Rooms(modulus(s), np.maximum(inside, SPRINGS.turning) if len(z) > 1 else inside)

    def is_on_kink(self, z: Array) -> Array:
        return modulus(z) < 1 - TOLERANCES.ulps


class PositivePartRows(Rows):
    def rooms(self, s: Array, z: Array) -> Rooms:
        return Rooms(modulus(s), np.minimum(z[0], 1 - z[0]))

    def is_on_kink(self, z: Array) -> Array:
        return (z[0] > 0) & (z[0] < 1 - TOLERANCES.ulps)


class ConeRows(Rows):
    def nearest_admissible(self, z: Array) -> Array:
        """The nearest point of the cone |z̄| ≤ −z₀."""
        height, radius = -z[0], modulus(z[1:])
        on_mantle = np.maximum(height + radius, 0) / 2
        projected = on_mantle * np.concatenate([-np.ones_like(z[:1]), direction(z[1:])])
        return np.where(radius <= height, z, projected)

    def rooms(self, s: Array, z: Array) -> Rooms:
        """A row on the mantle slides along it, as a vector does whose length is no longer 0."""
        force, inside = modulus(z), -z[0] - modulus(z[1:])
        return Rooms(np.where(force > 0, modulus(s), margin(s)), np.maximum(inside, SPRINGS.turning * force))


class BallRows(Rows):
    """A cone whose height is a given radius. No step can change that, so it is not split off, and z₀ stays 0."""

    def proximal(self, v: Array, rate: Array | float) -> Array:
        beyond = np.maximum(modulus(v[1:]) - rate * self.integral.sample.offset[0], 0)
        return np.concatenate([np.zeros_like(v[:1]), beyond * direction(v[1:])])

    def nearest_admissible(self, z: Array) -> Array:
        return z

    def rooms(self, s: Array, z: Array) -> Rooms:
        return Rooms(np.maximum(margin(s), 0), modulus(z))


class PowerRows(Rows):
    def proximal(self, v: Array, rate: Array | float) -> Array:
        """|z| + rate·|s| = |v| with |z| = p|s|ᵖ⁻¹, solved for whichever of the two makes it convex."""
        assert isinstance(self.integral.integrand, Power)
        p, length = self.integral.integrand.p, modulus(v)
        if p < 2:
            return p * _root(p, rate, 1 / (p - 1), length) * direction(v)
        return p * _root(rate, p, p - 1, length) ** (p - 1) * direction(v)


def _root(slope: Array | float, factor: Array | float, power: float, value: Array) -> Array:
    """The q ≥ 0 with slope·q + factor·q^power = value, for a power ≥ 1, by Newton's method from above."""
    q = np.minimum(value / slope, (value / factor) ** (1 / power))
    for _ in range(ITERATION.root_steps):
        steep = factor * q ** (power - 1)
        q = q - ((slope + steep) * q - value) / (slope + power * steep)
    return q


_BY_KIND: dict[str, type[Rows]] = {
    "norm": NormRows,
    "positive_part": PositivePartRows,
    "low_power": PowerRows,
    "high_power": PowerRows,
    "half_line": Rows,
    "equality": Rows,
    "cone": ConeRows,
}


def is_split(integral: Integral) -> bool:
    """Whether it is convex row by row. A quadrature rule may give a power some negative weights."""
    return integral.integrand.kind in _BY_KIND and bool((integral.weights >= 0).all())


def split_rows(energy: Energy) -> list[Rows]:
    return [
        _rows_of(number, integral) for number, integral in enumerate(energy.integrals) if is_split(integral)
    ]


def _rows_of(number: int, integral: Integral) -> Rows:
    kind = integral.integrand.kind
    is_ball = kind == "cone" and not integral.sample.operator.entries[0].any()
    return (BallRows if is_ball else _BY_KIND[kind])(number, integral)

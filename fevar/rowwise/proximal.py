"""The proximal points of the conjugates φ*, by which dual values return to their sets, row by row."""

from collections.abc import Callable

import numpy as np

from fevar.arrays import Array
from fevar.energy.integrands import Integrand, Kind, Power, Violation
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import direction, modulus
from fevar.rowwise.parameters import PROJECTION


def proximal(integrand: Integrand, v: Array, rate: Array | float) -> Array:
    """The z that minimises rate·φ*(z) + ½|z − v|². Where φ* is 0 on a set, that is the projection."""
    special = _SPECIAL.get(integrand.kind)
    return special(integrand, v, rate) if special else integrand.project(v)


def _of_cone(_: Integrand, v: Array, rate: Array | float) -> Array:
    """The nearest point of the cone |z̄| ≤ −z₀."""
    height, radius = -v[0], modulus(v[1:])
    on_mantle = np.maximum(height + radius, 0) / 2
    projected = on_mantle * np.concatenate([-np.ones_like(v[:1]), direction(v[1:])])
    return np.where(radius <= height, v, projected)


def _of_power(power: Integrand, v: Array, rate: Array | float) -> Array:
    """|z| + rate·|y| = |v| with |z| = p|y|ᵖ⁻¹, solved for whichever of the two makes it convex."""
    assert isinstance(power, Power)
    p, length = power.p, modulus(v)
    if p < 2:
        return p * _root(p, rate, 1 / (p - 1), length) * direction(v)
    return p * _root(rate, p, p - 1, length) ** (p - 1) * direction(v)


def _root(slope: Array | float, factor: Array | float, power: float, value: Array) -> Array:
    """The q ≥ 0 with slope·q + factor·q^power = value, for a power ≥ 1, by Newton's method from above."""
    q = np.minimum(value / slope, (value / factor) ** (1 / power))
    for _ in range(PROJECTION.root_steps):
        steep = factor * q ** (power - 1)
        q = q - ((slope + steep) * q - value) / (slope + power * steep)
    return q


_SPECIAL: dict[Kind, Callable[[Integrand, Array, Array | float], Array]] = {
    "cone": _of_cone,
    "low_power": _of_power,
    "high_power": _of_power,
}


def is_on_kink(integrand: Integrand, z: Array) -> Array:
    """The rows whose dual value is possible only at the kink."""
    length = modulus(z)
    is_inside = length < 1 - TOLERANCES.ulps
    if integrand.kind in ("norm", "positive_part"):
        return is_inside if integrand.kind == "norm" else is_inside & (length > 0)
    return (length > 0) & isinstance(integrand, Violation)

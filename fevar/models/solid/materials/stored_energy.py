"""Isotropic laws of large strain: the stored energy W, its stress ∂W/∂F, and its exact tangent.

F = I + ∇u is the deformation gradient, E = (FᵀF − I)/2 is Green's strain, and J = det F. A law is a function of three
invariants that vanish at rest, so that small strains keep their digits:

    e₁ = 2 tr E,    e₂ = 2 (tr E)² − 2 tr E²,    j = J − 1.

The usual invariants of FᵀF are I₁ = 3 + e₁ and I₂ = 3 + 2e₁ + e₂.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fevar.arrays import Array

E1, E2, VOLUME = range(3)  # the places of the invariants
_IDENTITY = np.eye(3)


def _second_derivative_of_determinant() -> Array:
    """∂²J/∂Fᵢⱼ∂Fₖₗ is linear in F. These are its factors, with the shape (9, 9, 9) and F's component first."""
    signs = np.zeros((3, 3, 3))
    for order in permutations(range(3)):
        signs[order] = np.linalg.det(_IDENTITY[list(order)])
    return np.einsum("ikm,jln->mnijkl", signs, signs).reshape(9, 9, 9)


_DETERMINANT = _second_derivative_of_determinant()
# The geometric stiffness δᵢₖ Sⱼₘ of a second Piola–Kirchhoff stress S, in the same form.
_STRETCHING = np.einsum("ik,aj,bm->abijkm", _IDENTITY, _IDENTITY, _IDENTITY).reshape(9, 9, 9)


class Derivatives(NamedTuple):
    """A function of the invariants at some points, with the shapes (points,), (points, 3) and (points, 3, 3)."""

    value: Array
    first: Array
    second: Array

    @classmethod
    def zeros(cls, count: int) -> "Derivatives":
        return cls(np.zeros(count), np.zeros((count, 3)), np.zeros((count, 3, 3)))


class Deformation:
    """At some points, from ∇u with the shape (points, 3, 3).

    Derivatives are taken by the `components` of F alone, in which 3i + j stands for Fᵢⱼ.
    """

    def __init__(self, gradient: Array, components: Array) -> None:
        self.gradient, self._components = gradient, components
        self.F = gradient + _IDENTITY

    def at(self, points: slice) -> "Deformation":
        """At some of its points, with the `slopes` that it has found already."""
        part = Deformation(self.gradient[points], self._components)
        part.slopes = self.slopes[points]
        return part

    @cached_property
    def volume_change(self) -> Array:
        """j, as the sum of the invariants of ∇u."""
        gradient = self.gradient
        trace = np.einsum("pii->p", gradient)
        second = (trace**2 - np.einsum("pij,pji->p", gradient, gradient)) / 2
        return (
            trace + second + np.einsum("pi,pi->p", gradient[:, 0], np.cross(gradient[:, 1], gradient[:, 2]))
        )

    @cached_property
    def green_strain(self) -> Array:
        transposed = self.gradient.swapaxes(1, 2).copy()  # NumPy multiplies a view several times slower
        return (self.gradient + transposed + transposed @ self.gradient) / 2

    @cached_property
    def invariants(self) -> tuple[Array, Array, Array]:
        strain = self.green_strain
        trace = np.einsum("pii->p", strain)
        return 2 * trace, 2 * (trace**2 - np.einsum("pij,pij->p", strain, strain)), self.volume_change

    @cached_property
    def _slope_of_e2(self) -> Array:
        """∂e₂/∂E."""
        return 2 * self.invariants[E1][:, None, None] * _IDENTITY - 4 * self.green_strain

    @cached_property
    def slopes(self) -> Array:
        """The invariants' derivatives, with the shape (points, 3, components)."""
        F = self.F
        cofactor = np.cross(F[:, [1, 2, 0]], F[:, [2, 0, 1]])
        whole = np.stack([2 * F, F @ self._slope_of_e2, cofactor], axis=1)
        return whole.reshape(len(F), 3, 9).take(self._components, axis=2)

    def stress(self, first: Array) -> Array:
        """The first Piola–Kirchhoff stress of a law with these derivatives by the invariants."""
        return np.einsum("pa,pac->pc", first, self.slopes)

    def prestress(self, first: Array) -> Array:
        """What the geometric stiffness is linear in, with the shape (points, 10).

        That is the second Piola–Kirchhoff stress that comes from e₁ and e₂, and then ∂W/∂j.
        """
        stress = 2 * first[:, E1, None, None] * _IDENTITY + first[:, E2, None, None] * self._slope_of_e2
        return np.column_stack([stress.reshape(-1, 9), first[:, VOLUME]])

    def stress_of(self, prestress: Array) -> Array:
        """The first Piola–Kirchhoff stress that belongs to it."""
        stretching = (self.F @ prestress[:, :9].reshape(-1, 3, 3)).reshape(-1, 9)[:, self._components]
        return stretching + prestress[:, 9:] * self.slopes[:, VOLUME]

    def prestress_change(self, first: Array, first_change: Array, change: Array) -> Array:
        """To first order, as ∇u and those derivatives change."""
        found = self.prestress(first_change)
        if first[:, E2].any():
            turned = self.F.swapaxes(1, 2).copy() @ change
            of_slope = 4 * np.einsum("pii->p", turned)[:, None, None] * _IDENTITY - 2 * (
                turned + turned.swapaxes(1, 2)
            )
            found[:, :9] += first[:, E2, None] * of_slope.reshape(-1, 9)
        return found

    def invariants_change(self, change: Array) -> Array:
        """To first order, with the shape (points, 3)."""
        return np.einsum("pac,pc->pa", self.slopes, change.reshape(-1, 9)[:, self._components])

    def tangent(self, first: Array, second: Array, prestress: Array) -> Array:
        """That stress's derivative, if the `prestress` is the law's own, as (points, components, components)."""
        used = self._components
        tangent = self.slopes.swapaxes(1, 2).copy() @ (second @ self.slopes)
        factors = np.concatenate([_STRETCHING, _DETERMINANT])[:, used[:, None], used].reshape(18, -1)
        weights = np.hstack([prestress[:, :9], prestress[:, 9:] * self.F.reshape(-1, 9)])
        tangent += (weights @ factors).reshape(tangent.shape)
        if first[:, E2].any():
            tangent += first[:, E2, None, None] * self._curvature_of_e2()
        return tangent

    def _curvature_of_e2(self) -> Array:
        """∂²e₂/∂E², carried over to Fᵢⱼ and Fₖₘ."""
        k, m = np.divmod(self._components, 3)
        i, j, F = k[:, None], m[:, None], self.F
        left_stretch = F @ F.swapaxes(1, 2).copy()
        return (
            4 * F[:, i, j] * F[:, None, k, m]
            - 2 * F[:, i, m] * F[:, k, j]
            - 2 * (j == m) * left_stretch[:, i, k]
        )


@dataclass(frozen=True)
class StVenantKirchhoff:
    """W = λ (tr E)²/2 + μ tr E², with Lamé's λ and the shear modulus μ at each point."""

    lame: Array
    shear: Array

    def __call__(self, e1: Array, e2: Array, j: Array) -> Derivatives:
        found, modulus = Derivatives.zeros(len(j)), (self.lame + 2 * self.shear) / 4
        found.value[:] = (modulus * e1**2 - self.shear * e2) / 2
        found.first[:, E1], found.first[:, E2] = modulus * e1, -self.shear / 2
        found.second[:, E1, E1] = modulus
        return found


@dataclass(frozen=True)
class Rubber:
    """W = Σᵢ Cᵢ₀ (Ī₁ − 3)ⁱ + C₀₁ (Ī₂ − 3) + K j²/2, with Ī₁ = I₁ J^(−2/3) and Ī₂ = I₂ J^(−4/3).

    That holds the laws of neo-Hooke, Mooney and Rivlin, and Yeoh. Each constant has an entry for each point.
    """

    c10: Array
    c01: Array
    c20: Array
    c30: Array
    bulk: Array

    def __call__(self, e1: Array, e2: Array, j: Array) -> Derivatives:
        a = _distortion(e1, np.array([1.0, 0.0]), j, 2 / 3)
        slope = self.c10 + a.value * (2 * self.c20 + 3 * self.c30 * a.value)
        value = a.value * (self.c10 + a.value * (self.c20 + self.c30 * a.value)) + self.bulk * j**2 / 2
        first, second = slope[:, None] * a.first, slope[:, None, None] * a.second
        if self.c20.any() or self.c30.any():
            curvature = 2 * self.c20 + 6 * self.c30 * a.value
            second += curvature[:, None, None] * a.first[:, :, None] * a.first[:, None]
        if self.c01.any():
            b = _distortion(2 * e1 + e2, np.array([2.0, 1.0]), j, 4 / 3)
            value += self.c01 * b.value
            first += self.c01[:, None] * b.first
            second += self.c01[:, None, None] * b.second
        first[:, VOLUME] += self.bulk * j
        second[:, VOLUME, VOLUME] += self.bulk
        return Derivatives(value, first, second)


def _distortion(excess: Array, slopes: Array, j: Array, power: float) -> Derivatives:
    """I·J^(−power) − 3, for an invariant I = 3 + `excess` that has these `slopes` by e₁ and e₂."""
    found, change = Derivatives.zeros(len(j)), np.expm1(-power * np.log1p(j))
    scale, rate = 1 + change, -power / (1 + j)
    found.value[:] = excess * scale + 3 * change
    found.first[:, :VOLUME] = scale[:, None] * slopes
    found.first[:, VOLUME] = (3 + excess) * scale * rate
    found.second[:, VOLUME, :VOLUME] = found.second[:, :VOLUME, VOLUME] = (
        found.first[:, :VOLUME] * rate[:, None]
    )
    found.second[:, VOLUME, VOLUME] = -found.first[:, VOLUME] * (power + 1) / (1 + j)
    return found

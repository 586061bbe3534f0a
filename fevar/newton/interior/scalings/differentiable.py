"""The scalings of differentiable integrands: smooth laws, and the powers |y|ᵖ, for which μ has the units of |y|ᵖ."""

from dataclasses import replace
from typing import cast

import numpy as np

from fevar.arrays import Array
from fevar.energy.integrands import Differentiable, Power
from fevar.energy.pointwise import (
    direction,
    dot,
    identity,
    identity_less_product,
    modulus,
    split_definite,
    times,
)
from fevar.energy.yielding import Yielding
from fevar.newton.interior.scalings.interface import Linearisation, RowStep, Scaling, Variables


class TaylorScaling(Scaling[Linearisation]):
    """D is the convex part of the Hessian. The Newton system decides whether the concave part may enter."""

    is_smoothed = False

    def start_curvature(self, y: Array) -> Array:
        return self._split_hessian(y)[0]

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        convex, concave = self._split_hessian(y)
        return Linearisation(
            replace(variables, slack=y),
            self.integrand.subgradient(y),
            convex + variables.regularisation * identity(len(y)),
            concavity=concave if concave.any() else None,
        )

    def model_error(self, model: Linearisation, y: Array) -> float:
        origin = model.variables.slack
        move = y - origin
        predicted = self.weights @ dot(model.value + times(model.curvature, move) / 2, move)
        found = self.weights @ self.integrand.value(y) - self.weights @ self.integrand.value(origin)
        return float(np.nan_to_num(found - predicted, nan=np.inf))

    def _split_hessian(self, y: Array) -> tuple[Array, Array]:
        hessian = cast(Differentiable, self.integrand).hessian(y)
        return split_definite(np.nan_to_num(hessian, posinf=0, neginf=0))


class YieldScaling(TaylorScaling):
    """Its Hessian is known to be semidefinite. The first step is an elastic one."""

    integrand: Yielding

    def start_curvature(self, y: Array) -> Array:
        return self.integrand.tangent(self.integrand.centre)

    def _split_hessian(self, y: Array) -> tuple[Array, Array]:
        return self.integrand.tangent(y), np.zeros(1)


class RegulariserScaling(Scaling[Linearisation]):
    """No force, and the curvature that `regularisation.fitted` has measured."""

    is_smoothed = False
    is_fitted = True

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        curvature = np.full(y.shape[1], variables.regularisation) * identity(len(y))
        return Linearisation(replace(variables, slack=y), np.zeros_like(y), curvature)


class LowPowerScaling(Scaling[Linearisation]):
    """For p < 2, where the curvature is infinite at 0: rᵖ with r² = |y|² + μ^(2/p). The dual variable is y/r."""

    integrand: Power

    def squared_radius(self, y: Array, barrier: float) -> Array:
        return dot(y, y) + self.smoothing(barrier) ** (2 / self.integrand.p)

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        p, s, unit = self.integrand.p, variables.slack, variables.dual
        r = np.sqrt(self.squared_radius(s, barrier))
        factor = p * r ** (p - 2)
        curvature = identity_less_product(s, (2 - p) * unit / r, factor)
        tangent = factor * (2 / p - 1) * self.smoothing(barrier) ** (2 / p) / r * unit
        return Linearisation(variables, factor * s, curvature, tangent)

    def merit(self, y: Array, barrier: float) -> Array:
        return self.squared_radius(y, barrier) ** (self.integrand.p / 2)

    def advance(self, model: Linearisation, step: RowStep, barrier: float) -> Variables:
        p, s = self.integrand.p, model.variables.slack
        r = np.sqrt(self.squared_radius(s, barrier))
        growth = dot(s, step.target - s) / r**2  # of r, relatively
        unit = step.dual / (p * r ** (p - 1)) - (p - 1) * model.variables.dual * growth
        return Variables(step.end, unit / np.maximum(1, modulus(unit)))


class HighPowerScaling(Scaling[Linearisation]):
    """For p ≥ 2, where the curvature vanishes at 0: the Taylor model, with some stiffness where |y|ᵖ is below μ.

    The Hessian is p|y|ᵖ⁻²·(I + (p − 2)·nnᵀ), with n = y/|y|. In its first part, |y|ᵖ + μ takes the place of |y|ᵖ.
    Adding to |y| itself would change the stiffness by a factor that grows exponentially with p.
    """

    integrand: Power
    is_smoothed = False

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        p, length, unit = self.integrand.p, modulus(y), direction(y)
        isotropic = p * (length**p + self.smoothing(barrier)) ** (1 - 2 / p)
        radial = p * (p - 2) * length ** (p - 2)
        curvature = identity_less_product(unit, -radial / isotropic * unit, isotropic)
        return Linearisation(replace(variables, slack=y), self.integrand.subgradient(y), curvature)

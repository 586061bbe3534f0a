"""The scalings of |y|ᵖ. Here μ has the units of |y|ᵖ."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import direction, dot, identity_less_product, modulus
from fevar.newton.scalings.interface import Linearisation, RowStep, Scaling, Variables


class LowPowerScaling(Scaling[Linearisation]):
    """For p < 2, where the curvature is infinite at 0: rᵖ with r² = |y|² + μ^(2/p). The dual variable is y/r."""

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

    is_smoothed = False

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        p, length, unit = self.integrand.p, modulus(y), direction(y)
        isotropic = p * (length**p + self.smoothing(barrier)) ** (1 - 2 / p)
        radial = p * (p - 2) * length ** (p - 2)
        curvature = identity_less_product(unit, -radial / isotropic * unit, isotropic)
        return Linearisation(replace(variables, slack=y), self.integrand.subgradient(y), curvature)

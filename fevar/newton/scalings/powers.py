"""The scalings of |y|ᵖ. Both smooth with r = √(|y|² + μ²), where μᵖ takes the place of μ."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import dot, identity_less_product, modulus
from fevar.newton.scalings.interface import Linearisation, RowStep, Scaling, Variables


class PowerScaling(Scaling[Linearisation]):
    def squared_radius(self, y: Array, barrier: float) -> Array:
        """Above p = 2 the addition is cut by 2/p, so that rᵖ exceeds |y|ᵖ by a factor that does not grow with p."""
        p = self.integrand.p
        return dot(y, y) + min(2 / p, 1) * self.smoothing(barrier) ** (2 / p)


class LowPowerScaling(PowerScaling):
    """For p < 2, where the curvature is infinite at 0: rᵖ, with a dual variable that estimates y/r."""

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


class HighPowerScaling(PowerScaling):
    """For p ≥ 2, where the curvature vanishes at 0: the Taylor model, with the Hessian of rᵖ."""

    is_smoothed = False

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        p, square = self.integrand.p, self.squared_radius(y, barrier)
        curvature = identity_less_product(y, (2 - p) * y / square, p * square ** (p / 2 - 1))
        return Linearisation(replace(variables, slack=y), self.integrand.subgradient(y), curvature)

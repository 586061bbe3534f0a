"""The scaling of |y|."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import dot, identity_less_product, modulus
from fevar.newton.parameters import BOUNDARY, STOPPING
from fevar.newton.scalings.interface import Linearisation, Residuals, RowStep, Scaling, Variables


class NormScaling(Scaling):
    """The barrier of the cone |y| ≤ t, with t eliminated: r = √(|y|² + μ²), t = r + μ and z = y/t.

    Newton's method is applied to t·z = y, which is far nearer to linear than z = y/t. With its
    derivative made symmetric, D = (I − sym(zyᵀ)/r)/t, which is definite while |z| < 1.
    """

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        s, mu = variables.slack, self.smoothing(barrier)
        r = np.sqrt(dot(s, s) + mu * mu)
        inverse, z_by_r = 1 / (r + mu), variables.dual / r
        curvature = identity_less_product(s, z_by_r, inverse)
        return Linearisation(variables, s * inverse, curvature, tangent=mu * z_by_r)

    def merit(self, y: Array, barrier: float) -> float:
        mu = self.smoothing(barrier)
        r = np.sqrt(dot(y, y) + mu * mu)
        return float(self.weights @ (r - mu * np.log(r / mu + 1)))

    def advance(self, model: Linearisation, step: RowStep, barrier: float) -> Variables:
        """Each z takes its full step, and is pulled back into the unit ball on its own."""
        limit = BOUNDARY.fraction + (1 - BOUNDARY.fraction) * modulus(model.variables.dual)
        return Variables(step.end, step.dual / np.maximum(1, modulus(step.dual) / limit))

    def residuals(self, variables: Variables, y: Array, z: Array) -> Residuals:
        weights, length = self.weights, modulus(z)
        force = weights.sum()
        if self.integrand.lopsided:  # its force is 1 ± z, maybe far less than 1
            force = min(force, weights @ np.abs(z[0] + 1), weights @ np.abs(z[0] - 1))
        gap = weights @ (modulus(y) * np.maximum(length, 1) - dot(z, y))
        outside = weights @ np.maximum(length - 1 - STOPPING.dual_rounding, 0)
        return Residuals(float(gap), float(outside) / (float(force) or 1.0))

    def active_set(self, variables: Variables, z: Array, margin: float) -> Array:
        return modulus(z) < 1 - margin

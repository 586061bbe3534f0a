"""The scalings of |y| and of max(y, 0)."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import dot, identity_less_product, modulus
from fevar.newton.interior.parameters import ACTIVE_SET, BOUNDARY
from fevar.newton.interior.scalings.interface import Linearisation, RowStep, Scaling, Variables


class NormScaling(Scaling[Linearisation]):
    """The barrier of the cone |y| ≤ t, with t eliminated: r = √(|y|² + μ²), t = r + μ and z = y/t.

    Newton's method is applied to t·z = y, which is far nearer to linear than z = y/t. With its
    derivative made symmetric, D = (I − sym(zyᵀ)/r)/t, which is definite while |z| < 1.
    """

    is_relaxable = True

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        s, mu = variables.slack, self.smoothing(barrier)
        r = np.sqrt(dot(s, s) + mu * mu)
        inverse, z_by_r = 1 / (r + mu), variables.dual / r
        curvature = identity_less_product(s, z_by_r, inverse)
        return Linearisation(variables, s * inverse, curvature, tangent=mu * z_by_r)

    def merit(self, y: Array, barrier: float) -> Array:
        mu = self.smoothing(barrier)
        r = np.sqrt(dot(y, y) + mu * mu)
        return r - mu * np.log(r / mu + 1)

    def advance(self, model: Linearisation, step: RowStep, barrier: float) -> Variables:
        """Each z takes its full step, and is pulled back into the unit ball on its own."""
        limit = BOUNDARY.fraction + (1 - BOUNDARY.fraction) * modulus(model.variables.dual)
        return Variables(step.end, step.dual / np.maximum(1, modulus(step.dual) / limit))

    def active_set(self, variables: Variables, z: Array, margin: float) -> Array:
        return modulus(z) < 1 - margin


class PositivePartScaling(Scaling[Linearisation]):
    """max(y, 0) = (|y| + y)/2, so its z is the mean of the norm's and 1. The formulas keep a small z's digits."""

    is_relaxable = is_one_sided = True

    def start(self, y: Array, barrier: float, room: float) -> Variables:
        return Variables(y, np.full_like(y, 0.5))

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        s, z, mu = variables.slack, variables.dual, self.smoothing(barrier)
        r, above, below = _branches(s, mu)
        twice_t = 2 * (r + mu)
        z = np.maximum(z, BOUNDARY.least_centrality * (above + mu) / twice_t)
        curvature = ((1 - z) * above + z * below) / (r * twice_t)
        return Linearisation(variables, (above + mu) / twice_t, curvature, tangent=mu * (z - 0.5) / r)

    def merit(self, y: Array, barrier: float) -> Array:
        mu = self.smoothing(barrier)
        r, above, _ = _branches(y, mu)
        return (above - mu * np.log(r / mu + 1))[0] / 2

    def advance(self, model: Linearisation, step: RowStep, barrier: float) -> Variables:
        z, kept = model.variables.dual, 1 - BOUNDARY.fraction
        return Variables(step.end, np.clip(step.dual, kept * z, 1 - kept * (1 - z)))

    def active_set(self, variables: Variables, z: Array, margin: float) -> Array:
        """A heavy weight makes z small on the kink too. There it stays as τ falls, and elsewhere it follows τ."""
        is_kept = z[0] > np.minimum(ACTIVE_SET.widest, ACTIVE_SET.kept * variables.dual[0])
        return is_kept & (z[0] < 1 - margin / 2)


def _branches(y: Array, mu: Array) -> tuple[Array, Array, Array]:
    """r = √(y² + μ²), r + y and r − y, without cancellation."""
    r = np.sqrt(y * y + mu * mu)
    large = r + np.abs(y)
    small = mu * mu / large
    return r, np.where(y > 0, large, small), np.where(y > 0, small, large)

"""What each kind of integral gives to the adaptive norm.

An estimate holds a point y° (its *anchor*) and a dual value z for each row, and offers the linear model

    z(y, σ) = candidate + (1 − σ)·tangent + D·(y − y°)

of the subgradient, smoothed at the level στ. The level τ is an energy for each row, so that it serves
all terms whatever their units: a term with weights w has the smoothing length μ = τ/mean(w).
"""

import numpy as np

from fevar.arrays import Array
from fevar.energy import cones
from fevar.energy.energy import Integral
from fevar.energy.integrands import Differentiable, Modulus, Power, margin
from fevar.energy.pointwise import dot, identity, identity_less_product, modulus, split_definite, times

INSIDE = 0.99  # the share of the way to its boundary that an estimate may go in one step
CAUTIOUS = 0.9  # the same where all rows take one common step


class Estimate:
    """The part that all kinds share. Methods replace arrays and never change them, so copies are cheap."""

    smoothed = True
    anchor: Array
    candidate: Array
    tangent: Array
    curvature: Array

    def __init__(self, integral: Integral, y: Array, level: float) -> None:
        self.integral, self.anchor = integral, y
        self.z = np.zeros_like(y)

    def share(self, level: float) -> float:
        """τ/mean(w)."""
        return level / (float(self.integral.weights.mean()) or 1.0)

    def linearise(self, y: Array, level: float) -> None:
        """Set `candidate`, `tangent` and `curvature` (D, packed). `y` is the sample at the iterate."""
        raise NotImplementedError

    def model(self, y: Array, sigma: float) -> Array:
        z = self.candidate + (1 - sigma) * self.tangent if sigma != 1 else self.candidate
        return z if y is self.anchor else z + times(self.curvature, y - self.anchor)

    def merit(self, y: Array, level: float) -> float | None:
        """The smoothed integral, where it limits the anchor's step."""
        return None

    def longest_step(self, y: Array, careful: bool) -> float:
        """The share of the way to `y` that most anchors can go; with `careful`, that all can."""
        return 1.0

    def advance(self, y: Array, target: Array, z: Array, step: float, careful: bool) -> None:
        """Move the share `step` of the way to `target`, which ends at `y`; `z` is the model's at `target`."""
        self.anchor, self.z = y, z

    def slack(self, y: Array, z: Array) -> float:
        """η = Σ w (φ(y) + φ*(z) − z·y), with z pulled into the domain of φ*."""
        return 0.0

    def excess(self, z: Array) -> float:
        """How far z lies outside the domain of φ*, relative to its size."""
        return 0.0

    def saturated(self) -> bool:
        """Whether a multiplier is near the weight of its penalty."""
        return False


class ModulusEstimate(Estimate):
    """For |y|: the candidate is y/t, where t = r + μ and r = √(|y|² + μ²), and D = (I − sym(zyᵀ)/r)/t."""

    def linearise(self, y: Array, level: float) -> None:
        mu = self.share(level)
        r = np.sqrt(dot(self.anchor, self.anchor) + mu * mu)
        inverse, z_by_r = 1 / (r + mu), self.z / r
        self.candidate, self.tangent = self.anchor * inverse, mu * z_by_r
        self.curvature = identity_less_product(self.anchor, z_by_r, inverse)

    def merit(self, y: Array, level: float) -> float:
        mu = self.share(level)
        r = np.sqrt(dot(y, y) + mu * mu)
        return float(self.integral.weights @ (r - mu * np.log(r / mu + 1)))

    def advance(self, y: Array, target: Array, z: Array, step: float, careful: bool) -> None:
        limit = INSIDE + (1 - INSIDE) * modulus(self.z)
        self.anchor, self.z = y, z / np.maximum(1, modulus(z) / limit)

    def slack(self, y: Array, z: Array) -> float:
        return float(self.integral.weights @ (modulus(y) * np.maximum(modulus(z), 1) - dot(z, y)))

    def excess(self, z: Array) -> float:
        weights = self.integral.weights
        force = weights.sum()
        if self.integral.integrand == Modulus(lopsided=True):  # its force is 1 ± z, maybe far less than 1
            force = min(force, weights @ np.abs(z[0] + 1), weights @ np.abs(z[0] - 1))
        return float(weights @ np.maximum(modulus(z) - 1 - 1e-14, 0)) / (float(force) or 1.0)


class PowerEstimate(Estimate):
    """For |y|ᵖ with p < 2, smoothed to rᵖ, where r = √(|y|² + μ²) and μᵖ = τ/mean(w). Its z estimates y/r."""

    def __init__(self, integral: Integral, y: Array, level: float) -> None:
        super().__init__(integral, y, level)
        assert isinstance(integral.integrand, Power)
        self.p = integral.integrand.p

    def linearise(self, y: Array, level: float) -> None:
        p, y = self.p, self.anchor
        mu = self.share(level) ** (1 / p)
        self._r = r = np.sqrt(dot(y, y) + mu * mu)
        factor = p * r ** (p - 2)
        self.candidate, self.tangent = factor * y, factor * (2 / p - 1) * mu * mu / r * self.z
        self.curvature = identity_less_product(y, (2 - p) * self.z / r, factor)

    def merit(self, y: Array, level: float) -> float:
        return float(self.integral.weights @ (dot(y, y) + self.share(level) ** (2 / self.p)) ** (self.p / 2))

    def advance(self, y: Array, target: Array, z: Array, step: float, careful: bool) -> None:
        p, r = self.p, self._r
        unit = z / (p * r ** (p - 1)) - (p - 1) * self.z * dot(self.anchor, target - self.anchor) / r**2
        self.anchor, self.z = y, unit / np.maximum(1, modulus(unit))

    def slack(self, y: Array, z: Array) -> float:
        p = self.p
        conjugate = (p - 1) * (modulus(z) / p) ** (p / (p - 1))
        return float(self.integral.weights @ (modulus(y) ** p + conjugate - dot(z, y)))


class ConstraintEstimate(Estimate):
    """For y in a cone. The anchor stays inside the cone even while the iterate is outside.

    The multiplier −z lies inside the cone too, and D is the Nesterov–Todd scaling between the two.
    The penalty's weight stays well above the multiplier, so it plays no part in the model.
    """

    def __init__(self, integral: Integral, y: Array, level: float) -> None:
        super().__init__(integral, y, level)
        self.z = -self.share(level) * cones.inverse(y)
        self.least_force = 1e-4 * float(integral.weights @ -self.z[0])

    def linearise(self, y: Array, level: float) -> None:
        self.tangent = self.share(level) * cones.inverse(self.anchor)
        self.candidate = -self.tangent
        if len(y) == 1:  # a multiplier far below its share would let an undriven motion run away
            self.z = np.minimum(self.z, 0.3 * self.candidate)
        self.curvature = cones.scaling(self.anchor, -self.z)

    def longest_step(self, y: Array, careful: bool) -> float:
        # A few scalar rows may be stopped one by one, which saves steps. In a round cone that goes astray.
        steps = (INSIDE if len(y) == 1 else CAUTIOUS) * cones.longest_steps(self.anchor, y - self.anchor)
        blocked = 0 if careful or len(y) > 1 else len(steps) // 50
        return min(1.0, float(np.partition(steps, blocked)[blocked]))

    def advance(self, y: Array, target: Array, z: Array, step: float, careful: bool) -> None:
        self.anchor = cones.kept_inside(self.anchor, self.anchor + step * (target - self.anchor), 1 - INSIDE)
        if careful or len(y) > 1 or step < 0.1:
            z = self.z + min(1.0, CAUTIOUS * cones.longest_steps(-self.z, self.z - z).min()) * (z - self.z)
        self.z = -cones.kept_inside(-self.z, -z, 1 - INSIDE)

    def saturated(self) -> bool:
        return bool((self.z[0] < -0.1).any(where=self.integral.weights > 0))

    def slack(self, y: Array, z: Array) -> float:
        outside = np.maximum(-margin(-z), 0) * np.abs(y[0])
        return self.integral.total(y) + float(self.integral.weights @ (outside - dot(z, y)))

    def excess(self, z: Array) -> float:
        weights = self.integral.weights
        return (
            10
            * float(weights @ np.maximum(-margin(-z), 0))
            / max(weights @ np.abs(z[0]), self.least_force, 1e-300)
        )


class SmoothEstimate(Estimate):
    """For a differentiable integrand: its Taylor model at the iterate, with or without negative curvature."""

    smoothed = False
    damping = 0.0  # a multiple of the identity in D, where the Hessian says too little

    def linearise(self, y: Array, level: float) -> None:
        integrand = self.integral.integrand
        assert isinstance(integrand, Differentiable)
        self.anchor, self.candidate, self.tangent = y, integrand.subgradient(y), 0 * y
        self.convex, self.concave = split_definite(np.nan_to_num(integrand.hessian(y), posinf=0, neginf=0))
        self.convex = self.curvature = self.convex + self.damping * identity(len(y))

    def missed_curvature(self, y: Array) -> float:
        """By how much the integral at `y` exceeds its Taylor model."""
        integral, move = self.integral, y - self.anchor
        taylor = integral.weights @ dot(self.candidate + times(self.curvature, move) / 2, move)
        return float(np.nan_to_num(integral.total(y) - integral.total(self.anchor) - taylor, nan=np.inf))

    def advance(self, y: Array, target: Array, z: Array, step: float, careful: bool) -> None:
        pass


class HighPowerEstimate(SmoothEstimate):
    """For |y|ᵖ with p ≥ 2: the Taylor model, with a Hessian that μᵖ = τ/mean(w) keeps definite."""

    def linearise(self, y: Array, level: float) -> None:
        integrand = self.integral.integrand
        assert isinstance(integrand, Power)
        p = integrand.p
        square = dot(y, y) + self.share(level) ** (2 / p)
        self.anchor, self.candidate, self.tangent = y, integrand.subgradient(y), 0 * y
        self.curvature = self.convex = identity_less_product(
            y, (2 - p) * y / square, p * square ** (p / 2 - 1)
        )
        self.concave = np.zeros((1, 1))


def estimate(integral: Integral, y: Array, level: float) -> Estimate:
    match integral.integrand:
        case Modulus():
            return ModulusEstimate(integral, y, level)
        case Power(p):
            return (PowerEstimate if p < 2 else HighPowerEstimate)(integral, y, level)
        case Differentiable():
            return SmoothEstimate(integral, y, level)
    return ConstraintEstimate(integral, y, level)

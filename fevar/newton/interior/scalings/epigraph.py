"""The scaling of |y| as the cone |y| ≤ t, with t kept as a slack variable.

`NormScaling` sets t to its value on the central path, and lets each dual value take a step of its own. That halves
the iterations where norms are the only kinks. Beside round cones, which all share one short step, it leaves the path.
Here a norm is one more such cone. Its t occurs in one row only, and is eliminated there, so H does not grow.
"""

from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import dot, identity_less_product, modulus
from fevar.newton.interior.parameters import BOUNDARY
from fevar.newton.interior.scalings import cone_algebra as cone
from fevar.newton.interior.scalings.interface import Linearisation, RowStep, Scaling, Variables


@dataclass(frozen=True, kw_only=True)
class EpigraphModel(Linearisation):
    """With the step of t, which keeps the first component of the cone's multiplier (1, −z) at 1:

    Δt = compliance·(σ·central + correction − 1) − slope·Δy.
    """

    slope: Array
    compliance: Array
    central: Array
    correction: Array | float = 0.0

    @property
    def slack(self) -> Array:
        """(t, y)."""
        return np.vstack([self.variables.height, self.variables.slack])

    def move(self, target: Array, sigma: float) -> Array:
        """(Δt, Δy), for the step to the sample `target`."""
        change = target - self.variables.slack
        rise = self.compliance * (sigma * self.central + self.correction - 1) - dot(self.slope, change)
        return np.vstack([rise, change])


class EpigraphScaling(Scaling[EpigraphModel]):
    """The central path is (t, y)∘(1, −z) = μ."""

    has_corrector = True

    def start(self, y: Array, barrier: float, room: float) -> Variables:
        half = self.smoothing(barrier) / 2
        height = half + np.sqrt(dot(y, y) + half * half)
        return Variables(y, y / height, height=height)

    def linearise(self, variables: Variables, y: Array, barrier: float) -> EpigraphModel:
        """D is the Schur complement of t in the Nesterov–Todd matrix size·(mmᵀ − J)."""
        slack = np.vstack([variables.height, variables.slack])
        m, size = cone.scaling_point(slack, _multiplier(variables.dual))
        share = 1 / (1 + dot(m[1:], m[1:]))
        slope, central = share * m[0] * m[1:], self.smoothing(barrier) * cone.inverse(slack)
        tangent = central[1:] - slope * central[0]
        return EpigraphModel(
            variables,
            -slope - tangent,
            identity_less_product(m[1:], share * m[1:], size),
            tangent,
            slope=slope,
            compliance=share / size,
            central=central[0],
        )

    def corrected(
        self, model: EpigraphModel, predictor: EpigraphModel, target: Array, sigma: float
    ) -> EpigraphModel:
        z = model.variables.dual
        change = np.vstack([np.zeros_like(z[0]), z - predictor.dual(target, sigma)])
        term = cone.second_order(model.slack, _multiplier(z), predictor.move(target, sigma), change)
        return replace(model, value=model.value + term[1:] - model.slope * term[0], correction=-term[0])

    def longest_step(self, model: EpigraphModel, target: Array, sigma: float, common: bool) -> float:
        lengths = cone.longest_steps(model.slack, model.move(target, sigma))
        return min(1.0, BOUNDARY.common_fraction * float(lengths.min()))

    def advance(self, model: EpigraphModel, step: RowStep, barrier: float) -> Variables:
        z, kept = model.variables.dual, 1 - BOUNDARY.fraction
        change = np.vstack([np.zeros_like(z[0]), z - step.dual])
        longest = cone.longest_steps(_multiplier(z), change).min()
        z = z + min(1.0, BOUNDARY.common_fraction * longest) * (step.dual - z)
        height = model.variables.height + step.length * model.move(step.target, step.sigma)[0]
        slack = cone.kept_inside(model.slack, np.vstack([height, step.end]), kept)
        return Variables(step.end, z, height=slack[0])

    def active_set(self, variables: Variables, z: Array, margin: float) -> Array:
        return modulus(z) < 1 - margin


def _multiplier(z: Array) -> Array:
    return np.vstack([np.ones_like(z[0]), -z])

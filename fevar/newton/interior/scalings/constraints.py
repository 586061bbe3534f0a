"""The scalings of constraints: y lies on the half line or in a round (second-order) cone, or is 0.

The slack variable s stays inside the cone even while the sample is outside. The multiplier −z lies inside
too, the central path is s∘(−z) = μ, and D is the Nesterov–Todd scaling between the two. The weight of the
constraint's exact penalty stays well above the multiplier, so it plays no part in the model.
"""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.integrands import margin
from fevar.newton.interior.parameters import ACTIVE_SET, BOUNDARY, EQUALITY
from fevar.newton.interior.scalings import cone_algebra as cone
from fevar.newton.interior.scalings.interface import Linearisation, RowStep, Scaling, Variables


class ConeScaling(Scaling[Linearisation]):
    """What the two cones share."""

    is_barrier = is_one_sided = True

    def start(self, y: Array, barrier: float, room: float) -> Variables:
        s = np.concatenate([y[:1] + np.maximum(-margin(y), 0) + room, y[1:]])
        z = -self.smoothing(barrier) * cone.inverse(s)
        return Variables(s, z)

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        central = self.smoothing(barrier) * cone.inverse(variables.slack)
        curvature = cone.nesterov_todd(variables.slack, -variables.dual)
        return Linearisation(variables, -central, curvature, tangent=central)

    def advance(self, model: Linearisation, step: RowStep, barrier: float) -> Variables:
        s, z, dual = model.variables.slack, model.variables.dual, step.dual
        if not self._may_clip(step):
            length = BOUNDARY.common_fraction * cone.longest_steps(-z, z - dual).min()
            dual = z + min(1.0, length) * (dual - z)
        kept = 1 - BOUNDARY.fraction
        slack = cone.kept_inside(s, s + step.length * (step.target - s), kept)
        return replace(model.variables, slack=slack, dual=-cone.kept_inside(-z, -dual, kept))

    def active_set(self, variables: Variables, z: Array, margin: float) -> Array:
        return z[0] < ACTIVE_SET.kept * variables.dual[0]

    def _may_clip(self, step: RowStep) -> bool:
        """Whether each multiplier takes its full step, and is stopped at the boundary on its own."""
        return False


class HalfLineScaling(ConeScaling):
    """For y ≥ 0. A few rows may be stopped one by one, which saves iterations."""

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        least = BOUNDARY.least_centrality * (self.smoothing(barrier) * cone.inverse(variables.slack))
        return super().linearise(replace(variables, dual=np.minimum(variables.dual, -least)), y, barrier)

    def longest_step(self, model: Linearisation, target: Array, sigma: float, common: bool) -> float:
        slack = model.variables.slack
        lengths = BOUNDARY.fraction * cone.longest_steps(slack, target - slack)
        clipped = 0 if common else int(BOUNDARY.clipped_rows * len(lengths))
        return min(1.0, float(np.partition(lengths, clipped)[clipped]))

    def _may_clip(self, step: RowStep) -> bool:
        return not step.common


class RoundConeScaling(ConeScaling):
    """For |ȳ| ≤ y₀. Here rows that are stopped one by one go astray, and a corrector halves the iterations."""

    has_corrector = True

    def corrected(
        self, model: Linearisation, predictor: Linearisation, target: Array, sigma: float
    ) -> Linearisation:
        s, z = model.variables.slack, model.variables.dual
        term = cone.second_order(s, -z, target - s, z - predictor.dual(target, sigma))
        return replace(model, value=model.value + term)

    def longest_step(self, model: Linearisation, target: Array, sigma: float, common: bool) -> float:
        slack = model.variables.slack
        lengths = cone.longest_steps(slack, target - slack)
        return min(1.0, BOUNDARY.common_fraction * float(lengths.min()))


class EqualityScaling(Scaling[Linearisation]):
    """For y = 0: the method of multipliers, z ← z + ρ·y. H stays definite, and rows may be redundant.

    The slack variable is 0. ρ follows the rest of H, so the Newton system sets it: see `equalities`.
    """

    is_rigid = True

    def start(self, y: Array, barrier: float, room: float) -> Variables:
        return Variables(np.zeros_like(y), np.zeros_like(y), stiffness=EQUALITY.ratio, has_gap=False)

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        return Linearisation(variables, variables.dual, np.zeros_like(y))

    def advance(self, model: Linearisation, step: RowStep, barrier: float) -> Variables:
        z = model.variables.dual
        return replace(model.variables, dual=z + step.length * (step.dual - z))

    def active_set(self, variables: Variables, z: Array, margin: float) -> Array:
        return self.weights > 0

"""The scaling of the constraint y = 0: the method of multipliers, z ← z + ρ·y.

H stays definite, and rows may be redundant. ρ is far above the stiffness of all else, so that each
iteration gains many digits of y.
"""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.newton.parameters import EQUALITY, STOPPING
from fevar.newton.scalings.interface import Linearisation, RowStep, Scaling, Variables


class EqualityScaling(Scaling):
    is_relaxable = True

    def start(self, y: Array, barrier: float, room: float) -> Variables:
        stiffness = EQUALITY.stiffness * float(self.smoothing(barrier).max()) / room**2
        return Variables(y, np.zeros_like(y), stiffness=stiffness)

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        stiffness = np.where(self.weights > 0, variables.stiffness, 0.0)[None]
        return Linearisation(variables, variables.dual + stiffness * variables.slack, stiffness)

    def advance(self, model: Linearisation, step: RowStep, barrier: float) -> Variables:
        old = model.variables
        before, after = (np.abs(y[0, self.weights > 0]).max(initial=0) for y in (old.slack, step.target))
        growth = EQUALITY.growth if after > before / EQUALITY.growth else 1.0
        dual = old.dual + step.length * (step.dual - old.dual)
        return replace(old, slack=step.end, dual=dual, stiffness=growth * float(model.curvature.max()))

    def active_set(self, variables: Variables, z: Array, margin: float) -> Array:
        return self.weights > 0

    def is_saturated(self, variables: Variables) -> bool:
        return bool((np.abs(variables.dual[0]) > STOPPING.saturation).any())

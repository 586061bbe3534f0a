"""The scaling of the constraint y = 0: the method of multipliers, z ← z + ρ·y.

H stays definite, and rows may be redundant. The slack variable is 0. ρ follows the rest of H, so the Newton
system sets it: see `fevar.newton.equalities`.
"""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.newton.parameters import EQUALITY, STOPPING
from fevar.newton.scalings.interface import Linearisation, RowStep, Scaling, Variables


class EqualityScaling(Scaling[Linearisation]):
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

    def is_saturated(self, variables: Variables) -> bool:
        return bool((np.abs(variables.dual[0]) > STOPPING.saturation).any())

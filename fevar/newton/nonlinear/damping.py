"""A damper on the rows that slip, for where their directions change in a cycle.

A row that slips has no stiffness along its slip. If that leaves a motion all but free, the step overshoots, and turns
many slips round. With the secant stiffness, force over slip, the model lies above the friction's work, and no step
overshoots. The damper exerts no force at the point itself, so it does not change the answer.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fevar.arrays import TINY, Array
from fevar.energy.pointwise import dot, identity, modulus
from fevar.newton.nonlinear.parameters import DAMPING
from fevar.newton.semismooth.laws import HELD, Law, Linearised, RowValues


class Damper:
    """Of one solve. Its `share` of the secant stiffness is 0 until slips have turned round again and again."""

    def __init__(self) -> None:
        self.share, self._turns = 0.0, 0

    def notice(self, laws: Sequence[Law], regimes: Sequence[Array], end: RowValues) -> None:
        """A step that was found in these regimes has ended so."""
        has_turned = any(
            (_slips(law, regime) & (dot(law.trial(end), forces) < 0)).any()
            for law, regime, forces in zip(laws, regimes, end.forces)
        )
        self._turns += has_turned
        if has_turned and self._turns >= DAMPING.patience:
            self.share = min(self.share * DAMPING.fall, 1.0) or 1.0
        else:
            self.share = self.share / DAMPING.fall if self.share > DAMPING.least else 0.0

    def linearise(self, law: Law, rows: RowValues, regime: Array) -> Linearised:
        model = law.linearise(rows, regime)
        if not self.share or law.integral.is_constraint:
            return model
        limit, samples = law.greatest_force(rows), rows.samples[law.number]
        beyond = np.maximum(modulus(law.trial(rows)) - limit, np.maximum(limit / law.spring, TINY))
        stiffness = self.share * _slips(law, regime) * law.stiffness * limit / beyond
        tangent = model.tangent + identity(len(samples)) * stiffness
        return replace(model, intercept=model.intercept - stiffness * samples, tangent=tangent)


def _slips(law: Law, regime: Array) -> Array:
    return np.asarray(law.can_move & (regime != HELD) & (regime != 0) & (not law.integral.is_constraint))

"""The function that descends: the energy, with exact penalties on constraints that are drawn a little tighter.

Projected multipliers give points that are feasible only in the limit. Aimed a little inside, they get there.
"""

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, divide
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import modulus
from fevar.rowwise.parameters import CONSTRAINTS


class Merit:
    def __init__(self, energy: Energy) -> None:
        self._integrals = energy.integrals
        constraints = [k for k, integral in enumerate(energy.integrals) if integral.is_constraint]
        self._penalties = dict.fromkeys(constraints, 0.0)
        self._insets = {k: 0.0 for k in constraints if energy.integrals[k].integrand.kind != "equality"}

    def samples(self, point: Evaluation) -> list[Array]:
        """As the tighter constraints see them."""
        samples = list(point.samples)
        for k, inset in self._insets.items():
            samples[k] = samples[k] - inset * np.eye(len(samples[k]), 1)
        return samples

    def penalties(self, point: Evaluation) -> float:
        samples = self.samples(point)
        return sum(weight * self._integrals[k].total(samples[k]) for k, weight in self._penalties.items())

    def value(self, point: Evaluation) -> float:
        return divide(point.numerator - point.penalties + self.penalties(point), point.denominator)

    def weigh(self, rows: list[Array]) -> None:
        """Keep each penalty's weight above these multipliers."""
        for k in self._penalties:
            greatest = float(np.abs(rows[k][0] * (self._integrals[k].weights > 0)).max())
            self._penalties[k] = CONSTRAINTS.penalty * greatest

    def tighten(self, point: Evaluation, rows: list[Array], allowance: float, tol: float) -> None:
        """By as much as costs a share of the error allowed, and by at most `tol` of the rows' motion."""
        for k in self._insets:
            integral = self._integrals[k]
            force = float(integral.weights @ np.abs(rows[k][0]))
            reach = (
                np.ptp(point.x) * integral.sample.operator.row_sums.max()
            )  # a closed gap need not move at all
            motion = max(
                float(modulus(point.samples[k] - integral.sample.offset).max()),
                CONSTRAINTS.least_motion * reach,
            )
            affordable = divide(CONSTRAINTS.tightening * allowance / len(self._insets), force)
            self._insets[k] = min(affordable, tol * motion)

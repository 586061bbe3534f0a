"""The function that descends: the true energy, with exact penalties on the constraints."""

import numpy as np

from fevar.energy.energy import divide
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import modulus
from fevar.splitting.iteration import Trial
from fevar.splitting.parameters import STEPS
from fevar.splitting.rows import Rows


class Merit:
    def __init__(self, rows: list[Rows]) -> None:
        self._constraints = {k: part for k, part in enumerate(rows) if part.integral.is_constraint}
        self._penalties = dict.fromkeys(self._constraints, 0.0)

    def value(self, point: Evaluation) -> float:
        penalties = sum(
            self._penalties[k] * point.total(rows.integral, point.samples[rows.number])
            for k, rows in self._constraints.items()
        )
        value = divide(point.numerator - point.penalties + penalties, point.denominator)
        return np.inf if np.isnan(value) else value

    def weigh(self, trial: Trial) -> None:
        """Keep each penalty's weight above the forces on its rows."""
        for k, rows in self._constraints.items():
            forces = modulus(trial.splits[k].dual) + modulus(trial.stretches[k])
            if np.isfinite(greatest := float(forces.max(where=rows.is_used, initial=0))):
                self._penalties[k] = STEPS.penalty * greatest

"""Dual values as fields on the unknowns, so that they go to another mesh as the unknowns do."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.energy.energy import Energy, Integral


@dataclass(frozen=True)
class NodalDuals:
    """For each integral and unknown, the weighted sum of the dual values around it, and last that of the weights.

    For the Newton methods, constraints have None: their dual values follow from the slack variables, or from the
    balance of forces.
    """

    sums: list[Array | None]

    @classmethod
    def of(cls, energy: Energy, duals: list[Array], with_constraints: bool = False) -> "NodalDuals":
        return cls(
            [
                None if i.is_constraint and not with_constraints else _scattered(i, z)
                for i, z in zip(energy.integrals, duals)
            ]
        )

    def prolonged(self, prolongation: Sparse) -> "NodalDuals":
        return NodalDuals(
            [None if sums is None else np.array([prolongation @ row for row in sums]) for sums in self.sums]
        )

    def at_rows(self, energy: Energy) -> list[Array | None]:
        """Means of admissible values, and so admissible. The energy has the same terms, on its own mesh."""
        if len(self.sums) != len(energy.integrals):  # a coarse mesh may miss a constraint altogether
            return [None] * len(energy.integrals)
        return [
            None if sums is None else _gathered(integral, sums)
            for integral, sums in zip(energy.integrals, self.sums, strict=True)
        ]


def _scattered(integral: Integral, z: Array) -> Array:
    operator, weights = integral.sample.operator, integral.sample.weights
    rows = [*(z * weights), weights]
    return np.array([sum(np.bincount(dofs, row, operator.size) for dofs in operator.dofs) for row in rows])


def _gathered(integral: Integral, sums: Array) -> Array:
    around = np.sum([sums.take(dofs, axis=1) for dofs in integral.sample.operator.dofs], axis=0)
    return around[:-1] / np.where(around[-1] > 0, around[-1], 1.0)

"""Equalities in a Newton system: stiff springs in H, and forces that take up what the springs give way.

A spring that is far stiffer than all around it meets its row to many digits. The rest is the dual Schur
complement system B·H⁻¹·Bᵀλ = y, which conjugate residuals solve with the same factorisation. So the step is
that of the saddle-point system, yet H stays definite, and rows may depend on each other.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.descent.hull import Subgradient
from fevar.energy.energy import Integral
from fevar.newton.interior.parameters import EQUALITY


class Correction(NamedTuple):
    """Forces wᵢλᵢ on the rows of all equalities side by side, their element, and the rows' motion under it."""

    forces: Array
    element: Subgradient
    motion: Array

    def plus(self, factor: float, other: "Correction") -> "Correction":
        element = Subgradient(
            self.element.dual + factor * other.element.dual,
            self.element.primal + factor * other.element.primal,
        )
        return Correction(self.forces + factor * other.forces, element, self.motion + factor * other.motion)


class Rows:
    """The rows of all equalities side by side. `stiffness` has their wᵢρᵢ."""

    def __init__(
        self, equalities: list[Integral], stiffness: list[Array], element: Callable[[Array], Subgradient]
    ) -> None:
        self._operators = [equality.sample.operator for equality in equalities]
        self._ends = np.cumsum([len(equality.weights) for equality in equalities])[:-1]
        self._stiffness, self._element = np.hstack(stiffness), element
        self.solves = 0

    def split(self, values: Array) -> list[Array]:
        return np.hsplit(values, self._ends)

    def correction(self, samples: list[Array], is_enough: Callable[[list[Array]], bool]) -> Correction | None:
        """What takes the `samples` at the end of a step near enough to 0. None if nothing is needed, or gained.

        The springs' energy falls at each solve.
        """
        violation = np.hstack(samples)
        residual, energies = violation, [self._product(violation, violation)]
        total: Correction | None = None
        direction: Correction | None = None
        while self.solves < EQUALITY.most_solves and not is_enough(self.split(residual)):
            earlier, direction = direction, self._response(self._stiffness * residual)
            if earlier is not None:
                direction = direction.plus(-self._share(direction.motion, earlier.motion), earlier)
            length = self._share(residual, direction.motion)
            if not np.isfinite(length):  # what is left are rows that contradict each other
                break
            total = direction.plus(length - 1, direction) if total is None else total.plus(length, direction)
            residual = violation - total.motion
            energies.append(self._product(residual, residual))
            if (
                self.solves >= EQUALITY.patience
                and energies[-1] > EQUALITY.progress * energies[-1 - EQUALITY.patience]
            ):
                break
        return total

    def _response(self, forces: Array) -> Correction:
        self.solves += 1
        assembled = [operator.adjoint(part) for operator, part in zip(self._operators, self.split(forces))]
        element = self._element(np.sum(assembled, axis=0))
        return Correction(
            forces, element, np.hstack([operator.apply(element.primal) for operator in self._operators])
        )

    def _product(self, a: Array, b: Array) -> float:
        return float(np.sum(self._stiffness * a * b))

    def _share(self, motion: Array, along: Array) -> float:
        return self._product(motion, along) / (self._product(along, along) or np.nan)

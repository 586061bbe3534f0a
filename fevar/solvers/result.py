"""What a solve is given besides its problem and its start, and what it gives back."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Limits, Status, Work
from fevar.energy.duality import Certificate
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.energy.multipliers import Multipliers
from fevar.newton.interface import Attempt, Factors, Start
from fevar.solvers.fixed_norm import FixedNorm
from fevar.solvers.parameters import PLAIN_HULL

log = logging.getLogger("fevar")


class AttemptRow(TypedDict):
    """An entry of a summary's `attempts`."""

    method: str
    status: str
    factorizations: int


@dataclass(frozen=True)
class Journal:
    """The counts and the attempts of one or more solves. `observe` and `begin_solve` are as in `Monitor`.

    Attributes
    ----------
    title
        What the log calls an attempt. Without one, it is not logged.
    spent_before
        Factorisations that belong to the attempt which is waiting for this journal's solve.
    """

    work: Work = field(default_factory=Work)
    attempts: list[AttemptRow] = field(default_factory=list)
    observe: Callable[[float, float], None] = lambda energy, error: None
    begin_solve: Callable[[], None] = lambda: None
    title: str = ""
    spent_before: int = 0

    def record(self, method: str, status: Status) -> None:
        """Note an attempt that has just ended. The factorisations that prepared it count as its own."""
        count = self._unrecorded() - self.spent_before
        self.attempts.append(AttemptRow(method=method, status=str(status), factorizations=count))
        if self.title:
            plural = "s" * (count != 1)
            log.debug(
                "%s %d: %s, %s, %d factorisation%s",
                self.title,
                len(self.attempts),
                method,
                status,
                count,
                plural,
            )

    def aside(self) -> "Journal":
        """For a solve that serves another: it is counted and recorded, but leaves no history."""
        return Journal(self.work, self.attempts, title=self.title, spent_before=self._unrecorded())

    def _unrecorded(self) -> int:
        return self.work.factorizations - sum(row["factorizations"] for row in self.attempts)


@dataclass(frozen=True)
class Options:
    """How to solve.

    Attributes
    ----------
    norm
        None stands for the Newton methods.
    limits
        It gives the limits for a solve that begins now. Coulomb's fixed point takes several.
    """

    tol: float
    norm: FixedNorm | None = None
    limits: Callable[[], Limits] = Limits
    journal: Journal = field(default_factory=Journal)


@dataclass(frozen=True)
class Minimiser:
    """The best point that a solve found, and how the solve ended. `reason` may say why it has stalled."""

    x: Array
    energy: float
    status: Status
    certificate: Certificate
    multipliers: Multipliers
    factors: Factors
    reason: str = ""
    spring_levels: Sequence[float] = ()

    @classmethod
    def of(cls, attempt: Attempt, free: Array, factors: Factors) -> "Minimiser":
        energy, x = attempt.point.energy, attempt.point.x
        multipliers = attempt.multipliers or fitted_multipliers(energy, x, free)
        return cls(
            x,
            energy(x),
            attempt.status,
            attempt.certificate,
            multipliers,
            factors,
            attempt.reason,
            attempt.spring_levels,
        )

    def as_start(self, gap: float) -> Start:
        """For a problem with the same rows, whose least energy lies about this far below that of x, relatively."""
        return Start(
            self.x,
            is_warm=True,
            gap=gap,
            forces=self.multipliers.forces,
            spring_levels=self.spring_levels,
            factors=self.factors,
        )


def fitted_multipliers(energy: Energy, x: Array, free: Array) -> Multipliers:
    """For a point that came without dual values: rough, unless the point is accurate.

    A row away from its kink takes its subgradient. A nodal row at its kink takes the admissible value
    that balances the other terms best.
    """
    point = Evaluation(energy, x)
    duals = [integral.integrand.subgradient(y) for integral, y in zip(energy.integrals, point.samples)]
    active = []
    for k, (integral, y) in enumerate(zip(energy.integrals, point.samples)):
        operator, motion = integral.sample.operator, np.abs(y - integral.sample.offset).max()
        active.append(integral.integrand.distance_to_kink(y) <= PLAIN_HULL.near_kink * motion)
        if energy.denominator is None and np.bincount(operator.dofs.ravel()).max() == 1:
            scale = integral.weights * (operator.entries**2).sum(axis=1)
            unbalanced = operator.apply(point.residual(duals) * free)
            best = duals[k] - unbalanced / np.where(scale > 0, scale, np.inf)
            duals[k] = np.where(active[k], integral.integrand.project(best), duals[k])
    left = np.abs(point.residual(duals) * free).sum() if energy.integrals and energy.is_convex else 0.0
    return Multipliers(energy, duals, active, x, float(left / (np.abs(point.gradient * free).sum() or 1.0)))

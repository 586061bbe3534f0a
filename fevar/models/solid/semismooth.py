"""Coulomb's law and the balance of forces, solved together by a semismooth Newton method.

Full steps are quickest, but may go round in a cycle of regimes. Then the steps are damped. If that fails too,
the coefficient is approached in stages.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import TINY, Array
from fevar.models.solid.contact_law import ContactLaw, Regime
from fevar.models.solid.contact_system import ContactSystem
from fevar.models.solid.parameters import SEMISMOOTH


@dataclass(frozen=True)
class Iterate:
    """The unknowns, the rows' forces, and the relative residual of the balance and the law."""

    x: Array
    forces: Array
    change: float = math.inf

    @property
    def is_settled(self) -> bool:
        return self.change <= SEMISMOOTH.enough


class SemismoothNewton:
    """`must_stop` sees each iterate. Once it has said yes, all attempts end."""

    def __init__(self, system: ContactSystem, must_stop: Callable[[Iterate], bool]) -> None:
        self._system, self._must_stop, self.is_stopped = system, must_stop, False

    def solve(self, start: Iterate, law: ContactLaw) -> Iterate:
        point = self._iterated(start, law, is_damped=False)
        if point.is_settled or self.is_stopped:
            return point
        return self._iterated(point, law, is_damped=True)

    def by_continuation(self, start: Iterate, law: ContactLaw) -> Iterate:
        """From a coefficient for which there is a solution: a smaller one, or a greater if friction holds the body."""
        for factor in SEMISMOOTH.first_factors:
            point, stride = self.solve(start, _scaled(law, factor)), 1.0
            while point.is_settled and stride >= SEMISMOOTH.least_stride and not self.is_stopped:
                aim = factor ** (1 - stride)
                trial = self.solve(replace(point, change=math.inf), _scaled(law, aim))
                if not trial.is_settled:
                    stride /= 2
                elif aim == 1:
                    return trial
                else:
                    point, factor, stride = trial, aim, min(SEMISMOOTH.stride_growth * stride, 1.0)
            if self.is_stopped:
                break
        return start

    def _iterated(self, point: Iterate, law: ContactLaw, is_damped: bool) -> Iterate:
        """It gives up in a cycle of regimes, and then returns its best iterate."""
        system, best, gain = self._system, point, 1.0
        regime: Regime | None = None
        met = [b""]
        for _ in range(SEMISMOOTH.steps):
            y = system.gaps_and_slips(point.x)
            regime = law.regime(point.forces, y, None if is_damped else regime)
            is_new = regime.key() != met[-1]
            if is_new and met.count(regime.key()) > (SEMISMOOTH.damped_returns if is_damped else 0):
                break
            target, tangent = law.linearised(regime, point.forces, y)
            if is_new or gain > SEMISMOOTH.stale:
                system.factorize(tangent)
            met += [regime.key()] * is_new
            end = Iterate(*system.step(point.x, point.forces, target))
            if is_damped:
                end = self._damped(point, end, law)
            change = self._change(end, law)
            point, gain = replace(end, change=change), change / point.change
            best = min(best, point, key=lambda iterate: iterate.change)
            self.is_stopped = self._must_stop(point)
            if self.is_stopped or self._is_done(point, gain, law):
                return point
            if not math.isfinite(change):
                break
        return best

    def _is_done(self, point: Iterate, gain: float, law: ContactLaw) -> bool:
        if point.is_settled and gain > SEMISMOOTH.idle:
            return True
        return (
            point.change <= SEMISMOOTH.goal
            and self._system.rows(point.x)[0, law.movable & ~law.tied].min(initial=0) >= 0
        )

    def _damped(self, start: Iterate, end: Iterate, law: ContactLaw) -> Iterate:
        """The point of least residual on the way, but at least the first one in a new regime.

        Up to there the linearisation holds, so the residual falls; and beyond it, another one is due.
        """
        system = self._system
        first, last = (
            (p.forces, system.gaps_and_slips(p.x), system.unbalanced(p.x, p.forces)) for p in (start, end)
        )

        def at(length: float) -> list[Array]:
            return [a + length * (b - a) for a, b in zip(first, last)]

        def residual(length: float) -> float:
            forces, y, unbalanced = at(length)
            return float(((forces - law.projected(forces, y)) ** 2).sum() + unbalanced @ unbalanced)

        def regime(length: float) -> bytes:
            forces, y, _ = at(length)
            return law.regime(forces, y, None).key()

        present, low, high = regime(0.0), 0.0, 1.0
        for _ in range(SEMISMOOTH.bisections):
            middle = (low + high) / 2
            low, high = (middle, high) if regime(middle) == present else (low, middle)
        length = min(np.geomspace(high, 1, SEMISMOOTH.trials), key=residual)
        return Iterate(start.x + length * (end.x - start.x), at(length)[0])

    def _change(self, point: Iterate, law: ContactLaw) -> float:
        """What is left beyond the rounding errors of the gaps and slips, over the forces that act."""
        system, x, forces = self._system, point.x, point.forces
        misfit = np.abs(forces - law.projected(forces, system.gaps_and_slips(x))).sum(axis=0)
        unbalanced = system.unbalanced(x, forces)
        left = np.maximum(misfit - law.stiffness * system.rows.blur(x), 0).sum() + np.abs(unbalanced).sum()
        acting = np.abs(forces).sum() + np.abs(system.energy.quadratic_gradient(x)).sum()
        return float(left / max(acting, TINY))


def _scaled(law: ContactLaw, factor: float) -> ContactLaw:
    return replace(law, coefficient=factor * law.coefficient)

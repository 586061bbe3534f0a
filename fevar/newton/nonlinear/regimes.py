"""The search for a step's regime on its linear problem, where a wrong guess would do harm.

A slender part is clamped by two nodes that should not both be held, and flies off if none is. Such a step turns it so
far that the next ones cannot bring it back. On the linear problem, it costs one more factorisation.
"""

from collections.abc import Sequence

import numpy as np

from fevar.arrays import Array
from fevar.newton.nonlinear.interface import Configuration
from fevar.newton.nonlinear.parameters import REGIMES
from fevar.newton.semismooth.laws import HELD, RowValues


def hold_the_same(regimes: Sequence[Array], others: Sequence[Array]) -> bool:
    return len(regimes) == len(others) and all(
        np.array_equal(one == HELD, other == HELD) for one, other in zip(regimes, others)
    )


class RegimeSearch:
    """`regimes` are those to try next, and `rows` are the values about which to linearise the laws.

    It changes all rows that are wrong at once. After the gaps have pulled hard, it rather goes as a dual method does,
    which does not cycle: it lets go of what pulls, and only then holds what is deepest.
    """

    def __init__(self, point: Configuration, rows: RowValues, regimes: list[Array]) -> None:
        self._point, self.rows, self.regimes = point, rows, regimes
        self._gaps = [k for k, law in enumerate(point.laws) if law.integral.integrand.kind == "half_line"]
        self._is_wary, self._tried = False, list[list[Array]]()

    def accepts(self, move: Array, end: RowValues) -> bool:
        """Whether the step that ends so will do. If not, the next guess is made."""
        laws, self._tried = self._point.laws, [*self._tried, self.regimes]
        forces = np.concatenate([np.zeros(1), *(end.forces[k][0] for k in self._gaps)])
        depth = max(((-end.samples[k][0, laws[k].can_move]).max(initial=0) for k in self._gaps), default=0.0)
        pulls = np.maximum(forces, 0).sum() > -REGIMES.pulling * np.minimum(forces, 0).sum()
        is_misled = pulls or depth > REGIMES.depth * np.abs(move).max()
        if (
            not is_misled
            or len(self._tried) == REGIMES.most
            or self._point.strain_of(move) <= REGIMES.harmless
        ):
            return True
        self._is_wary |= bool(pulls)
        rows = self._seen(end, np.inf if pulls else REGIMES.deepest * depth) if self._is_wary else end
        regimes = [law.next_regime(rows, regime) for law, regime in zip(laws, self.regimes)]
        if any(all(map(np.array_equal, regimes, tried)) for tried in self._tried):
            return True
        self.rows, self.regimes = rows, regimes
        return False

    def _seen(self, end: RowValues, depth: float) -> RowValues:
        """As if the gaps were open that are neither held nor so deep, and the others barely closed."""
        samples = list(end.samples)
        for k in self._gaps:
            is_ignored = (self.regimes[k] != HELD) & (samples[k] > -depth)
            samples[k] = np.where(is_ignored, np.abs(samples[k]), REGIMES.grazing * samples[k])
        return RowValues(samples, end.forces)

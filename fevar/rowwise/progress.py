"""What the path so far says: how far there is still to go, and whether the descent has stalled."""

import math
from collections import deque

from fevar.arrays import Array
from fevar.rowwise.norm import FixedNorm
from fevar.rowwise.parameters import CHECKS


class Progress:
    def __init__(self, start: Array, norm: FixedNorm) -> None:
        self._norm, self._count, self._next_check = norm, 0, CHECKS.least_spacing
        self._path = deque([(0, start)])  # the incumbents at the checks, from half the count on
        self._gained, self._value, self._error = 0, math.inf, math.inf  # at the last gain

    def is_check_due(self) -> bool:
        """Call it once in each inner iteration."""
        self._count += 1
        if self._count < self._next_check:
            return False
        self._next_check = self._count + max(CHECKS.least_spacing, int(CHECKS.spacing * self._count))
        return True

    def distance_to_go(self, x: Array) -> float:
        """R: an estimate, from the way that the second half of all iterations went."""
        self._path.append((self._count, x))
        while self._path[1][0] <= self._count / 2:
            self._path.popleft()
        return CHECKS.reach * self._norm.length(x - self._path[0][1])

    def is_idle(self, value: float, allowance: float, error: float) -> bool:
        """A gain is a fall by the error allowed, or a halving of the estimated error."""
        if value < self._value - allowance or error < self._error / 2:
            self._gained, self._value, self._error = (
                self._count,
                min(value, self._value),
                min(error, self._error),
            )
        return self._count - self._gained > CHECKS.idle + CHECKS.idle_factor * self._gained

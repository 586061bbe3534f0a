"""Anderson's mixing of Newton steps that do not shrink fast.

The tangent of a contact leaves out some terms, and a motion that is all but free has a tangent that changes at once.
Steps then go back and forth, or creep. The mean of their ends with the least mean step lies much nearer to the answer.
"""

import numpy as np

from fevar.arrays import Array
from fevar.newton.nonlinear.parameters import MIXING


class Mixing:
    """Of steps that were found in one regime."""

    def __init__(self) -> None:
        self._ends: list[Array] = []
        self._moves: list[Array] = []

    def mixed(self, x: Array, move: Array) -> Array:
        """What to take in the place of Newton's move from x."""
        sizes = [float(np.linalg.norm(one)) for one in (*self._moves, move)]
        is_slow = len(sizes) > 1 and sizes[-1] > MIXING.slow * sizes[-2]
        kept = slice(-MIXING.memory, None)
        ends, moves = self._ends[kept], self._moves[kept]
        self._ends, self._moves = [*ends, x + move], [*moves, move]
        if not is_slow:
            return move
        weights = np.linalg.lstsq((move - moves).T, move, rcond=MIXING.rank)[0]
        mixed = move - weights @ (x + move - ends)
        is_sound = mixed @ move > 0 and np.linalg.norm(mixed) <= MIXING.reach * sizes[-1]
        return mixed if is_sound else move

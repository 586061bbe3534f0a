"""A search along a curved kink."""

from collections import deque
from itertools import product

import numpy as np

from fevar.arrays import Array
from fevar.descent.function import Function
from fevar.descent.minimize.parameters import VALLEY, by_size
from fevar.descent.result import Point


class Valley:
    """A search along the curve through earlier iterates, tried every so many trial steps.

    Along a curved kink, straight steps must be short. A parabola or cubic through the iterates follows the
    kink much further, for a few values and no gradient.
    """

    def __init__(self, size: int) -> None:
        self._period = self._waited = by_size(VALLEY.period, size)
        self._marks: deque[Array] = deque(maxlen=max(VALLEY.spacings) * max(VALLEY.degrees) + 1)

    def ahead(self, function: Function, point: Point, steps: int) -> Point | None:
        """A point below `point`, if it is time for the search and it finds one."""
        self._waited += steps
        if self._waited < self._period:
            return None
        self._waited, best = 0, point
        self._marks.append(point.x)
        for spacing, degree in product(VALLEY.spacings, VALLEY.degrees):
            marks = np.array(list(self._marks)[::-spacing][: degree + 1])
            arcs = np.cumsum(np.linalg.norm(np.diff(marks, axis=0), axis=1))
            if len(arcs) < degree or not (np.diff(arcs, prepend=0) > VALLEY.least_arc * arcs[-1]).all():
                continue
            powers = np.arange(1, degree + 1)
            coefficients = np.linalg.solve((-arcs[:, None] / arcs[0]) ** powers, marks[1:] - point.x)
            least = point.value
            for reach in 2.0 ** np.arange(*VALLEY.reaches):
                x = point.x + reach**powers @ coefficients
                value = function.value(x)
                best = Point(x, value) if value < best.value else best
                if reach >= 1 and not value < least:
                    break
                least = min(least, value)
        return None if best is point else best

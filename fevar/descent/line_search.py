"""Searches for a step length, on values alone."""

import math
from collections import deque
from itertools import product

import numpy as np

from fevar.arrays import Array
from fevar.descent.function import Function, Ray
from fevar.descent.result import Point

GOLDEN = (3 - math.sqrt(5)) / 2


def expand(ray: Ray, step: float, slope: float, doublings: int = 120) -> float:
    """Double the step while the value falls and the Armijo test holds."""
    for _ in range(doublings):
        if not (ray.value(2 * step) < ray.value(step) and ray.descends(2 * step, slope)):
            break
        step *= 2
    return step


def section(ray: Ray, step: float, slope: float, accuracy: float = 1e-3) -> float:
    """The least value among admissible steps no shorter than `step`: doubling, then golden section."""
    best = expand(ray, step, slope)
    near, far = max(step, best / 2), 2 * best
    while far - near > accuracy * best:
        wider = far if far - best > best - near else near
        trial = best + GOLDEN * (wider - best)
        if ray.value(trial) < ray.value(best) and ray.descends(trial, slope):
            near, far = (best, far) if trial > best else (near, best)
            best = trial
        else:
            near, far = (near, trial) if trial > best else (trial, far)
    return best


def onto_plateau(ray: Ray, step: float, slope: float) -> float:
    """The paper's search for q-max: double, and stop at the first step at which the value falls no more.

    That step keeps the decrease of the one before, but need not pass the Armijo test for its own length.
    """
    while ray.value(2 * step) < ray.value(step):
        step *= 2
    return 2 * step if ray.value(2 * step) == ray.value(step) else step


def cut_back(ray: Ray, step: float, slope: float, gain: float, halvings: int) -> float:
    """The first of some halved steps that passes the Armijo test, or else the last.

    Halvings do not count while the value rises by far more than the `gain` that was hoped for.
    """
    for count in range(300):
        is_wild = not ray.value(step) - ray.origin.value < 1e3 * gain
        if ray.descends(step, slope) or (count >= halvings and not is_wild):
            break
        step *= 0.1 if is_wild and count >= halvings else 0.5
    return step


class Valley:
    """A search along the curve through earlier iterates, tried once in every `period` trial steps.

    Along a curved kink, straight steps must be short. A parabola or cubic through the iterates follows the
    kink much further, for a few values and no gradient.
    """

    def __init__(self, period: int) -> None:
        self._period, self._waited = period, period
        self._marks: deque[Array] = deque(maxlen=25)

    def ahead(self, function: Function, point: Point, steps: int) -> Point | None:
        """A point below `point`, if it is time for the search and it finds one."""
        self._waited += steps
        if self._waited < self._period:
            return None
        self._waited, best = 0, point
        self._marks.append(point.x)
        for spacing, degree in product((1, 2, 4, 8), (2, 3)):
            marks = np.array(list(self._marks)[::-spacing][: degree + 1])
            arcs = np.cumsum(np.linalg.norm(np.diff(marks, axis=0), axis=1))
            if len(arcs) < degree or not (np.diff(arcs, prepend=0) > 1e-6 * arcs[-1]).all():
                continue
            powers = np.arange(1, degree + 1)
            coefficients = np.linalg.solve((-arcs[:, None] / arcs[0]) ** powers, marks[1:] - point.x)
            least = point.value
            for reach in 2.0 ** np.arange(-3, 30):
                x = point.x + reach**powers @ coefficients
                value = function.value(x)
                best = Point(x, value) if value < best.value else best
                if reach >= 1 and not value < least:
                    break
                least = min(least, value)
        return None if best is point else best

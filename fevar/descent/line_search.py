"""Searches for a step length, on values alone."""

import math

from fevar.descent.function import Ray
from fevar.descent.parameters import SEARCH

GOLDEN = (3 - math.sqrt(5)) / 2


def expand(ray: Ray, step: float, slope: float, doublings: int = SEARCH.doublings) -> float:
    """Double the step while the value falls and the Armijo test holds."""
    for _ in range(doublings):
        if not (ray.value(2 * step) < ray.value(step) and ray.descends(2 * step, slope)):
            break
        step *= 2
    return step


def section(ray: Ray, step: float, slope: float, accuracy: float = SEARCH.accuracy) -> float:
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
    for count in range(SEARCH.most_cuts):
        is_wild = not ray.value(step) - ray.origin.value < SEARCH.wild * gain
        if ray.descends(step, slope) or (count >= halvings and not is_wild):
            break
        step *= SEARCH.wild_cut if is_wild and count >= halvings else 0.5
    return step

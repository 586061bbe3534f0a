"""Line searches. Each starts from a step that passes the Armijo test, and returns one that does."""

import math

from fevar.descent.function import Ray

GOLDEN = (3 - math.sqrt(5)) / 2


def expand(ray: Ray, step: float, slope: float, doublings: int = 60) -> float:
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

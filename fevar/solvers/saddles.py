"""Starts from which a descent may get below a critical point."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.newton.curvature import curved_denominator
from fevar.newton.interface import Attempt, Start
from fevar.solvers.measures import is_feasible
from fevar.solvers.parameters import SADDLES


def beside_saddle(found: Attempt, start: Array, free: Array, error: float) -> Start | None:
    """A start beside the critical point that was `found`, or None if nothing shows it to be a saddle.

    `error` is that of its energy. A start that is critical as it stands is suspect even without negative curvature:
    concave kinks have none.
    """
    energy, x = found.point.energy, found.point.x
    direction = found.way_down() if found.way_down else None
    if direction is None and np.array_equal(x, start):
        direction = _noise(free)
    if direction is None or not direction.any():
        return None
    step = SADDLES.kick * (found.point.largest or 1.0) * direction / np.abs(direction).max()
    cuts = range(-SADDLES.longer_kicks if curved_denominator(energy) else 0, SADDLES.kick_trials)
    trials = [x + sign * SADDLES.kick_cut**k * step for k in cuts for sign in (1, -1)]
    values = np.nan_to_num([_value(energy, trial) for trial in trials], nan=np.inf, posinf=np.inf)
    # A straight step leaves a curved constraint, and rises for that alone. The solve will bring it back. A short one
    # may fall by the point's own error, and the solve would end where it began.
    is_constrained = any(integral.is_constraint for integral in energy.integrals)
    if values.min() < found.point.value - is_constrained * error:
        return Start(trials[int(values.argmin())], is_warm=True, gap=SADDLES.gap)
    if is_constrained and np.isfinite(values).any():
        return Start(trials[int(np.isfinite(values).argmax())], is_warm=True, gap=SADDLES.gap)
    return None


def without_symmetry(energy: Energy, x: Array, free: Array) -> Array | None:
    """A disturbed x, if its forces come in pairs of one size, as under a reflection.

    A path that keeps a symmetry can end in a poor local minimum.
    """
    sizes = np.sort(np.abs(energy.quadratic_gradient(x)[free]))
    if len(sizes) < 2 or np.mean(np.diff(sizes) <= SADDLES.same_force * sizes[-1]) < SADDLES.twins:
        return None
    return x + SADDLES.kick * float(np.abs(x).max()) * _noise(free)


def _value(energy: Energy, x: Array) -> float:
    """The penalty on a constraint that is met to the tolerance would hide a slight fall."""
    return energy(x) if is_feasible(Evaluation(energy, x)) else energy.value(x)


def _noise(free: Array) -> Array:
    """It is seeded, so that runs repeat."""
    return np.random.default_rng(0).uniform(-1, 1, len(free)) * free

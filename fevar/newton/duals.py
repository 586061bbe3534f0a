"""The dual values at the end of the central path, extrapolated from the last Newton system."""

import math
from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.energy.evaluation import Evaluation
from fevar.newton.parameters import ACTIVE_SET, STOPPING
from fevar.newton.system import NewtonSystem


class Limit(NamedTuple):
    """For each integral the dual values, which balance the other terms at `point`, and the rows on a kink."""

    point: Evaluation
    duals: list[Array]
    active: list[Array]


def limit(system: NewtonSystem, scale: float = math.inf, box_gradient: Array | float = 0.0) -> Limit:
    """With constraints, τ is extrapolated to 0: an active row keeps its multiplier, and any other loses it.

    `scale` is the size of the energy, from which follows how sharply the rows on a kink can be told.
    """
    sigma = 0.0 if any(scaling.is_barrier for scaling in system.scalings) else 1.0
    a = system.candidate(sigma)
    point = system.target(system.element(a.dual + box_gradient) if np.any(box_gradient) else a)
    duals = system.duals(point, sigma)
    margin = min(math.sqrt(system.state.complementarity / scale), ACTIVE_SET.widest)
    active = [s.active_set(m.variables, z, margin) for s, m, z in zip(system.scalings, system.models, duals)]
    return Limit(point, duals, active)


def multiplier_error(system: NewtonSystem, duals: list[Array]) -> float:
    """The relative error of the scalar bounds' multipliers, which an accurate energy can hide.

    It counts their distance from their limit, and what that limit leaves on inactive rows.
    """
    bounds = [k for k, scaling in enumerate(system.scalings) if scaling.is_barrier and len(duals[k]) == 1]
    if not bounds or system.incumbent.energy.boxes:
        return 0.0
    _, limits, active = limit(system)
    total = distance = lost = smoothed = 0.0
    for k in bounds:
        weights, end = system.scalings[k].weights, limits[k][0]
        total -= float(weights @ (active[k] * end))
        distance += float(weights @ np.abs(duals[k][0] - end))
        lost += float(weights @ (~active[k] * np.abs(end)))
        smoothed += float(weights @ np.abs(duals[k][0]))
    if not total:
        return float(lost > STOPPING.rough * smoothed)
    return max(distance, STOPPING.multiplier_safety * lost) / total

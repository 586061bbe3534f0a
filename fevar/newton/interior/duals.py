"""The dual values at the end of the central path, extrapolated from the last Newton system."""

import math
from typing import NamedTuple

import numpy as np

from fevar.arrays import TINY, Array
from fevar.energy.evaluation import Evaluation
from fevar.newton.interior.parameters import ACTIVE_SET, STOPPING
from fevar.newton.interior.system import NewtonSystem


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
    point = system.target(
        system.element(a.dual + box_gradient) if np.any(box_gradient) else system.accurate(a)
    )
    duals = system.duals(point, sigma)
    margin = min(math.sqrt(system.state.complementarity / (scale or TINY)), ACTIVE_SET.widest)
    ends = duals
    if sigma and any(scaling.is_one_sided for scaling in system.scalings):
        tangent = system.candidate(0.0).primal - a.primal  # `point` may have moved for black boxes too
        samples = [y - i.sample.operator.apply(tangent) for i, y in zip(system.integrals, point.samples)]
        ends = system.duals(Evaluation(point.energy, point.x - tangent, samples), 0.0)
    active = [
        scaling.active_set(model.variables, end if scaling.is_one_sided else z, margin)
        for scaling, model, z, end in zip(system.scalings, system.models, duals, ends)
    ]
    return Limit(point, duals, active)


def reported(
    system: NewtonSystem, incumbent: Evaluation, scale: float, box_gradient: Array | float = 0.0
) -> tuple[Limit, float]:
    """The limit with admissible dual values, exactly 0 on inactive constraints; and an estimate of their error."""
    point, duals, active = limit(system, scale, box_gradient)
    duals = [
        integral.integrand.project(z * rows if integral.is_constraint else z)
        for integral, z, rows in zip(system.integrals, duals, active)
    ]
    return Limit(point, duals, active), _error(system, point, duals, bool(incumbent.x.any()))


def _error(system: NewtonSystem, point: Evaluation, duals: list[Array], is_moving: bool) -> float:
    """Their forces' distance from those at both ends of the path's tangent, over the forces that act."""
    energy, free = point.energy, system.matrix.is_free
    if energy.boxes or energy.denominator or not energy.integrals:
        return 0.0

    def size(force: Array) -> float:
        return float(np.abs(force) @ free)

    ends = [system.duals(system.target(system.candidate(sigma)), sigma) for sigma in (0.0, 1.0)]
    forces = [integral.assemble(z) for integral, z in zip(system.integrals, duals)]
    distances = np.array(
        [
            [integral.assemble(z - end), integral.assemble(end - present)]
            for integral, z, end, present in zip(system.integrals, duals, *ends)
        ]
    )
    # In a rigid zone, an equality's multiplier and another term's share a force in any way. Only the sum counts.
    if any(scaling.is_rigid for scaling in system.scalings):
        distances = distances.sum(axis=0)
    error = float((np.abs(distances) @ free).sum())
    loads = 0.0 if energy.load is None else size(energy.load)
    acting = max(size(point.gradient), loads)
    for integral, z, force in zip(system.integrals, duals, forces):
        if not integral.is_constraint:  # multipliers of constraints may grow large against each other
            acting = max(
                acting, size(force), integral.gross_force(z) * (STOPPING.stress_share if energy.forms else 1)
            )
        elif (
            integral.integrand.kind == "cone" and not energy.forms
        ):  # but in limit analysis they are the stresses
            acting = max(acting, integral.gross_force(z))
    gap = system.state.complementarity + system.decrement(system.candidate(1.0))
    in_energy = STOPPING.energy_share * math.sqrt(gap / (point.turnover + TINY)) if is_moving else 0.0
    # A stiff part takes a wrong force at next to no cost in energy, and the path does not notice it yet.
    stiffest = max(float(energy.diagonal[i.sample.operator.dofs].max()) for i in system.integrals)
    error = max(error, STOPPING.energy_share * math.sqrt(2 * gap * stiffest))
    return max(error / (acting + TINY), in_energy)


def bound_error(system: NewtonSystem, duals: list[Array]) -> float:
    """The relative error of the scalar bounds' multipliers, which users read as pressures.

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
    return max(distance, lost) / total

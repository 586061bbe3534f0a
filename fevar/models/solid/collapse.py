"""Limit analysis: the factor on a step's loads at which a plastic body collapses, from one convex solve.

It is the least power that a mechanism dissipates, over the power of the loads on it. A mechanism keeps the volume of
each cell, moves no support, and closes no gap.
"""

from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.constraints import bound
from fevar.energy.energy import Energy
from fevar.energy.integrands import Equality, Violation
from fevar.energy.pointwise import modulus
from fevar.energy.sample import Sample, stack
from fevar.energy.terms import absolute, positive_part
from fevar.models.solid.contact.terms import Contact
from fevar.models.solid.equilibrium import LoadStep
from fevar.models.solid.materials.plastic_zone import PlasticZone
from fevar.models.solid.parameters import PLASTICITY
from fevar.models.solid.settings import Plasticity
from fevar.models.solver import Solver
from fevar.newton.interface import Problem, Start


@dataclass(frozen=True)
class Mechanism:
    """A velocity of the unknowns, and the power that it dissipates. It `is_resolved` unless it bends in few cells."""

    velocity: Array
    dissipation: float
    is_resolved: bool

    def factor(self, load: Array) -> float:
        """An upper bound on the multiple of any load that can be carried. For its own load, it is exact."""
        power = float(load @ self.velocity)
        return self.dissipation / power if power > 0 else np.inf


def weakest_mechanism(step: LoadStep, zones: list[PlasticZone], solver: Solver) -> Mechanism | None:
    """With the last yield stresses of the `zones`. None if there is no load, or the solve has failed.

    The other cells are rigid, which a yield stress far above the rest makes them. If they flow all the same, nothing
    that can yield limits the load, and the dissipation is infinite.
    """
    rough = [replace(c, limit=c.strength) if c.surface.is_coulomb else c for c in step.contacts]
    free, unknowns = step.motions.free_unknowns(rough), step.unknowns
    free[unknowns.constraints.size : unknowns.first_guided] = False
    if not (step.load * free).any():
        return None
    strength = PLASTICITY.rigid * max(zone.settings.table[1][-1] for zone in zones)
    cells = np.setdiff1d(
        np.arange(len(step.elasticity.shear)), np.concatenate([zone.cells for zone in zones])
    )
    rigid = (
        [PlasticZone("", Plasticity(None, strength, 0.0), cells, step.elasticity, unknowns)]
        if len(cells)
        else []
    )
    flowing = [absolute(zone.strain, zone.hardening.radii[-1]) for zone in [*zones, *rigid]]
    kept = (
        []
        if step.elasticity.plane_stress
        else [Energy.of(z.dilation(), Equality()) for z in [*zones, *rigid]]
    )
    power = sum(
        [*flowing[1:], *kept, *(term for contact in step.contacts for term in _rates(contact))], flowing[0]
    )
    load = step.load * free
    problem = Problem(power / Energy(len(load), load=-load), replace(step.layout(free), joins_nodes=True))
    found = solver.aside(PLASTICITY.collapse_tol).minimise(problem, Start(load / (load @ load)), unknowns)
    if found.status is not Status.CONVERGED:
        return None
    dissipation = power(found.x)
    is_rigid_flow = bool(rigid) and flowing[-1](found.x) > PLASTICITY.rigid_share * dissipation
    return Mechanism(found.x, np.inf if is_rigid_flow else dissipation, _is_resolved(found.x, zones))


def _is_resolved(velocity: Array, zones: list[PlasticZone]) -> bool:
    powers, uneven = [], 0.0
    for zone in zones:
        rates = zone.hardening.radii[-1] * zone.strain(velocity)
        powers.append((zone.weights * modulus(rates)).reshape(zone.points.shape).sum(axis=1))
        uneven += zone.weights @ modulus(
            rates - np.repeat(zone.cell_means(rates), zone.points.shape[1], axis=1)
        )
    power, dimension = np.concatenate(powers), zones[0].body.space.components
    is_spread = power.sum() ** 2 >= PLASTICITY.mechanism_cells[dimension - 2] * (power @ power)
    is_even = zones[0].body.space.order > 1 and uneven <= PLASTICITY.uneven * power.sum()
    return bool(is_spread or is_even)


def _rates(contact: Contact) -> list[Energy]:
    """What a contact asks of a velocity, and what it dissipates after any length of slip or opening."""
    surface, frame = contact.surface, contact.frame
    if surface.is_tied:
        rows = [frame.movable_normal] * bool(frame.movable.any()) + [
            frame.tangential[k] for k in range(len(frame.tangents))
        ]
        return [Energy.of(row, Equality()) for row in rows]
    is_held = frame.movable & frame.placement.is_faced
    if not is_held.any():
        return []
    opening: Sample = frame.normal.restricted(is_held)
    if surface.is_coulomb:  # the cone of associated friction, which gives an upper bound
        both = stack([opening, (frame.tangential * contact.strength[None]).restricted(is_held)])
        terms = [Energy.of(both, Violation(both.components))]
    else:
        terms = [bound(opening, lower=0)]
        limit = surface.slip_table.last * frame.placement.is_faced if surface.slip_table else contact.strength
        terms += [absolute(frame.tangential, limit)] if limit.any() else []
    if surface.adhesive and surface.adhesive.last:
        terms.append(positive_part(opening, surface.adhesive.last))
    return terms

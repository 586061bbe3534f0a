"""The obstacle problem: min ∫ ½|∇u|² − load·u subject to lower ≤ u ≤ upper at the nodes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.terms import bound
from fevar.errors import InputError
from fevar.fem.formula import Formula, describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.selection import Selection
from fevar.fem.space import Space
from fevar.models import free_motions
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.solver import Initial, Solver, Step, gap_of

TOUCHING = 1e-9  # relative to the size of the data


@dataclass(frozen=True)
class Fixed:
    on: Selection = key(None, "where u is prescribed; left out, on the whole boundary")
    value: Formula = key(0, "the value of u there")


@dataclass(frozen=True)
class Settings(CommonSettings):
    load: Formula = key(0, "the force per unit measure")
    lower: Formula = key("-inf", "the lower obstacle")
    upper: Formula = key("inf", "the upper obstacle")
    fixed: tuple[Fixed, ...] = key([{}], "boundary values; without any, u = 0 on the whole boundary")
    exact: Formula | None = key(None, "the exact solution, to report the errors against")


def solve(settings: Settings, mesh: Mesh, solver: Solver, initial: Initial | None) -> Iterator[Step]:
    space = Space(mesh)
    lower, upper = (side(space.nodes, infinite=True) for side in (settings.lower, settings.upper))
    start, free = _boundary_values(settings, space, lower, upper)
    load = space.load(settings.load, mesh.cells, mesh.volumes)
    below, above = free & np.isfinite(lower), free & np.isfinite(upper)
    sides = [
        (below, bound(space.value.restricted(below), lower=lower[below])),
        (above, bound(space.value.restricted(above), upper=upper[above])),
    ]
    energy = Energy(space.size, space.stiffness, load) + sum(term for _, term in sides)

    support = free_motions.Support([integral.sample for integral in energy.integrals])
    constants = free_motions.unfixed_motions(mesh, lambda points: np.ones((1, len(points), 1)), free)
    if free_motions.driven(constants, load, support) is not None:
        raise InputError(
            "The load drives a free motion: on a piece of the mesh u is fixed nowhere, and no obstacle "
            "stands against the load. Add a [[fixed]] entry there."
        )
    pinned = free_motions.unresisted(constants, support)
    start = np.where(free, np.clip(initial.values if initial else 0, lower, upper), start)
    if len(pinned):
        free[free_motions.pins(pinned)] = False
        solver.warn(
            "On a piece of the mesh, u is determined only up to a constant. It was pinned at one node."
        )
    minimum = solver.minimise(energy, start, free, space, initial_gap=gap_of(initial))

    u, gap = minimum.x, np.minimum(minimum.x - lower, upper - minimum.x)
    multiplier, contact = np.zeros(space.size), gap <= TOUCHING * np.ptp(u) + 1e-14 * np.abs(u).max()
    for nodes, term in sides:
        if nodes.any():
            multiplier[nodes] -= minimum.multipliers.of(term)[0]
            contact[nodes] |= minimum.multipliers.at_kink(term)
    results = {
        "max_violation": float(max(-gap.min(), 0.0)) + 0.0,
        "contact_measure": float(space.value.weights @ contact),
    } | (space.errors(u, settings.exact) if settings.exact else {})
    gap = np.where(np.isfinite(gap), gap, gap.max(where=np.isfinite(gap), initial=0))
    fields = {"u": u, "gap": gap, "multiplier": multiplier, "contact_set": contact}
    indicator = space.roughness(space.gradient(u)) if settings.adapt else None
    yield Step(mesh, minimum.status, minimum.energy, u, results, fields, indicator=indicator)


def _boundary_values(settings: Settings, space: Space, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The prescribed values, and which nodes are free. Where the obstacles meet, they prescribe u."""
    values, free = np.zeros(space.size), np.ones(space.size, dtype=bool)
    for entry in settings.fixed:
        nodes = entry.on.nodes(space.mesh)
        values[nodes], free[nodes] = entry.value(space.nodes[nodes]), False
    data = np.abs(np.concatenate([values, np.maximum(lower, 0), np.minimum(upper, 0)]))
    finite = [np.abs(side[np.isfinite(side)]) for side in (lower, upper)]
    slack = TOUCHING * max(
        data[np.isfinite(data)].max(), *(np.median(side) for side in finite if len(side)), 0
    )
    if (wrong := (lower > upper + slack) | (lower == np.inf) | (upper == -np.inf)).any():
        node = wrong.argmax()
        raise InputError(
            f"lower is above upper at {describe_point(space.nodes[node])}: {lower[node]:g} and {upper[node]:g}. "
            "No function fits between the obstacles."
        )
    for name, side, sign in (("lower", lower, 1), ("upper", upper, -1)):
        excess = np.where(free, 0, sign * (side - values))
        if excess[node := excess.argmax()] > slack:
            raise InputError(
                f"The boundary value {values[node]:g} at {describe_point(space.nodes[node])} violates the obstacle "
                f"{name} = {side[node]:g}. Change the obstacle, or the value in a [[fixed]] entry."
            )
    squeezed = free & (upper - lower <= slack)
    return np.where(squeezed, lower, values), free & ~squeezed

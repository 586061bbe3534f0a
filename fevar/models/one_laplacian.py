"""The first eigenvalue of the 1-Laplacian: min (∫|∇u| + ∫_∂Ω |u|) / ∫|u|, the Cheeger constant."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fevar.bounds.bracket import cheap_bracket, sharp_bracket
from fevar.descent.result import Status
from fevar.energy.terms import absolute, square
from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.linalg import factorize
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.solver import Initial, Solver, Step, gap_of

ADAPT_WIDTH = 1e-6  # the bracket that `adapt` aims at, within its budget


@dataclass(frozen=True)
class Settings(CommonSettings):
    bracket: float | None = key(
        None,
        "refine until the bounds on the Cheeger constant are this close, relatively",
        (lambda width: 1e-8 <= width < 1, "must be at least 1e-8, and less than 1"),
    )

    def __post_init__(self) -> None:
        if self.bracket and self.adapt:
            raise InputError(
                "Give `bracket`, to refine until the bounds are close, or `adapt`, but not both."
            )


def solve(settings: Settings, mesh: Mesh, solver: Solver, initial: Initial | None) -> Iterator[Step]:
    space = Space(mesh)
    variation, trace = absolute(space.gradient), space.trace(mesh.boundary)[1]
    energy = (variation + absolute(trace)) / absolute(space.value)

    warm = initial if initial and initial.values.any() else None
    start = np.abs(warm.values) / np.abs(warm.values).max() + 1e-12 if warm else np.ones(space.size)
    if not warm and solver.settings.norm != "adaptive":  # from a constant, which is on every kink, they jam
        robin = space.stiffness + square(trace, trace.weights.sum() / mesh.volumes.sum()).matrix
        start = factorize(robin, mesh.points)(space.value.weights)
        start, solver.work.factorizations = start / np.abs(start).max(), solver.work.factorizations + 1
    minimum = solver.minimise(energy, start, np.ones(space.size, dtype=bool), space, initial_gap=gap_of(warm))
    u, dual = minimum.x / minimum.x[np.abs(minimum.x).argmax()], minimum.multipliers.of(variation)
    eigenvalue, status, trust_dual = (
        energy(u),
        minimum.status,
        minimum.error < 0.1 and solver.settings.norm == "adaptive",
    )
    del minimum  # its factorisation makes room for the bounds'

    started = time.perf_counter()
    bracket = cheap_bracket(space, u, -dual * trust_dual, eigenvalue)
    goal = settings.bracket or (ADAPT_WIDTH if settings.adapt else math.inf)
    if status is Status.CONVERGED and bracket.width > goal:
        bracket = sharp_bracket(space, bracket, goal, solver.clock_limits())
    indicator = bracket.gap_by_cell() if bracket.width > goal else None
    proofs = {"cheeger_boundary": bracket.boundary_mesh(), "lower_bound_field": bracket.field_mesh()}
    solver.bound_seconds += time.perf_counter() - started

    results = {"eigenvalue": eigenvalue, "lower_bound": bracket.lower, "upper_bound": bracket.upper}
    point_data = {"u": u, "level_set": bracket.phi, "cheeger_set": bracket.phi > 0}
    yield Step(
        mesh, status, eigenvalue, u, results, point_data, {"dual": dual.T}, indicator=indicator, proofs=proofs
    )

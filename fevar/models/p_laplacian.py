"""The first eigenvalue of the p-Laplacian: min ∫|∇u|ᵖ / ∫|u|ᵖ with u = 0 on the boundary."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fevar.descent.result import Status
from fevar.energy.terms import absolute
from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.fem.topology import pieces
from fevar.linalg import factorize
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.solver import Initial, Solver, Step, gap_of


@dataclass(frozen=True)
class Settings(CommonSettings):
    p: float = key(
        ...,
        "the power, above 1 and at most 10",
        (lambda p: 1 < p <= 10, "must lie above 1 and be at most 10; for p = 1 run one_laplacian"),
    )


def solve(settings: Settings, mesh: Mesh, solver: Solver, initial: Initial | None) -> Iterator[Step]:
    space = Space(mesh)
    energy = absolute(space.gradient, p=settings.p) / absolute(space.value_at_quadrature(), p=settings.p)
    free = space.interior
    if not free.any():
        raise InputError("The mesh has no interior node, so u = 0 is the only function on it. Use --refine.")
    torsion = np.zeros(space.size)  # positive, like the eigenfunction
    torsion[free] = factorize(space.stiffness[free][:, free], mesh.points[free])(space.value.weights[free])
    solver.work.factorizations += 1

    minima = []
    piece = pieces(mesh.cells, space.size)[1]
    for number in np.unique(piece[free]):  # together, pieces with close eigenvalues would part slowly
        inside = free & (piece == number)
        warm = initial if initial and initial.values[inside].any() else None
        start = np.abs(warm.values if warm else torsion) * inside
        minima.append(solver.minimise(energy, start / start.max(), inside, space, initial_gap=gap_of(warm)))
    best = min(minima, key=lambda minimum: minimum.energy)
    status = next((m.status for m in minima if m.status is not Status.CONVERGED), Status.CONVERGED)
    u = best.x / best.x[np.abs(best.x).argmax()]
    indicator = space.roughness(space.gradient(u)) if settings.adapt else None
    yield Step(mesh, status, best.energy, u, {"eigenvalue": best.energy}, {"u": u}, indicator=indicator)

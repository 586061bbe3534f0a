"""Flow of a Bingham fluid along a pipe: min ∫ ½ viscosity |∇u|² + yield_stress |∇u| − load·u."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fevar.energy.terms import absolute, quadratic, square
from fevar.errors import InputError
from fevar.fem.formula import Formula
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.solver import Initial, Solver, Step, gap_of


@dataclass(frozen=True)
class Settings(CommonSettings):
    viscosity: Formula = key(1, "the plastic viscosity")
    yield_stress: Formula = key(..., "the shear stress below which the fluid moves as a solid")
    load: Formula = key(1, "the pressure drop per unit length of pipe")
    exact: Formula | None = key(None, "the exact velocity, to report the errors against")


def solve(settings: Settings, mesh: Mesh, solver: Solver, initial: Initial | None) -> Iterator[Step]:
    space = Space(mesh)
    viscosity, yield_stress = space.cell_means(settings.viscosity), space.cell_means(settings.yield_stress)
    if viscosity.min() <= 0 or yield_stress.min() < 0:
        raise InputError("viscosity must be positive, and yield_stress must not be negative.")
    yielding = absolute(space.gradient, yield_stress)
    load = space.load(settings.load, mesh.cells, mesh.volumes)
    energy = square(space.gradient, viscosity / 2) + yielding + quadratic(load=load)

    free = space.interior
    start = initial.values * free if initial else np.zeros(space.size)
    minimum = solver.minimise(energy, start, free, space, initial_gap=gap_of(initial))

    u, shear_rate = minimum.x, space.gradient(minimum.x)
    rate = np.linalg.norm(shear_rate, axis=0)
    plug = (minimum.multipliers.at_kink(yielding) & (yield_stress > 0) & (rate < 1e-3 * rate.max())) | (
        rate == 0
    )
    results = {"flow_rate": float(space.value.weights @ u), "plug_measure": float(mesh.volumes @ plug)}
    results |= space.errors(u, settings.exact) if settings.exact else {}
    stress = viscosity * shear_rate + minimum.multipliers.of(yielding)
    cell_data = {"plug": plug, "shear_stress": stress.T}
    indicator = space.roughness(shear_rate) if settings.adapt else None
    yield Step(mesh, minimum.status, minimum.energy, u, results, {"u": u}, cell_data, indicator=indicator)

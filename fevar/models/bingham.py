"""Flow of a Bingham fluid along a pipe: min ∫ ½ viscosity |∇u|² + yield_stress |∇u| − load·u."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.terms import absolute, quadratic, square
from fevar.errors import InputError
from fevar.fem.formula import Formula
from fevar.fem.mesh import Mesh
from fevar.fem.recovery import roughness
from fevar.models.levels import MultilevelModel
from fevar.models.parameters import SCALAR
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.solver import Solver
from fevar.models.step import FieldPicture, Initial, Step
from fevar.newton.interface import Problem
from fevar.solvers.result import Minimiser


@dataclass(frozen=True)
class Settings(CommonSettings):
    viscosity: Formula = key(1, "the plastic viscosity")
    yield_stress: Formula = key(..., "the shear stress below which the fluid moves as a solid")
    load: Formula = key(1, "the pressure drop per unit length of pipe")
    exact: Formula | None = key(None, "the exact velocity, to report the errors against")


class Bingham(MultilevelModel[Energy, Minimiser]):
    settings_class = Settings
    settings: Settings

    def __init__(self, settings: Settings, mesh: Mesh, solver: Solver) -> None:
        super().__init__(settings, mesh, solver)
        cells = self.space.cells()
        self._viscosity, self._yield_stress = (
            cells.means(settings.viscosity),
            cells.means(settings.yield_stress),
        )
        if self._viscosity.min() <= 0 or self._yield_stress.min() < 0:
            raise InputError("viscosity must be positive, and yield_stress must not be negative.")
        self._yielding = absolute(self.space.gradient, self._yield_stress)

    def energy(self) -> Energy:
        load = self.space.cells().load(self.settings.load)
        return square(self.space.gradient, self._viscosity / 2) + self._yielding + quadratic(load=load)

    def convex_problem(self, posed: Energy, initial: Initial | None) -> tuple[Problem, Array]:
        free = self.space.interior
        return self.problem(posed, free), initial.values * free if initial else np.zeros(self.space.size)

    def minimise(self, posed: Energy, initial: Initial | None) -> Minimiser:
        return self.solve_on_levels(posed, initial)

    def report(self, posed: Energy, found: Minimiser) -> Step:
        space, mesh, u = self.space, self.mesh, found.x
        shear_rate = space.gradient(u)
        rate = np.linalg.norm(shear_rate, axis=0)
        is_rigid = found.multipliers.at_kink(self._yielding) & (rate < SCALAR.plug_rate * rate.max())
        plug = (is_rigid & (self._yield_stress > 0)) | (rate == 0)
        results = {"flow_rate": float(space.value.weights @ u), "plug_measure": float(mesh.volumes @ plug)}
        results |= space.errors(u, self.settings.exact) if self.settings.exact else {}
        stress = self._viscosity * shear_rate + found.multipliers.of(self._yielding)
        cell_data = {"plug": plug, "shear_stress": stress.T}
        indicator = roughness(mesh, shear_rate) if self.settings.adapt else None
        return Step(
            mesh,
            found.status,
            found.certificate,
            found.energy,
            u,
            results,
            {"u": u},
            cell_data,
            indicator=indicator,
        )

    @staticmethod
    def picture(step: Step) -> FieldPicture:
        corners = step.mesh.cells.ravel()
        in_plug = np.bincount(corners, np.repeat(step.cell_data["plug"], step.mesh.dimension + 1))
        title = f"Bingham flow:  flow rate {step.results['flow_rate']:.6g}"
        return FieldPicture(title, in_plug / np.bincount(corners) - 0.5, "plug")

"""The model `contact`: min ½u·Ku − load·u plus friction and adhesion, with no gap below 0."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fevar.descent.result import Status
from fevar.fem.elasticity import Elasticity, von_mises
from fevar.fem.mesh import Mesh
from fevar.fem.recovery import roughness
from fevar.fem.space import Field
from fevar.models.interface import Model
from fevar.models.parameters import MEMORY
from fevar.models.solid import materials
from fevar.models.solid.contact import placed
from fevar.models.solid.coulomb import coulomb_equilibrium
from fevar.models.solid.equilibrium import Equilibrium, History, LoadStep, equilibrium
from fevar.models.solid.loads import Loads
from fevar.models.solid.parameters import LOAD_STEPS, VALIDITY
from fevar.models.solid.report import Drive, contact_results
from fevar.models.solid.rigid import RigidMotions
from fevar.models.solid.settings import Settings
from fevar.models.solid.supports import Supports
from fevar.models.solid.surface import Surface
from fevar.models.solver import LOCAL, Solver
from fevar.models.step import BodyPicture, Initial, Step


class Solid(Model[History, LoadStep, Equilibrium]):
    settings_class = Settings
    unknown = Field("displacement", is_vector=True)

    def __init__(self, settings: Settings, mesh: Mesh, solver: Solver) -> None:
        super().__init__(settings, mesh, solver)
        self._supports, self._loads = Supports(settings.fixed, self.space), Loads(settings, self.space)
        free = self._supports.free
        self._surfaces = [
            Surface(entry, self.space, free, f"contact.{n}") for n, entry in enumerate(settings.contact, 1)
        ]
        self._motions = RigidMotions(self.space, free)
        self._drive = Drive(self._loads, self._supports, settings.steps or 1, mesh.dimension)
        self._is_convex = all(surface.is_convex for surface in self._surfaces)
        if not self._is_convex:
            solver.warn(LOCAL)

    @staticmethod
    def bytes_per_cell(settings: Settings, dimension: int) -> float:
        return MEMORY.elastic[dimension - 2]

    @staticmethod
    def picture(step: Step) -> BodyPicture:
        title = "Contact force {contact_force:.5g}, greatest pressure {max_pressure:.4g}"
        return BodyPicture(title.format(**step.results))

    def load_factors(self) -> list[float]:
        count = self.settings.steps or 1
        return [number / count for number in range(1, count + 1)]

    def at_rest(self) -> History:
        return History(0.0, np.zeros(self.space.size), tuple(surface.at_rest() for surface in self._surfaces))

    def pose(self, t: float, history: History) -> LoadStep:
        if materials.depends_on_load(self.settings):
            elasticity = materials.elasticity_at(t, self.settings, self.space, self.solver)
        else:
            elasticity = self._steady_elasticity
        load, prescribed = (
            values if np.abs(values).max() > LOAD_STEPS.zero * peak else np.zeros_like(values)
            for values, peak in zip((self._loads.at(t), self._supports.prescribed(t)), history.peaks)
        )
        contacts = tuple(
            placed(surface, past, history.displacement, history.t, t, prescribed)
            for surface, past in zip(self._surfaces, history.surfaces)
        )
        return LoadStep(t, history, elasticity, load, prescribed, contacts, self._motions)

    def minimise(self, posed: LoadStep, initial: Initial | None) -> Equilibrium:
        usual_gap = LOAD_STEPS.convex_gap if self._is_convex else LOAD_STEPS.nonconvex_gap
        guess = initial or Initial(posed.history.displacement, usual_gap)
        start = np.where(self._supports.free, guess.values.ravel(), posed.prescribed)
        gap = guess.gap if guess.values.any() else None
        if any(surface.is_coulomb for surface in self._surfaces):
            found = coulomb_equilibrium(posed, self.solver, start, gap)
        else:
            found = equilibrium(posed, self.solver, start, gap, posed.history.warm_start)
        if found.minimiser.status is not Status.CONVERGED:
            return found
        x, warning = self._motions.settled(found.minimiser.x, found.contacts, found.tractions)
        if warning:
            self.solver.warn(warning)
        if posed.elasticity.mean_strain(x.reshape(self.space.points.shape)) > VALIDITY.large_strain:
            self.solver.warn(
                f"Strains or rotations exceed {VALIDITY.large_strain:.0%} on average, and the model holds for "
                "small ones only. Check the units, and where the obstacles lie."
            )
        return replace(found, minimiser=replace(found.minimiser, x=x))

    def report(self, posed: LoadStep, found: Equilibrium) -> Step:
        minimiser, shape, elasticity = found.minimiser, self.space.points.shape, posed.elasticity
        displacement = minimiser.x.reshape(shape)
        fields, results = contact_results(found, shape)
        stress = elasticity.stress(displacement)
        cell_data = {"stress": stress, "von_mises": von_mises(stress)}
        obstacle_force = results.pop("obstacle_force")
        results |= {
            "max_displacement": float(np.linalg.norm(displacement, axis=1).max()),
            "max_von_mises": float(cell_data["von_mises"].max()),
            "applied_force": posed.load.reshape(shape).sum(axis=0).tolist(),
            "obstacle_force": obstacle_force,
            "reactions": self._supports.reactions(minimiser.multipliers.reaction),
        } | self._drive(posed, found, results["contact_force"])
        point_data = {"displacement": displacement} | fields
        step = Step(
            self.mesh, minimiser.status, minimiser.energy, displacement, results, point_data, cell_data
        )
        if self.settings.adapt:
            step.indicator = roughness(
                self.mesh, stress.reshape(len(stress), -1).T / np.sqrt(elasticity.shear)
            )
        return replace(step, t=posed.t, reason=found.reason)

    def commit(self, posed: LoadStep, found: Equilibrium) -> History:
        x, warm_start = found.minimiser.x, replace(found.minimiser.warm_start, checkpoints=[])
        peaks = np.maximum(posed.history.peaks, np.abs([posed.load, posed.prescribed]).max(axis=1))
        surfaces = tuple(contact.committed(x) for contact in found.contacts)
        return History(posed.t, x, surfaces, warm_start, tuple(peaks))

    @cached_property
    def _steady_elasticity(self) -> Elasticity:
        """One object for all load steps, so that the solver keeps its condensation."""
        return materials.elasticity_at(1.0, self.settings, self.space, self.solver)

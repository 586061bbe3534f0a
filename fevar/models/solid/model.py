"""The model `contact`: min ½u·Ku − load·u plus friction and adhesion, with no gap below 0."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.fem.elasticity import von_mises
from fevar.fem.mesh import Mesh
from fevar.fem.recovery import Recovery
from fevar.fem.space import Field
from fevar.fem.transfer import at_order
from fevar.models.interface import Model
from fevar.models.parameters import MEMORY
from fevar.models.solid.contact import mistakes
from fevar.models.solid.contact.inspection import inspected
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.resolution import Spots
from fevar.models.solid.contact.surfaces import surfaces_of
from fevar.models.solid.contact.terms import placed
from fevar.models.solid.drive import Drive
from fevar.models.solid.equilibrium import Equilibrium, History, LoadStep
from fevar.models.solid.findings import findings_of, untied_shares
from fevar.models.solid.geometry import body_of
from fevar.models.solid.load_step import load_step_equilibrium
from fevar.models.solid.loads import Loads
from fevar.models.solid.materials.elastic import LinearElastic, zones
from fevar.models.solid.materials.interface import Kinematics
from fevar.models.solid.parameters import GEOMETRY, LOAD_STEPS, RESOLUTION
from fevar.models.solid.probes import Probes
from fevar.models.solid.report import ContactReport, greatest_magnification, obstacle_results, obstacle_views
from fevar.models.solid.rigid import RigidMotions
from fevar.models.solid.settings import Settings
from fevar.models.solid.stresses import Stresses, coarseness_warnings, stresses_of
from fevar.models.solid.supports import Supports
from fevar.models.solver import LOCAL, Solver
from fevar.models.step import BodyPicture, Initial, Step, start_at
from fevar.newton.interface import Start


class Solid(Model[History, LoadStep, Equilibrium]):
    settings_class = Settings
    settings: Settings
    unknown = Field("displacement", is_vector=True)
    has_load_path = True

    def __init__(self, settings: Settings, mesh: Mesh, solver: Solver) -> None:
        super().__init__(settings, mesh, solver)
        self._supports, self._loads = Supports(settings.fixed, self.space), Loads(settings, self.space)
        unknowns, self._surfaces, entries = surfaces_of(
            settings, self.space, self._supports.free, self.load_factors()
        )
        self._unknowns, self._material = unknowns, LinearElastic(settings, unknowns, solver.warn)
        self._motions, self._probes = RigidMotions(unknowns, self._surfaces), Probes(settings.probe, mesh)
        self._drive = Drive(self._loads, self._supports, settings.steps or 1, mesh.axis_names)
        self._report = ContactReport(settings, self.space, entries)
        self._is_convex = all(surface.is_convex for surface in self._surfaces)
        if not self._is_convex:
            solver.warn(LOCAL)

    @staticmethod
    def pairs_parts(settings: Settings) -> bool:
        return any(contact.obstacle is None for contact in settings.contact)

    @staticmethod
    def geometry(settings: Settings, mesh: Mesh) -> Mesh:
        return body_of(settings, mesh)

    @staticmethod
    def bytes_per_cell(settings: Settings, mesh: Mesh) -> float:
        return (MEMORY.elastic if mesh.order == 1 else MEMORY.quadratic_elastic)[mesh.dimension - 2]

    @staticmethod
    def picture(step: Step) -> BodyPicture:
        title = "Contact force {contact_force:.5g}, greatest pressure {max_pressure:.4g}"
        return BodyPicture(title.format(**step.results))

    def load_factors(self) -> list[float]:
        count = self.settings.steps or 1
        return [number / count for number in range(1, count + 1)]

    def at_rest(self) -> History:
        surfaces = tuple(surface.at_rest(self.load_factors()) for surface in self._surfaces)
        return History(0.0, np.zeros(self._unknowns.size), surfaces, self._material.at_rest())

    def pose(self, t: float, history: History) -> LoadStep:
        padded, before = self._unknowns.padded, history.displacement
        strain_energy = self._material.energy(Kinematics(t, before), history.material)
        load, prescribed = padded(self._loads.at(t)), padded(self._supports.prescribed(t))
        for surface in self._surfaces:
            if isinstance(surface, ObstacleSurface) and surface.guide:
                load[surface.guide.dofs] = surface.guide.directions @ surface.obstacle.force(t)
        for values, peak in zip((load, prescribed), history.peaks):
            if np.abs(values).max() <= GEOMETRY.rounding * peak:
                values[:] = 0
        contacts = tuple(
            placed(
                surface,
                past,
                before,
                history.t,
                t,
                prescribed,
                past.guided,
                before if surface.slides_far else None,
            )
            for surface, past in zip(self._surfaces, history.surfaces)
        )
        for contact in contacts:
            for sentence in mistakes.check_placement(contact, t):
                self.solver.warn(sentence)
        return LoadStep(
            t,
            history,
            self._unknowns,
            self._material.elasticity(t),
            strain_energy,
            load,
            prescribed,
            contacts,
            self._motions,
        )

    def minimise(self, posed: LoadStep, initial: Initial | None) -> Equilibrium:
        start = posed.history.start or Start(posed.history.displacement)
        if initial:
            start = start_at(self._unknowns.padded(at_order(self.mesh, initial.values).ravel()), initial)
        if not start.x.any():
            start = Start(start.x, factors=start.factors)
        return load_step_equilibrium(posed, self.solver, start)

    def report(self, posed: LoadStep, found: Equilibrium) -> Step:
        of_body = self._unknowns.of_body
        displacement = of_body(found.x)
        stresses = stresses_of(
            posed.elasticity,
            self._recovery,
            displacement,
            self._material.expansion(posed.t),
            posed.history.reach,
        )
        pairs = list(zip(found.contacts, found.tractions))
        inspections = [inspected(*pair, found.x, posed.t) for pair in pairs]
        spots = [Spots.of(*pair, posed.elasticity.shear) for pair in pairs]
        fields, views = self._report.pictured(found)
        penetration = max((inspection.penetration for inspection in inspections), default=0.0)
        results: dict[str, Any] = self._report.results(found, fields, penetration) | {
            "max_displacement": float(np.linalg.norm(displacement, axis=1).max()),
            "max_von_mises": stresses.greatest_von_mises(self.mesh.order),
            "discretisation_error": stresses.relative_error,
            "applied_force": of_body(posed.load).sum(axis=0).tolist(),
            **obstacle_results(found, self.mesh.dimension),
            "reactions": self._supports.reactions(of_body(found.solved.multipliers.reaction)),
        }
        results |= self._drive.results(posed, found, results["contact_force"])
        if self.settings.contact:
            results["contacts"] = self._report.of_each(found)
        if self.settings.probe:
            results["probes"] = self._probes.read(displacement, stresses, self._recovery)
        at_nodes = {"nodal_stress": stresses.at_nodes, "nodal_von_mises": von_mises(stresses.at_nodes)}
        step = Step(
            self.mesh,
            found.status,
            found.solved.certificate,
            found.solved.energy,
            displacement,
            results,
            {"displacement": displacement} | fields | at_nodes,
            {"stress": stresses.means, "von_mises": von_mises(stresses.means)},
            posed.t,
            found.solved.reason,
            _indicator(posed, stresses, spots) if self.settings.adapt else None,
            obstacles=obstacle_views(found),
            curves=self._drive.curves(posed, found) if self.settings.steps else {},
            contacts=views,
            findings=dict(untied_shares(self._surfaces)),
            greatest_magnification=greatest_magnification(found),
        )
        if found.status is Status.CONVERGED:
            step.findings |= findings_of(posed, found, inspections, len(self.load_factors()) == 1)
            step.warnings = coarseness_warnings(stresses.relative_error, self.mesh.order)
            if stresses.is_strained:
                step.warnings += [sentence for some in spots for sentence in some.warnings()]
            step.intensity = stresses.energy_norm
        return step

    def commit(self, posed: LoadStep, found: Equilibrium) -> History:
        displacement = self._unknowns.without_travel(found.x)
        gap = LOAD_STEPS.convex_gap if self._is_convex else LOAD_STEPS.nonconvex_gap
        peaks = np.maximum(posed.history.peaks, np.abs([posed.load, posed.prescribed]).max(axis=1))
        surfaces = tuple(
            c.committed(found.x, tractions) for c, tractions in zip(found.contacts, found.tractions)
        )
        return History(
            posed.t,
            displacement,
            surfaces,
            self._material.commit(Kinematics(posed.t, found.x), posed.history.material),
            replace(found.solved.as_start(gap), x=displacement),
            tuple(peaks),
            max(posed.history.reach, float(np.abs(found.x).max())),
        )

    @cached_property
    def _recovery(self) -> Recovery:
        return Recovery(self.space, zones(self.settings, self.mesh))


def _indicator(posed: LoadStep, stresses: Stresses, spots: list[Spots]) -> Array:
    """Each cell's estimated error, and much more where a contact is too narrow for its cells."""
    errors = stresses.indicator(posed.elasticity)
    narrow = sum(some.indicator(posed.elasticity.shear) for some in spots if stresses.is_strained)
    return errors + RESOLUTION.boost * errors.sum() * narrow

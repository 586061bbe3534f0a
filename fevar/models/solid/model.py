"""The model `contact`: min ½u·Ku − load·u plus friction and adhesion, with no gap below 0."""

import math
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
from fevar.models.solid.constraints.bolts import askew_bolts, bolts_of
from fevar.models.solid.constraints.hubs import hubs_of
from fevar.models.solid.constraints.stage import Constraints
from fevar.models.solid.constraints.supports import supports_of
from fevar.models.solid.contact import mistakes
from fevar.models.solid.contact.inspection import inspected
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.resolution import Spots
from fevar.models.solid.contact.surfaces import Contacts
from fevar.models.solid.contact.terms import placed
from fevar.models.solid.drive import Drive, actuators_of
from fevar.models.solid.equilibrium import Equilibrium, History, LoadStep
from fevar.models.solid.findings import findings_of, untied_shares
from fevar.models.solid.geometry import body_of
from fevar.models.solid.load_step import load_step_equilibrium
from fevar.models.solid.loads import Loads
from fevar.models.solid.materials.elastic import zones
from fevar.models.solid.materials.interface import Kinematics
from fevar.models.solid.parameters import GEOMETRY, LOAD_STEPS, RESOLUTION, VALIDITY
from fevar.models.solid.probes import Probes
from fevar.models.solid.report import greatest_magnification, obstacle_results, obstacle_views
from fevar.models.solid.resultants import moment_of
from fevar.models.solid.schedule import acting_in, samples_of, stages_of
from fevar.models.solid.settings import Settings
from fevar.models.solid.setup import Setup
from fevar.models.solid.stresses import Stresses, coarseness_warnings, stresses_of
from fevar.models.solver import LOCAL, Solver
from fevar.models.stages import Stage
from fevar.models.step import BodyPicture, Initial, Step, start_at
from fevar.newton.interface import Start


class Solid(Model[History, LoadStep, Equilibrium]):
    settings_class = Settings
    settings: Settings
    unknown = Field("displacement", is_vector=True)
    has_load_path = True

    def __init__(self, settings: Settings, mesh: Mesh, solver: Solver) -> None:
        super().__init__(settings, mesh, solver)
        self._stages, self._loads = stages_of(settings, self.space), Loads(settings, self.space)
        self._load_factors = [t for stage in self._stages for t in samples_of(stage)]
        contacts, alike = Contacts(settings, self.space, self._load_factors), dict[tuple[bool, ...], Setup]()
        supports, hubs = (
            supports_of(settings.fixed, self.space),
            hubs_of(settings.hub, self.space, self._load_factors),
        )
        joined = [*(hub.nodes for hub in hubs), *(contacts.tied_nodes() if settings.bolt else ())]
        bolts = bolts_of(
            settings, self.space, self.space.size + sum(len(hub.dofs) for hub in hubs), supports, joined
        )
        for sentence in askew_bolts(bolts, self.space):
            solver.warn(sentence)
        self._setups = list[Setup]()
        for stage in self._stages:
            if (acting := acting_in(settings, stage)) not in alike:
                constraints = Constraints(self.space, supports, hubs, bolts, stage)
                alike[acting] = Setup(settings, constraints, contacts, stage.name, solver.warn)
            self._setups.append(alike[acting])
        self._probes = Probes(settings.probe, mesh)
        self._drive = Drive(
            self._loads.at,
            lambda t: self._setup(t).constraints.support_displacement(t),
            actuators_of(hubs, bolts),
            list(map(samples_of, self._stages)),
            mesh.axis_names,
        )
        self._is_convex = all(surface.is_convex for surface in self._setups[0].all_surfaces)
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

    def stages(self) -> list[Stage]:
        return self._stages

    def at_rest(self) -> History:
        first = self._setups[0]
        surfaces = tuple(surface.at_rest(self._load_factors) for surface in first.all_surfaces)
        return History(0.0, np.zeros(first.unknowns.size), surfaces, first.material.at_rest())

    def entering(self, stage: Stage, history: History) -> History:
        return self._setups[stage.number].taking_over(self._setups[max(stage.number - 1, 0)], history)

    def pose(self, t: float, history: History) -> LoadStep:
        setup, handover, fading = self._setup(t), history.handover, math.ceil(t) - t
        unknowns, before = setup.unknowns, history.displacement
        strain_energy = setup.material.energy(Kinematics(t, before), history.material)
        nodal_load = unknowns.padded(self._loads.at(t)) + unknowns.padded(setup.constraints.load(t))
        load = unknowns.of_forces(nodal_load) + fading * handover.released
        prescribed = setup.prescribed(t, history) + fading * handover.offsets
        for surface in setup.surfaces.values():
            if isinstance(surface, ObstacleSurface) and surface.guide:
                load[surface.guide.dofs] = surface.guide.directions @ surface.obstacle.force(t)
        for values, peak in zip((load, prescribed), history.peaks):
            if np.abs(values).max() <= GEOMETRY.rounding * peak:
                values[:] = 0
        contacts = []
        for number, surface in setup.surfaces.items():
            past = history.surfaces[number]
            past = replace(past, adjusted=past.kept + fading * handover.overlaps.get(number, 0.0))
            about = before if surface.slides_far else None
            contacts.append(placed(surface, past, before, history.t, t, prescribed, past.guided, about))
        for contact in contacts:
            for sentence in mistakes.check_placement(contact, t):
                self.solver.warn(sentence)
        return LoadStep(
            t,
            history,
            setup.unknowns,
            setup.material.elasticity(t),
            strain_energy,
            load,
            prescribed,
            tuple(contacts),
            setup.motions,
        )

    def minimise(self, posed: LoadStep, initial: Initial | None) -> Equilibrium:
        start = posed.history.start or Start(posed.history.displacement)
        if initial:
            nodal = at_order(self.mesh, initial.values).reshape(1, -1)
            start = start_at(posed.unknowns.with_hubs(nodal)[0], initial)
        if not start.x.any():
            start = Start(start.x, factors=start.factors)
        return load_step_equilibrium(posed, self.solver, start)

    def status(self, found: Equilibrium) -> Status:
        return found.status

    def path_errors(self, whole: Equilibrium, halves: Equilibrium) -> tuple[Array, Array]:
        """In the displacement, and in the forces of friction and adhesion, beside the most that friction could be."""
        apart = size = 0.0
        for contact, one, other in zip(halves.contacts, halves.tractions, whole.tractions):
            if not contact.surface.is_tied:
                weights = contact.frame.weights
                apart += weights @ (
                    np.linalg.norm(one.friction - other.friction, axis=1) + np.abs(one.pull - other.pull)
                )
                size += weights @ (
                    np.maximum(contact.limit * (one.pressure > 0), np.linalg.norm(one.friction, axis=1))
                    + one.pull
                )
        moved, before = (found.unknowns.of_body(found.x) for found in (halves, whole))
        return np.array([np.abs(moved - before).max(), apart]), np.array([np.abs(moved).max(), size])

    def report(self, posed: LoadStep, found: Equilibrium) -> Step:
        setup, unknowns = self._setup(posed.t), posed.unknowns
        nodal, nodal_load = unknowns.nodal(found.x), unknowns.nodal_forces(posed.load)
        displacement, applied = unknowns.by_node(nodal), unknowns.by_node(nodal_load)
        stresses = stresses_of(
            posed.elasticity,
            self._recovery,
            unknowns.displacement_gradient(found.x),
            setup.material.expansion(posed.t),
            max(float(np.abs(displacement).max()), posed.history.reach),
        )
        pairs = list(zip(found.contacts, found.tractions))
        is_sound = np.abs(displacement).max() < VALIDITY.runaway * self.mesh.diameter
        inspections = [inspected(*pair, found.x, posed.t) for pair in pairs if is_sound]
        spots = [Spots.of(*pair, posed.elasticity.shear) for pair in pairs]
        fields, views = setup.report.pictured(found)
        penetration = max((inspection.penetration for inspection in inspections), default=0.0)
        results: dict[str, Any] = setup.report.results(found, fields, penetration) | {
            "max_displacement": float(np.linalg.norm(displacement, axis=1).max()),
            "max_von_mises": stresses.greatest_von_mises(self.mesh.order),
            "discretisation_error": stresses.relative_error,
            "applied_force": applied.sum(axis=0).tolist(),
            "applied_moment": moment_of(applied, self.space.points, self.mesh),
            **obstacle_results(found, self.mesh.dimension),
            **setup.constraints.results(nodal, nodal_load, found.solved.multipliers.reaction),
        }
        results |= self._drive.results(posed, found, results["contact_force"])
        if self.settings.contact:
            results["contacts"] = setup.report.of_each(found)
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
            curves=self._drive.curves(posed, found) if self.settings.has_steps else {},
            contacts=views,
            findings=dict(untied_shares(list(setup.surfaces.values()))),
            greatest_magnification=greatest_magnification(found),
        )
        if found.status is Status.CONVERGED:
            is_single_step = posed.t <= 1 and self._stages[0].count == 1
            is_complete = len(setup.surfaces) == len(setup.all_surfaces)
            step.findings |= findings_of(posed, found, inspections, is_single_step, is_complete)
            step.warnings = coarseness_warnings(stresses.relative_error, self.mesh.order)
            if stresses.is_strained:
                step.warnings += [sentence for some in spots for sentence in some.warnings()]
            step.intensity = stresses.energy_norm
        return step

    def commit(self, posed: LoadStep, found: Equilibrium) -> History:
        setup, displacement = self._setup(posed.t), posed.unknowns.without_travel(found.x)
        gap = LOAD_STEPS.convex_gap if self._is_convex else LOAD_STEPS.nonconvex_gap
        peaks = np.maximum(posed.history.peaks, np.abs([posed.load, posed.prescribed]).max(axis=1))
        surfaces = list(posed.history.surfaces)
        for number, contact, tractions in zip(setup.surfaces, found.contacts, found.tractions):
            surfaces[number] = contact.committed(found.x, tractions)
        return History(
            posed.t,
            displacement,
            tuple(surfaces),
            setup.material.commit(Kinematics(posed.t, found.x), posed.history.material),
            replace(found.solved.as_start(gap), x=displacement),
            tuple(peaks),
            max(posed.history.reach, float(np.abs(found.x).max())),
            found if posed.t.is_integer() else None,
            posed.history.handover,
        )

    def _setup(self, t: float) -> Setup:
        return self._setups[max(math.ceil(t) - 1, 0)]

    @cached_property
    def _recovery(self) -> Recovery:
        return Recovery(self.space, zones(self.settings, self.mesh))


def _indicator(posed: LoadStep, stresses: Stresses, spots: list[Spots]) -> Array:
    """Each cell's estimated error, and much more where a contact is too narrow for its cells."""
    errors = stresses.indicator(posed.elasticity)
    narrow = sum(some.indicator(posed.elasticity.shear) for some in spots if stresses.is_strained)
    return errors + RESOLUTION.boost * errors.sum() * narrow

"""The model `contact`: the least of the material's energy less the loads' work, with friction, adhesion and gaps."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.space import Field
from fevar.fem.transfer import at_order
from fevar.models.interface import Model
from fevar.models.parameters import MEMORY
from fevar.models.solid.constraints.bolts import askew_bolts, bolts_of
from fevar.models.solid.constraints.hubs import hubs_of
from fevar.models.solid.constraints.stage import Constraints
from fevar.models.solid.constraints.supports import supports_of
from fevar.models.solid.contact import mistakes
from fevar.models.solid.contact.deformed import placed_on_deformed
from fevar.models.solid.contact.surfaces import Contacts
from fevar.models.solid.contact.terms import placed
from fevar.models.solid.drive import Drive, actuators_of
from fevar.models.solid.equilibrium import Equilibrium, History, LoadStep
from fevar.models.solid.geometry import body_of
from fevar.models.solid.large.steps import large_equilibrium, predicted
from fevar.models.solid.load_step import load_step_equilibrium
from fevar.models.solid.loads import Loads
from fevar.models.solid.materials.interface import Kinematics, State
from fevar.models.solid.parameters import GEOMETRY, LOAD_STEPS
from fevar.models.solid.path_errors import path_errors
from fevar.models.solid.reporter import Reporter
from fevar.models.solid.schedule import acting_in, samples_of, stages_of
from fevar.models.solid.settings import Settings
from fevar.models.solid.setup import Setup
from fevar.models.solid.strength import Strength
from fevar.models.solver import LOCAL, Solver
from fevar.models.stages import Stage
from fevar.models.step import BodyPicture, Initial, Step, start_at
from fevar.newton.interface import Factors, Start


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
        self._strengths = {
            setup: Strength(setup.material.plastic_zones, partial(self._load, setup), solver)
            for setup in self._setups
        }
        drive = Drive(
            self._loads.at,
            lambda t: self._setup(t).constraints.support_displacement(t),
            actuators_of(hubs, bolts),
            list(map(samples_of, self._stages)),
            mesh.axis_names,
        )
        self._reporter = Reporter(settings, self.space, drive, self._stages[0])
        self._factors = Factors()  # of the latest solve, even if its step was not taken
        self._is_convex = all(surface.is_convex for surface in self._setups[0].all_surfaces)
        if not self._is_convex:
            solver.warn(LOCAL)
        if settings.is_large and solver.norm != "adaptive":
            raise InputError(
                f'solver.norm = "{solver.norm}" is supported at small deformation only. At large deformation the norm '
                "follows the body: leave that key out."
            )

    @classmethod
    def field_of(cls, settings: Settings) -> Field:
        return replace(cls.unknown, is_large=settings.is_large)

    @staticmethod
    def pairs_parts(settings: Settings) -> bool:
        return any(contact.obstacle is None for contact in settings.contact)

    @staticmethod
    def geometry(settings: Settings, mesh: Mesh) -> Mesh:
        return body_of(settings, mesh)

    @staticmethod
    def bytes_per_cell(settings: Settings, mesh: Mesh) -> float:
        elastic = (MEMORY.elastic if mesh.order == 1 else MEMORY.quadratic_elastic)[mesh.dimension - 2]
        return elastic * (MEMORY.plastic if settings.is_plastic else MEMORY.large if settings.is_large else 1)

    @staticmethod
    def picture(step: Step) -> BodyPicture:
        title = "Contact force {contact_force:.5g}, greatest pressure {max_pressure:.4g}"
        if "max_plastic_strain" in step.results:
            title = "Greatest von Mises stress {max_von_mises:.4g}, plastic strain {max_plastic_strain:.3g}"
        return BodyPicture(title.format(**step.results))

    def stages(self) -> list[Stage]:
        return self._stages

    def at_rest(self) -> History:
        first = self._setups[0]
        surfaces = tuple(surface.at_rest(self._load_factors) for surface in first.all_surfaces)
        return History(0.0, np.zeros(first.unknowns.size), surfaces, State())

    def entering(self, stage: Stage, history: History) -> History:
        return self._setups[stage.number].taking_over(self._setups[max(stage.number - 1, 0)], history)

    def pose(self, t: float, history: History) -> LoadStep:
        setup, handover, fading = self._setup(t), history.handover, math.ceil(t) - t
        before = history.displacement
        strain_energy = setup.material.energy(Kinematics(t, before), history.material)
        load = self._load(setup, t) + fading * handover.released
        prescribed = setup.prescribed(t, history) + fading * handover.offsets
        for values, peak in zip((load, prescribed), history.peaks):
            if np.abs(values).max() <= GEOMETRY.rounding * peak:
                values[:] = 0
        contacts, guess = [], predicted(setup.large, t, history) if setup.large else None
        for number, surface in setup.surfaces.items():
            past = history.surfaces[number]
            past = replace(past, adjusted=past.kept + fading * handover.overlaps.get(number, 0.0))
            if guess is None:
                about = before if surface.slides_far else None
                contacts.append(placed(surface, past, before, history.t, t, prescribed, past.guided, about))
            else:
                contacts.append(placed_on_deformed(surface, past, before, history.t, t, past.guided, guess))
        for contact in contacts:
            for sentence in mistakes.check_placement(contact, t, is_first=history.t == 0):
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
            self._strengths[setup].require,
            guess,
        )

    def minimise(self, posed: LoadStep, initial: Initial | None) -> Equilibrium:
        if parts := self._setup(posed.t).large:
            return large_equilibrium(posed, parts, self.solver, self._stage(posed.t))
        start = posed.history.start or Start(posed.history.displacement)
        if initial:
            nodal = at_order(self.mesh, initial.values).reshape(1, -1)
            start = start_at(posed.unknowns.with_hubs(nodal)[0], initial)
        start = replace(start if start.x.any() else Start(start.x), factors=self._factors)
        setup, history = self._setup(posed.t), posed.history
        if history.rate is not None:
            guess = history.displacement + (posed.t - history.t) * history.rate
            start = replace(start, x=guess, iterate=guess)
        self._strengths[setup].require_by_known(posed)
        found = load_step_equilibrium(posed, self.solver, start)
        self._factors = found.solved.factors
        return replace(found, material=setup.material.commit(Kinematics(posed.t, found.x), history.material))

    def status(self, found: Equilibrium) -> Status:
        return found.status

    def longest_step(self, found: Equilibrium) -> float:
        return found.trail.longest_step

    def path_errors(self, whole: Equilibrium, halves: Equilibrium) -> tuple[Array, Array]:
        return path_errors(whole, halves, self._setup(halves.t).material.plastic_zones(halves.t))

    def report(self, posed: LoadStep, found: Equilibrium) -> Step:
        step = self._reporter.step(posed, found, self._setup(posed.t))
        if self.settings.collapse:
            step.results["collapse_factor"], warnings = self._collapse
            step.findings |= dict(zip(warnings, warnings))
        return step

    @cached_property
    def _collapse(self) -> tuple[float | None, list[str]]:
        """On the loads at the end of the last stage that has any there; or else on the greatest on the way."""
        sizes = {
            t: np.abs(self._load(self._setup(t), t) * self._setup(t).unknowns.free).sum()
            for t in self._load_factors
        }
        greatest = max(sizes, key=sizes.__getitem__)
        ends = [
            stage.end for stage in self._stages if sizes[stage.end] > GEOMETRY.noticeable * sizes[greatest]
        ]
        t = ends[-1] if ends else greatest
        return self._strengths[self._setup(t)].collapse_factor(
            self.pose(t, self.at_rest()) if sizes[t] else None
        )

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
            found.material,
            replace(found.solved.as_start(gap), x=displacement),
            tuple(peaks),
            max(posed.history.reach, float(np.abs(found.x).max())),
            found if posed.t.is_integer() else None,
            posed.history.handover,
            self._rate(posed, found),
            found.trail,
        )

    def _rate(self, posed: LoadStep, found: Equilibrium) -> Array | None:
        """For the prediction of the next step, if the body is not linear in this one, and no load turns round."""
        history, step = posed.history, posed.t - posed.history.t
        if any(history.t < turn < posed.t + step for turn in self._stage(posed.t).turns):
            return None
        if self.settings.is_large:
            return (found.x - history.displacement) / step if found.trail.is_smooth else None
        before, after = (
            sum(float(flow.length.sum()) for flow in state.flows)
            for state in (history.material, found.material)
        )
        return (
            (posed.unknowns.without_travel(found.x) - history.displacement) / step if after > before else None
        )

    def _stage(self, t: float) -> Stage:
        return self._stages[max(math.ceil(t) - 1, 0)]

    def _load(self, setup: Setup, t: float) -> Array:
        return setup.load(t, self._loads.at(t))

    def _setup(self, t: float) -> Setup:
        return self._setups[max(math.ceil(t) - 1, 0)]

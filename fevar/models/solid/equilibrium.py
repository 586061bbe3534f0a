"""One load step's problem, and its equilibrium."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.fem.elasticity import Elasticity
from fevar.linalg import Layout
from fevar.models.parameters import FREE_MOTIONS
from fevar.models.solid.contact.fields import SideValues, sides_of
from fevar.models.solid.contact.surface import SurfaceHistory
from fevar.models.solid.contact.terms import Contact, Tractions, placed
from fevar.models.solid.large.trail import Trail
from fevar.models.solid.materials.interface import State
from fevar.models.solid.rigid import RigidMotions
from fevar.models.solid.unknowns import Unknowns
from fevar.newton.interface import Problem, Start
from fevar.solvers.result import Minimiser


@dataclass(frozen=True)
class Handover:
    """What fades over a stage: the forces of the supports and contacts that were `released`, the `offsets` of the
    fixed unknowns from their values, and the `overlaps` of new contacts by their numbers.
    """

    released: Array | float = 0.0
    offsets: Array | float = 0.0
    overlaps: dict[int, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class History:
    """The end of the last load step, at the load factor t. `material` is the material's state, and `peaks` are the
    greatest load and fixed value so far.
    """

    t: float
    displacement: Array
    surfaces: tuple[SurfaceHistory, ...]
    material: State
    start: Start | None = None  # with the forces and the factors of that step
    peaks: tuple[float, ...] = (0.0, 0.0)
    reach: float = 0.0  # the greatest displacement so far
    last: "Equilibrium | None" = None  # at the end of a stage
    handover: Handover = field(default_factory=Handover)
    rate: Array | None = None  # of the unknowns with t, which predicts the next step
    trail: Trail = field(default_factory=Trail)


@dataclass(frozen=True)
class LoadStep:
    """The problem at the load factor t. `strain_energy` is the material's, as a function of all the `unknowns`."""

    t: float
    history: History
    unknowns: Unknowns
    elasticity: Elasticity
    strain_energy: Energy
    load: Array
    prescribed: Array
    contacts: tuple[Contact, ...]
    motions: RigidMotions
    check_strength: Callable[["LoadStep"], None] = lambda step: None
    guess: Array | None = None  # at large deformation, the unknowns about which the contacts are linearised
    leeway: float = 0.0  # by how much the fence has been moved out

    def layout(self, free: Array) -> Layout:
        return Layout(
            free,
            self.unknowns.points,
            self.motions.modes,
            self.unknowns.from_coefficients(tuple(contact.surface.basis for contact in self.contacts)),
            any(not c.surface.settings.obstacle for c in self.contacts) or self.strain_energy.yields,
            self.unknowns.prolongation,
        )

    def body_energy(self) -> Energy:
        """The strain energy, less the work of the loads. An obstacle's force works from its first touch on."""
        guided = [
            (c.surface.guide, c.guided - c.history.first_touch) for c in self.contacts if c.surface.guide
        ]
        done = sum(float(guide.travel(self.load) @ way) for guide, way in guided)
        return self.strain_energy + Energy(len(self.load), load=self.load, constant=-done)

    def problem(self) -> Problem:
        """One unknown is pinned for each motion that nothing can act on, whatever the pressures."""
        energy = sum((contact.energy() for contact in self.contacts), self.body_energy()) + self._fence
        frictions = [contact.friction for contact in self.contacts if contact.friction]
        has_ties = any(contact.surface.is_tied for contact in self.contacts)
        return Problem(energy, self.layout(self._free), frictions, self, list(self._unpinned), has_ties)

    def is_fenced_in(self, found: Minimiser) -> bool:
        """Whether the artificial bounds of `RigidMotions.fence` exert a force, so that `found` is no equilibrium.

        They may take up what is left of loads that balance to rounding.
        """
        fence, multipliers = self._fence, found.multipliers
        if not fence.integrals:
            return False
        forces = multipliers.of(fence) * multipliers.sample_of(fence).weights * multipliers.at_kink(fence)
        return bool(np.abs(forces).sum() > FREE_MOTIONS.driven * np.abs(self.load).sum())

    @cached_property
    def _rough(self) -> list[Contact]:
        return [replace(c, limit=c.strength) if c.surface.is_coulomb else c for c in self.contacts]

    @cached_property
    def _free(self) -> Array:
        return self.motions.free_unknowns(self._rough)

    @cached_property
    def _unpinned(self) -> Array:
        return self.motions.unpinned(self._free)

    @cached_property
    def _fence(self) -> Energy:
        moved = max(float(np.abs(self.prescribed).max()), self.history.reach) + self.leeway
        return self.motions.fence(self._unpinned, self.load, self._rough, moved)

    def is_unstrained(self, found: Minimiser) -> bool:
        """Whether the strain energy is rounding, beside the work of moving one node as far as any has gone."""
        reach = max(float(np.abs(found.x).max()), self.history.reach)
        stiffness = float(np.median(self.strain_energy.diagonal))
        return abs(self.strain_energy(found.x)) <= EPSILON * stiffness * reach**2

    @property
    def driving_force(self) -> float:
        return float(np.abs(self.load).sum()) if len(self.motions.unfixed) else 0.0

    def is_held(self, limits: Sequence[Array]) -> bool:
        return self.motions.is_held(self.load, self.with_limits(limits))

    def require_equilibrium(self) -> None:
        self.motions.require_equilibrium(self.load, self.contacts)

    def require_strength(self) -> None:
        self.check_strength(self)

    def placed_about(self, found: "Equilibrium", is_deformed: bool = False) -> "LoadStep":
        """With each obstacle where it ended, and the gaps of large sliding, or all, linearised there."""
        history = self.history
        contacts = [
            placed(
                c.surface,
                c.history,
                history.displacement,
                history.t,
                self.t,
                self.prescribed,
                c.guided_at(found.x),
                found.x if is_deformed or c.surface.slides_far else None,
            )
            for c in found.contacts
        ]
        return replace(self, contacts=tuple(contacts))

    def with_limits(self, limits: Sequence[Array]) -> tuple[Contact, ...]:
        """The contacts, with these greatest tractions for those that have Coulomb's friction."""
        remaining = iter(limits)
        return tuple(replace(c, limit=next(remaining)) if c.friction else c for c in self.contacts)


class Before(NamedTuple):
    """The start of a step, without the rest of its history."""

    t: float
    material: State


@dataclass(frozen=True)
class Equilibrium:
    """The best point of a load step. `contacts` hold the limits of friction that it belongs to.

    `material` is the state at the step's start, until the model puts that at its end there.
    """

    solved: Minimiser
    contacts: tuple[Contact, ...]
    unknowns: Unknowns
    t: float
    before: Before
    material: State
    trail: Trail = field(default_factory=Trail)

    @classmethod
    def of(cls, step: LoadStep, solved: Minimiser) -> "Equilibrium":
        limits = [solved.multipliers.coefficient_of(c.friction.slip) for c in step.contacts if c.friction]
        before = Before(step.history.t, step.history.material)
        return cls(solved, step.with_limits(limits), step.unknowns, step.t, before, before.material)

    @property
    def x(self) -> Array:
        return self.solved.x

    @property
    def status(self) -> Status:
        return self.solved.status

    @cached_property
    def points(self) -> Array:
        """The nodes, where the forces are taken to act: at rest, or at large deformation where they have gone."""
        space = self.unknowns.space
        return space.points + self.unknowns.of_body(self.x) if space.field.is_large else space.points

    @cached_property
    def tractions(self) -> list[Tractions]:
        return [contact.tractions(self.x, self.solved.multipliers) for contact in self.contacts]

    @cached_property
    def sides(self) -> list[list[SideValues]]:
        """For each contact, what is shown of it on each of its sides."""
        return [sides_of(*pair) for pair in zip(self.contacts, self.tractions)]

"""One load step's problem, and its equilibrium for given limits of friction."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.energy.forms import Form
from fevar.fem.elasticity import Elasticity
from fevar.fem.positive_basis import from_coefficients
from fevar.linalg import Layout
from fevar.models.solid.contact import Contact, Tractions, placed
from fevar.models.solid.rigid import RigidMotions
from fevar.models.solid.surface import SurfaceHistory
from fevar.models.solid.unknowns import Unknowns
from fevar.models.solver import Solver
from fevar.solvers.multipliers import Multipliers
from fevar.solvers.result import WarmStart

if TYPE_CHECKING:
    from fevar.models.solid.contact_system import Analysis


@dataclass(frozen=True)
class Head:
    """A head start for the next solve: that of the descent, and the semismooth method's analysis and forces."""

    warm_start: WarmStart | None = None
    analysis: "Analysis | None" = None
    forces: Array | None = None


@dataclass(frozen=True)
class History:
    """The end of the last load step, at the load factor t. `peaks` are the greatest load, fixed value and heat."""

    t: float
    displacement: Array
    surfaces: tuple[SurfaceHistory, ...]
    head: Head = Head()
    peaks: tuple[float, ...] = (0.0, 0.0, 0.0)
    reach: float = 0.0  # the greatest displacement so far


@dataclass(frozen=True)
class LoadStep:
    """The problem at the load factor t. `form` is the `elasticity` as a function of all the `unknowns`."""

    t: float
    history: History
    unknowns: Unknowns
    elasticity: Elasticity
    form: Form
    load: Array
    thermal_load: Array
    expansion: Array | float
    prescribed: Array
    contacts: tuple[Contact, ...]
    motions: RigidMotions

    def layout(self, free: Array) -> Layout:
        points = self.unknowns.points
        change = from_coefficients([contact.surface.basis for contact in self.contacts], len(points))
        by_axis = None if change is None else sparse.kron(change, sparse.eye_array(points.shape[1]))
        return Layout(
            free,
            points,
            self.motions.modes,
            by_axis,
            any(not c.surface.settings.obstacle for c in self.contacts),
            self.unknowns.prolongation,
        )

    def body_energy(self) -> Energy:
        """The strain energy, less the work of the loads. An obstacle's force works from its first touch on."""
        guided = [
            (c.surface.guide, c.guided - c.history.first_touch) for c in self.contacts if c.surface.guide
        ]
        done = sum(float(guide.travel(self.load) @ way) for guide, way in guided)
        return Energy(len(self.load), (self.form,), self.load + self.thermal_load, -done)

    def energy(self) -> Energy:
        return sum((contact.energy() for contact in self.contacts), self.body_energy())

    @property
    def coulomb_contacts(self) -> list[Contact]:
        return [contact for contact in self.contacts if contact.surface.is_coulomb]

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

    def with_limit(self, limit: Array) -> "LoadStep":
        """The Tresca problem with this `limit`, which runs over the nodes of all Coulomb surfaces."""
        contacts = []
        for contact in self.contacts:
            if contact.surface.is_coulomb:
                own, limit = np.split(limit, [len(contact.limit)])
                contact = replace(contact, limit=own)
            contacts.append(contact)
        return replace(self, contacts=tuple(contacts))


@dataclass(frozen=True)
class Equilibrium:
    """The best point of a load step. `contacts` hold the limits of friction that it belongs to."""

    x: Array
    energy: float
    status: Status
    multipliers: Multipliers
    contacts: tuple[Contact, ...]
    head: Head
    reason: str = ""

    @cached_property
    def tractions(self) -> list[Tractions]:
        return [contact.tractions(self.x, self.multipliers) for contact in self.contacts]


def equilibrium(
    step: LoadStep,
    solver: Solver,
    start: Array,
    initial_gap: float | None,
    head: Head,
    tol: float | None = None,
) -> Equilibrium:
    """A `tol` of its own marks a solve as one of a series, which resume each other's paths."""
    free = step.motions.free_unknowns(step.contacts)
    found = solver.minimise(
        step.energy(),
        start,
        free,
        step.unknowns,
        tol=tol,
        warm_start=head.warm_start,
        initial_gap=initial_gap,
        keep_checkpoints=tol is not None,
        layout=step.layout(free),
    )
    head = replace(head, warm_start=found.warm_start)
    return Equilibrium(found.x, found.energy, found.status, found.multipliers, step.contacts, head)

"""One load step's problem, and its equilibrium for given limits of friction."""

from dataclasses import dataclass

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.fem.elasticity import Elasticity
from fevar.models.solid.contact import Contact, Tractions
from fevar.models.solid.rigid import RigidMotions
from fevar.models.solid.surface import SurfaceHistory
from fevar.models.solver import Solver
from fevar.solvers.result import Minimiser, WarmStart


@dataclass(frozen=True)
class History:
    """The end of the last load step, at the load factor t. `peaks` are the greatest load and fixed value so far."""

    t: float
    displacement: Array
    surfaces: tuple[SurfaceHistory, ...]
    warm_start: WarmStart | None = None
    peaks: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class LoadStep:
    """The problem at the load factor t."""

    t: float
    history: History
    elasticity: Elasticity
    load: Array
    prescribed: Array
    contacts: tuple[Contact, ...]
    motions: RigidMotions

    def energy(self) -> Energy:
        body = Energy(len(self.load), (self.elasticity,), self.load)
        return sum((contact.energy() for contact in self.contacts), body)


@dataclass(frozen=True)
class Equilibrium:
    """`contacts` hold the limits of friction that `minimiser` belongs to."""

    minimiser: Minimiser
    contacts: tuple[Contact, ...]
    reason: str = ""

    @property
    def tractions(self) -> list[Tractions]:
        return [contact.tractions(self.minimiser.x, self.minimiser.multipliers) for contact in self.contacts]


def equilibrium(
    step: LoadStep,
    solver: Solver,
    start: Array,
    initial_gap: float | None,
    warm_start: WarmStart | None,
    tol: float | None = None,
) -> Equilibrium:
    """A `tol` of its own marks a solve as one of a series, which resume each other's paths."""
    minimiser = solver.minimise(
        step.energy(),
        start,
        step.motions.free_unknowns(step.load, step.contacts),
        step.elasticity.space,
        tol=tol,
        warm_start=warm_start,
        initial_gap=initial_gap,
        keep_checkpoints=tol is not None,
        modes=step.motions.modes,
    )
    return Equilibrium(minimiser, step.contacts)

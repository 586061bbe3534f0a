"""What a plastic body can carry: the refusal of a load beyond that, and the result `collapse_factor`."""

import math
from collections.abc import Callable

import numpy as np

from fevar.arrays import Array
from fevar.models.interface import NoEquilibriumError
from fevar.models.solid.collapse import Mechanism, weakest_mechanism
from fevar.models.solid.equilibrium import LoadStep
from fevar.models.solid.materials.plastic_zone import PlasticZone
from fevar.models.solid.parameters import PLASTICITY
from fevar.models.solver import Solver

NO_LOAD = (
    "`collapse` has no factor, since no load acts: fixed values, bolts that are locked and heat cannot make a body "
    "collapse. Drive it by forces, or read the greatest reaction."
)
KINEMATIC = "`collapse` has no factor: with a `kinematic` slope the material hardens without end, and carries any load."
RIGID = "`collapse` has no factor: the loads cannot make the plastic parts flow without the elastic ones, or at all."
UNSOLVED = (
    "`collapse` has no factor: the limit analysis found no mechanism. A body that is confined all round has none, and "
    "carries any pressure."
)
COARSE = (
    "The body collapses within a few cells, so `collapse_factor` may be too high by 5% or much more. Refine the mesh "
    "until it settles."
)
HARDENED = (
    "`collapse_factor` takes the last stress of each hardening table throughout. It is an upper bound, which the body "
    "reaches only at strains that may be large."
)
WITH_FRICTION = (
    "With Coulomb friction, `collapse_factor` is an upper bound: the body may slide at less. The load at which "
    "automatic steps end is the true one."
)


class Strength:
    """Of one setup. A mechanism that was found once refutes further loads without a solve.

    `load_at` gives the loads at a load factor, and `zones_at` the plastic zones.
    """

    def __init__(
        self,
        zones_at: Callable[[float], list[PlasticZone]],
        load_at: Callable[[float], Array],
        solver: Solver,
    ) -> None:
        self._zones_at, self._load_at, self._solver = zones_at, load_at, solver
        self._known: list[tuple[Array, Mechanism | None]] = []  # with the directions of their loads

    def require_by_known(self, step: LoadStep) -> None:
        for _, mechanism in self._known:
            if mechanism and mechanism.factor(step.load) < 1 - PLASTICITY.collapse_margin:
                raise NoEquilibriumError(self._refusal(step, mechanism))

    def require(self, step: LoadStep) -> None:
        """Refuse a load beyond the collapse load."""
        self._mechanism(step)
        self.require_by_known(step)

    def _mechanism(self, step: LoadStep) -> Mechanism | None:
        direction = step.load / (np.abs(step.load).sum() or 1.0)
        for known, mechanism in self._known:
            if np.abs(known - direction).sum() <= PLASTICITY.collapse_tol:
                return mechanism
        zones = [zone for zone in self._zones_at(step.t) if not zone.settings.kinematic]
        self._known.append((direction, weakest_mechanism(step, zones, self._solver) if zones else None))
        return self._known[-1][1]

    def _refusal(self, step: LoadStep, mechanism: Mechanism) -> str:
        """It speaks of the loads at the stage's end, if those are too great as well."""
        t = float(math.ceil(step.t))
        load = self._load_at(t)
        if not mechanism.factor(load) < 1:
            t, load = step.t, step.load
        constraints = step.unknowns.constraints
        bolts = [bolt.key for bolt in constraints.bolts if constraints.free[bolt.dof]]
        remedy = (
            f"They include the force of {bolts[0]}." if bolts else "Lower them, or drive it by fixed values."
        )
        return (
            f"The load is beyond the collapse load, so there is no equilibrium: the body can carry at most "
            f"{mechanism.factor(load):.4g} times the loads at t = {t:.4g}. {remedy}"
        )

    def collapse_factor(self, step: LoadStep | None) -> tuple[float | None, list[str]]:
        """On the loads of a step, or of none; and the warnings about it."""
        if step is None:
            return None, [NO_LOAD]
        zones = self._zones_at(step.t)
        if all(zone.settings.kinematic for zone in zones):
            return None, [KINEMATIC]
        if (mechanism := self._mechanism(step)) is None:
            return None, [UNSOLVED]
        if math.isinf(factor := mechanism.factor(step.load)):
            return None, [RIGID]
        is_hardening = any(np.ptp(zone.hardening.radii) for zone in zones)
        is_rough = any(contact.surface.is_coulomb for contact in step.contacts)
        return factor, [HARDENED] * is_hardening + [WITH_FRICTION] * is_rough + [COARSE] * (
            not mechanism.is_resolved
        )

"""The dual values at a solution, and which rows sit on their kinks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.sample import Sample
from fevar.errors import InputError


@dataclass(frozen=True)
class Multipliers:
    """`duals` and `active` have an entry for each integral. They balance the other terms at `point`."""

    energy: Energy
    duals: list[Array]
    active: list[Array]
    point: Array
    error: float = 0.0  # an estimate, relative to the forces that act

    @cached_property
    def reaction(self) -> Array:
        """The force on each fixed unknown, black boxes apart."""
        return Evaluation(self.energy, self.point, []).residual(self.duals)

    @property
    def any_acts(self) -> bool:
        return any(force.any() for force in self.forces)

    @property
    def forces(self) -> list[Array]:
        """For each integral, its dual values times its weights, which no longer depend on any penalty."""
        return [z * integral.weights for integral, z in zip(self.energy.integrals, self.duals)]

    def of_whole(self, whole: Energy, point: Array) -> "Multipliers":
        """For the energy from which this one was condensed, and all its unknowns at the `point`."""
        integrals = tuple(
            replace(small, sample=i.sample) for small, i in zip(self.energy.integrals, whole.integrals)
        )
        return replace(self, energy=replace(whole, integrals=integrals), point=point)

    def of(self, term: Energy) -> Array:
        """The derivative of the term's integrand by its sample, with shape (components, points)."""
        return np.sum(
            [integral.report(z * integral.coefficient) for integral, z, _ in self._parts(term)], axis=0
        )

    def at_kink(self, term: Energy) -> Array:
        """The points at which the term is not differentiable: an active bound, or |y| = 0."""
        return np.any([active for *_, active in self._parts(term)], axis=0)

    def coefficient_of(self, term: Energy) -> Array:
        """The weight that the term's one integral had in the end. For Coulomb's friction, the solver finds it."""
        integral = self._parts(term)[0][0]
        return np.broadcast_to(integral.coefficient, integral.weights.shape)

    def sample_of(self, term: Energy) -> Sample:
        """A sample with the points of the term's multiplier."""
        return self._parts(term)[0][0].sample

    def _parts(self, term: Energy) -> list[tuple[Integral, Array, Array]]:
        keys = [integral.key for integral in term.integrals] if isinstance(term, Energy) else []
        parts = [part for part in zip(self.energy.integrals, self.duals, self.active) if part[0].key in keys]
        if not parts or len({(len(i.weights), len(i.report(z))) for i, z, _ in parts}) > 1:
            raise InputError(
                "Multipliers belong to single terms of the energy, other than quadratic ones. "
                "Keep the term that you add, as in contact = fevar.bound(y, 0), and pass that."
            )
        return parts

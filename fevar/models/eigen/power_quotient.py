"""The p-Laplacian's quotient ∫|ℓ·∇u|ᵖ / ∫|u|ᵖ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.energy.energy import Energy
from fevar.energy.operator import Operator
from fevar.energy.pointwise import modulus
from fevar.energy.sample import Sample
from fevar.energy.terms import absolute
from fevar.fem.space import Space
from fevar.linalg import Layout
from fevar.models.parameters import BALANCING
from fevar.newton.interface import Problem


@dataclass(frozen=True)
class PowerQuotient:
    """The `length` ℓ is about the domain's inradius, so that the quotient is a float for any p and any units."""

    space: Space
    p: float
    length: float

    @cached_property
    def numerator(self) -> Energy:
        return absolute(self._slopes, p=self.p)

    @cached_property
    def denominator(self) -> Energy:
        return absolute(self._values, p=self.p)

    def problem(self, free: Array) -> Problem:
        return Problem(self.numerator / self.denominator, Layout(free, self.space.points))

    def problem_of_parts(self, free: Array, constraint: Energy, u: Array, weights: Array) -> Problem:
        """The denominator has the first of the `weights` where u is positive, and the second elsewhere."""
        denominator = absolute(self._values, np.where(self._values(u)[0] > 0, *weights), p=self.p)
        return Problem((self.numerator + constraint) / denominator, Layout(free, self.space.points))

    def hessians(self, u: Array) -> tuple[Sparse, Sparse]:
        """Those of the numerator and of the denominator, over p, and cut off where they vanish or have no bound."""
        p, slopes, values = self.p, self._slopes, self._values
        gradient = slopes(u)
        steepness = _blurred(modulus(gradient), p)
        stiffness = slopes.weights * steepness ** (p - 2)
        along = np.einsum("ci,cli->li", gradient / steepness, slopes.operator.entries)
        radial = Operator(slopes.operator.dofs, along[None], len(u)).gram((p - 2) * stiffness)
        sizes = np.abs(values(u)[0])
        masses = values.weights * (p - 1) * (sizes if p > 2 else _blurred(sizes, p)) ** (p - 2)
        return slopes.operator.gram(stiffness) + radial, values.operator.gram(masses)

    @cached_property
    def _slopes(self) -> Sample:
        return self.space.gradient * self.length

    @cached_property
    def _values(self) -> Sample:
        return self.space.cells().value()


def _blurred(sizes: Array, p: float) -> Array:
    """Raised so far that their power p − 2 keeps within a range."""
    least = max(BALANCING.least_size, BALANCING.least_weight ** (1 / (p - 2)) if p > 2 else 0)
    return np.maximum(sizes, least * sizes.max())

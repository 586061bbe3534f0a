"""A quotient N/D descends on N − f·D, with D linearised."""

import math
from dataclasses import dataclass, replace

from fevar.arrays import Array
from fevar.energy.duality import Cut, denominator_cut
from fevar.energy.energy import divide
from fevar.energy.evaluation import Evaluation
from fevar.newton.interior.state import NewtonState


@dataclass(frozen=True)
class Denominator:
    """The tangent plane of D. It `is_held` constant along steps if f(cx) = f(x), which fixes the scale."""

    cut: Cut
    is_held: bool

    @classmethod
    def of(cls, point: Evaluation, free: Array) -> "Denominator | None":
        cut = denominator_cut(point)
        return cls(cut, point.energy.is_scale_free(point.x, free)) if cut else None

    def refreshed(self, incumbent: Evaluation) -> "Denominator":
        return replace(self, cut=denominator_cut(incumbent) or self.cut)

    def levelled(self, incumbent: Evaluation, state: NewtonState) -> NewtonState:
        """The state with its iterate scaled into the incumbent's level plane."""
        if not self.is_held or state.iterate is incumbent:
            return state
        normal = self.cut.gradient
        ratio = divide(float(normal @ incumbent.x), float(normal @ state.iterate.x))
        return state.moved_to(
            Evaluation(incumbent.energy, ratio * state.iterate.x) if ratio < math.inf else incumbent
        )

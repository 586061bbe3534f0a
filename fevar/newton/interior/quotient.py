"""A quotient N/D descends on N − f·D, with D linearised."""

import math
from dataclasses import dataclass, replace

from fevar.arrays import Array
from fevar.energy.duality import Cut, denominator_cut
from fevar.energy.energy import divide
from fevar.energy.evaluation import Evaluation
from fevar.newton.interior.parameters import QUOTIENT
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

    def error(self, point: Evaluation) -> float:
        """The linearisation error of f·D."""
        return abs(point.value * (point.denominator - self.cut(point.x)))

    def refreshed(self, incumbent: Evaluation, state: NewtonState) -> "Denominator":
        is_stale = self.error(incumbent) > QUOTIENT.stale * state.complementarity
        return replace(self, cut=denominator_cut(incumbent) or self.cut) if is_stale else self

    def levelled(self, incumbent: Evaluation, state: NewtonState) -> NewtonState:
        """The state with its iterate scaled into the incumbent's level plane."""
        if not self.is_held or state.iterate is incumbent:
            return state
        normal = self.cut.gradient
        ratio = divide(float(normal @ incumbent.x), float(normal @ state.iterate.x))
        if abs(ratio - 1) <= QUOTIENT.same_scale:
            return state
        return state.moved_to(
            Evaluation(incumbent.energy, ratio * state.iterate.x) if ratio < math.inf else incumbent
        )

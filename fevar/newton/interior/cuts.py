"""Black boxes in a Newton system: the paper's inner approximation, with cuts in the place of subgradients.

The candidates share the structured part a(σ), and differ in the black boxes' subgradient. The shortest
element of their hull, in the norm of H, is priced by the cuts' linearisation errors. That lets a step end on
a black box's kink, instead of zigzagging across it. A step that fails gives the next cut at its end.
"""

import math

import numpy as np

from fevar.arrays import Array
from fevar.descent.hull import Bundle, Subgradient
from fevar.descent.result import Work
from fevar.energy.duality import Cut, box_cut
from fevar.energy.evaluation import Evaluation
from fevar.newton.interior.parameters import CUTS
from fevar.newton.interior.system import NewtonSystem


class Candidates:
    """The hull of a(σ) plus each of the `cuts`. Without black boxes there are none, and it is a(σ) alone."""

    def __init__(self, system: NewtonSystem, sigma: float, cuts: list[Cut], work: Work) -> None:
        self.cuts, self.system, self._work = list(cuts), system, work
        self._structured = system.candidate(sigma)
        self._room = CUTS.most_new
        self._bundle: Bundle | None = None
        for cut in cuts:
            self._include(cut)

    @property
    def shortest(self) -> Subgradient:
        return self._bundle.shortest if self._bundle else self._structured

    @property
    def active(self) -> list[tuple[float, Cut]]:
        """The cuts that make up the shortest element, with their weights."""
        weights = self._bundle.shortest_weights if self._bundle else np.zeros(0)
        return [(float(weight), cut) for weight, cut in zip(weights, self.cuts) if weight > 0]

    @property
    def box_gradient(self) -> Array | float:
        """The black boxes' part of the shortest element."""
        return sum(weight * cut.gradient for weight, cut in self.active)

    def add_cut(self, trial: Evaluation) -> bool:
        """Add the cut at a trial point that did not descend, if it tells something new."""
        if not self.cuts or not self._room or not math.isfinite(trial.value):
            return False
        self._work.gradients += 1
        cut, incumbent = box_cut(trial.energy, trial.x), self.system.incumbent
        known = max(
            incumbent.boxes - self._error(old) + old.gradient @ (cut.site - incumbent.x) for old in self.cuts
        )
        is_new = cut.value - known > CUTS.least_gain * self.system.decrement(self.shortest)
        if not is_new or not np.isfinite(cut.gradient).all():
            return False
        self.cuts.append(cut)
        self._include(cut)
        self._room -= 1
        return True

    def _include(self, cut: Cut) -> None:
        system = self.system
        # Steps begin at the Newton iterate, so the linearisation error is carried there.
        price = self._error(cut) - float(cut.gradient @ (system.state.iterate.x - system.incumbent.x))
        dual = self._structured.dual + cut.gradient
        if self._bundle:
            self._bundle.include(dual, price)
        else:
            self._bundle = Bundle(lambda force: system.element(force).primal, dual, priced=True, slack=price)

    def _error(self, cut: Cut) -> float:
        incumbent = self.system.incumbent
        return abs(incumbent.boxes - cut(incumbent.x))


def within(cuts: list[Cut], point: Evaluation, radius: float, work: Work) -> list[Cut]:
    """The cuts, with each from beyond `radius` replaced by one from within it, in the same direction."""
    near = []
    for cut in cuts:
        away = cut.site - point.x
        distance = float(np.linalg.norm(away))
        if distance > radius:
            work.gradients += 1
            cut = box_cut(point.energy, point.x + away * (radius / 2 / distance))
        near.append(cut)
    return near


def renewed(cuts: list[Cut], point: Evaluation, work: Work) -> list[Cut]:
    """For the next Newton system: the cut at the point, and the newest of the old ones."""
    work.gradients += 1
    kept = min(CUTS.kept_floats // len(point.x) + CUTS.most_new, CUTS.most_kept)
    return [box_cut(point.energy, point.x), *cuts[-kept:]]

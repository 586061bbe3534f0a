"""The line from the iterate to a candidate's target, searched on the true energy."""

import math
from collections.abc import Callable

import numpy as np

from fevar.arrays import Array
from fevar.descent.function import Function, Ray
from fevar.descent.hull import Subgradient
from fevar.descent.result import Point, Work
from fevar.energy.energy import divide
from fevar.energy.iterate import Iterate
from fevar.energy.local_model import LocalModel

ARMIJO = 1e-4  # δ
BOX_ARMIJO = 0.1  # with black boxes, a poor step should send the inner algorithm for another subgradient


class Segment(Ray):
    """A ray in units of the radius: t = 1 is the share `reach` of the full step.

    `reach` is the longest share, up to the anchor's, over which the structured terms descend.
    """

    def __init__(
        self,
        model: LocalModel,
        point: Point,
        a: Subgradient,
        sigma: float,
        careful: bool,
        subgradient: Callable[[Array], Array],
        box_slope: Array | float,
        work: Work,
    ) -> None:
        self.here = here = model.here
        self.decrement = model.decrement(a)
        self.target = model.target(a)
        self.duals = model.duals(self.target, sigma)
        self.anchor_share = self.reach = model.anchor_step(self.target, self.duals, sigma, careful)
        self._change, self._work = here.change_toward(self.target), work
        self._latest: tuple[float, Iterate] = 0.0, here
        self._rises: dict[float, float] = {}
        self._slope = (BOX_ARMIJO if here.energy.boxes else ARMIJO) * self.decrement / here.denominator
        step = self.target.x - here.x
        predicted = float(np.dot(box_slope, step)) if here.energy.boxes else 0.0
        # A Taylor model can be far off, and then only a short step helps. A smoothed one cannot.
        is_taylor = here.energy.denominator or not all(estimate.smoothed for estimate in model.estimates)
        rate = math.nan
        for attempt in range(40 if is_taylor else 5):
            before, rate = rate, self._rise(self.reach, predicted * self.reach) / self.reach
            if rate < -self._slope:
                break
            self.reach *= 0.5 if attempt < 8 else 0.1
            if attempt >= 4 and 0.9 * before <= rate < math.inf:  # the line rises from its start
                self.reach = self.anchor_share
                break
        else:
            self.reach = self.anchor_share
        function = Function(here.energy.value, subgradient, work)
        super().__init__(function, point, -self.reach * step)

    def iterate(self, t: float) -> Iterate:
        return self._at_share(t * self.reach)

    def descends(self, t: float, slope: float) -> bool:
        """The Armijo test, with the decrease that the model predicts in the place of ‖a‖ₖ·ε."""
        return super().descends(t, self._slope * self.reach)

    def _at_share(self, share: float) -> Iterate:
        if self._latest[0] != share:
            self._latest = share, self.here.toward(self.target, share)
        return self._latest[1]

    def _rise(self, share: float, in_boxes: float) -> float:
        here, there = self.here, self._at_share(share)
        if share not in self._rises:
            self._work.values += 1
            self._rises[share] = self._change(there, share) - here.value * (
                there.denominator - here.denominator
            )
        return divide(self._rises[share] + in_boxes, there.denominator)

    def _evaluate(self, t: float) -> float:
        return self.origin.value + self._rise(t * self.reach, self.iterate(t).boxes - self.here.boxes)

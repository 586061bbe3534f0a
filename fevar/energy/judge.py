"""After each norm of the adaptive method: has the descent converged, stalled or run away?"""

import math

from fevar.descent.result import Status
from fevar.energy.iterate import Iterate
from fevar.energy.local_model import LocalModel
from fevar.energy.segment import Segment
from fevar.energy.stopping import Accuracy, haze

PATIENCE = 25  # norms in a row without progress, after which the descent has stalled
# Further norms after the stopping test has held, to make multipliers sharp: if they nearly are, and if not.
SHARPENING, MOST_SHARPENING = 4, 10


class Judge:
    def __init__(self, accuracy: Accuracy, value: float) -> None:
        self.accuracy = accuracy
        self.sharpening = 0  # norms since the stopping test first held
        self._idle, self._value, self._width = 0, value, math.inf

    def verdict(
        self, model: LocalModel, segment: Segment, taken: float | None, here: Iterate, passed: bool
    ) -> Status | None:
        """`taken` is the share of the segment that led to `here`; `passed` is the stopping test's answer."""
        if passed or self.sharpening:  # the energy only falls from here on, so the test has held for good
            self.sharpening += 1
            error = haze(model, segment.duals) if passed else 0.0
            is_sharp = passed and error <= 100 * self.accuracy.tol
            is_spent = self.sharpening > (SHARPENING if error < 1e-2 else MOST_SHARPENING)
            return Status.CONVERGED if is_sharp or is_spent else None
        if (taken or 0) >= 1 and self._runs_away(model, segment):
            return Status.UNBOUNDED
        width = model.state.width
        self._idle += 1
        if (self._value - here.value) * here.denominator > 0.1 * self.accuracy.allowance(here):
            self._idle, self._value, self._width = 0, here.value, width
        elif width < 0.5 * self._width:
            self._idle, self._width = 0, width
        return Status.STALLED if self._idle > PATIENCE or model.state.saturated() else None

    def _runs_away(self, model: LocalModel, segment: Segment) -> bool:
        """A large fall, and no mere push of the barriers, along a direction in which H is zero to rounding."""
        step = (segment.target.x - model.state.anchor.x)[model.matrix.free]
        barriers = sum(len(e.integral.weights) for e in model.estimates if e.integral.is_constraint)
        large = (
            0.1 * abs(model.here.numerator) + 1e-5 * self.accuracy.size + 10 * barriers * model.state.level
        )
        return large < segment.decrement <= 1e-13 * float(model.matrix.diagonal @ step**2)

"""The adaptive norm as a method for the descent loop.

The smoothing level τ plays the part of the radius. A null step lowers it with the same factorisation;
a descent step passes the Armijo test on the true energy. docs/method.md sets this beside the paper.
"""

import math

import numpy as np

from fevar.arrays import Array
from fevar.descent.inner import Approximation, Ball, Outcome
from fevar.descent.line_search import expand
from fevar.descent.result import Point, Status, Work
from fevar.energy.candidates import Structured, WithPlanes, resampled
from fevar.energy.energy import divide
from fevar.energy.iterate import Iterate
from fevar.energy.judge import Judge
from fevar.energy.linearised import box_plane, denominator_plane, mixed_gradient
from fevar.energy.local_model import LocalModel, State
from fevar.energy.segment import Segment
from fevar.energy.springs import damp, fit_springs
from fevar.energy.stopping import Accuracy, denominator_slack, measure
from fevar.energy.weighted_matrix import WeightedMatrix

KAPPA = 2.0  # a null step when ‖a‖ₖ² < κη
SHRINK = 0.35  # T₂
DEEPEST = 0.01  # how far τ may fall with one factorisation
KEPT_FLOATS = 1_000_000  # in the subgradients kept for the next norm
PLANES = 30  # subgradients that the inner algorithm may add in one norm


class AdaptiveMethod:
    """`typical` is a rough solution, along which a black box's curvature is measured while x is 0."""

    def __init__(
        self,
        state: State,
        here: Iterate,
        matrix: WeightedMatrix,
        work: Work,
        accuracy: Accuracy,
        typical: Array,
    ) -> None:
        self._typical = typical
        self.state, self.here, self.matrix, self.work, self.accuracy = state, here, matrix, work, accuracy
        self.status: Status | None = None
        self.free, self.error = matrix.is_free, math.inf
        self.model: LocalModel | None = None  # the latest
        self.trail: list[State] | None = None  # earlier states, if a later solve wants to resume from one
        self.planes = [box_plane(here)] if here.energy.boxes else []
        self.hull: Structured | WithPlanes
        self._sigma: float | None = None  # τ's factor in the present norm; None when a new norm is due
        self._denominator = denominator_plane(here)
        self._in_plane = self._denominator is not None and self._is_scale_free()
        self.always_careful = False
        self._judge = Judge(accuracy, here.value)
        self._centring = 0  # norms in a row in which τ could not fall
        self._wait_to_bend = 0  # norms until negative curvature is tried again
        self._share = 1.0  # of the full step, that the anchor took last

    @property
    def _careful(self) -> bool:
        """Whether all of a constraint's rows are to take one step, which is slower and safer."""
        return self.always_careful or self._centring >= 2

    def verdict(self, point: Point) -> Status | None:
        return self.status

    def ball(self, point: Point) -> Ball:
        if self._sigma is None or self.model is None:
            self.model = self.hull = None  # type: ignore[assignment]  # the new norm needs their memory
            self.model, self._sigma = self._new_norm(), 1.0
        model, sigma = self.model, self._sigma
        self.hull = WithPlanes(model, sigma, self.planes) if self.planes else Structured(model, sigma)
        a, width, allowance = self.hull.shortest, sigma * self.state.width, self.accuracy.allowance(self.here)
        deepest = DEEPEST if self._share > 0.5 else SHRINK
        allowance *= not self._judge.sharpening
        may_shrink = width > 1e-4 * allowance if sigma == 1 else sigma > deepest and width > 0.3 * allowance
        threshold = math.sqrt(max(KAPPA * width - model.decrement(a) + a.length**2, 0)) if may_shrink else 0
        if a.length >= threshold and not self.planes:
            model.correct(sigma)
            self.hull, threshold = Structured(model, sigma), 0
        subgradient = (
            self.hull.subgradient if isinstance(self.hull, WithPlanes) else self.here.energy.subgradient
        )

        def segment(a: object) -> Segment:
            slope = mixed_gradient(self.hull.active())
            return Segment(
                model, point, self.hull.shortest, sigma, self._careful, subgradient, slope, self.work
            )

        return Ball(self.hull, 1.0, threshold, segment, turn=math.inf, attempts=PLANES if self.planes else 0)

    def null_step(self, point: Point, found: Approximation) -> None:
        assert self._sigma is not None
        if found.outcome is Outcome.NULL and found.ball.threshold:
            self._sigma *= SHRINK
            self.planes = getattr(self.hull, "planes", [])
        else:  # the iterate stays, and the estimates move on to a new norm
            searched = (
                found.rays[-1] if found.outcome is Outcome.UNDECIDED else found.ball.ray(found.candidate)
            )
            assert isinstance(searched, Segment)
            self._conclude(searched, None)

    def descent_step(self, point: Point, found: Approximation) -> Point:
        segment, step = found.rays[-1], 1.0
        assert isinstance(segment, Segment)
        if segment.reach >= 0.9 and not all(estimate.smoothed for estimate in self.state.estimates):
            step = expand(segment, step, 0.0, doublings=10)
        value, self.here = segment.value(step), segment.iterate(step)
        if point.value - value > 1e-6 * abs(value) and self.here.value < point.value:
            value = self.here.value  # sums of large changes drift
        self._conclude(segment, step * segment.reach)
        return Point(self.here.x, value)

    def _new_norm(self) -> LocalModel:
        state, here = self.state, self.here
        if denominator_slack(here, self._denominator) > 0.1 * state.width:
            self._denominator = denominator_plane(here)
        if self._in_plane and self._denominator and state.anchor is not here:
            normal = self._denominator.gradient
            ratio = divide(float(normal @ here.x), float(normal @ state.anchor.x))
            if abs(ratio - 1) > 1e-12:
                state.move_anchor(Iterate(here.energy, ratio * state.anchor.x) if ratio < 2 else here)
        if self.trail is not None:
            self.trail.append(state)
        fit_springs(
            state.estimates,
            here.energy,
            here.x,
            self._typical,
            self.accuracy.size,
            self.free,
            self.work,
        )
        bend = self._wait_to_bend <= 0
        model = LocalModel(state, here, self.matrix, self.work, self._denominator, self._in_plane, bend)
        self._wait_to_bend = 3 if model.bent is False else self._wait_to_bend - 1
        return model

    def _conclude(self, segment: Segment, taken: float | None) -> None:
        """End a norm's use: try the stopping test, then carry the estimates along the step."""
        sigma = self._sigma
        assert self.model is not None and sigma is not None
        self._sigma = None
        self.status = self._judge.verdict(
            self.model, segment, taken, self.here, self._test(self.model, segment)
        )
        if self.status:
            return
        self.state = state = self.state.copy()  # the model keeps the state that it was made from
        share = segment.anchor_share
        if damp(state.estimates, segment, taken):
            share = min(taken or 0.0, share)
        together = (state.anchor is segment.here and taken == share) or not any(
            e.smoothed for e in state.estimates
        )
        anchor = self.here if together else state.anchor.toward(segment.target, share)
        state.advance(anchor, segment.target, segment.duals, share, self._careful)
        jammed = share < 0.1 and segment.decrement > 10 * state.width and state.width < self.accuracy.size
        state.level *= 3 if jammed else 1 - share * (1 - sigma)
        self._share = share
        self._centring = self._centring + 1 if sigma == 1 else 0

    def _test(self, model: LocalModel, segment: Segment) -> bool:
        """The stopping test. It also chooses the black boxes' planes for the next norm."""
        here, active = self.here, self.hull.active()
        gap, passed = measure(model, here, segment.duals, active, self.accuracy)
        self.error = gap / self.accuracy.scale(here)
        if not self.planes:
            return passed
        # A plane from afar can pass through x by chance, unless the black boxes are convex.
        kept = [plane for _, plane in active]
        radius = math.sqrt(self.accuracy.tol) * float(np.linalg.norm(here.x))
        near = resampled(kept, here, radius) if passed and radius else kept
        self.work.gradients += 1 + sum(new is not old for new, old in zip(near, kept))
        self.planes = [box_plane(here), *near[-min(KEPT_FLOATS // len(here.x) + PLANES, 5 * PLANES) :]]
        return passed and near == kept

    def _is_scale_free(self) -> bool:
        """Whether f(cx) = f(x), so that steps may stay in the denominator's level plane."""
        here = self.here
        free_of_data = not here.x[~self.matrix.is_free].any()
        unconstrained = not any(i.is_constraint and i.sample.offset.any() for i in here.energy.integrals)
        same = math.isclose(here.energy(2 * here.x), here.energy(here.x), rel_tol=1e-12)
        return free_of_data and unconstrained and same

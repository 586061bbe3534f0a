"""One primal–dual Newton iteration, as the answer to steps 2 to 5 of the paper's loop.

The Newton matrix is the norm, and the barrier parameter plays the part of the radius. A null step lowers
it with the same factorisation. A descent step passes the Armijo test on the true energy.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from fevar.arrays import Array
from fevar.descent.loop import Outcome
from fevar.descent.result import Point, Status, Work
from fevar.energy.duality import Judge, box_cut, cut_radius
from fevar.energy.evaluation import Evaluation
from fevar.newton.curvature import curved_denominator
from fevar.newton.interior import penalties, regularisation
from fevar.newton.interior.cuts import Candidates, renewed, within
from fevar.newton.interior.initialisation import Scales
from fevar.newton.interior.parameters import ARMIJO, BARRIER, PENALTIES
from fevar.newton.interior.quotient import Denominator
from fevar.newton.interior.scalings import scalings_of
from fevar.newton.interior.search import Segment
from fevar.newton.interior.state import NewtonState, Phase
from fevar.newton.interior.step import NewtonStep, newton_step, next_state
from fevar.newton.interior.system import NewtonSystem
from fevar.newton.interior.termination import Termination
from fevar.newton.interior.valley import along_valley
from fevar.newton.matrix import NewtonMatrix


class Stage(Enum):
    LINEARISE = auto()  # a new Newton system is due
    REDUCE = auto()  # null steps reduce the barrier parameter with the present one


@dataclass(frozen=True)
class Direction:
    """The answer to step 3. Unless it is a null step, `segment` was searched up to `length`."""

    outcome: Outcome
    segment: Segment | None = None
    length: float = 0.0

    @property
    def trial_value(self) -> float:
        assert self.segment is not None
        return self.segment.value(self.length)


class PathFollowing:
    """A `Method` for the descent loop.

    Parameters
    ----------
    is_cautious
        Whether to keep close to the path, with one step length for all rows. That is slower and safer.
    """

    def __init__(
        self,
        state: NewtonState,
        incumbent: Evaluation,
        matrix: NewtonMatrix,
        judge: Judge,
        work: Work,
        scales: Scales,
        is_cautious: bool = False,
    ) -> None:
        self.state, self.incumbent, self.matrix, self.judge = state, incumbent, matrix, judge
        self.termination = Termination(judge, incumbent.value)
        self._work, self._scales, self._is_cautious = work, scales, is_cautious
        self._scalings = scalings_of(incumbent.energy, is_cautious)
        self._denominator = Denominator.of(incumbent, matrix.is_free)
        self._is_bent = curved_denominator(incumbent.energy) is not None and not incumbent.energy.boxes
        self._cuts = [box_cut(incumbent.energy, incumbent.x)] if incumbent.energy.boxes else []
        self._stage, self._sigma = Stage.LINEARISE, 1.0
        self._status: Status | None = None
        self._point = Point(
            incumbent.x, incumbent.value
        )  # the loop's, except just after the penalties have grown
        self._growth = 1.0  # of the penalties so far
        self.has_descended = False  # in the last iteration
        self.candidates: Candidates | None = None  # of the latest Newton system

    def verdict(self, point: Point) -> Status | None:
        return self._status

    def direction(self, point: Point, must_stop: Callable[[], object]) -> Direction:
        system = self._linearised() if self._stage is Stage.LINEARISE else self.latest.system  # Step 2
        self.candidates = candidates = Candidates(
            system, self._sigma, self._cuts, self._work
        )  # Step 3: predictor
        while not self._is_null_step(candidates):
            if not self._cuts:  # corrector
                system = system.corrected(self._sigma).on_equalities(self._sigma)
                self.candidates = candidates = Candidates(system, self._sigma, [], self._work)
            common = self._is_cautious or self.state.phase is Phase.SAFEGUARDED
            step = newton_step(system, candidates.shortest, self._sigma, common)  # step length
            segment = Segment(step, self._point, self._work)
            length = segment.backtracked(candidates.box_gradient)
            if segment.descends(length):  # the Armijo test
                return Direction(Outcome.DESCENT, segment, length)
            # A step that the cones cut short may end before the kink that it does not know of.
            if must_stop() or not any(candidates.add_cut(segment.at(t)) for t in sorted({length, 1.0})):
                return Direction(Outcome.UNDECIDED, segment)
        return Direction(Outcome.NULL)

    def null_step(self, point: Point, found: Direction) -> None:
        if found.segment is None:  # Step 4: aim at a lower barrier parameter
            self._sigma *= BARRIER.reduction
            self._cuts = self.latest.cuts
        else:  # the incumbent stays, and the Newton iterate goes on alone
            self._finish(found.segment.step, taken=0.0)

    def descent_step(self, point: Point, found: Direction) -> Point:
        assert found.segment is not None
        length = found.segment.extended(found.length)  # Step 5
        self.incumbent, self._point = found.segment.end(length)
        leap: Array | float = 0.0
        if self._is_bent and length >= ARMIJO.nearly_full:
            further = along_valley(found.segment.step, self.incumbent, self._work)
            if further.value < self._point.value:
                leap = further.x - found.segment.step.target.x
                self.incumbent, self._point = further, Point(further.x, further.value)
        moved = self._point
        self._finish(found.segment.step, taken=length, leap=leap)
        return moved

    def _finish(self, step: NewtonStep, taken: float, leap: Array | float = 0.0) -> None:
        """End an iteration: try the stopping test, then move the iterate, the duals and the barrier."""
        passed = self.termination.test(step, self.incumbent, self.latest.active)
        self._status = self.termination.verdict(step, self.incumbent, passed)
        if self._cuts:
            self._renew_cuts()
        if self._status is None:
            state = next_state(step, self.incumbent, taken, self._scales.energy, leap)
            self.state = replace(state, phase=Phase.POLISHING) if passed else state
            self._keep_penalties_exact()
        self._stage, self.has_descended = Stage.LINEARISE, taken > 0

    def _keep_penalties_exact(self) -> None:
        factors = penalties.needed_growth(self.incumbent, self.state)
        if max(factors, default=1) == 1 or self.termination.proved:
            return
        self._growth *= max(factors)
        if self._growth > PENALTIES.most_growth:
            self._status = Status.STALLED
            return
        before = self.incumbent.value
        self.incumbent, self.state = penalties.reweighted(self.incumbent, self.state, factors)
        self._scalings = scalings_of(self.incumbent.energy, self._is_cautious)
        self._point = Point(self.incumbent.x, self.incumbent.value)
        self.termination.restate(self.incumbent.value - before)

    @property
    def latest(self) -> Candidates:
        assert self.candidates is not None
        return self.candidates

    @property
    def has_finished_iteration(self) -> bool:
        """Whether the latest system has had its step, so that its factorisation is needed no more."""
        return self.candidates is not None and self._stage is Stage.LINEARISE

    def _linearised(self) -> NewtonSystem:
        self.candidates = None  # the new system needs their memory
        state, incumbent, work = self.state, self.incumbent, self._work
        if self._denominator:
            self._denominator = self._denominator.refreshed(incumbent)
            state = self._denominator.levelled(incumbent, state)
        self.state = state = regularisation.fitted(
            state,
            self._scalings,
            incumbent,
            self._scales.guess,
            self.matrix.is_free,
            self._scales.energy,
            work,
        )
        self._stage, self._sigma = Stage.REDUCE, 1.0
        return NewtonSystem(state, incumbent, self._scalings, self.matrix, self._denominator, work)

    def _is_null_step(self, candidates: Candidates) -> bool:
        """The paper's test ‖a‖ₖ < T₁(ε), here ‖a‖ₖ² < κση; unless σ is as low as is of use."""
        state, sigma = self.state, self._sigma
        gap = sigma * state.complementarity
        must_go_on = state.phase is Phase.POLISHING or self.termination.is_infeasible
        allowed = 0.0 if must_go_on else self.judge.allowance(self.incumbent)
        if sigma == 1:  # an η within the error allowed will do for a centred point, whose duals are feasible
            is_centring_enough = (
                state.phase is Phase.PATH_FOLLOWING or self.termination.error <= self.judge.tol
            )
            may_fall = gap > allowed or not is_centring_enough
        else:
            deepest = BARRIER.deepest if state.last_length > BARRIER.full_step else BARRIER.reduction
            may_fall = sigma > deepest
        centrality = BARRIER.cautious_centrality if self._is_cautious else BARRIER.centrality
        return may_fall and candidates.system.decrement(candidates.shortest) < centrality * gap

    def _renew_cuts(self) -> None:
        """Choose the next system's cuts. Once they promise no more gain, the far ones are taken again nearby."""
        incumbent, used = self.incumbent, [cut for _, cut in self.latest.active]
        if self.termination.error <= self.judge.tol:
            used = within(used, incumbent, cut_radius(incumbent, self.judge.tol), self._work)
        self._cuts = renewed(used, incumbent, self._work)

"""One attempt by the interior-point method: from its first state to a verdict, or to a handover."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from fevar.descent.result import Point, Status
from fevar.energy.duality import Certificate, Duals, subgradient_duals
from fevar.energy.evaluation import Evaluation
from fevar.energy.multipliers import Multipliers
from fevar.energy.pointwise import dot
from fevar.newton.interface import Attempt, Monitor, Problem, Start
from fevar.newton.interior.duals import reported
from fevar.newton.interior.initialisation import first_state
from fevar.newton.interior.iteration import PathFollowing
from fevar.newton.interior.parameters import ACTIVE_SET, BARRIER, HANDOVER
from fevar.newton.interior.saddles import way_down
from fevar.newton.interior.state import Phase
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.nodal_duals import NodalDuals


class InteriorPoint:
    """A `Method` that needs no good start.

    Parameters
    ----------
    is_cautious
        Whether to take the scales from the start alone, and to keep close to the central path.
    hands_over
        Whether to offer the active set to another method: once near the path's end, and once more at it.
    enough
        The estimate of the relative error at which to leave the path without a verdict, as a coarse level does.
    """

    def __init__(
        self,
        matrix: NewtonMatrix,
        monitor: Monitor,
        is_cautious: bool = False,
        hands_over: bool = False,
        enough: float = -math.inf,
    ) -> None:
        self.name = "cautious_interior_point" if is_cautious else "interior_point"
        self._matrix, self._monitor = matrix, monitor
        self._is_cautious, self._hands_over, self._enough = is_cautious, hands_over, enough

    def solve(self, problem: Problem, start: Start) -> Attempt:
        matrix, monitor, is_cautious = self._matrix, self._monitor, self._is_cautious or problem.is_degenerate
        state, incumbent, scales = first_state(problem.energy, start, matrix, monitor.work, is_cautious)
        energy = incumbent.energy
        if (
            energy.is_convex
            and not matrix.was_indefinite
            and not (energy.subgradient(start.x) * matrix.is_free).any()
        ):
            duals = subgradient_duals(incumbent)
            if (certificate := monitor.judge.balance(incumbent, duals).certificate).holds:
                return Attempt(self.name, Status.CONVERGED, incumbent, certificate, duals)
        monitor.observe(incumbent.value, math.inf)
        path = PathFollowing(state, incumbent, matrix, monitor.judge, monitor.work, scales, is_cautious)
        stops = [_is_near_its_end, _has_proof] if self._hands_over else []
        return self._follow(path, Point(start.x, incumbent.value), stops)

    def _follow(
        self, path: PathFollowing, point: Point, stops: Sequence[Callable[[PathFollowing], bool]]
    ) -> Attempt:
        """Until the path ends, or one of the `stops` holds."""

        def pause() -> Status | None:
            is_due = (
                path.has_finished_iteration
                and not path.matrix.was_indefinite
                and any(stop(path) for stop in stops)
            )
            has_arrived = path.has_descended and path.termination.error <= self._enough
            return Status.HANDED_OVER if is_due or has_arrived else None

        result = self._monitor.descend(path, point, lambda: path.termination.error, pause)
        is_offered = result.status in (Status.HANDED_OVER, Status.CONVERGED, Status.STALLED)
        has_set = (
            bool(stops) and is_offered and path.has_finished_iteration and not path.matrix.was_indefinite
        )
        if result.status is Status.HANDED_OVER:
            later = [] if _has_proof(path) else [_has_proof]
            return Attempt(
                self.name,
                result.status,
                path.incumbent,
                handover=_active_set(path) if has_set else _on_path(path),
                resume=partial(self._follow, path, result.point, later),
            )
        best, certificate, duals = path.termination.proved or _unproved(path)
        return Attempt(
            self.name,
            Status.CONVERGED if certificate.holds else result.status,
            best,
            certificate,
            duals,
            _multipliers(path),
            handover=_active_set(path) if has_set else None,
            way_down=partial(way_down, path.candidates.system) if path.candidates else None,
        )


def _is_near_its_end(path: PathFollowing) -> bool:
    state, rows = path.state, sum(len(integral.weights) for integral in path.incumbent.energy.integrals)
    is_near = (
        state.complementarity <= min(HANDOVER.gap, HANDOVER.blurred_rows / rows) * path.incumbent.turnover
    )
    return is_near and state.phase is Phase.PATH_FOLLOWING and state.last_length > BARRIER.full_step


def _has_proof(path: PathFollowing) -> bool:
    return path.termination.proved is not None


def _active_set(path: PathFollowing) -> Start:
    """The end of the path's tangent, with the rows whose slack variables vanish on the way: Tapia's indicator."""
    system = path.latest.system
    end = system.target(system.candidate(0.0))
    slacks = [model.variables.slack for model in system.models]
    return Start(
        path.incumbent.x,
        is_warm=True,
        iterate=end.x,
        forces=[z * integral.weights for z, integral in zip(system.duals(end, 0.0), system.integrals)],
        held=[dot(y, slack) <= ACTIVE_SET.kept * dot(slack, slack) for y, slack in zip(end.samples, slacks)],
    )


def _on_path(path: PathFollowing) -> Start:
    duals = NodalDuals.of(path.incumbent.energy, [variables.dual for variables in path.state.variables])
    return Start(path.incumbent.x, is_warm=True, nodal_duals=duals)


def _unproved(path: PathFollowing) -> tuple[Evaluation, Certificate, Duals]:
    duals = path.termination.duals or subgradient_duals(path.incumbent)
    return path.incumbent, path.judge.balance(path.incumbent, duals).certificate, duals


def _multipliers(path: PathFollowing) -> Multipliers | None:
    """From the latest Newton system, if there is one. An inactive constraint's multiplier is exactly 0."""
    incumbent, known, candidates = path.incumbent, path.termination.multipliers, path.candidates
    if known is None and candidates is not None:
        scale = path.judge.allowance(incumbent) / path.judge.tol
        known = reported(candidates.system, incumbent, scale, candidates.box_gradient)
    if known is None:
        return None
    limit, error = known
    return Multipliers(incumbent.energy, limit.duals, limit.active, limit.point.x, error)

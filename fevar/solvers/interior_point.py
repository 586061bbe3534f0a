"""One solve by the Newton method: its start, cold or warm, and the weights of its exact penalties."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.descent.loop import Method, descend
from fevar.descent.result import Point, Status
from fevar.energy.duality import Certificate, Duals, box_cut, denominator_cut
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.linalg import NotPositiveDefiniteError
from fevar.newton.active_set.crossover import Crossover
from fevar.newton.active_set.regimes import has_active_set
from fevar.newton.active_set.simple_bounds import has_simple_bounds
from fevar.newton.duals import reported
from fevar.newton.initialisation import Scales, first_state, scales_at, scales_of
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.method import NewtonMethod
from fevar.newton.state import NewtonState
from fevar.solvers.measures import primal_residual
from fevar.solvers.multipliers import Multipliers, fitted
from fevar.solvers.parameters import PENALTIES, VERDICT
from fevar.solvers.result import Minimiser, Options, WarmStart
from fevar.solvers.verdict import Verdict


def solve_by_newton(
    energy: Energy,
    x: Array,
    options: Options,
    warm: WarmStart,
    require_feasible: Callable[[], None] = lambda: None,
) -> tuple[Minimiser, NewtonMethod]:
    """`require_feasible` is called before a penalty is raised for a point that violates a constraint."""
    matrix, work, gap = warm.matrix, options.work, options.initial_gap
    if warm.checkpoints and gap is not None and not options.is_cautious:
        # Resume where the last path was as far from its end.
        penalties, scales = warm.penalties, Scales(x, warm.size, [])
        incumbent = Evaluation(energy.with_penalties(penalties), x)
        far_enough = [state for state in warm.checkpoints if state.complementarity >= gap * warm.size]
        *checkpoints, state = far_enough or warm.checkpoints[:1]
        state = state.resumed_for(incumbent.energy)
    else:
        (state, incumbent, scales, penalties), checkpoints = fresh_start(energy, x, matrix, options), []

    verdict = Verdict(matrix.is_free, options.tol)
    for attempt in range(PENALTIES.tries):
        kept = checkpoints if options.keep_checkpoints else None
        is_cautious = options.is_cautious or attempt > 0
        method = NewtonMethod(state, incumbent, matrix, verdict, work, scales, is_cautious, kept)
        status = _descend(method, options)
        x = method.incumbent.x
        if (
            status in (Status.STALLED, Status.UNBOUNDED)
            and primal_residual(method.incumbent) > VERDICT.feasible
        ):
            require_feasible()
        saturated = method.system.saturated if method.has_system else []
        if status is not Status.STALLED or not any(saturated):
            break
        penalties = [old * PENALTIES.growth if raised else old for old, raised in zip(penalties, saturated)]
        incumbent, checkpoints = Evaluation(energy.with_penalties(penalties), x), []
        # Multipliers that went astray saturate too, so they begin afresh, and with common step lengths.
        state = first_state(incumbent, scales_of(energy, x, matrix, work), None)

    point, certificate, duals = method.termination.proved or _unproved(method)
    status = Status.CONVERGED if certificate.holds else status
    warm = WarmStart(matrix, penalties, scales.energy, checkpoints)
    return Minimiser(point.x, energy(point.x), status, certificate, _multipliers(method), warm, duals), method


def fresh_start(
    energy: Energy, x: Array, matrix: NewtonMatrix, options: Options
) -> tuple[NewtonState, Evaluation, Scales, list[float]]:
    """The first state and incumbent, the scales, and the weights of the penalties."""
    gap = options.initial_gap
    duals = options.initial_duals if gap is not None and not options.is_cautious else None
    is_to_scale = options.is_cautious or duals is not None
    scales = (scales_at(energy, x) if is_to_scale else None) or scales_of(energy, x, matrix, options.work)
    penalties = [PENALTIES.margin * multiplier for multiplier in scales.multipliers(energy)]
    incumbent = Evaluation(energy.with_penalties(penalties), x)
    state = first_state(incumbent, scales, gap)
    if duals is not None:
        state = state.with_duals(duals.at_rows(energy))
    if options.noise:
        noise = np.random.default_rng(0).uniform(-1, 1, len(x)) * matrix.is_free
        state = state.moved_to(Evaluation(incumbent.energy, x + options.noise * incumbent.largest * noise))
    return state, incumbent, scales, penalties


def with_crossover(newton: NewtonMethod, options: Options) -> Method[Any]:
    """A solve that is one of a series keeps to the path, since the next resumes from it.

    So does multigrid, unless the bounds are simple: it takes longer for an active set than for the rest of the path.
    """
    energy = newton.incumbent.energy
    is_slow = newton.matrix.is_iterative and not has_simple_bounds(energy)
    if options.keep_checkpoints or is_slow or not has_active_set(energy):
        return newton
    return Crossover(newton, options.work, options.initial_gap is not None and not options.is_cautious)


def subgradient_duals(point: Evaluation) -> Duals:
    """The dual values that one subgradient of each term gives."""
    energy, x = point.energy, point.x
    rows = [integral.integrand.subgradient(y) for integral, y in zip(energy.integrals, point.samples)]
    cuts = [(1.0, box_cut(energy, x))] if energy.boxes else []
    return Duals(rows, np.zeros_like(x), cuts, denominator_cut(point))


def _descend(method: NewtonMethod, options: Options) -> Status:
    start, termination = method.incumbent, method.termination
    is_convex = start.energy.is_convex and not method.matrix.was_indefinite
    if is_convex and not (start.energy.subgradient(start.x) * method.matrix.is_free).any():
        duals = subgradient_duals(start)
        certificate = method.judge.balance(start, duals).certificate
        if certificate.holds:
            termination.proved = start, certificate, duals
            return Status.CONVERGED
    options.observe(start.value, math.inf)
    try:
        return descend(
            with_crossover(method, options),
            Point(start.x, start.value),
            options.work,
            replace(options.limits, runaway=math.inf),  # only a ray proves that there is no minimum
            lambda point: options.observe(point.value, termination.error),
        ).status
    except (FloatingPointError, NotPositiveDefiniteError):  # H overflowed, or an iterative solve broke down
        return Status.STALLED


def _unproved(method: NewtonMethod) -> tuple[Evaluation, Certificate, Duals]:
    duals = method.termination.duals or subgradient_duals(method.incumbent)
    return method.incumbent, method.judge.balance(method.incumbent, duals).certificate, duals


def _multipliers(method: NewtonMethod) -> Multipliers:
    """From a Newton system. An inactive constraint's multiplier is exactly 0."""
    incumbent, known = method.incumbent, method.termination.multipliers
    if not known and not method.has_system:
        return fitted(incumbent.energy, incumbent.x, method.matrix.is_free)
    scale = method.judge.allowance(incumbent) / method.judge.tol
    limit, error = known or reported(method.system, incumbent, scale, method.candidates.box_gradient)
    return Multipliers(incumbent.energy, limit.duals, limit.active, limit.point.x, error)

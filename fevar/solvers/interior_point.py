"""A solve by the Newton method: its start, cold or warm, and the weights of its exact penalties."""

import math

from fevar.arrays import Array
from fevar.descent.loop import descend
from fevar.descent.result import Point, Status
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.errors import InputError
from fevar.newton.duals import limit
from fevar.newton.initialisation import first_state, scales_of
from fevar.newton.method import NewtonMethod
from fevar.newton.parameters import STOPPING
from fevar.newton.termination import Accuracy
from fevar.solvers.multipliers import Multipliers, fitted
from fevar.solvers.parameters import PENALTIES
from fevar.solvers.result import Minimiser, Options, WarmStart


def solve_by_newton(energy: Energy, x: Array, options: Options, warm: WarmStart) -> Minimiser:
    matrix, work, gap = warm.matrix, options.work, options.initial_gap
    if warm.checkpoints and gap is not None:  # resume where the last path was as far from its end
        penalties, size, typical = warm.penalties, warm.size, x
        incumbent = Evaluation(energy.with_penalties(penalties), x)
        far_enough = [state for state in warm.checkpoints if state.complementarity >= gap * size]
        *checkpoints, state = far_enough or warm.checkpoints[:1]
        state = state.resumed_for(incumbent.energy)
    else:
        scales = scales_of(energy, x, matrix, work)
        penalties = [PENALTIES.margin * multiplier for multiplier in scales.multipliers(energy)]
        incumbent = Evaluation(energy.with_penalties(penalties), x)
        state, checkpoints, size, typical = (
            first_state(incumbent, scales, gap),
            [],
            scales.energy,
            scales.guess,
        )

    for attempt in range(PENALTIES.tries):
        kept = checkpoints if options.keep_checkpoints else None
        accuracy = Accuracy(options.tol, size)
        method = NewtonMethod(state, incumbent, matrix, accuracy, work, typical, attempt > 0, kept)
        status = _descend(method, options)
        x = method.incumbent.x
        saturated = method.system.saturated if method.has_system else []
        if status is not Status.STALLED or not any(saturated):
            break
        penalties = [old * PENALTIES.growth if raised else old for old, raised in zip(penalties, saturated)]
        incumbent, checkpoints = Evaluation(energy.with_penalties(penalties), x), []
        # Multipliers that went astray saturate too, so they begin afresh, and with common step lengths.
        state = first_state(incumbent, scales_of(energy, x, matrix, work), None)
    else:
        if not incumbent.is_feasible(PENALTIES.infeasible):
            raise InputError(
                "The constraints cannot all hold: they contradict each other or the fixed values."
            )
    warm = WarmStart(matrix, penalties, size, checkpoints)
    return Minimiser(x, energy(x), status, method.termination.error, _multipliers(method), warm)


def _descend(method: NewtonMethod, options: Options) -> Status:
    start = method.incumbent
    is_stationary = not (start.energy.subgradient(start.x) * method.matrix.is_free).any()
    if is_stationary and start.is_feasible(STOPPING.feasible):
        method.termination.error = 0.0
        return Status.CONVERGED
    options.observe(start.value, math.inf)
    try:
        return descend(
            method,
            Point(start.x, start.value),
            options.work,
            options.limits,
            lambda point: options.observe(point.value, method.termination.error),
        ).status
    except FloatingPointError:  # the Newton matrix overflowed
        return Status.STALLED


def _multipliers(method: NewtonMethod) -> Multipliers:
    """From the last Newton system. An inactive constraint's multiplier is exactly 0."""
    incumbent = method.incumbent
    if not method.has_system:
        return fitted(incumbent.energy, incumbent.x, method.matrix.is_free)
    point, duals, active = limit(
        method.system, method.accuracy.scale(incumbent), method.candidates.box_gradient
    )
    duals = [
        integral.integrand.project(z * rows if integral.is_constraint else z)
        for integral, z, rows in zip(incumbent.energy.integrals, duals, active)
    ]
    return Multipliers(incumbent.energy, duals, active, point.x)

"""What is tried around a Newton solve: a better start before it, and a way on if it stalls or ends on a saddle."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.linalg import Layout
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.method import NewtonMethod
from fevar.newton.saddles import way_down
from fevar.solvers import feasibility
from fevar.solvers.interior_point import solve_by_newton
from fevar.solvers.parameters import FEASIBILITY, RETRIES, STARTS, VERDICT
from fevar.solvers.result import Minimiser, Options, WarmStart

Solve = Callable[[Array, Options], tuple[Minimiser, NewtonMethod]]


def solve_with_structure(energy: Energy, x: Array, options: Options, warm: WarmStart) -> Minimiser:
    free = warm.matrix.is_free

    @cache
    def require_feasible() -> None:
        quiet = Options(FEASIBILITY.tol, limits=options.limits, work=options.work)
        feasibility.require_feasible(energy, x, free, partial(_plain_solve, options=quiet))

    def solve(start: Array, options: Options) -> tuple[Minimiser, NewtonMethod]:
        return solve_by_newton(energy, start, options, warm, require_feasible)

    if energy.is_convex and _is_rest_far_better(energy, x, free):
        x, options = np.where(free, 0.0, x), replace(options, initial_gap=None)
    # Only the constraints hold a concave energy, so a rough solution without them would be far off.
    is_boxed = warm.matrix.concavity is not None and any(
        integral.is_constraint for integral in energy.integrals
    )
    first = replace(options, is_cautious=True, initial_gap=RETRIES.gaps[0]) if is_boxed else options
    found, method = solve(x, first)
    if found.status is Status.STALLED and first.initial_gap is not None:  # the start was not that good
        found, method = solve(found.x, replace(options, initial_gap=None))
    found, method = _retried(solve, found, method, options)
    # Barriers can hide the negative curvature of a user's matrix, from a solve that has no reason to move.
    is_untried = np.array_equal(found.x, x) and not all(form.is_convex for form in energy.forms)
    may_be_saddle = not energy.is_convex or warm.matrix.was_indefinite or is_untried
    if found.status is not Status.CONVERGED or not may_be_saddle:
        return found

    # A path that keeps a symmetry can end in a poor local minimum.
    if is_boxed and _is_symmetric(energy, x, free):
        shaken, its_method = solve(x, replace(below(found, first), noise=STARTS.noise))
        if shaken.status is Status.CONVERGED and _is_lower(shaken, found, method):
            found, method = shaken, its_method
    for _ in range(RETRIES.saddles):
        if (start := _off_saddle(energy, found, method, x)) is None:
            break
        lower_only = below(found, options)
        lower = _retried(
            solve,
            *solve(start, replace(lower_only, initial_gap=RETRIES.kick_gap, is_cautious=True)),
            lower_only,
        )
        if not _is_lower(lower[0], found, method):
            break
        found, method = lower
        if found.status is not Status.CONVERGED:  # the saddle was no minimum, and nothing else is proved
            break
    return found


def _is_symmetric(energy: Energy, x: Array, free: Array) -> bool:
    """Whether the forces at x come in pairs of one size, as under a reflection."""
    sizes = np.sort(np.abs(energy.quadratic_gradient(x)[free]))
    return (
        bool(np.mean(np.diff(sizes) <= STARTS.same_force * sizes[-1]) >= STARTS.twins)
        if len(sizes) > 1
        else False
    )


def _is_lower(new: Minimiser, old: Minimiser, method: NewtonMethod) -> bool:
    """By more than the error of the old point, which `method` found."""
    error = method.judge.allowance(method.incumbent) / method.incumbent.denominator
    return new.energy < old.energy - error and new.certificate.primal_residual <= VERDICT.feasible


def _retried(
    solve: Solve, found: Minimiser, method: NewtonMethod, options: Options
) -> tuple[Minimiser, NewtonMethod]:
    """After a stall, cautious solves from the best point, each of which keeps nearer to it than the last.

    Without convexity, the central path can end above the point that it left.
    """
    is_convex = method.incumbent.energy.is_convex and not method.matrix.was_indefinite
    for gap in RETRIES.gaps[:1] if is_convex else RETRIES.gaps:
        if found.status is not Status.STALLED:
            break
        found, method = solve(found.x, replace(below(found, options), initial_gap=gap, is_cautious=True))
    return found, method


def below(found: Minimiser, options: Options) -> Options:
    """The options with an observer that sees only points below this one, so that the history keeps falling."""
    ceiling = found.energy if found.certificate.primal_residual <= VERDICT.feasible else math.inf
    return replace(
        options, observe=lambda value, error: options.observe(value, error) if value < ceiling else None
    )


def _off_saddle(energy: Energy, found: Minimiser, method: NewtonMethod, start: Array) -> Array | None:
    """A point beside a critical one, from which the descent may go on; None if there is no sign of that.

    A start that is critical as it stands is suspect even without negative curvature: concave kinks have none.
    """
    x, free = found.x, method.matrix.is_free
    direction = way_down(method.system) if method.has_system else None
    if direction is None and np.array_equal(x, start):
        direction = np.random.default_rng(0).uniform(-1, 1, len(x)) * free
    if direction is None or not direction.any():
        return None
    step = RETRIES.kick * (float(np.abs(x).max()) or 1.0) * direction / np.abs(direction).max()
    trials = [x + sign * RETRIES.kick_cut**k * step for k in range(RETRIES.kick_trials) for sign in (1, -1)]
    values = np.nan_to_num([method.incumbent.energy.value(trial) for trial in trials], nan=np.inf)
    if values.min() < method.incumbent.value:
        return trials[int(values.argmin())]
    # A straight step leaves a curved constraint, and rises for that alone. The solve will bring it back.
    return trials[0] if any(i.is_constraint for i in energy.integrals) and math.isfinite(values[0]) else None


def _plain_solve(energy: Energy, x: Array, free: Array, options: Options) -> Minimiser:
    return solve_by_newton(energy, x, options, WarmStart(NewtonMatrix(energy, Layout(free))))[0]


def _is_rest_far_better(energy: Energy, x: Array, free: Array) -> bool:
    """A wild start spoils the scales, and from a large one, a solution that is 0 is never quite reached."""
    rest = np.where(free, 0.0, x)
    at_rest, at_start = (energy(point) - energy.constant for point in (rest, x))
    is_feasible_enough = Evaluation(energy, rest).penalties <= Evaluation(energy, x).penalties
    return abs(at_rest) < STARTS.far_better * at_start and is_feasible_enough

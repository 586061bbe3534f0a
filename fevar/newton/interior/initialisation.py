"""The first Newton state, and the scales that the data imply: of the energy, and of each constraint.

One solve, with weak quadratic terms in the place of the kinks, gives them. So no result depends on units.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.energy import Energy, Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import identity, times
from fevar.errors import InputError
from fevar.linalg import NotPositiveDefiniteError
from fevar.linalg.parameters import FORCING, ITERATIVE
from fevar.newton.interface import Start
from fevar.newton.interior.parameters import EQUALITY, PENALTIES, START
from fevar.newton.interior.scalings import scalings_of
from fevar.newton.interior.state import NewtonState
from fevar.newton.matrix import Blocks, NewtonMatrix, raised
from fevar.newton.parameters import SHIFT
from fevar.newton.springs import springs, stiffness_around


@dataclass(frozen=True)
class Scales:
    """A rough solution, the size of its energy, and for each integral the size of its sample."""

    guess: Array
    energy: float
    lengths: list[float]

    def multipliers(self, energy: Energy) -> list[float]:
        """The size of each constraint's multiplier."""
        return [
            self.energy / (length * (integral.weights.sum() or 1.0))
            for integral, length in zip(energy.integrals, self.lengths)
        ]


def scales_of(energy: Energy, x: Array, matrix: NewtonMatrix, work: Work) -> Scales:
    guess, size = x, 0.0
    if energy.denominator is None:
        guess, size = _relaxed_minimiser(energy, x, matrix, work)
        if energy.load is not None:
            size += abs(float(energy.load @ (guess - x)))
    size += sum(abs(i.total(i.sample(guess))) for i in energy.integrals if not i.is_constraint)
    size += abs(energy.box_value(guess))
    quadratic = energy.quadratic_value(guess)
    size += min(abs(quadratic), abs(quadratic - energy.constant))  # the constant may belong to it, or not
    lengths = [_length(integral, guess) if integral.is_constraint else 1.0 for integral in energy.integrals]
    return Scales(guess, size or 1.0, lengths)


def scales_at(energy: Energy, x: Array) -> Scales | None:
    """From a point that is already of the solution's size, with no solve. A point at rest gives none."""
    lengths = [_length(integral, x) if integral.is_constraint else 1.0 for integral in energy.integrals]
    turnover = Evaluation(energy, x).turnover
    return Scales(x, turnover, lengths) if turnover else None


def first_state(
    energy: Energy, start: Start, matrix: NewtonMatrix, work: Work, is_cautious: bool
) -> tuple[NewtonState, Evaluation, Scales]:
    """Central variables about a warm start, or else about a rough solution; the incumbent; and the scales.

    The incumbent's energy has the weights of the exact penalties.
    """
    is_to_scale = is_cautious or start.nodal_duals is not None
    scales = (scales_at(energy, start.x) if is_to_scale else None) or scales_of(energy, start.x, matrix, work)
    energy = energy.with_penalties(
        [PENALTIES.margin * multiplier for multiplier in scales.multipliers(energy)]
    )
    incumbent, scalings = Evaluation(energy, start.x), scalings_of(energy, is_cautious)
    iterate = incumbent if start.is_warm or scales.guess is start.x else Evaluation(energy, scales.guess)
    gap = START.gap * min(start.gap, 1.0)
    barrier = gap * scales.energy / max(sum(len(s.weights) for s in scalings if not s.is_rigid), 1)
    variables = tuple(
        scaling.start(y, barrier, gap * length)
        for scaling, y, length in zip(scalings, iterate.samples, scales.lengths)
    )
    state = NewtonState(iterate if any(s.is_smoothed for s in scalings) else incumbent, variables, barrier)
    if start.nodal_duals is not None:
        state = state.with_duals(start.nodal_duals.at_rows(energy))
    if start.iterate is not None:
        state = state.moved_to(Evaluation(energy, start.iterate))
    return state, incumbent, scales


def _relaxed_minimiser(energy: Energy, x: Array, matrix: NewtonMatrix, work: Work) -> tuple[Array, float]:
    """The minimiser of the smooth terms, weakly regularised, and the energy needed to push it into bounds."""
    scalings = scalings_of(energy)
    blocks: list[Array | None] = []
    gradient = energy.quadratic_gradient(x) + energy.box_subgradient(x)
    for integral, scaling in zip(energy.integrals, scalings):
        y = integral.sample(x)
        curvature = scaling.start_curvature(y)
        blocks.append(None if curvature is None else curvature * integral.weights)
        if curvature is not None:
            gradient += integral.assemble(integral.integrand.subgradient(y))
    is_quadratic = not energy.boxes and all(block is None for block in blocks)
    stiffness = float(np.abs(matrix.diagonal_with(blocks)).mean()) if len(matrix.free) else 0.0
    for k, (integral, block) in enumerate(zip(energy.integrals, blocks)):
        # All the rows of one integral are together about as stiff as one unknown is.
        weights = integral.sample.weights
        trace = float(weights @ (integral.sample.operator.entries**2).sum(axis=(0, 1))) or 1.0
        weak = identity(integral.sample.components) * weights * (stiffness or 1.0) / trace
        blocks[k] = weak if block is None else block + weak
    rigid = [k for k, scaling in enumerate(scalings) if scaling.is_rigid]
    around = stiffness_around(energy, blocks, matrix.is_free) if rigid else np.zeros(0)
    for k in rigid:
        blocks[k] = springs(energy.integrals[k], around, EQUALITY.ratio, x, 0.0)
    try:
        matrix.factorize(blocks, work)
    except FloatingPointError:
        raise InputError(
            "The second derivatives overflow at the start. Scale the energy, or start elsewhere."
        ) from None
    if rigid:  # the step sets out from the nearest point on the equalities, and keeps to them
        samples = [(energy.integrals[k].sample, blocks[k]) for k in rigid]
        pull = np.sum([sample.operator.adjoint(spring * sample(x)) for sample, spring in samples], axis=0)
        nearest = x - _definite_solve(matrix, blocks, pull, work, ITERATIVE.reduction)
        x = nearest if np.isfinite(energy(nearest)) else x
    x = _evened(energy, x, blocks, matrix, work)
    step = _definite_solve(matrix, blocks, gradient, work, ITERATIVE.reduction if rigid else FORCING.start)
    if not stiffness or not is_quadratic:
        step *= _best_multiple(energy, x, step, is_scaled=bool(stiffness))
    guess = x - step
    pushes = [_push(integral, guess, matrix) for integral in energy.integrals if _is_inequality(integral)]
    if stiffness:
        return guess, sum(work for work, _ in pushes)
    # The weak terms' work says nothing of the true energy. Equalities may hand a small push on to a costly term.
    costs = [abs(energy(guess - push) - energy(guess)) for _, push in pushes if rigid]
    return guess, sum(cost for cost in costs if np.isfinite(cost))


def _evened(energy: Energy, x: Array, blocks: Blocks, matrix: NewtonMatrix, work: Work) -> Array:
    """x with the samples of high powers spread out as by a membrane, if that lowers the energy.

    Fixed values beside a start of 0 give a slope that grows as the cells shrink, and Newton's method takes only a
    factor e from its power in each step.
    """
    pulls = [
        integral.sample.operator.adjoint(times(block, integral.sample(x)))
        for integral, block in zip(energy.integrals, blocks)
        if integral.integrand.kind == "high_power" and block is not None
    ]
    if not np.any(pulls):
        return x
    evened = x - _definite_solve(matrix, blocks, np.sum(pulls, axis=0), work, FORCING.start)
    return evened if energy(evened) < energy(x) else x


def _definite_solve(matrix: NewtonMatrix, blocks: Blocks, force: Array, work: Work, tol: float) -> Array:
    """An iterative solver may find out only in a solve that the matrix needs a shift."""
    while True:
        try:
            return matrix.solve(force, tol)
        except NotPositiveDefiniteError:
            matrix.factorize(blocks, work, max(raised(matrix.shift), SHIFT.rounding))


def _push(constraint: Integral, x: Array, matrix: NewtonMatrix) -> tuple[float, Array]:
    """The work and the step of a force in proportion to the violation, until that is gone on average."""
    y = constraint.sample(x)
    if not constraint.total(y) > 0:
        return 0.0, np.zeros_like(x)
    violation = constraint.integrand.value(y)
    force = constraint.assemble(violation * constraint.integrand.subgradient(y))
    step, square = matrix.solve(force, FORCING.start), float(constraint.weights @ violation**2)
    compliance = float(force @ step)
    multiple = square / compliance if compliance > 0 else 0.0
    return multiple * square, multiple * step


def _best_multiple(energy: Energy, x: Array, step: Array, is_scaled: bool) -> float:
    """The multiple of the step that lowers the energy most, or 0 if it falls without end.

    Where a Hessian gave the step its length, a few fractions of it are tried first. Otherwise, or if that Hessian all
    but vanishes, the multiple may be any float: a power near 1 turns a tenfold load into a solution 1e100 times as
    large.
    """
    longest = 1.0 if is_scaled else math.inf
    for integral in energy.integrals:
        if _is_inequality(integral) and (move := np.abs(integral.sample.operator.apply(step)).max()) > 0:
            longest = min(longest, np.abs(integral.sample(x)).max() / move or longest)
    if not (size := float(np.abs(step).max())) > 0:
        return 0.0
    if not is_scaled:
        return _where_the_fall_ends(energy, x, step / size, min(longest * size, START.farthest)) / size
    trials = longest * START.trial_cut ** np.arange(START.scaled_trials)
    values = np.nan_to_num([energy(x - multiple * step) for multiple in trials], nan=np.inf, posinf=np.inf)
    best = float(trials[values.argmin()]) if values.min() < math.inf else 0.0
    if values.min() <= energy(x):
        return best
    return _where_the_fall_ends(energy, x, step / size, trials[-1] * size) / size or best


def _where_the_fall_ends(energy: Energy, x: Array, direction: Array, farthest: float) -> float:
    """By bisection of the logarithm of the length, on the sign of the slope, which rounding does not hide."""
    free_energy = replace(energy, integrals=tuple(i for i in energy.integrals if not i.is_constraint))

    def falls(length: float) -> bool:
        return bool(0 < free_energy.subgradient(x - length * direction) @ direction < math.inf)

    near, far = 1 / START.farthest, farthest
    if falls(far):
        return far if far < START.farthest else 0.0
    if not falls(near):
        return 0.0
    for _ in range(START.bisections):
        middle = math.sqrt(near * far)
        near, far = (middle, far) if falls(middle) else (near, middle)
    return near if energy(x - near * direction) < energy(x) else 0.0


def _is_inequality(integral: Integral) -> bool:
    return integral.is_constraint and integral.integrand.kind != "equality"


def _length(constraint: Integral, x: Array) -> float:
    """The violation or the motion of a constraint's sample, but not far less than the unknowns' size."""
    y, operator = constraint.sample(x), constraint.sample.operator
    violation = constraint.integrand.value(y).max()
    motion = np.abs(y - constraint.sample.offset).max()
    reach = np.abs(x).max() * np.abs(operator.entries).max(axis=(0, 1)).min()
    return float(max(violation, START.motion * motion, START.reach * reach) or np.abs(y).max() or 1.0)

"""The scales that the data imply: of the energy, of each constraint's multiplier, and a first anchor.

One solve with the kinks replaced by weak springs gives them, so no result depends on units.
"""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.energy import Energy, Integral
from fevar.energy.estimates import SmoothEstimate, estimate
from fevar.energy.integrands import Differentiable, margin
from fevar.energy.iterate import Iterate
from fevar.energy.local_model import State
from fevar.energy.pointwise import identity
from fevar.energy.weighted_matrix import WeightedMatrix


@dataclass(frozen=True)
class Start:
    """`lengths` has for each constraint the size of its sample, and 1 for the other integrals."""

    anchor: Array
    energy: float
    lengths: list[float]

    def multipliers(self, energy: Energy) -> list[float]:
        return [
            self.energy / (size * (i.weights.sum() or 1.0)) for i, size in zip(energy.integrals, self.lengths)
        ]


def probe(energy: Energy, x: Array, matrix: WeightedMatrix, work: Work) -> Start:
    anchor, pushed = x, 0.0
    if energy.denominator is None:
        anchor, pushed = _weakly_held(energy, x, matrix, work)
    parts = [abs(i.total(i.sample(anchor))) for i in energy.integrals if not i.is_constraint]
    size = sum(parts) + abs(energy.box_value(anchor)) + pushed
    if energy.denominator is None and energy.load is not None and energy.constant == 0:
        size += abs(float(energy.load @ anchor))
    quadratic = energy.quadratic_value(anchor)
    size += min(abs(quadratic), abs(quadratic - energy.constant))  # the constant may belong to it, or not
    size = max(size, 1e-12 * float(np.abs(matrix.constant_diagonal) @ anchor[matrix.free] ** 2)) or 1.0
    lengths = [_length(integral, anchor) if integral.is_constraint else 1.0 for integral in energy.integrals]
    return Start(anchor, size, lengths)


def first_state(here: Iterate, start: Start, distance: float | None) -> State:
    """Estimates in the middle of their ranges, or about the iterate if it is `distance` from the least."""
    energy = here.energy
    anchor = here if distance is not None or start.anchor is here.x else Iterate(energy, start.anchor)
    share = 0.3 * min(distance or 1.0, 1.0)
    level = share * start.energy / max(sum(len(integral.weights) for integral in energy.integrals), 1)
    estimates = []
    for integral, y, length in zip(energy.integrals, anchor.samples, start.lengths):
        if integral.is_constraint:
            y = np.concatenate([y[:1] + np.maximum(-margin(y), 0) + share * length, y[1:]])
        estimates.append(estimate(integral, y, level))
    return State(anchor if any(e.smoothed for e in estimates) else here, estimates, level)


def _weakly_held(energy: Energy, x: Array, matrix: WeightedMatrix, work: Work) -> tuple[Array, float]:
    """The minimiser of the smooth terms with weak springs, and the energy needed to push it into bounds."""
    blocks: list[Array | None] = []
    gradient = energy.quadratic_gradient(x) + energy.box_subgradient(x)
    for integral in energy.integrals:
        blocks.append(None)
        if isinstance(integral.integrand, Differentiable):
            taylor = SmoothEstimate(integral, x, 0.0)
            taylor.linearise(integral.sample(x), 0.0)
            blocks[-1] = taylor.curvature * integral.weights
            gradient += integral.assemble(taylor.candidate)
    diagonal = matrix.entries(blocks)[matrix.pattern.starts[:-1]]
    stiffness = float(np.abs(diagonal).mean()) if diagonal.any() else 0.0
    for k, integral in enumerate(energy.integrals):
        # The springs of one term are together about as stiff as one unknown is.
        weights = integral.sample.weights
        trace = float(weights @ (integral.sample.operator.entries**2).sum(axis=(0, 1))) or 1.0
        springs, block = (
            identity(integral.sample.components) * weights * (stiffness or 1.0) / trace,
            blocks[k],
        )
        blocks[k] = springs if block is None else block + springs
    matrix.factorize(matrix.entries(blocks), work)
    step = matrix.solve(gradient)
    if (
        not stiffness
        or energy.boxes
        or any(isinstance(i.integrand, Differentiable) for i in energy.integrals)
    ):
        step *= _best_multiple(energy, x, step, bool(stiffness))
    anchor = x - step
    pushed = 0.0
    for integral in energy.integrals:
        y = integral.sample(anchor)
        if integral.is_constraint and stiffness and integral.total(y) > 0:
            violation = integral.integrand.value(y)
            force = integral.assemble(violation * integral.integrand.subgradient(y))
            compliance = float(force @ matrix.solve(force))
            pushed += float(integral.weights @ violation**2) ** 2 / compliance if compliance > 0 else 0.0
    return anchor, pushed


def _best_multiple(energy: Energy, x: Array, step: Array, is_scaled: bool) -> float:
    """The power of ten that lowers the energy most, where no Hessian says how long the step should be."""
    longest = 1.0 if is_scaled else 1e30
    for integral in energy.integrals:
        if integral.is_constraint and (move := np.abs(integral.sample.operator.apply(step)).max()) > 0:
            longest = min(longest, np.abs(integral.sample(x)).max() / move or longest)
    best, least = 0.0, np.inf if is_scaled else energy(x)
    for power in range(4 if is_scaled else 60):
        value = energy(x - longest * 0.1**power * step)
        if value < least:
            best, least = longest * 0.1**power, value
        elif best:
            break
    return 0.0 if best == 1e30 else best


def _length(integral: Integral, anchor: Array) -> float:
    """The violation or the motion of a constraint's sample, but not far less than the unknowns' size."""
    y, operator = integral.sample(anchor), integral.sample.operator
    motion = np.abs(y - integral.sample.offset).max()
    reach = np.abs(anchor).max() * np.abs(operator.entries).max(axis=(0, 1)).min()
    return float(max(-margin(y).min(), 0.1 * motion, 0.01 * reach) or np.abs(y).max() or 1.0)

"""The long step of a quotient N/D whose lowest eigenvalues lie close together.

With D linearised, a Newton step s is one of inverse iteration, and leaves the share λ₁/λ₂ of the error. The step with
D's curvature solves (H − f·D″)y = H·s. Conjugate gradients find it with the factor of H that is at hand, in about
one solve for each close eigenvalue. Where they meet negative curvature, the point is near a higher eigenvalue, and that
direction leads down.
"""

from collections.abc import Iterator

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.evaluation import Evaluation
from fevar.newton.curvature import denominator_product
from fevar.newton.interior.parameters import VALLEY
from fevar.newton.interior.step import NewtonStep


def along_valley(step: NewtonStep, here: Evaluation, work: Work) -> Evaluation:
    """The lowest point that is found beyond the end of the `step`; or `here`, where the line search has ended."""
    best = here
    with np.errstate(all="ignore"):
        for origin, direction in _ways(step, work):
            if (found := _lowest_on_ray(here, origin, direction, work)).value < best.value:
                best = found
    return best


def _ways(step: NewtonStep, work: Work) -> Iterator[tuple[Array, Array]]:
    """From the step's target, y − s; and from the end of that, any direction of negative curvature."""
    system, start = step.system, step.system.incumbent
    bending, plain = denominator_product(start), step.target.x - start.x
    residual = system.element(bending(plain) * system.matrix.is_free)
    further, direction, square = np.zeros_like(plain), residual.primal, residual.length**2
    pull, force, enough = residual.dual, residual.dual, VALLEY.reduction**2 * square  # pull is H·direction
    for _ in range(VALLEY.most_solves):
        if not square > enough:
            break
        image = pull - bending(direction) * system.matrix.is_free
        if not (curvature := float(direction @ image)) > 0:
            reach = VALLEY.first_reach * start.largest / np.abs(direction).max()
            yield step.target.x + further, reach * direction
            break
        further = further + square / curvature * direction
        residual = system.element(force - square / curvature * image)
        work.gradients += 1
        force, before, square = residual.dual, square, residual.length**2
        direction, pull = residual.primal + square / before * direction, force + square / before * pull
    if further.any():
        yield step.target.x, further


def _lowest_on_ray(here: Evaluation, origin: Array, direction: Array, work: Work) -> Evaluation:
    """The length is doubled, or else halved, while the value falls."""

    def at(length: float) -> Evaluation:
        work.values += 1
        return Evaluation(here.energy, origin + length * direction)

    best, length = at(1.0), 1.0
    for factor in (2, 0.5):
        for _ in range(VALLEY.most_changes):
            trial = at(factor * length)
            if not trial.value < best.value:
                break
            best, length = trial, factor * length
        if length != 1:
            break
    return best

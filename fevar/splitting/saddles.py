"""Whether the splitting has ended on a saddle."""

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import identity, modulus, split_definite, times
from fevar.newton.curvature import curved_denominator, negative_direction
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.springs import springs, stiffness_around
from fevar.splitting.norm import Norm
from fevar.splitting.parameters import SADDLES, SPRINGS
from fevar.splitting.rows import Rows, Split
from fevar.splitting.tangents import hessians


def way_down(
    point: Evaluation,
    rows: list[Rows],
    splits: list[Split],
    rates: list[Array],
    matrix: NewtonMatrix,
    work: Work,
) -> Array | None:
    """A direction in which the Hessian of the Lagrangian is negative, or None if none is found.

    Stiff springs keep it along the kinks and constraints that hold. The search takes one factorisation.
    """
    energy, free = point.energy, matrix.is_free
    if energy.has_convex_terms and not matrix.was_indefinite and curved_denominator(energy) is None:
        return None
    whole, convex = _blocks(point, rows, splits, rates, free)
    norm = Norm(matrix, None, work)
    norm.renew(convex)
    if energy.denominator and energy.is_scale_free(point.x, free):
        norm.hold(energy.denominator.subgradient(point.x))

    def product(step: Array) -> Array:
        total = sum((form.product(step) for form in energy.forms), np.zeros_like(step))
        for integral, block in zip(energy.integrals, whole):
            operator = integral.sample.operator
            total += operator.adjoint(times(block, operator.apply(step)))
        return total

    return negative_direction(point, product, lambda force: norm.step(force).motion, matrix)


def _blocks(
    point: Evaluation, rows: list[Rows], splits: list[Split], rates: list[Array], free: Array
) -> tuple[list[Array], list[Array]]:
    """For each integral, the packed weighted Hessians; and definite ones near their convex part."""
    energy = point.energy
    whole = [identity(i.sample.components) * np.zeros_like(i.weights) for i in energy.integrals]
    convex = list(whole)
    for number, hessian in hessians(energy, point.samples).items():
        weights, (positive, negative) = energy.integrals[number].weights, split_definite(hessian)
        whole[number], convex[number] = (positive - negative) * weights, positive * np.abs(weights)
    for part, split, rate in zip(rows, splits, rates):
        if not part.is_equality:
            weights = part.integral.weights
            if (
                part.integral.is_constraint
            ):  # one that is met without force holds nothing back on its free side
                weights = weights * (
                    modulus(split.dual) > SADDLES.difference * rate * modulus(split.sample).max()
                )
            whole[part.number] = _curvature(part, split, SADDLES.stiffness * rate) * weights
            convex[part.number] = whole[part.number] + identity(len(split.dual)) * (
                part.integral.weights * rate / SADDLES.stiffness
            )
    around = stiffness_around(energy, convex, free)
    for part in rows:
        if part.is_equality:
            stiff = springs(part.integral, around, SPRINGS.equality, point.x, point.turnover)
            whole[part.number] = convex[part.number] = stiff
    return whole, convex


def _curvature(rows: Rows, split: Split, rate: Array) -> Array:
    """The packed Hessians of the rows' laws in series with springs of this rate, by differences."""
    v = split.dual + rate * split.sample
    size = modulus(v)
    steps = SADDLES.difference * np.where(size > 0, size, size.max() or 1.0)
    moves = np.eye(len(v))[:, :, None] * steps
    columns = [rows.proximal(v + move, rate) - rows.proximal(v - move, rate) for move in moves]
    return split_definite(np.stack(columns) * (rate / (2 * steps)))[0]

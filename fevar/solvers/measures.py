"""The sizes against which the verdict measures: of violations and of forces."""

import numpy as np

from fevar.arrays import TINY, Array
from fevar.energy.energy import Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import modulus
from fevar.solvers.parameters import VERDICT


def primal_residual(point: Evaluation) -> float:
    """The greatest violation of a constraint beyond rounding, relative to the size of its row."""
    worst = 0.0
    for integral, y in zip(point.energy.integrals, point.samples):
        if (
            integral.is_constraint
            and (violation := integral.integrand.value(y) * (integral.weights > 0)).any()
        ):
            sample = integral.sample
            motion = modulus(y - sample.offset)
            size = (
                motion + modulus(np.broadcast_to(sample.offset, y.shape)) + VERDICT.least_row * motion.max()
            )
            if integral.integrand.kind == "equality":  # where it holds, its rows need not move at all
                size = size + VERDICT.least_row * np.ptp(point.x) * sample.operator.row_sums[0]
            worst = max(worst, float(((violation - point.blur(integral)) / (size + TINY)).max()))
    return worst


def is_feasible(point: Evaluation) -> bool:
    return primal_residual(point) <= VERDICT.feasible


def acting_forces(
    point: Evaluation, rows: list[Array], move: Array, pulls: list[Array]
) -> tuple[float, float]:
    """The sum of the moduli of the forces that really act; and of those with which constraints may cancel.

    `pulls` are the quadratic terms' changes of force over `move`. A weight that is not used does not count.
    Nor do multipliers that only push against each other.
    """
    energy, total, gross = point.energy, TINY, 0.0
    net = np.zeros_like(point.x)
    for integral, z in zip(energy.integrals, rows):
        if integral.is_constraint:
            gross, net = gross + integral.gross_force(z), net + integral.assemble(z)
        else:
            total += integral.gross_force(z)
    for form, gradient, pull in zip(energy.forms, point.form_gradients, pulls):
        total += max(float(np.abs(gradient + pull).sum()), form.inner_force(point.x, move))
    loads = 0.0 if energy.load is None else float(np.abs(energy.load).sum())
    return total + loads + float(np.abs(net).sum()), gross


def hidden_forces(point: Evaluation, free: Array) -> float:
    """The forces of smooth terms and black boxes a little way off x. At x, theirs may balance within them."""
    energy = point.energy
    smooth = smooth_terms(point)
    if not smooth and not energy.boxes:
        return 0.0
    total = sum(i.gross_force(i.integrand.subgradient(aside(i, y))) for i, y in smooth)
    total += float(np.sum(np.abs(energy.box_subgradient(point.x * (1 - VERDICT.probe * free))) * free))
    return total if np.isfinite(total) else 0.0


def smooth_terms(point: Evaluation) -> list[tuple[Integral, Array]]:
    return [(i, y) for i, y in zip(point.energy.integrals, point.samples) if i.integrand.kind == "smooth"]


def aside(integral: Integral, y: Array) -> Array:
    """A sample a little way off y: by a share of its summands, but not of an offset that dwarfs both y and 1."""
    offset = integral.sample.offset
    size = np.minimum(np.abs(y - offset) + np.abs(offset), max(float(np.abs(y).max()), 1.0))
    return y - VERDICT.probe * size

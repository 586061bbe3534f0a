"""The sizes against which the verdict measures: of violations, of forces, and of rounding errors."""

import numpy as np

from fevar.arrays import TINY, Array
from fevar.energy.evaluation import Evaluation
from fevar.energy.parameters import TOLERANCES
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
            worst = max(worst, float(((violation - sample.blur(point.x)) / (size + TINY)).max()))
    return worst


def rounding_cost(point: Evaluation, unless_below: float = 0.0) -> float:
    """How much the gap can change if each sample is off by a few units in its last place.

    A quick bound comes first: if it is below `unless_below`, the cost counts as 0.
    """
    energy = point.energy

    def cost(x: Array | float) -> float:
        return sum(
            float(integral.weights @ integral.integrand.sensitivity(y, integral.sample.blur(x)))
            for integral, y in zip(energy.integrals, point.samples)
        )

    in_forms = TOLERANCES.ulps**2 * float(energy.diagonal @ point.x**2)
    if energy.is_loaded:  # far out along a ray, rounding would excuse anything
        in_forms = min(
            in_forms, VERDICT.most_rounded_work * float(np.abs(np.asarray(energy.load)) @ np.abs(point.x))
        )
    return 0.0 if in_forms + cost(point.largest) < unless_below else in_forms + cost(point.x)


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
    smooth = [integral for integral in energy.integrals if integral.integrand.kind == "smooth"]
    if not smooth and not energy.boxes:
        return 0.0
    near = point.x * (1 - VERDICT.probe * free)
    total = sum(i.gross_force(i.integrand.subgradient(i.sample(near))) for i in smooth)
    total += float(np.sum(np.abs(energy.box_subgradient(near)) * free))
    return total if np.isfinite(total) else 0.0

"""The sizes against which the verdict measures: of violations, of forces, and of rounding errors."""

import numpy as np

from fevar.arrays import EPSILON, TINY, Array
from fevar.energy.energy import Integral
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
            if integral.integrand.kind == "equality":  # where it holds, its rows need not move at all
                size = size + VERDICT.least_row * np.ptp(point.x) * sample.operator.row_sums[0]
            worst = max(worst, float(((violation - point.blur(integral)) / (size + TINY)).max()))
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
    in_sum = TOLERANCES.ulps * min(
        point.turnover, abs(energy.constant)
    )  # a constant may cancel all the terms
    within = in_forms + in_sum + _inner_rounding(point)
    return 0.0 if within + cost(point.largest) < unless_below else within + cost(point.x)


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
    smooth = _smooth(point)
    if not smooth and not energy.boxes:
        return 0.0
    total = sum(i.gross_force(i.integrand.subgradient(_aside(i, y))) for i, y in smooth)
    total += float(np.sum(np.abs(energy.box_subgradient(point.x * (1 - VERDICT.probe * free))) * free))
    return total if np.isfinite(total) else 0.0


def noise(point: Evaluation) -> tuple[float, float]:
    """The rounding errors in the values and the forces of smooth terms that add a small y to 1, as F = I + ∇u does.

    They are measured, by high differences over steps of about the last place of 1. Of a function that resolves
    such steps, those leave nothing. Noise shows both at y and a little way off, but a kink at y does not.
    """
    total = np.zeros(2)
    for integral, y in _smooth(point):
        if np.abs(y).max() < 1:
            step = EPSILON * np.random.default_rng(0).uniform(0.5, 1, y.shape)
            here, aside = (_differences(integral, y + k * step, step) for k in (0, VERDICT.noise_steps))
            total += np.minimum(here, aside)
    return (float(total[0]), float(total[1])) if np.isfinite(total).all() else (0.0, 0.0)


def _differences(integral: Integral, y: Array, step: Array) -> Array:
    """Of the integrand and of its derivative, summed in moduli as an energy and as a force."""
    sites = [y + k * step for k in range(VERDICT.noise_order + 1)]
    values = np.diff([integral.integrand.value(site) for site in sites], VERDICT.noise_order, axis=0)[0]
    forces = np.diff([integral.integrand.subgradient(site) for site in sites], VERDICT.noise_order, axis=0)[0]
    return np.array([np.abs(integral.weights) @ np.abs(values), integral.gross_force(forces)])


def _smooth(point: Evaluation) -> list[tuple[Integral, Array]]:
    return [(i, y) for i, y in zip(point.energy.integrals, point.samples) if i.integrand.kind == "smooth"]


def _aside(integral: Integral, y: Array) -> Array:
    """A sample a little way off y: by a share of its summands, but not of an offset that dwarfs both y and 1."""
    offset = integral.sample.offset
    size = np.minimum(np.abs(y - offset) + np.abs(offset), max(float(np.abs(y).max()), 1.0))
    return y - VERDICT.probe * size


def _inner_rounding(point: Evaluation) -> float:
    """A user's function may cancel within itself, as cosh(y) − 1 does. Its curvature tells the size of its parts."""
    total = 0.0
    for integral, y in _smooth(point):
        errors = integral.integrand.linearisation_error(_aside(integral, y), y)
        total += TOLERANCES.ulps * float(np.abs(integral.weights) @ np.abs(errors)) / VERDICT.probe**2
    return total if np.isfinite(total) else 0.0

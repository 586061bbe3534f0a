"""What rounding costs at a point. The verdict excuses that much and no more, and reports what it has excused."""

import math

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.energy.energy import Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import dot, modulus
from fevar.energy.yielding import Yielding
from fevar.solvers.measures import aside, smooth_terms
from fevar.solvers.parameters import VERDICT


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
    within = in_forms + _inner_rounding(point)
    return 0.0 if within + cost(point.largest) < unless_below else within + cost(point.x)


def cancellation(point: Evaluation) -> float:
    """The error of the energy's sum, in which a constant may cancel all the terms."""
    return TOLERANCES.ulps * min(point.turnover, abs(point.energy.constant))


def complementarity(point: Evaluation, rows: list[Array]) -> tuple[float, float]:
    """The constraints' Fenchel gaps Σ w|z·y| beyond rounding; and the error of the energy that this leaves out.

    A row cannot be met more nearly than the last digits of x allow, so the work of its multiplier on that much is
    excused. The net of that work is an error of the energy. So is the work on the errors of computing y, which are
    independent and add in squares. Rows that nearly depend on each other have huge multipliers, and can make both
    large. Whatever exceeds `VERDICT.most_excused` counts as a gap again.
    """
    gap = net = 0.0
    doubts: list[float] = []
    for integral, y, z in zip(point.energy.integrals, point.samples, rows):
        if integral.is_constraint:
            work, force = dot(z, y) * integral.weights, modulus(z) * integral.weights
            excuses = np.minimum(np.abs(work), force * point.blur(integral))
            gap += float((np.abs(work) - excuses).sum())
            net += float(np.sign(work) @ excuses)
            doubts.append(float(modulus((force * point.noise(integral))[:, None])[0]))
    error = abs(net) + math.hypot(*doubts)
    size = abs(point.numerator) + sum(map(abs, point.form_values)) + abs(point.integrals)
    excused = min(error, VERDICT.most_excused * size)
    return gap + (error - excused), excused


def noise(point: Evaluation) -> tuple[float, float]:
    """The rounding errors in the values and the forces of smooth terms that add a small y to 1, as F = I + ∇u does.

    They are measured, by high differences over steps of about the last place of 1. Of a function that resolves
    such steps, those leave nothing. Noise shows both at y and a little way off, but a kink at y does not.
    """
    total = np.zeros(2)
    for integral, y in smooth_terms(point):
        if np.abs(y).max() < 1:
            step = EPSILON * np.random.default_rng(0).uniform(0.5, 1, y.shape)
            here, aside = (_differences(integral, y + k * step, step) for k in (0, VERDICT.noise_steps))
            total += np.minimum(here, aside)
    return (float(total[0]), float(total[1])) if np.isfinite(total).all() else (0.0, 0.0)


def yielding_noise(point: Evaluation) -> float:
    """The rounding errors in the forces of yielding terms, in which the plastic strain may cancel all the strain."""
    total = 0.0
    for integral in point.energy.integrals:
        if isinstance(law := integral.integrand, Yielding):
            total += integral.gross_force(law.moduli * integral.sample.blur(point.largest))
    return total


def _differences(integral: Integral, y: Array, step: Array) -> Array:
    """The high differences of the integrand and of its derivative, summed in moduli as an energy and as a force."""
    sites = [y + k * step for k in range(VERDICT.noise_order + 1)]
    values = np.diff([integral.integrand.value(site) for site in sites], VERDICT.noise_order, axis=0)[0]
    forces = np.diff([integral.integrand.subgradient(site) for site in sites], VERDICT.noise_order, axis=0)[0]
    return np.array([np.abs(integral.weights) @ np.abs(values), integral.gross_force(forces)])


def _inner_rounding(point: Evaluation) -> float:
    """A user's function may cancel within itself, as cosh(y) − 1 does. Its curvature tells the size of its parts."""
    total = 0.0
    for integral, y in smooth_terms(point):
        errors = integral.integrand.linearisation_error(aside(integral, y), y)
        total += TOLERANCES.ulps * float(np.abs(integral.weights) @ np.abs(errors)) / VERDICT.probe**2
    return total if np.isfinite(total) else 0.0

"""The terms that enter an iteration by their tangents: smooth laws, concave squares, and a denominator."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.energy.integrands import Differentiable
from fevar.newton.curvature import curved_denominator
from fevar.splitting.rows import is_split


def follows_iterates(energy: Energy) -> bool:
    """Whether a denominator gives its tangent at each iterate, and not at the incumbent.

    That lets the extrapolation see the whole problem. But at a kink, or where a power below 2 meets 0, such a tangent
    jumps about.
    """
    denominator = curved_denominator(energy)
    return denominator is not None and all(i.integrand.kind != "low_power" for i in denominator.integrals)


def has_convex_model(energy: Energy) -> bool:
    """Whether the iteration solves one convex problem until the incumbent moves."""
    return energy.has_convex_terms and not follows_iterates(energy)


def level_of(point: Evaluation) -> float:
    """The f for which a quotient N/D descends on N − f·D. Penalties do not count in it."""
    return (point.numerator - point.penalties) / point.denominator


def smooth_laws(energy: Energy) -> dict[int, Differentiable]:
    """By the numbers of the integrals that are not split."""
    return {
        number: law
        if isinstance(law := i.integrand, Differentiable)
        else Differentiable(law.value, law.subgradient)
        for number, i in enumerate(energy.integrals)
        if not is_split(i)
    }


def hessians(energy: Energy, samples: list[Array]) -> dict[int, Array]:
    """Of those laws, with 0 where one has none."""
    return {
        number: np.nan_to_num(law.hessian(samples[number]), posinf=0, neginf=0)
        for number, law in smooth_laws(energy).items()
    }

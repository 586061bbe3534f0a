"""Stand-ins in the norm for the curvature that black boxes do not reveal.

A spring is an integral of zero that adds ρ·∫|y|² to the norm. Its stiffness ρ is measured by differences
of the black boxes' subgradient just off the iterate, so that a kink at the iterate does not count.
"""

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.energy import Energy
from fevar.energy.estimates import Estimate, SmoothEstimate
from fevar.energy.integrands import Differentiable
from fevar.energy.sample import Sample

_NOTHING = Differentiable(
    lambda y: np.zeros(y.shape[1]), np.zeros_like, lambda y: np.zeros((len(y), *y.shape))
)


def spring(sample: Sample) -> Energy:
    return Energy.of(sample, _NOTHING)


def is_spring(estimate: Estimate) -> bool:
    return estimate.integral.integrand is _NOTHING


def fit_springs(
    estimates: list[Estimate], energy: Energy, x: Array, typical: Array, size: float, free: Array, work: Work
) -> None:
    """Match the curvature along the `typical` solution and along noise; `size` is the typical energy."""
    from scipy.optimize import nnls

    springs = [e for e in estimates if isinstance(e, SmoothEstimate) and is_spring(e)]
    if not springs:
        return
    smooth = (x if (x * free).any() else typical) * free
    smooth = smooth if smooth.any() else 1.0 * free
    rough = np.abs(smooth).max() * np.random.default_rng(0).uniform(-1, 1, len(x)) * free
    forms, curvatures = np.zeros((2, len(springs))), np.zeros(2)
    for row, direction in enumerate((smooth, rough)):
        near, far = (energy.box_subgradient(x + share * direction) for share in (1e-3, 2e-3))
        curvatures[row] = np.nan_to_num(float((far - near) @ direction) / 1e-3, posinf=0, neginf=0)
        forms[row] = [
            e.integral.weights @ (e.integral.sample.operator.apply(direction) ** 2).sum(axis=0)
            for e in springs
        ]
    work.gradients += 4
    units = np.maximum(forms[1], 1e-300)
    rows = np.maximum(np.linalg.norm(forms / units, axis=1), 1e-300)
    stiffnesses = nnls(forms / units / rows[:, None], curvatures / rows)[0] / units
    is_bare = energy.matrix is None and len(springs) == len(estimates)  # nothing else keeps the norm definite
    for estimate, stiffness, form in zip(springs, stiffnesses, forms[0]):
        estimate.damping = max(stiffness, 1e-3 * size / form if is_bare and form else 0.0)

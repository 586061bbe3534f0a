"""Stand-ins in the norm for curvature that no Hessian reveals.

A black box gets springs: integrals of zero that add ρ·∫|y|² to the norm. Their stiffness ρ is measured by
differences of the subgradient just off the iterate, so that a kink at the iterate does not count.
A smooth term gets such a stiffness when its Taylor model has promised far too much.
"""

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.energy import Energy
from fevar.energy.estimates import Estimate, SmoothEstimate
from fevar.energy.integrands import Differentiable
from fevar.energy.sample import Sample
from fevar.energy.segment import Segment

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


def damp(estimates: list[Estimate], segment: Segment, taken: float | None) -> bool:
    """Stiffen the Taylor models that misled on this segment, relax the others, and say if any misled."""
    share, misled = segment.anchor_share, False
    fell_short = (taken or 0) < 0.2 * share
    for estimate, y, end in zip(estimates, segment.here.samples, segment.target.samples):
        if type(estimate) is not SmoothEstimate or is_spring(estimate):
            continue
        if fell_short and estimate.missed_curvature(y + share * (end - y)) > share * segment.decrement:
            size = float(estimate.integral.weights @ ((end - y) ** 2).sum(axis=0))
            estimate.damping += segment.decrement / (size * (taken or 1e-2 * share))
            misled = True
        else:
            estimate.damping *= 0.1
    return misled

"""Whether the derivative that a user gave for a law belongs to its function."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.parameters import DIFFERENCES, TOLERANCES
from fevar.energy.pointwise import dot
from fevar.errors import InputError


def require_matching_derivatives(energy: Energy, x: Array) -> None:
    """Raise `InputError` if a smooth term's differences near x contradict its derivative at most points."""
    for integral in energy.integrals:
        if integral.integrand.kind == "smooth" and (ratio := _mismatch(integral, x)) is not None:
            raise InputError(
                f"A law's `derivative` does not match its `function`: it is typically {ratio:.3g} times the "
                "function's differences. Check its factors, signs and the order of its components."
            )


def _mismatch(integral: Integral, x: Array) -> float | None:
    """Differences of two step lengths must agree with each other, so that noise and kinks accuse no one."""
    law, y = integral.integrand, integral.sample(x)
    sizes = np.abs(y).max(axis=1, keepdims=True)
    step = DIFFERENCES.checking_step * np.where(sizes > 0, sizes, sizes.max() or 1.0)
    step = step * np.random.default_rng(0).uniform(0.5, 1, y.shape)
    with np.errstate(all="ignore"):
        near, far = ((law.value(y + k * step) - law.value(y - k * step)) / (2 * k) for k in (1, 2))
        given = dot(law.subgradient(y), step)
        doubt = np.abs(far - near) + TOLERANCES.ulps * np.abs(law.value(y))
        is_telling = doubt < DIFFERENCES.checking_doubt * np.maximum(np.abs(near), np.abs(given))
        is_wrong = is_telling & (np.abs(given - near) > DIFFERENCES.mismatch * np.abs(near))
        if not is_wrong.sum() > DIFFERENCES.wrong_share * len(near):
            return None
        return float(np.median(given[is_wrong] / near[is_wrong]))

"""Motions that cost no energy, along which a solution may lie anywhere that its gaps allow."""

from collections.abc import Sequence

import numpy as np

from fevar.arrays import Array
from fevar.energy.sample import Sample
from fevar.newton.parameters import NEGLIGIBLE


def null_space(images: Array, slack: float = 0.0) -> Array:
    """The combinations of the rows that vanish. The motions are of unit size, so the threshold is absolute."""
    padded = np.hstack([images, np.zeros((len(images), len(images)))])
    vectors, values, _ = np.linalg.svd(padded, full_matrices=False)
    return vectors[:, values <= NEGLIGIBLE + slack].T


def without_drift(x: Array, motions: Array, gaps: Sequence[Sample], weights: Array) -> Array:
    """x, less as much of its part along `motions` as the gaps allow."""
    weighted = motions * weights
    drift = np.linalg.solve(weighted @ motions.T, weighted @ x) @ motions
    share = 1.0
    for gap in gaps:
        closing = gap.operator.apply(drift)[0]
        closes = closing > NEGLIGIBLE * np.abs(drift).max()
        share = min(share, (np.maximum(gap(x)[0][closes], 0) / closing[closes]).min(initial=1.0))
    return x - share * drift

"""Quasi-Newton norms: BFGS in full, or with limited memory."""

import math
from collections import deque

import numpy as np
from scipy.linalg.blas import dger

from fevar.arrays import Array
from fevar.descent.minimize.parameters import MANY, SIZES
from fevar.descent.norms import Riesz
from fevar.linalg.threads import blas_threads


class FullSecant:
    """H⁻¹ = ZZᵀ. The factor stays definite at condition numbers up to 1e32, which kinks do bring about."""

    def __init__(self, size: int) -> None:
        self.factor = np.eye(size)
        self._is_fresh = True

    def restart(self, scale: float) -> None:
        """Forget the pairs: H⁻¹ = scale·I."""
        self.factor, self._is_fresh = math.sqrt(scale) * np.eye(len(self.factor)), True

    def __call__(self, dual: Array) -> Array:
        return self.factor @ (dual @ self.factor)

    def update(self, step: Array, change: Array, dual: Array) -> None:
        """Learn from the gradient's `change` over a `step` that was a positive multiple of −H⁻¹`dual`."""
        if self._is_fresh:
            self.restart(float(step @ step) / float(step @ change))
        along = -dual @ self.factor
        with blas_threads(1):  # NumPy and SciPy each have a BLAS, whose threads would fight for the cores
            self.add_pair(step, change, along)

    def add_pair(self, step: Array, change: Array, along: Array) -> None:
        """The BFGS update; `along` is a positive multiple of Z⁻¹`step`."""
        curvature = float(step @ change)
        row = along / math.sqrt(curvature * (along @ along)) - (change @ self.factor) / curvature
        self.factor, self._is_fresh = dger(1.0, row, step, a=self.factor.T, overwrite_a=True).T, False


class LimitedSecant:
    """The last few pairs, over a multiple of a base norm. Its memory is linear in the size."""

    def __init__(self, base: Riesz) -> None:
        self._base, self._scale = base, 1.0
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=SIZES.pairs)

    def restart(self, scale: float) -> None:
        self._pairs.clear()
        self._scale = scale

    def __call__(self, dual: Array) -> Array:
        shares, primal = [], dual.copy()
        for step, change, curvature in reversed(self._pairs):
            shares.append(step @ primal / curvature)
            primal -= shares[-1] * change
        primal = self._scale * self._base(primal)
        for (step, change, curvature), share in zip(self._pairs, reversed(shares)):
            primal += (share - change @ primal / curvature) * step
        return primal

    def update(self, step: Array, change: Array, dual: Array) -> None:
        curvature = float(step @ change)
        least_scale = MANY.scale_fall * self._scale if self._pairs else 0.0
        self._scale = max(curvature / float(change @ self._base(change)), least_scale)
        self._pairs.append((step, change, curvature))

"""Affine stand-ins for the parts of an energy that have no structure."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy


@dataclass(frozen=True, eq=False)
class Cut:
    """The tangent plane x ↦ value + gradient·(x − site)."""

    site: Array
    value: float
    gradient: Array

    def __call__(self, x: Array) -> float:
        return self.value + float(self.gradient @ (x - self.site))


def box_cut(energy: Energy, x: Array) -> Cut:
    """Of the sum of the black boxes."""
    return Cut(x, energy.box_value(x), np.asarray(energy.box_subgradient(x)))

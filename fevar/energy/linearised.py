"""Affine stand-ins for the parts of an energy that have no structure: a denominator, and black boxes."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.iterate import Iterate


@dataclass(frozen=True, eq=False)
class Plane:
    """The tangent plane y ↦ value + gradient·(y − site)."""

    site: Array
    value: float
    gradient: Array

    def __call__(self, x: Array) -> float:
        return self.value + float(self.gradient @ (x - self.site))


def denominator_plane(here: Iterate) -> Plane | None:
    denominator = here.energy.denominator
    return None if denominator is None else Plane(here.x, here.denominator, denominator.subgradient(here.x))


def box_plane(here: Iterate) -> Plane:
    return Plane(here.x, here.boxes, np.asarray(here.energy.box_subgradient(here.x)))


def mixed_gradient(planes: list[tuple[float, Plane]]) -> Array | float:
    """Of a weighted sum of planes; 0 if there are none."""
    return sum(weight * plane.gradient for weight, plane in planes)

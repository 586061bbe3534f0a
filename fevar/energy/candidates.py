"""The structured candidate as the inner algorithm's first element, and the subgradients added to it.

All elements share the structured part of the energy, which the norm already models, and differ in the
subgradient of the black boxes. Their hull is priced by the linearisation errors, which lets a step end
on a black box's kink instead of zigzagging across it.
"""

from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.descent.hull import Bundle, Subgradient
from fevar.energy.iterate import Iterate
from fevar.energy.linearised import Plane, box_plane
from fevar.energy.local_model import LocalModel


class Structured:
    """The candidate of an energy without black boxes, to which there is nothing to add."""

    def __init__(self, model: LocalModel, sigma: float) -> None:
        self.shortest = model.candidate(sigma)

    def add(self, dual: Array, slack: float) -> bool:
        return False

    def active(self) -> list[tuple[float, Plane]]:
        """The black boxes' planes that make up the candidate, with their weights."""
        return []


class WithPlanes:
    """The hull of the structured candidate plus each of the black boxes' `planes`."""

    def __init__(self, model: LocalModel, sigma: float, planes: list[Plane]) -> None:
        self._model, self._structured = model, model.dual(sigma)
        self.planes = list(planes)
        self._newest: Plane | None = None

    def subgradient(self, x: Array) -> Array:
        """The element of the hull's kind at x, for the bisection."""
        self._newest = box_plane(Iterate(self._model.here.energy, x, []))
        return self._structured + self._newest.gradient

    def add(self, dual: Array, slack: float) -> bool:
        """Add the element that `subgradient` returned last, if it tells something new."""
        plane, a = self._newest, self.shortest
        assert plane is not None
        here = self._model.here
        known = max(
            here.boxes - self._error(old) + old.gradient @ (plane.site - here.x) for old in self.planes
        )
        if not plane.value - known > 0.1 * self._model.decrement(a):
            return False
        self.planes.append(plane)
        self._bundle.include(dual, self._price(plane))
        return True

    @property
    def shortest(self) -> Subgradient:
        return self._bundle.shortest

    def active(self) -> list[tuple[float, Plane]]:
        weights = self._bundle.shortest_weights
        return [(float(weight), plane) for weight, plane in zip(weights, self.planes) if weight > 0]

    def _error(self, plane: Plane) -> float:
        return abs(self._model.here.boxes - plane(self._model.here.x))

    def _price(self, plane: Plane) -> float:
        """The linearisation error, carried from the iterate to the anchor, where steps begin."""
        return self._error(plane) - float(plane.gradient @ (self._model.state.anchor.x - self._model.here.x))

    @cached_property
    def _bundle(self) -> Bundle:
        first, *others = self.planes
        riesz = self._model.riesz
        bundle = Bundle(riesz, self._structured + first.gradient, priced=True, slack=self._price(first))
        for plane in others:
            bundle.include(self._structured + plane.gradient, self._price(plane))
        return bundle


def resampled(planes: list[Plane], here: Iterate, radius: float) -> list[Plane]:
    """The planes, with each from beyond `radius` replaced by one from within it, in the same direction."""
    near = []
    for plane in planes:
        away = plane.site - here.x
        distance = float(np.linalg.norm(away))
        site = here.x + away * (radius / 2 / distance) if distance > radius else None
        near.append(plane if site is None else box_plane(Iterate(here.energy, site, [])))
    return near

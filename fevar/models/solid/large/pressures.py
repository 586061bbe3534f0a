"""Pressures that follow the deformed surface."""

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.fem.deformed_facets import DeformedFacets
from fevar.fem.topology import find_rows
from fevar.models.solid.settings import Settings
from fevar.models.solid.unknowns import Unknowns

SIMPSON = {
    0.0: 1 / 6,
    0.5: 2 / 3,
    1.0: 1 / 6,
}  # exact here, since the forces are quadratic in the displacement


class FollowerPressures:
    """What they add to the loads on the body at rest. A formula gives the pressure at the point that lay there."""

    def __init__(self, settings: Settings, unknowns: Unknowns) -> None:
        self._unknowns, space, mesh = unknowns, unknowns.space, unknowns.space.mesh
        facets = [
            mesh.boundary[find_rows(entry.on.facets(mesh), mesh.boundary)] for entry in settings.pressure
        ]
        self._formulas = [entry.value.with_factors(entry.factor) for entry in settings.pressure]
        self._facets = DeformedFacets(space, np.vstack(facets))
        places = mesh.to_space(self._facets.rule_points(space.points))
        self._places = np.split(places, np.cumsum([len(some) for some in facets])[:-1])

    def values(self, t: float) -> Array:
        """At the points of the rule."""
        pairs = zip(self._formulas, self._places)
        return np.vstack(
            [formula.ramped(places, t) + np.zeros(places.shape[:2]) for formula, places in pairs]
        )

    def forces(self, values: Array, x: Array) -> Array:
        at_rest = self._facets.forces(self._unknowns.space.points, values)
        return self._unknowns.of_forces(self._facets.forces(self._points(x), values) - at_rest)

    def slopes(self, values: Array, x: Array) -> Sparse:
        """The derivative of the `forces`."""
        unknowns = self._unknowns
        slopes = unknowns.composed(self._facets.force_slopes(self._points(x), values, unknowns.size))
        return slopes if unknowns.basis is None else unknowns.basis.T @ slopes

    def work(self, values: Array, start: Array, end: Array) -> float:
        """Of the `forces`, on a straight way."""
        move = end - start
        return sum(
            weight * float(self.forces(values, start + share * move) @ move)
            for share, weight in SIMPSON.items()
        )

    def _points(self, x: Array) -> Array:
        return self._unknowns.space.points + self._unknowns.of_body(x)

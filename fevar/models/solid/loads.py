"""Tractions, pressures and body forces."""

from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import Formula
from fevar.fem.patch import Patch
from fevar.fem.space import Space
from fevar.fem.topology import find_rows
from fevar.models.solid.settings import Settings, checked


class Density(NamedTuple):
    """One component of a force per unit measure: the formula, times a factor for each simplex."""

    patch: Patch
    axis: int
    formula: Formula
    factors: Array | float = 1.0


class Loads:
    def __init__(self, settings: Settings, space: Space) -> None:
        mesh, self._shape = space.mesh, space.points.shape
        self._densities: list[Density] = []
        for number, force in enumerate(settings.traction, 1):
            patch = space.facets(force.on.facets(mesh))
            for axis, formula in enumerate(checked(force.value, mesh, f"traction.{number}.value")):
                self._densities.append(Density(patch, axis, formula))
        for number, force in enumerate(settings.body_force, 1):
            patch = space.cells(force.on.cells(mesh))
            for axis, formula in enumerate(checked(force.value, mesh, f"body_force.{number}.value")):
                self._densities.append(Density(patch, axis, formula))
        for pressure in settings.pressure:
            outer = find_rows(pressure.on.facets(mesh), mesh.boundary)
            if (outer < 0).any():
                raise InputError(
                    f"{pressure.on.key} has facets inside the body, where a pressure has no side."
                )
            facets = mesh.boundary[outer]
            patch, inward = space.facets(facets), -mesh.facet_normals(facets).T / mesh.facet_measures(facets)
            for axis, factors in enumerate(inward):
                self._densities.append(Density(patch, axis, pressure.value, factors))

    def at(self, t: float) -> Array:
        """The force on each unknown."""
        load = np.zeros(self._shape)
        for patch, axis, formula, factors in self._densities:
            load[:, axis] += patch.load(formula, t, factors)
        return load.ravel()

"""Tractions, pressures, body forces and total forces."""

from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import Formula
from fevar.fem.mesh import Mesh
from fevar.fem.patch import Patch
from fevar.fem.shares import even_shares
from fevar.fem.space import Space
from fevar.fem.topology import find_rows
from fevar.models.solid.probes import nearest_node
from fevar.models.solid.settings import Force, Settings, TotalForce, Vector, checked


class Density(NamedTuple):
    """One component of a force per unit measure: the formula, times the factors of `Patch.load`."""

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
            for axis, formula in enumerate(_components(force, mesh, f"traction.{number}")):
                self._densities.append(Density(patch, axis, formula))
        for number, force in enumerate(settings.body_force, 1):
            patch = space.cells(force.on.cells(mesh))
            for axis, formula in enumerate(_components(force, mesh, f"body_force.{number}")):
                self._densities.append(Density(patch, axis, formula))
        for pressure in settings.pressure:
            outer = find_rows(pressure.on.facets(mesh), mesh.boundary)
            if (outer < 0).any():
                raise InputError(
                    f"{pressure.on.key} has facets inside the body, where a pressure has no side."
                )
            patch = space.facets(mesh.boundary[outer])
            for axis, factors in enumerate(-patch.normals()):
                self._densities.append(
                    Density(patch, axis, pressure.value.with_factors(pressure.factor), factors)
                )
        self._totals: list[tuple[Array, Array, Vector]] = []  # nodes, their shares, and the force
        for number, total in enumerate(settings.force, 1):
            value = _components(total, mesh, f"force.{number}")
            if total.at is not None:
                node = nearest_node(total.at, space, f"force.{number}.at")
                self._totals.append((np.array([node]), np.ones(1), value))
            else:
                shares = even_shares(total.on, space)
                self._totals.append((np.flatnonzero(shares), shares[shares != 0], value))

    def at(self, t: float) -> Array:
        """The nodal forces on the body."""
        load = np.zeros(self._shape)
        for patch, axis, formula, factors in self._densities:
            load[:, axis] += patch.load(formula, t, factors)
        for nodes, shares, value in self._totals:
            load[nodes] += np.outer(shares, [formula.ramped(np.zeros(3), t) for formula in value])
        return load.ravel()


def _components(force: Force | TotalForce, mesh: Mesh, key: str) -> Vector:
    return tuple(formula.with_factors(force.factor) for formula in checked(force.value, mesh, f"{key}.value"))

"""Prescribed displacements, and the forces that hold them."""

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import Formula
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.models.solid.parameters import GEOMETRY
from fevar.models.solid.schedule import acts_in
from fevar.models.solid.settings import Fixed, checked


class Supports:
    """`free` masks the unknowns that no entry fixes in this stage. Where several do, the last one wins."""

    def __init__(self, entries: tuple[Fixed, ...], space: Space, stage: str | None) -> None:
        self._space, self._labels = space, [entry.on.label for entry in entries]
        self._prescribed: list[tuple[Array, int, Formula]] = []
        self._holder = np.full(space.points.shape, -1)  # the entry that fixes each unknown
        for number, entry in enumerate(entries):
            nodes = entry.on.nodes(space.mesh)
            for axis, formula in _components(entry, space.mesh, f"fixed.{number + 1}"):
                if acts_in(entry.stages, stage):
                    self._prescribed.append((nodes, axis, formula.with_factors(entry.factor)))
                    self._holder[nodes, axis] = number
        is_free = self._holder < 0
        if space.mesh.is_axisymmetric:  # the axis holds itself
            is_free[space.mesh.radii(space.points) <= GEOMETRY.on_axis * space.diameter, 0] = False
        self.free = is_free.ravel()

    def prescribed(self, t: float) -> Array:
        """The displacement at the fixed unknowns, and 0 at the others."""
        values = np.zeros(self._holder.shape)
        for nodes, axis, formula in self._prescribed:
            values[nodes, axis] = formula.ramped(self._space.places[nodes], t)
        return values.ravel()

    def reactions(self, forces: Array) -> dict[str, list[float]]:
        """The total force of each support on the body."""
        by_node = forces.reshape(-1, self._space.components)
        totals = {label: np.zeros(by_node.shape[1]) for label in self._labels}
        for number, label in enumerate(self._labels):
            totals[label] += (by_node * (self._holder == number)).sum(axis=0)
        return {label: total.tolist() for label, total in totals.items()}


def _components(entry: Fixed, mesh: Mesh, key: str) -> list[tuple[int, Formula]]:
    if entry.value is not None:
        return list(enumerate(checked(entry.value, mesh, f"{key}.value")))
    names = mesh.axis_names
    given = {name: getattr(entry, name) for name in "xyz" if getattr(entry, name) is not None}
    if foreign := set(given) - set(names):
        raise InputError(
            f"{key}.{foreign.pop()} is no component on this mesh, which has {' and '.join(names)}."
        )
    return [(names.index(name), formula) for name, formula in given.items()]

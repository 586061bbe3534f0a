"""The weights of the ratio ∫_∂E β·g·φ(n) / ∫_E f as the user gives them, with the checks on them."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.bounds.anisotropy import Anisotropy, Elliptic
from fevar.bounds.parameters import SAMPLING
from fevar.errors import InputError
from fevar.fem.formula import Formula, describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.topology import find_rows

ONE = Formula.parse(1, "weight")


@dataclass(frozen=True)
class Weights:
    """They can be sampled on any mesh that has the named boundaries.

    Attributes
    ----------
    volume, perimeter
        f and g.
    walls
        β, by the name of a part of the boundary. A later entry overrides an earlier one, and β is 1 elsewhere.
    """

    anisotropy: Anisotropy
    volume: Formula = ONE
    perimeter: Formula = ONE
    walls: tuple[tuple[str, Formula], ...] = ()

    @classmethod
    def plain(cls, dimension: int) -> "Weights":
        return cls(Elliptic(np.eye(dimension)))

    @property
    def vary_in_space(self) -> bool:
        formulas = self.volume, self.perimeter, *(formula for _, formula in self.walls)
        return any(formula.varies_in_space for formula in formulas)

    @property
    def are_given(self) -> bool:
        """Whether f or g is anything but 1."""
        return (self.volume.source, self.perimeter.source) != (1, 1)

    def volume_at(self, mesh: Mesh, points: Array) -> Array:
        values = self.volume(mesh.to_space(points))
        _require(values >= 0, self.volume, values, mesh, points, "must not be negative")
        return values

    def perimeter_at(self, mesh: Mesh, points: Array) -> Array:
        """At points inside the cells. Between them g may vanish, as the radius does on the axis of a ring."""
        values = self.perimeter(mesh.to_space(points))
        _require(values > 0, self.perimeter, values, mesh, points, "must be positive")
        return values

    def require_sound_at_nodes(self, mesh: Mesh) -> None:
        """A formula may vanish at a node, but for rounding; it must not be negative or infinite there."""
        for formula, rule in ((self.volume, "must not be negative"), (self.perimeter, "must be positive")):
            values = formula(mesh.to_space(mesh.points if formula.varies_in_space else mesh.points[:1]))
            _require(values >= -SAMPLING.zero * values.max(), formula, values, mesh, mesh.points, rule)

    def rough_nodes(self, mesh: Mesh, cells: Array) -> Array:
        """A mask of the nodes of those of these cells in which f or g is far from linear, and of a β that varies."""
        is_rough = np.zeros(len(mesh.points), dtype=bool)
        for formula, is_relative in ((self.volume, False), (self.perimeter, True)):
            if formula.varies_in_space:
                at_nodes = formula(mesh.to_space(mesh.points))
                in_middle = formula(mesh.to_space(mesh.points[cells].mean(axis=1)))
                size = in_middle if is_relative else np.maximum(in_middle, in_middle.mean())
                is_rough[cells[np.abs(at_nodes[cells].mean(axis=1) - in_middle) > SAMPLING.rough * size]] = (
                    True
                )
        for name, formula in self.walls:
            is_rough[mesh.boundaries[name]] |= formula.varies_in_space
        return is_rough

    def wall_factors(self, mesh: Mesh) -> Array:
        """β at the middle of each boundary facet."""
        factors = np.ones(len(mesh.boundary))
        for name, formula in self.walls:
            facets = mesh.boundaries[name]
            middles = mesh.points[facets].mean(axis=1)
            values = formula(mesh.to_space(middles))
            rule = "must lie between 0, for a free boundary, and 1, for a wall. More would act like 1"
            _require((values >= 0) & (values <= 1), formula, values, mesh, middles, rule)
            factors[find_rows(facets, mesh.boundary)] = values
        return factors


def _require(is_sound: Array, formula: Formula, values: Array, mesh: Mesh, points: Array, rule: str) -> None:
    if is_sound.all():
        return
    worst = np.unravel_index(np.argmax(np.where(is_sound, -1, np.abs(values))), values.shape)
    place = describe_point(mesh.to_space(points[worst]))
    there = f" is {values[worst]:.6g} at {place}, but" if formula.varies_in_space else ""
    raise InputError(f"{formula.key} = {formula.source!r}{there} {rule}.")

"""Fields on any scikit-fem basis: where their values lie, and their VTU file."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import skfem

from fevar.arrays import Array
from fevar.energy.sample import Sample
from fevar.errors import InputError
from fevar.fem.bases import fields_of, on_cells
from fevar.fem.rule import BasisRule
from fevar.io.basis_grid import Grid
from fevar.io.folder import replacing
from fevar.io.vtu import write_vtu

SAME_MEASURE = 1e-3  # two rules on curved cells agree on the mesh's measure to this share
CONTINUOUS = 1e-10  # of a field's size: smaller jumps between cells are rounding


class GridField(NamedTuple):
    """`values` has a column for each component, and a row for each point of the grid or each cell of the mesh."""

    values: Array
    is_on_cells: bool = False

    def at_points(self, grid: Grid) -> Array:
        return np.repeat(self.values, grid.own_points, axis=0) if self.is_on_cells else self.values


def unknown_fields(grid: Grid, basis: Any, u: Array) -> list[GridField]:
    """One for each field of the element."""
    return [GridField(grid.interpolated(element, u[numbers])) for element, numbers in fields_of(basis)]


def placed(
    grid: Grid, basis: Any, name: str, values: Array, partial: Collection[int] = ()
) -> dict[str, GridField]:
    """By the length of its last axis, an array is at the unknowns, at a field's nodes, or in the cells.

    `partial` holds the lengths of samples on facets or subdomains, which only look like those of a rule on the cells.
    """
    cells, count = basis.mesh.nelements, values.shape[-1] if values.ndim else 0
    if values.shape == (basis.N,):
        fields = unknown_fields(grid, basis, values)
        return (
            {name: fields[0]}
            if len(fields) == 1
            else {f"{name}_{k}": field for k, field in enumerate(fields)}
        )
    rows = values.reshape(-1, count) if values.size and count else np.zeros((0, 0))
    if count not in (cells, cells * len(basis.W)):
        for element in _nodal_elements(grid, basis):
            if count == skfem.assembly.Dofs(basis.mesh, element).N:
                return {name: GridField(np.hstack([grid.interpolated(element, row) for row in rows]))}
    is_partial = count in partial and count not in (cells, cells * len(basis.W))
    if rows.size and count % cells == 0 and not is_partial:
        return {name: GridField(rows.reshape(len(rows), cells, -1).mean(axis=2).T, is_on_cells=True)}
    raise InputError(
        f"The field {name!r} has shape {values.shape}, for {basis.N} unknowns and {cells} cells. Its last axis must "
        "run over the unknowns, a field's nodes, the cells or their quadrature points. Values on facets have no place."
    )


def partial_lengths(samples: Iterable[Sample]) -> set[int]:
    """The numbers of points that only samples on facets or on a part of the cells have."""
    whole, partial = set[int](), set[int]()
    for sample in samples:
        if isinstance(rule := sample.rule, BasisRule):
            covers_cells = rule.facets is None and len(rule.weights) == rule.mesh.nelements
            (whole if covers_cells else partial).add(len(sample.weights))
    return partial - whole


def sample_field(grid: Grid, basis: Any, name: str, sample: Sample, values: Array) -> dict[str, GridField]:
    """Values at a sample's quadrature points give their mean over each cell, and NaN in the cells left out."""
    rule = sample.rule
    if not isinstance(rule, BasisRule):
        is_integrated = sample.basis is not None and (sample.weights != 1).any()
        if is_integrated and not np.isclose(sample.weights.sum(), on_cells(basis).dx.sum(), SAME_MEASURE, 0):
            raise InputError(
                f"The field {name!r} lies on a part of the nodes or points, and has no place on the mesh."
            )
        return placed(grid, basis, name, values)
    if rule.facets is not None:
        raise InputError(f"The field {name!r} lies on facets, which have no place among the cells.")
    sums = (values * sample.weights).reshape(len(values), len(rule.weights), -1).sum(axis=2)
    means = np.full((basis.mesh.nelements, len(values)), np.nan)
    means[slice(None) if rule.cells is None else rule.cells] = (sums / rule.weights.sum(axis=1)).T
    return {name: GridField(means, is_on_cells=True)}


def write_on_grid(path: Path, grid: Grid, fields: Mapping[str, GridField]) -> None:
    """Cells are written apart if a field jumps between them."""
    points, cells, (first, numbers) = grid.points, grid.cells, grid.shared
    point_data = {name: _padded(field.values) for name, field in fields.items() if not field.is_on_cells}
    cell_data = {
        name: np.repeat(_padded(field.values), grid.parts, axis=0)
        for name, field in fields.items()
        if field.is_on_cells
    }
    if all(np.allclose(v, v[first][numbers], 0, CONTINUOUS * np.abs(v).max()) for v in point_data.values()):
        points, cells = points[first], numbers[cells]
        point_data = {name: values[first] for name, values in point_data.items()}
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    with replacing(path) as scratch:
        write_vtu(scratch, points, cells, point_data, cell_data, grid.shape.name)


def _nodal_elements(grid: Grid, basis: Any) -> list[Any]:
    """The continuous ones among the fields' elements, their components, and the element of the vertices."""
    elements = [element for element, _ in fields_of(basis)]
    elements += [element.elem for element in elements if isinstance(element, skfem.ElementVector)]
    return [
        element for element in [*elements, grid.shape.element()] if element.nodal_dofs or element.facet_dofs
    ]


def _padded(values: Array) -> Array:
    return (
        values[:, 0] if values.shape[1] == 1 else np.pad(values, [(0, 0), (0, max(3 - values.shape[1], 0))])
    )

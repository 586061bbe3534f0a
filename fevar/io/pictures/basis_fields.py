"""Fields on any scikit-fem basis: a panel for each in 1D and 2D, and a row of three slices in 3D."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.fem.cutting import cut
from fevar.io.basis_fields import GridField
from fevar.io.basis_grid import Grid
from fevar.io.pictures.fields import colour_range, outline, triangulation
from fevar.io.pictures.style import INK, as_text, new_figure, tidy

PANEL = 4.2  # inches along a panel's longer side
ARROWS = 18  # along it; more would hide the colours
LONG_ARROWS = 0.9  # the quantile above which arrows grow no longer, so that a few do not dwarf the rest
SHORTEST_ARROW = 0.05  # of the longest; shorter ones would be dots
WIDE = 2  # a domain this many times wider than high gets its panels below each other
SLICE = 0.5 + 1e-6  # of the extent: just off the middle, where a structured mesh has a layer of nodes


def basis_figure(
    grid: Grid, fields: Mapping[str, GridField], title: str, shift: Array | None = None
) -> Figure:
    """A vector or a tensor is shown by its length. `shift` displaces the points."""
    points = grid.points if shift is None else grid.points + shift
    values = {as_text(name): field.at_points(grid) for name, field in fields.items()}
    if points.shape[1] == 1:
        figure = _curves(points[:, 0], grid.cells, values)
    elif points.shape[1] == 2:
        at_points = {as_text(name) for name, field in fields.items() if not field.is_on_cells}
        figure = _planes(grid, points, values, with_arrows=at_points if shift is None else set())
    else:
        figure = _slices(points, grid.simplices, values)
    figure.suptitle(title)
    return figure


def _curves(x: Array, cells: Array, fields: Mapping[str, Array]) -> Figure:
    figure = new_figure(6.4, 0.8 + 2.4 * len(fields))
    ends = np.take_along_axis(cells, np.argsort(x[cells], axis=1), axis=1)
    order = ends[np.argsort(x[ends[:, 0]])].ravel()
    for axes, (name, values) in zip(figure.subplots(len(fields), squeeze=False).flat, fields.items()):
        axes.plot(x[order], values[order])
        tidy(axes, "$x$", name)
    return figure


def _planes(grid: Grid, points: Array, fields: Mapping[str, Array], with_arrows: set[str]) -> Figure:
    width, height = np.ptp(points, axis=0) / np.ptp(points, axis=0).max()
    is_wide = width > WIDE * height
    columns = 1 if is_wide else min(len(fields), 3)
    rows, side = -(-len(fields) // columns), PANEL * (1.7 if is_wide else 1)
    figure = new_figure(columns * (side * width + 1.5), rows * (side * height + 0.7) + 0.4)
    first, numbers = grid.shared
    for k, (name, values) in enumerate(fields.items()):
        axes = figure.add_subplot(rows, columns, k + 1, title=_label(name, values))
        colours = _coloured(axes, points, grid.simplices, _shown(values), colour_range(_shown(values)))
        outline(axes, points[first], _rim(numbers[grid.simplices]), color=INK, linewidth=0.8)
        thickness = 0.17 / (side * width)
        figure.colorbar(colours, cax=axes.inset_axes((1 + thickness, 0, thickness, 1)))
        if name in with_arrows and values.shape[1] == 2 and values.any():
            _arrows(axes, points, values)
    return figure


def _slices(points: Array, simplices: Array, fields: Mapping[str, Array]) -> Figure:
    figure = new_figure(11, 0.6 + 3.4 * len(fields))
    middle = points.min(axis=0) + SLICE * np.ptp(points, axis=0)
    centres = points[simplices].mean(axis=1)
    nearest = simplices[np.linalg.norm(centres - middle, axis=1).argmin()]
    for row, (name, values) in zip(figure.subplots(len(fields), 3, squeeze=False), fields.items()):
        shown = _shown(values)
        for axes, normal in zip(row, (2, 1, 0)):
            heights, plane = points[nearest, normal], [k for k in range(3) if k != normal]
            level = middle[normal] if heights.min() < middle[normal] < heights.max() else heights.mean()
            section = cut(points[:, normal] - level, simplices)
            flat = section.at_vertices(points)[:, plane]
            colours = _coloured(
                axes, flat, section.simplices, section.at_vertices(shown), colour_range(shown)
            )
            axes.set(xlabel=f"${'xyz'[plane[0]]}$", ylabel=f"${'xyz'[plane[1]]}$")
            rounded = round(level / np.ptp(points[:, normal]), 4) and level
            axes.set_title(f"${'xyz'[normal]}$ = {rounded + 0.0:.3g}", fontsize="medium")
        figure.colorbar(colours, ax=list(row), label=_label(name, values), shrink=0.8, pad=0.02)
    return figure


def _coloured(axes: Any, points: Array, triangles: Array, values: Array, limits: tuple[float, float]) -> Any:
    low, high = limits
    colours = axes.tripcolor(triangulation(points, triangles), values, shading="gouraud", vmin=low, vmax=high)
    axes.set_aspect("equal")
    axes.use_sticky_edges = False
    axes.margins(0.03)
    axes.spines[["top", "right"]].set_visible(False)
    return colours


def _arrows(axes: Any, points: Array, vectors: Array) -> None:
    """At the points nearest to a regular lattice. The longest is as long as its spacing."""
    low, high = points.min(axis=0), points.max(axis=0)
    spacing = (high - low).max() / ARROWS
    lattice = np.meshgrid(*(np.arange(a + min(spacing, b - a) / 2, b, spacing) for a, b in zip(low, high)))
    chosen = np.unique(KDTree(points).query(np.reshape(lattice, (2, -1)).T)[1])
    lengths = np.hypot(*vectors[chosen].T)
    typical = np.quantile(lengths, LONG_ARROWS) or lengths.max()
    is_seen = lengths > SHORTEST_ARROW * typical
    if is_seen.any():
        arrows = vectors[chosen[is_seen]] / np.maximum(lengths[is_seen], typical)[:, None]
        style = {"angles": "xy", "scale_units": "xy", "color": "white", "edgecolor": INK, "linewidth": 0.3}
        axes.quiver(*points[chosen[is_seen]].T, *arrows.T, scale=1 / spacing, pivot="middle", **style)


def _rim(triangles: Array) -> Array:
    edges = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1).astype(np.int64)
    _, first, counts = np.unique(
        edges[:, 0] * (edges.max() + 1) + edges[:, 1], return_index=True, return_counts=True
    )
    return edges[first[counts == 1]]


def _shown(values: Array) -> Array:
    return values[:, 0] if values.shape[1] == 1 else np.linalg.norm(values, axis=1)


def _label(name: str, values: Array) -> str:
    return name if values.shape[1] == 1 else f"|{name}|"

"""A scalar field with the outline of a set: on the mesh in 2D, on three slices in 3D."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.tri import Triangulation

from fevar.arrays import Array
from fevar.fem.cutting import cut
from fevar.fem.mesh import Mesh
from fevar.io.pictures.style import ACCENT, INK, new_figure


def field_figure(
    mesh: Mesh,
    values: Array,
    label: str,
    inside: Array | None,
    set_name: str,
    title: str,
    border: tuple[Array, Array] | None = None,
) -> Figure:
    """The set is where the nodal function `inside` is positive. In 2D, its `border` may be given as segments."""
    low, high = colour_range(values)
    inside = np.full(len(values), -1.0) if inside is None else inside
    if mesh.dimension == 2:
        width, height = np.ptp(mesh.points, axis=0)
        figure = new_figure(6.4, float(np.clip(4.8 * height / width, 1.3, 5.6)) + 1.2)
        axes = figure.add_subplot()
        shift = mesh.axes @ mesh.origin
        colours = _panel(
            axes, Mesh(mesh.points + shift, mesh.cells), values, None if border else inside, low, high
        )
        if border:
            outline(axes, border[0] + shift, border[1], color=ACCENT, linewidth=2)
        axes.set(xlabel=f"${mesh.axis_names[0]}$", ylabel=f"${mesh.axis_names[1]}$")
        if width > 3 * height:
            axes.set_yticks(
                np.percentile(mesh.points[:, 1] + (mesh.axes @ mesh.origin)[1], [0, 100])[
                    : 1 + (width < 20 * height)
                ]
            )
            figure.colorbar(colours, ax=axes, label=label, location="bottom", shrink=0.6, aspect=30)
        else:
            bar = 0.04 * max(height / width, 1) if height > 2 * width else 0.04
            figure.colorbar(colours, cax=axes.inset_axes((1 + bar, 0, bar, 1)), label=label)
    else:
        figure = new_figure(11, 4.4)
        for axes, normal in zip(figure.subplots(1, 3), (2, 1, 0)):
            level, plane = _level(mesh, normal, inside, values), [k for k in range(3) if k != normal]
            section = cut(mesh.points[:, normal] - level, mesh.cells)
            flat = Mesh(section.at_vertices(mesh.points)[:, plane], section.simplices)
            colours = _panel(axes, flat, section.at_vertices(values), section.at_vertices(inside), low, high)
            shown = round(level / mesh.diameter, 6) and level
            axes.set(xlabel=f"${'xyz'[plane[0]]}$", ylabel=f"${'xyz'[plane[1]]}$")
            axes.set_title(f"${'xyz'[normal]}$ = {shown + 0.0:.3g}", fontsize="medium")
        figure.colorbar(colours, ax=figure.axes, label=label, shrink=0.8, pad=0.02)
    if (inside > 0).any():
        figure.legend(
            [Line2D([], [], color=ACCENT, linewidth=2)], [set_name], loc="outside lower center", frameon=False
        )
    figure.suptitle(title)
    return figure


def colour_range(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    if high - low <= 1e-6 * max(abs(low), abs(high)):  # a constant: its rounding errors are no picture
        return min(low, 0.0), max(high, 0.0) or 1.0
    return low, high


def triangulation(points: Array, triangles: Array) -> Triangulation:
    return Triangulation(points[:, 0], points[:, 1], triangles)


def outline(axes: Any, points: Array, segments: Array, **style: Any) -> None:
    axes.add_collection(LineCollection(list(points[segments]), capstyle="round", **style))


def _panel(axes: Any, mesh: Mesh, values: Array, inside: Array | None, low: float, high: float) -> Any:
    triangles = triangulation(mesh.points, mesh.cells)
    colours = axes.tripcolor(triangles, values, shading="gouraud", cmap="viridis", vmin=low, vmax=high)
    outline(axes, mesh.points, mesh.boundary, color=INK, linewidth=0.8)
    if inside is not None:
        border = cut(inside, mesh.cells, mesh.boundary)
        outline(axes, border.at_vertices(mesh.points), border.simplices, color=ACCENT, linewidth=2)
    axes.set_aspect("equal")
    axes.use_sticky_edges = False
    axes.margins(0.03)
    axes.spines[["top", "right"]].set_visible(False)
    return colours


def _level(mesh: Mesh, axis: int, inside: Array, values: Array) -> float:
    """A plane that meets the mesh, through the middle of the set or else through the field's extreme."""
    chosen = (inside[mesh.cells] > 0).any(axis=1)
    if not chosen.any():
        chosen = (mesh.cells == np.abs(values).argmax()).any(axis=1)
    heights = mesh.points[mesh.cells[chosen], axis]
    middle = (heights.min() + heights.max()) / 2
    if ((heights.min(axis=1) <= middle) & (middle < heights.max(axis=1))).any():
        return float(middle)
    return float(heights[np.abs(heights.mean(axis=1) - middle).argmin()].mean())

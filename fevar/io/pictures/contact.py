"""The deformed body, and the tractions along its contact."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fevar.arrays import Array
from fevar.fem.refinement import refined
from fevar.fem.topology import pieces
from fevar.io.pictures import obstacles
from fevar.io.pictures.fields import outline, triangulation
from fevar.io.pictures.style import ACCENT, INK, SECOND, new_figure, tidy
from fevar.models.step import Step

STRESS = "von Mises stress"


def contact_figure(step: Step, title: str) -> Figure:
    step = _on_linear_cells(step)
    mesh, displacement = step.mesh, step.point_data["displacement"]
    largest = float(np.linalg.norm(displacement, axis=1).max())
    wanted = 0.05 * mesh.diameter / largest if largest else 1.0
    factor = float(f"{wanted:.0e}") if wanted > 2 and not step.is_true_scale else 1.0
    points = mesh.points + mesh.axes @ mesh.origin
    facets = mesh.boundary[step.point_data["contact_surface"][mesh.boundary].all(axis=1)]
    panels = 2 if len(facets) else 1
    width, height = np.ptp(points + factor * displacement, axis=0)[:2]
    if mesh.dimension == 3:
        figure = new_figure(5.5 * panels, 4.8)
        body = _solid(
            figure.add_subplot(1, panels, 1, projection="3d"), step, points + factor * displacement, factor
        )
        if len(facets):
            _pressure_map(figure.add_subplot(1, 2, 2), step, points, facets)
    else:
        stacked = width > 1.5 * height or panels == 1
        tall = float(np.clip(5.6 * height / width, 1.2, 5)) + 0.9
        figure = new_figure(7.2, tall + 2.8 * (panels - 1) + 0.3) if stacked else new_figure(11, 4.6)
        grid = (
            figure.add_gridspec(panels, 1, height_ratios=[tall, 2.8][:panels])
            if stacked
            else figure.add_gridspec(1, 2)
        )
        body = _plane(
            figure.add_subplot(grid[0]), step, points, points + factor * displacement, facets, factor
        )
        if len(facets):
            _profile(figure.add_subplot(grid[1]), step, points, facets)
    body.set_title(
        "deformed body" + (f", displacement × {factor:g}" if factor > 1 else ""), fontsize="medium"
    )
    figure.suptitle(title)
    return figure


def _on_linear_cells(step: Step) -> Step:
    """A quadratic cell is drawn as the linear ones between its nodes."""
    if step.mesh.order == 1:
        return step
    mesh = refined(step.mesh).of_order(1)
    return replace(
        step, mesh=mesh, cell_data={"von_mises": step.point_data["nodal_von_mises"][mesh.cells].mean(axis=1)}
    )


def _plane(axes: Any, step: Step, points: Array, deformed: Array, facets: Array, factor: float) -> Any:
    mesh = step.mesh
    colours = axes.tripcolor(
        triangulation(deformed, mesh.cells),
        step.cell_data["von_mises"],
        cmap="viridis",
        vmin=0,
        vmax=step.cell_data["von_mises"].max() or 1,
    )
    outline(axes, points, mesh.boundary, color="0.65", linewidth=0.8, zorder=0)
    outline(axes, deformed, mesh.boundary, color=INK, linewidth=0.8)
    closed = facets[(step.point_data["state"][facets] > 0).all(axis=1)]
    outline(axes, deformed, closed, color=ACCENT, linewidth=2.5)
    obstacles.draw_in_plane(axes, step, deformed, factor)
    axes.set(aspect="equal", xlabel=f"${mesh.axis_names[0]}$", ylabel=f"${mesh.axis_names[1]}$")
    axes.spines[["top", "right"]].set_visible(False)
    axes.figure.colorbar(colours, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label=STRESS)
    return axes


def _profile(axes: Any, step: Step, points: Array, facets: Array) -> None:
    data = step.point_data
    position, name, tangents = _along(
        points, facets, step.mesh.axis_names, int(data["contact_pressure"].argmax())
    )
    curves = [("contact pressure", data["contact_pressure"], ACCENT)]
    if data["friction_traction"].any():
        curves.append(("friction traction", (data["friction_traction"] * tangents).sum(axis=1), SECOND))
    if "adhesive_traction" in data:
        curves.append(("adhesive traction", data["adhesive_traction"], "#1a9850"))
    ends = facets[np.argsort(position[facets].min(axis=1))]
    ends = ends[
        np.ptp(position[ends], axis=1) <= 1.01 * np.linalg.norm(np.diff(points[ends], axis=1)[:, 0], axis=1)
    ]
    for label, values, colour in curves:
        x, y = (
            np.column_stack([array[ends], np.full(len(ends), np.nan)]).ravel() for array in (position, values)
        )
        axes.plot(x, y, color=colour, label=label, solid_capstyle="round")
    if len(stuck := np.flatnonzero(data["state"] == 1)) and len(curves) > 1:
        axes.plot(position[stuck], 0 * stuck, "|", color=INK, markersize=5, label="stick")
    loaded = np.any([values != 0 for _, values, _ in curves], axis=0)
    if loaded.any():
        axes.set_xlim(*_window(position[facets], position[facets[loaded[facets].any(axis=1)]]))
    axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    axes.margins(y=0.08)
    tidy(axes, name, "traction")
    axes.legend(frameon=False)


def _along(points: Array, facets: Array, names: list[str], peak: int) -> tuple[Array, str, Array]:
    """A position along the contact lines, its name, and the direction in which it grows at each node."""
    tangents = np.zeros_like(points)
    edges = points[facets[:, 1]] - points[facets[:, 0]]
    lengths = np.linalg.norm(edges, axis=1)
    axis = int(np.abs(edges).sum(axis=0).argmax())
    np.add.at(tangents, facets, (edges / lengths[:, None])[:, None])
    tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-300)
    if (edges[:, axis] > 0).all() or (edges[:, axis] < 0).all():
        return points[:, axis], f"${names[axis]}$", tangents * np.sign(edges[0, axis])
    following = {start: (end, length) for (start, end), length in zip(facets.tolist(), lengths)}
    position, travelled = np.zeros(len(points)), 0.0
    afar = facets[np.argsort(-np.linalg.norm(points[facets[:, 0]] - points[peak], axis=1)), 0]
    for node in [
        *np.setdiff1d(facets[:, 0], facets[:, 1]),
        *afar,
    ]:  # open lines, then loops, cut far from the peak
        if node in following:
            position[node] = travelled = 1.05 * travelled
        while node in following:
            node, length = following.pop(node)
            position[node] = travelled = travelled + length
    return position, "length along the contact", tangents


def _window(whole: Array, loaded: Array) -> tuple[float, float]:
    margin = 0.4 * np.ptp(loaded)
    return max(whole.min(), loaded.min() - margin), min(whole.max(), loaded.max() + margin)


def _solid(axes: Any, step: Step, deformed: Array, factor: float) -> Any:
    mesh, stress = step.mesh, step.cell_data["von_mises"]
    scale = ScalarMappable(Normalize(0, stress.max() or 1), colormaps["viridis"])
    colours = scale.to_rgba(stress[mesh.boundary_cells])
    faces = Poly3DCollection(
        deformed[mesh.boundary], facecolors=colours, edgecolors=(1, 1, 1, 0.25), linewidths=0.15
    )
    axes.add_collection3d(faces)
    drawn = np.concatenate([deformed, obstacles.draw_in_space(axes, step, deformed, factor)])
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    axes.set(
        xlim=(low[0], high[0]),
        ylim=(low[1], high[1]),
        zlim=(low[2], high[2]),
        xlabel="$x$",
        ylabel="$y$",
        zlabel="$z$",
    )
    axes.set_box_aspect(high - low, zoom=0.88)
    side = np.where(deformed[mesh.cells[stress.argmax()]].mean(axis=0) >= (low + high) / 2, 1, -1)
    axes.view_init(25 * side[2], np.degrees(np.arctan2(side[1], 0.7 * side[0])))  # faces the greatest stress
    axes.locator_params(nbins=4)
    axes.figure.colorbar(scale, ax=axes, label=STRESS, shrink=0.7, pad=0.08)
    return axes


def _pressure_map(axes: Any, step: Step, points: Array, facets: Array) -> None:
    """The surface with the greatest pressure, seen along the axis nearest to its normal there."""
    mesh, pressure = step.mesh, step.point_data["contact_pressure"]
    normals, peak = mesh.facet_normals(facets), pressure[facets].sum(axis=1).argmax()
    normal, piece = int(np.abs(normals[peak]).argmax()), pieces(facets, len(points))[1][facets[:, 0]]
    facets = facets[(normals[:, normal] * normals[peak, normal] > 0) & (piece == piece[peak])]
    plane = [k for k in range(3) if k != normal]
    triangles = triangulation(points[:, plane], facets)
    colours = axes.tripcolor(
        triangles, pressure, shading="gouraud", cmap="magma_r", vmin=0, vmax=pressure.max() or 1
    )
    loaded = facets[(pressure[facets] > 0).any(axis=1)] if pressure[facets].any() else facets
    limits = [_window(points[facets, k], points[loaded, k]) for k in plane]
    axes.set(
        aspect="equal",
        xlim=limits[0],
        ylim=limits[1],
        xlabel=f"${'xyz'[plane[0]]}$",
        ylabel=f"${'xyz'[plane[1]]}$",
    )
    axes.figure.colorbar(colours, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label="contact pressure")

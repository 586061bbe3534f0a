"""The deformed body, and beside it a panel for each of its contacts."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fevar.arrays import EPSILON, Array
from fevar.fem.refinement import refined
from fevar.io.pictures import obstacles, tractions
from fevar.io.pictures.fields import outline, triangulation
from fevar.io.pictures.style import ACCENT, INK, as_text, frame_in_space, new_figure
from fevar.models.step import ContactView, Step

FIELDS = {
    "von_mises": ("von Mises stress", "viridis"),
    "plastic_strain": ("plastic strain", "YlOrRd"),
}
ELASTIC = "0.85"  # the colour of cells that have not yielded
VISIBLE = 0.05  # of the diameter: the greatest displacement, as it is drawn
SMALL = 0.1  # of the diameter, or of all that is loaded: a smaller spot gets a close view
SURROUNDINGS = 1.25  # times its size, from its middle. Under Hertz's contact, the stress peaks at 0.4
MOST_CONTACTS = 24  # those with the greatest pressures. More would not be legible


class Panel(NamedTuple):
    title: str
    draw: Callable[[Any], None]
    projection: str | None = None


def contact_figure(step: Step, title: str) -> Figure:
    step = _on_linear_cells(step)
    mesh, displacement = step.mesh, step.point_data["displacement"]
    largest = float(np.linalg.norm(displacement, axis=1).max())
    wanted = (
        min(float(f"{VISIBLE * mesh.diameter / largest:.0e}"), step.greatest_magnification)
        if largest
        else 1.0
    )
    decade = 10 ** np.floor(np.log10(wanted))
    factor = float(wanted // decade * decade) if wanted >= 2 else 1.0
    points = mesh.points + mesh.axes @ mesh.origin
    caption = "deformed body" + (f", displacement × {factor:g}" if factor > 1 else "")
    if mesh.dimension == 3:
        body = Panel(caption, partial(_solid, step=step, points=points, factor=factor), "3d")
    else:
        body = Panel(caption, partial(_plane, step=step, points=points, factor=factor))
    kept = np.sort(np.argsort([-np.abs(view.pressure).max() for view in step.contacts])[:MOST_CONTACTS])
    if len(kept) < len(step.contacts):
        title += f"\nthe {len(kept)} contacts with the greatest pressures, of {len(step.contacts)}"
    of_each = [_panels(step, step.contacts[number], points) for number in kept]
    panels = [panel for alike in zip_longest(*of_each) for panel in alike if panel]
    panels = [*_plastic_zone(step, points), *panels]
    figure, places = _laid_out(points + factor * displacement, len(panels))
    for panel, place in zip([body, *panels], places):
        panel.draw(axes := figure.add_subplot(place, projection=panel.projection))
        axes.set_title(panel.title, fontsize="medium")
    figure.suptitle(title)
    return figure


def _on_linear_cells(step: Step) -> Step:
    """A quadratic cell is drawn as the linear ones between its nodes."""
    if step.mesh.order == 2:
        mesh = refined(step.mesh).of_order(1)
        values = {
            name: step.point_data[f"nodal_{name}"][mesh.cells].mean(axis=1)
            * np.repeat(own > 0, 2**mesh.dimension)
            for name in FIELDS
            if (own := step.cell_data.get(name)) is not None
        }
        step = replace(step, mesh=mesh, cell_data=values)
    return replace(step, contacts=[tractions.on_linear_facets(view, step.mesh) for view in step.contacts])


def _laid_out(deformed: Array, count: int) -> tuple[Figure, list[Any]]:
    """The figure, and the places of the body and of so many panels. Sizes are in inches."""
    width, height = np.ptp(deformed, axis=0)[:2]
    is_solid = deformed.shape[1] == 3
    if is_solid or (count and width <= 1.5 * height):  # the body stands beside the panels
        columns = 0 if not count else 1 if count <= 2 else 2 if count <= 8 else 3
        rows = -(-count // columns) if count else 1
        figure = new_figure(5.5 + 5.2 * columns, max(4.7, (4.0 if is_solid else 3.0) * rows))
        grid = figure.add_gridspec(rows, 1 + columns)
        return figure, [grid[: min(rows, 3), 0], *(grid[k // columns, 1 + k % columns] for k in range(count))]
    columns = 1 if count <= 1 else 2 if count in (2, 4) else 3
    rows, across = -(-count // columns), max(7.2, 4.6 * columns)
    tall = float(np.clip((across - 1.6) * height / width, 1.2, 5)) + 0.9
    figure = new_figure(across, tall + 2.9 * rows + 0.3)
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[tall, *[2.9] * rows])
    return figure, [grid[0, :], *(grid[1 + k // columns, k % columns] for k in range(count))]


def _plastic_zone(step: Step, points: Array) -> Iterator[Panel]:
    """If any cell has yielded. In a plane, a small zone gets a close view."""
    if not (is_plastic := step.cell_data.get("plastic_strain", np.zeros(1)) > 0).any():
        return
    nodes = step.mesh.cells[is_plastic].ravel()
    keys: dict[str, Any] = {"step": step, "points": points, "field": "plastic_strain"}
    if step.mesh.dimension == 3:
        yield Panel("plastic zone", partial(_solid, factor=1.0, **keys), "3d")
    elif SURROUNDINGS * np.ptp(points[nodes], axis=0).max() < step.mesh.diameter / 4:
        yield Panel("plastic zone, close view", partial(_close, spot=nodes, **keys))
    else:
        yield Panel("plastic zone", partial(_plane, factor=1.0, **keys))


def _colouring(values: Array, field: str) -> ScalarMappable:
    is_flow, greatest = field == "plastic_strain", values.max() or 1
    colours = colormaps[FIELDS[field][1]].with_extremes(under=ELASTIC)
    return ScalarMappable(Normalize(is_flow * EPSILON * greatest, greatest), colours)


def _panels(step: Step, view: ContactView, points: Array) -> Iterator[Panel]:
    """Its tractions; those of the peak's spot, if that is lost among them; and in 2D the stress round a small spot."""
    title, spot = "contact " + as_text(view.label) + ", tied" * view.is_tied, tractions.peak_spot(view)

    def size(sites: Array) -> float:
        return float(np.ptp(points[view.nodes[sites.ravel()]], axis=0).max()) if len(sites) else np.inf

    shown = tractions.loaded_facets(view)
    if step.mesh.dimension == 2:
        draw = partial(tractions.draw_profile, view=view, points=points, names=step.mesh.axis_names)
        yield Panel(title, partial(draw, shown=shown))
        if size(spot) < SMALL * size(shown):
            yield Panel(f"{title}, the peak", partial(draw, shown=spot))
        if size(spot) < SMALL * step.mesh.diameter:
            yield Panel(
                f"{title}, close view", partial(_close, step=step, points=points, spot=view.nodes[spot])
            )
        return
    if (axis := tractions.facing_axis(view, points)) is None:
        shown = view.facets
        yield Panel(title, partial(tractions.draw_surface, view=view, points=points), "3d")
    else:
        yield Panel(title, partial(tractions.draw_map, view=view, points=points, axis=axis, shown=shown))
    if size(spot) < SMALL * size(shown):
        near = replace(view, facets=view.facets[np.isin(view.facets, spot).all(axis=1)])
        if (axis := tractions.facing_axis(near, points)) is not None:
            draw = partial(tractions.draw_map, view=near, points=points, axis=axis, shown=spot)
            yield Panel(f"{title}, close view", draw)


def _plane(
    axes: Any, step: Step, points: Array, factor: float, shown: Array | None = None, field: str = "von_mises"
) -> None:
    """`shown` masks the cells of a close view."""
    mesh, values = step.mesh, step.cell_data[field]
    deformed, cells = (
        points + factor * step.point_data["displacement"],
        slice(None) if shown is None else shown,
    )
    scale = _colouring(values[cells], field)
    axes.tripcolor(
        triangulation(deformed, mesh.cells[cells]), values[cells], cmap=scale.cmap, norm=scale.norm
    )
    if shown is None:
        outline(axes, points, mesh.boundary, color="0.65", linewidth=0.8, zorder=0)
    outline(axes, deformed, mesh.boundary, color=INK, linewidth=0.8)
    for view in step.contacts:
        closed = view.facets[(view.state[view.facets] > 0).all(axis=1)]
        outline(axes, deformed, view.nodes[closed], color=ACCENT, linewidth=2.5)
    obstacles.draw_in_plane(axes, step, deformed, factor)
    axes.set(aspect="equal", xlabel=f"${mesh.axis_names[0]}$", ylabel=f"${mesh.axis_names[1]}$")
    axes.spines[["top", "right"]].set_visible(False)
    bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label=FIELDS[field][0])
    bar.formatter.set_powerlimits((-2, 5))


def _close(axes: Any, step: Step, points: Array, spot: Array, field: str = "von_mises") -> None:
    """The stress round the nodes of a spot, to scale."""
    deformed = points + step.point_data["displacement"]
    middle = (deformed[spot].min(axis=0) + deformed[spot].max(axis=0)) / 2
    low, high = (middle + sign * SURROUNDINGS * np.ptp(deformed[spot], axis=0).max() for sign in (-1, 1))
    corners = deformed[step.mesh.cells]
    _plane(
        axes,
        step,
        points,
        1.0,
        ((corners.max(axis=1) > low) & (corners.min(axis=1) < high)).all(axis=1),
        field,
    )
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.locator_params(nbins=4)


def _solid(axes: Any, step: Step, points: Array, factor: float, field: str = "von_mises") -> None:
    mesh, values = step.mesh, step.cell_data[field]
    deformed = points + factor * step.point_data["displacement"]
    scale = _colouring(values, field)
    colours = scale.to_rgba(values[mesh.boundary_cells])
    axes.add_collection3d(
        Poly3DCollection(
            deformed[mesh.boundary], facecolors=colours, edgecolors=(1, 1, 1, 0.25), linewidths=0.15
        )
    )
    drawn = np.concatenate([deformed, obstacles.draw_in_space(axes, step, deformed, factor)])
    frame_in_space(axes, drawn, deformed[mesh.cells[values.argmax()]].mean(axis=0))
    axes.figure.colorbar(scale, ax=axes, label=FIELDS[field][0], shrink=0.7, pad=0.08)

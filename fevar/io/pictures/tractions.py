"""The tractions of one contact: along its line in 2D, and as a map in 3D."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fevar.arrays import Array, dots, sums_by, unit
from fevar.fem.mesh import Mesh, normals_of
from fevar.fem.quadratic import LINEAR_PARTS
from fevar.fem.topology import find_rows, pieces
from fevar.io.pictures.fields import triangulation
from fevar.io.pictures.style import ACCENT, INK, SECOND, THIRD, frame_in_space, tidy
from fevar.models.step import ContactView

PRESSURE = "contact pressure"
MARGIN = 0.4  # of the loaded part, on either side of it
FACE_ON = 0.7  # the least cosine between a facet's normal and the axis along which a map shows it


def on_linear_facets(view: ContactView, linear: Mesh) -> ContactView:
    """With the facets between its nodes, turned outward, and without the faces that carry nothing."""
    corners, facets = linear.dimension, view.facets
    if facets.shape[1] > corners:
        facets = facets[:, LINEAR_PARTS[corners]].reshape(-1, corners)
    nodes = view.nodes[facets]
    outward = linear.facet_normals(linear.boundary)[find_rows(nodes, linear.boundary)]
    facets = np.where(dots(linear.facet_normals(nodes), outward)[:, None] < 0, facets[:, ::-1], facets)
    if (is_loaded := _is_loaded(view)).any():
        faces = pieces(facets, len(view.nodes))[1]
        facets = facets[np.isin(faces[facets[:, 0]], faces[is_loaded])]
    return replace(view, facets=facets)


def peak_spot(view: ContactView) -> Array:
    """The sites of the loaded facets that hang together with the greatest pressure. It may be empty."""
    if not view.pressure.max() > 0:
        return np.zeros(0, dtype=int)
    loaded = loaded_facets(view)
    spots = pieces(loaded, len(view.nodes))[1]
    return np.flatnonzero(spots == spots[view.pressure.argmax()])


def loaded_facets(view: ContactView) -> Array:
    """All, if none is."""
    is_loaded = _is_loaded(view)[view.facets].any(axis=1)
    return view.facets[is_loaded] if is_loaded.any() else view.facets


def draw_profile(axes: Any, view: ContactView, points: Array, names: list[str], shown: Array) -> None:
    """Round the sites that are to be `shown`."""
    facets, places = view.facets, points[view.nodes]
    at_nodes, name, sense = _along(points, view.nodes[facets], names, view.nodes[view.pressure.argmax()])
    position, edges = at_nodes[view.nodes], places[facets[:, 1]] - places[facets[:, 0]]
    tangents = sense * unit(sums_by(facets.ravel(), np.repeat(unit(edges), 2, axis=0), len(places)))
    curves = [(PRESSURE, view.pressure, ACCENT)]
    if view.friction.any():
        curves.append(("shear traction", dots(view.friction, tangents), SECOND))
    if view.pull is not None:
        curves.append(("adhesive traction", view.pull, THIRD))
    is_cut = np.ptp(position[facets], axis=1) > 1.01 * np.linalg.norm(edges, axis=1)  # where a loop closes
    ends = facets[~is_cut]
    for label, values, colour in curves:
        x, y = (
            np.column_stack([array[ends], np.full(len(ends), np.nan)]).ravel() for array in (position, values)
        )
        axes.plot(x, y, color=colour, label=label, solid_capstyle="round")
    stuck = np.intersect1d(np.flatnonzero(view.state == 1), facets)
    if len(stuck) and len(curves) > 1 and not view.is_tied:
        axes.plot(position[stuck], 0 * stuck, "|", color=INK, markersize=5, label="stick")
    axes.set_xlim(*_window(position[facets], position[shown]))
    axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    axes.margins(y=0.08)
    axes.locator_params(axis="x", nbins=6)
    tidy(axes, name, "traction")
    axes.legend(frameon=False, fontsize="small")


def facing_axis(view: ContactView, points: Array) -> int | None:
    """The axis along which all that is loaded can be seen, if there is one."""
    normals = unit(normals_of(points, view.nodes[loaded_facets(view)]))
    axis = int(np.abs(normals.mean(axis=0)).argmax())
    return axis if (normals[:, axis] * np.sign(normals[0, axis]) > FACE_ON).all() else None


def draw_map(axes: Any, view: ContactView, points: Array, axis: int, shown: Array) -> None:
    """Seen along the `axis`, round the sites that are to be `shown`."""
    places, loaded = points[view.nodes], loaded_facets(view)
    towards = normals_of(places, view.facets)[:, axis] * normals_of(places, loaded)[0, axis]
    facets, plane, scale = view.facets[towards > 0], np.delete(np.arange(3), axis), _scale(view)
    triangles = triangulation(places[:, plane], facets)
    axes.tripcolor(triangles, view.pressure, shading="gouraud", cmap=scale.cmap, norm=scale.norm)
    across, up = (_window(places[facets, k], places[shown, k]) for k in plane)
    axes.set(
        aspect="equal", xlim=across, ylim=up, xlabel=f"${'xyz'[plane[0]]}$", ylabel=f"${'xyz'[plane[1]]}$"
    )
    axes.figure.colorbar(scale, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label=PRESSURE)


def draw_surface(axes: Any, view: ContactView, points: Array) -> None:
    """A surface that no map would show whole, such as a bore, in perspective."""
    places, scale = points[view.nodes], _scale(view)
    colours = scale.to_rgba(view.pressure[view.facets].mean(axis=1))
    axes.add_collection3d(
        Poly3DCollection(places[view.facets], facecolors=colours, edgecolors=colours, linewidths=0.2)
    )
    frame_in_space(axes, places[view.facets.ravel()], places[view.pressure.argmax()])
    axes.figure.colorbar(scale, ax=axes, label=PRESSURE, shrink=0.7, pad=0.12)


def _scale(view: ContactView) -> ScalarMappable:
    """A tie may pull, and then its scale is centred on 0."""
    low, high = view.pressure.min(), view.pressure.max()
    if low < -1e-3 * abs(high):
        return ScalarMappable(Normalize(-max(high, -low), max(high, -low)), "RdBu_r")
    return ScalarMappable(Normalize(0, high or 1), "magma_r")


def _is_loaded(view: ContactView) -> Array:
    return (view.pressure != 0) | view.friction.any(axis=1) | (view.pull is not None and view.pull != 0)


def _along(points: Array, facets: Array, names: list[str], peak: int) -> tuple[Array, str, float]:
    """A position of each node along these facets, its name, and whether it grows (1) or falls (-1) along them."""
    edges = points[facets[:, 1]] - points[facets[:, 0]]
    axis = int(np.abs(edges).sum(axis=0).argmax())
    if (edges[:, axis] > 0).all() or (edges[:, axis] < 0).all():
        return points[:, axis], f"${names[axis]}$", float(np.sign(edges[0, axis]))
    lengths = np.linalg.norm(edges, axis=1)
    following = {start: (end, length) for (start, end), length in zip(facets.tolist(), lengths)}
    position, travelled = np.zeros(len(points)), 0.0
    line_starts = np.setdiff1d(facets[:, 0], facets[:, 1])
    loop_starts = facets[np.argsort(-np.linalg.norm(points[facets[:, 0]] - points[peak], axis=1)), 0]
    for node in [*line_starts, *loop_starts]:  # so a loop is cut far from the peak
        if node in following:
            position[node] = travelled = 1.05 * travelled
        while node in following:
            node, length = following.pop(node)
            position[node] = travelled = travelled + length
    return position, "length along the contact", 1.0


def _window(whole: Array, loaded: Array) -> tuple[float, float]:
    margin = MARGIN * np.ptp(loaded)
    return max(whole.min(), loaded.min() - margin), min(whole.max(), loaded.max() + margin)

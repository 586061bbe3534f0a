"""Whether simplices fill a domain once, without flat cells, folds or hidden cracks."""

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.topology import distinct_rows, faces_of, row_keys
from fevar.io.meshes.coincident import first_at_same_place, same_place_tolerance
from fevar.io.meshes.raw import counted

_MESH_AGAIN = "Mesh that part again."
_FRAGMENTS = "Join the parts before meshing (in Gmsh: BooleanFragments)."


def place(point: Array) -> str:
    return "(" + ", ".join(f"{coordinate:.7g}" for coordinate in point) + ")"


def refuse_flat_cells(points: Array, cells: Array, volumes: Array, numbers: Array) -> None:
    """Refuse cells whose least height is round-off, next to their size or to their coordinates."""
    dimension = points.shape[1]
    first = points.take(cells[:, 0], axis=0)
    edges = (points.take(cells[:, k + 1], axis=0) - first for k in range(dimension))
    sizes = np.sqrt(np.max([np.einsum("ij,ij->i", edge, edge) for edge in edges], axis=0))
    least = 1e-10 * sizes + 4 * np.finfo(float).eps * np.abs(points).max()
    flat = np.flatnonzero(volumes <= least * sizes ** (dimension - 1))
    if dimension == 3:  # a needle is thin twice over, yet may be sound
        corners = points[faces_of(cells[flat])]
        areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
        flat = flat[volumes[flat] <= least[flat] * areas.reshape(-1, 4).max(axis=1)]
    if len(flat):
        raise InputError(
            f"cell {numbers[flat[0]]}, at {place(points[cells[flat[0]]].mean(axis=0))}, is flat: it has no "
            f"{'area' if dimension == 2 else 'volume'} ({counted(len(flat), 'such cell')} in all). "
            f"{_MESH_AGAIN}"
        )


def boundary_rows(points: Array, facets: Array, numbers: Array) -> Array:
    """The rows of `facets`, from `faces_of` positive cells, that one cell alone has. Refuses folds.

    Two cells on opposite sides of a facet list its nodes in opposite senses.
    """
    corners = facets.shape[1] + 1
    odd = facets[:, 0] > facets[:, 1]
    if corners == 4:
        odd ^= (facets[:, 0] > facets[:, 2]) ^ (facets[:, 1] > facets[:, 2])
    keys = row_keys(facets)
    order = np.argsort(keys)
    same, odd = np.diff(keys[order]) == 0, odd[order]
    side = "edge" if corners == 3 else "face"
    faults = [
        (3, same[1:] & same[:-1], f"overlap: all three share one {side}"),
        (
            2,
            same & (odd[1:] == odd[:-1]),
            f"are folded over each other: both lie on one side of their {side}",
        ),
    ]
    for count, found, cause in faults:
        if found.any():
            rows = order[found.argmax() :][:count]
            *others, last = sorted(numbers[rows // corners])
            where = place(points[facets[rows[0]]].mean(axis=0))
            if others[0] == last:
                raise InputError(f"cell {last}, at {where}, is twisted. Check the order of its nodes.")
            raise InputError(
                f"cells {', '.join(map(str, others))} and {last} {cause}, at {where}. {_MESH_AGAIN}"
            )
    return np.sort(order[~(np.r_[False, same] | np.r_[same, False])])


def refuse_overlap(points: Array, boundary: Array, cells: Array, numbers: Array) -> None:
    """Refuse parts that cover each other without sharing a facet, judged on a sample of `cells`.

    The boundary winds round a point as many times as there are cells that hold the point.
    """
    samples = min(len(cells), int(np.clip(500_000 // len(boundary), 16, 64)))
    corners = np.ascontiguousarray(points[boundary].transpose(1, 2, 0))
    for row in np.linspace(0, len(cells) - 1, samples).astype(int):
        centre = points[cells[row]].mean(axis=0)
        rays = corners - centre[:, None]
        if len(centre) == 2:
            a, b = rays
            angles = np.arctan2(a[0] * b[1] - a[1] * b[0], (a * b).sum(axis=0))
        else:  # half of each triangle's solid angle
            a, b, c = rays / np.maximum(np.sqrt((rays**2).sum(axis=1, keepdims=True)), 1e-300)
            angles = np.arctan2(
                (a * np.cross(b, c, axis=0)).sum(axis=0), 1 + (a * b + b * c + c * a).sum(axis=0)
            )
        if angles.sum() / (2 * np.pi) > 1.75:
            raise InputError(
                f"cell {numbers[row]}, at {place(centre)}, overlaps another cell. {_FRAGMENTS} "
                "If the same cells were saved twice, set merge_nodes = true."
            )


def crack_warnings(points: Array, boundary: Array, node_numbers: Array, rounding: float) -> dict[str, Array]:
    """Warn of boundary facets that touch others: at coincident nodes, hanging nodes or pinches. Each has its nodes."""
    nodes = np.unique(boundary)
    tolerance = same_place_tolerance(points, [boundary], rounding)
    first = nodes[first_at_same_place(points[nodes], tolerance)]
    warnings = {}
    if len(copies := np.flatnonzero(first != nodes)):
        one, other = first[copies[0]], nodes[copies[0]]
        sentence = (
            f"The mesh has {counted(len(copies), 'node')} at the place of another, such as nodes "
            f"{node_numbers[one]} and {node_numbers[other]} at {place(points[one])}, so it has a slit there. "
            "If that is not meant, set merge_nodes = true."
        )
        warnings[sentence] = np.r_[first[copies], nodes[copies]]
    if len(hanging := _hanging(points, boundary, np.unique(first), tolerance)):
        sentence = (
            f"The mesh has {counted(len(hanging), 'hanging node')}, such as node "
            f"{node_numbers[hanging[0]]} at {place(points[hanging[0]])}: the cells there do not match, "
            f"and act as if cracked apart. {_FRAGMENTS}"
        )
        warnings[sentence] = hanging
    if not warnings and len(pinches := _pinches(boundary)):
        sentence = (
            f"The boundary touches itself in {counted(len(pinches), 'place')}, such as "
            f"{place(points[pinches[0]].mean(axis=0))}. Check for missing cells, as in a cut-off file."
        )
        warnings[sentence] = pinches.ravel()
    return warnings


def _hanging(points: Array, boundary: Array, nodes: Array, tolerance: float) -> Array:
    """Those of `nodes` that lie on a facet of `boundary`, away from its corners."""
    corners = points[boundary]
    nearest = min(len(nodes), boundary.shape[1] + 3)
    near = nodes[KDTree(points[nodes]).query(corners.mean(axis=1), k=np.arange(nearest) + 1)[1]]
    edges, offsets = corners[:, 1:] - corners[:, :1], points[near] - corners[:, :1]
    basis, triangle = np.linalg.qr(edges.transpose(0, 2, 1))
    weights = np.linalg.solve(triangle, (offsets @ basis).transpose(0, 2, 1)).transpose(0, 2, 1)
    on_plane = np.linalg.norm(offsets - weights @ edges, axis=2) <= tolerance
    weights = np.dstack([weights, 1 - weights.sum(axis=2)])
    return np.unique(near[on_plane & (weights.min(axis=2) > -1e-6) & (weights.max(axis=2) < 0.98)])


def _pinches(boundary: Array) -> Array:
    """The nodes, or in 3D the edges, at which more than two boundary facets meet."""
    ridges, numbers = distinct_rows(boundary.reshape(-1, 1) if boundary.shape[1] == 2 else faces_of(boundary))
    return ridges[np.bincount(numbers) > 2]

"""Meshes of several parts, for the cases of contact between bodies."""

from collections.abc import Callable

import meshio
import numpy as np
import skfem

from fevar.arrays import Array

_CELLS = {(2, 3): "triangle", (2, 6): "triangle6", (3, 4): "tetra", (3, 10): "tetra10"}


def assembly(*parts: skfem.Mesh) -> meshio.Mesh:
    """The parts, which share no node, with their named boundaries and subdomains."""
    blocks, names, first = [], [], 0
    for part in parts:
        cells = part.dofs.element_dofs.T + first
        groups = {name: np.asarray(rows) for name, rows in (part.subdomains or {}).items()}
        blocks.append((_CELLS[part.dim(), cells.shape[1]], cells))
        names.append(groups)
        for name, rows in (part.boundaries or {}).items():
            blocks.append(("line" if part.dim() == 2 else "triangle", part.facets[:, rows].T + first))
            names.append({name: np.arange(len(rows))})
        first += part.doflocs.shape[1]
    nothing = np.zeros(0, dtype=int)
    sets = {name: [groups.get(name, nothing) for groups in names] for groups in names for name in groups}
    return meshio.Mesh(np.hstack([part.doflocs for part in parts]).T, blocks, cell_sets=sets)


def mapped(mesh: skfem.MeshTri, order: int, to: Callable[[Array], Array]) -> skfem.Mesh:
    """The image of a mesh with its groups; at order 2, with curved edges."""
    kind = skfem.MeshTri if order == 1 else skfem.MeshTri2
    image = kind(to(kind.from_mesh(mesh).doflocs), mesh.t)
    return image.with_boundaries(mesh.boundaries or {}).with_subdomains(mesh.subdomains or {})


def ring(inner: float, outer: float, around: int, across: int, order: int, name: str) -> skfem.Mesh:
    """The region `name`, with the boundaries `name`_inner and `name`_outer."""
    radii, angles = np.linspace(inner, outer, across + 1), np.linspace(0, 2 * np.pi, around, endpoint=False)
    numbers = np.arange(len(radii) * around).reshape(len(radii), around)
    ahead = np.roll(numbers, -1, axis=1)
    cells = np.hstack(
        [
            np.reshape(corners, (3, -1))
            for corners in ((numbers[:-1], numbers[1:], ahead[1:]), (numbers[:-1], ahead[1:], ahead[:-1]))
        ]
    )
    straight = skfem.MeshTri(np.array([np.outer(radii, f(angles)).ravel() for f in (np.cos, np.sin)]), cells)
    middle = (inner + outer) / 2
    sides = {
        f"{name}_inner": lambda x: np.hypot(*x) < middle,
        f"{name}_outer": lambda x: np.hypot(*x) > middle,
    }
    grouped = straight.with_boundaries(sides).with_subdomains({name: np.arange(cells.shape[1])})
    node_radii = np.hypot(*straight.p)
    all_radii = np.r_[node_radii, node_radii[straight.facets].mean(axis=0)]
    return mapped(grouped, order, lambda x: x * all_radii[: x.shape[1]] / np.hypot(*x))

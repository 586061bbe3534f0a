"""Bolts. Each shank is cut through, and the two faces of the cut overlap by an unknown length along its axis.

That length is the shortening, and the force that works on it is the force through the cut, whatever the shank's shape.
The cut runs between the cells of one layer and those beyond them, so the mesh needs no plane of nodes and stays as it
is. Within that layer, the nodes beyond count as moved by the shortening. A shift across a cut disturbs no stress.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.quadratic import nodes_of
from fevar.fem.space import Space
from fevar.fem.topology import pieces
from fevar.models.solid.constraints.supports import Support
from fevar.models.solid.parameters import CONSTRAINTS, GEOMETRY
from fevar.models.solid.settings import Settings, checked


@dataclass(frozen=True, eq=False)
class Bolt:
    """One separate part of an entry's region. Its shortening is the unknown `dof`.

    Attributes
    ----------
    stage
        The number of the stage in which it is tightened to its `force`.
    cells, nodes, is_beyond
        The layer of cells, its nodes, and a mask of those that lie beyond the cut.
    points, slopes
        The layer's places among the space's `slopes`, and the gradient there of the field that is 1 beyond the cut.
    """

    key: str
    name: str
    dof: int
    stage: int
    force: float
    axis: Array
    cells: Array
    nodes: Array
    is_beyond: Array
    points: Array
    slopes: Array

    def target(self, t: float) -> float:
        """The force to which it has been tightened so far."""
        return self.force * min(max(t - self.stage, 0.0), 1.0)


def jumps(bolts: Sequence[Bolt], nodal: Array, space: Space) -> Array:
    """What the shortenings add to the displacement's gradient, at the points of the space's `slopes`."""
    gradient = np.zeros((space.components, space.components, len(space.slopes.weights)))
    for bolt in bolts:
        gradient[:, :, bolt.points] += nodal[bolt.dof] * bolt.axis[:, None, None] * bolt.slopes
    return gradient


def tensions(bolts: Sequence[Bolt], weighted_stress: Array) -> list[float]:
    """The force through each cut. This is the adjoint of `jumps`."""
    return [
        float(
            np.einsum("i,ijp,jp->", b.axis, weighted_stress[: len(b.axis), : len(b.axis), b.points], b.slopes)
        )
        for b in bolts
    ]


def bolt_results(bolts: Sequence[Bolt], nodal: Array, forces: Array) -> dict[str, dict[str, Any]]:
    results: dict[str, dict[str, Any]] = {}
    for name in dict.fromkeys(bolt.name for bolt in bolts):
        entries = [
            [b.dof for b in alike]
            for _, alike in groupby((b for b in bolts if b.name == name), lambda b: b.key)
        ]
        dofs, shortening = entries[-1], sum(float(nodal[some].mean()) for some in entries)
        results[name] = {"force": float(forces[dofs].mean()), "shortening": shortening + 0.0}
        if len(dofs) > 1:
            results[name] |= {
                "least_force": float(forces[dofs].min()),
                "greatest_force": float(forces[dofs].max()),
            }
    return results


def bolts_of(
    settings: Settings, space: Space, first: int, supports: Sequence[Support], joined: Sequence[Array]
) -> list[Bolt]:
    """Each has a node of its own, and their unknowns begin at `first`. `joined` has the nodes of each hub and tie."""
    mesh, bolts = space.mesh, list[Bolt]()
    _require_apart(settings, space)
    for number, entry in enumerate(settings.bolt, 1):
        key = f"bolt.{number}"
        axis, force = _axis(entry.axis, space, key), float(entry.force(np.zeros(3)))
        if force < 0:
            raise InputError(
                f"{key}.force is {force:g}; it is the tension in the shank, and must not be negative."
            )
        held = [s.nodes[np.abs(s.directions @ axis) > CONSTRAINTS.curved] for s in supports]
        for part in _parts(entry.on.cells(mesh), space):
            cells, is_beyond = _cut(part, axis, space, [*joined, *held], key)
            nodes, count = (
                np.unique(nodes_of(mesh, mesh.cells[cells])),
                len(space.slopes.weights) // len(mesh.cells),
            )
            points = (count * cells[:, None] + np.arange(count)).ravel()
            dof, name = first + len(bolts) * space.components, entry.name or str(number)
            layer = cells, nodes, is_beyond[nodes], points, space.slopes(1.0 * is_beyond)[:, points]
            bolts.append(Bolt(key, name, dof, settings.stage_number(entry.stage), force, axis, *layer))
    return bolts


def askew_bolts(bolts: Sequence[Bolt], space: Space) -> Iterator[str]:
    """Warnings of those whose sides at the cut do not run along their axes."""
    mesh = space.mesh
    for bolt in bolts:
        facets = mesh.boundary[np.isin(mesh.boundary_cells, bolt.cells)]
        is_beyond = bolt.is_beyond[np.searchsorted(bolt.nodes, facets)]
        normals = mesh.facet_normals(facets[is_beyond.any(axis=1) & ~is_beyond.all(axis=1)])
        if np.abs(normals @ bolt.axis).sum() > CONSTRAINTS.askew * np.linalg.norm(normals, axis=1).sum():
            place = describe_point(mesh.to_space(space.points[bolt.nodes].mean(axis=0)))
            yield (
                f"The shank of {bolt.key} does not run along its `axis` near {place}, where it is cut. Only the "
                "force's component along that axis is what was asked for. Check the axis, or name the shank alone."
            )


def _axis(given: tuple[float, ...], space: Space, key: str) -> Array:
    axis = np.array(checked(given, space.mesh, f"{key}.axis"), dtype=float)
    if not axis.any():
        raise InputError(f"{key}.axis is 0. Give the direction of the shank.")
    if space.mesh.is_axisymmetric and abs(axis[0]) > GEOMETRY.rounding * abs(axis[1]):
        raise InputError(f"{key}.axis must be [0, 1]: a bolt in a body of revolution lies along its axis.")
    return axis / np.linalg.norm(axis)


def _require_apart(settings: Settings, space: Space) -> None:
    """One shank may be tightened again in a later stage, but not to two forces at once."""
    owners = np.full(
        (max(len(settings.stage), 1), len(space.mesh.cells) * bool(settings.bolt)), 0, dtype=np.int32
    )
    for number, entry in enumerate(settings.bolt, 1):
        stage, cells = settings.stage_number(entry.stage), entry.on.cells(space.mesh)
        if earlier := owners[stage, cells].max():
            raise InputError(
                f"bolt.{earlier} and bolt.{number} tighten the same cells in the same stage. Keep one of them, or "
                "give each its own `stage`."
            )
        owners[stage, cells] = number


def _parts(cells: Array, space: Space) -> Iterator[Array]:
    corners = space.mesh.cells[cells]
    labels = pieces(corners, len(space.mesh.points))[1][corners[:, 0]]
    return (cells[labels == label] for label in np.unique(labels))


def _cut(part: Array, axis: Array, space: Space, joined: Sequence[Array], key: str) -> tuple[Array, Array]:
    """The layer nearest to the middle that nothing bridges, and a mask of the nodes beyond it."""
    mesh, heights = space.mesh, space.points @ axis
    nodes = nodes_of(mesh, mesh.cells[part])
    is_near = np.zeros(len(heights), dtype=bool)
    is_near[nodes] = True
    around = np.flatnonzero(is_near[mesh.cells].any(axis=1))
    around_nodes = nodes_of(mesh, mesh.cells[around])
    shares = (np.arange(CONSTRAINTS.cuts) + 0.5) / CONSTRAINTS.cuts
    for share in sorted(shares, key=lambda share: abs(share - 0.5)):
        is_beyond = heights > heights[nodes].min() + share * np.ptp(heights[nodes])
        is_cut = np.ptp(is_beyond[nodes].astype(int), axis=1) > 0
        sides = np.zeros(len(heights), dtype=int)
        sides[nodes[is_cut]] = 2 * is_beyond[nodes[is_cut]] - 1
        others = sides[around_nodes[~np.isin(around, part[is_cut])]]
        if not any(
            (np.ptp(some, axis=-1) == 2).any() for some in (others, *(sides[j] for j in joined if len(j)))
        ):
            return part[is_cut], is_beyond
    place = describe_point(mesh.to_space(space.points[nodes].mean(axis=(0, 1))))
    raise InputError(
        f"{key}.on, about {place}, has no free length along {key}.axis = {describe_point(axis)}: all the way it "
        "shares nodes with other cells, or is tied or held. Check the axis, and mesh the shank apart from its hole."
    )

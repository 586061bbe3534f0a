"""From the [[fixed]] entries to the directions in which they hold nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import Array, sums_by, unit
from fevar.errors import InputError
from fevar.fem.formula import Formula
from fevar.fem.side import Side
from fevar.fem.space import Space
from fevar.fem.topology import find_rows
from fevar.models.solid.parameters import CONSTRAINTS, GEOMETRY
from fevar.models.solid.probes import nearest_node
from fevar.models.solid.settings import Fixed, components_of


@dataclass(frozen=True, eq=False)
class Support:
    """It prescribes the displacement of each of its `nodes` along one unit direction. An entry may need several.

    Attributes
    ----------
    key, label
        The entry's name in messages, and in the results. The axis of revolution has no label.
    doubts
        The angle by which each direction may be off.
    axis
        If the entry gives a component on a part of the mesh, that component. A later such entry overrides it.
    slides
        Whether the entry holds one direction alone, and by a value that is the same throughout.
    """

    key: str
    label: str | None
    nodes: Array
    directions: Array
    doubts: Array
    formula: Formula | None
    stages: tuple[str, ...] | None = None
    axis: int | None = None
    slides: bool = False

    @property
    def is_normal(self) -> bool:
        return bool((self.doubts > CONSTRAINTS.exact).any())

    def restricted(self, is_kept: Array) -> "Support":
        return replace(
            self, nodes=self.nodes[is_kept], directions=self.directions[is_kept], doubts=self.doubts[is_kept]
        )

    def values(self, space: Space, t: float) -> Array:
        values = self.formula.ramped(space.places[self.nodes], t) if self.formula else 0.0
        return values + np.zeros(len(self.nodes))


def supports_of(entries: Sequence[Fixed], space: Space) -> list[Support]:
    mesh, supports = space.mesh, list[Support]()
    if mesh.is_axisymmetric:
        nodes = np.flatnonzero(mesh.radii(space.points) <= GEOMETRY.on_axis * space.diameter)
        supports.append(Support("the axis of revolution", None, *_along(0, nodes, space), None, axis=0))
    for number, entry in enumerate(entries, 1):
        key = f"fixed.{number}"
        if entry.normal is not None:
            formula = entry.normal.with_factors(entry.factor)
            slides = not formula.varies_in_space
            supports += [
                Support(key, entry.label, *held, formula, entry.stages, slides=slides)
                for held in _normal(entry, space)
            ]
            continue
        is_point = entry.at is not None
        nodes = (
            np.array([nearest_node(entry.at, space, f"{key}.at", entry.on)])
            if entry.at
            else entry.on.nodes(mesh)
        )
        components = components_of(entry.value, entry, mesh, f"{key}.value")
        for axis, formula in components.items():
            held, formula = _along(axis, nodes, space), formula.with_factors(entry.factor)
            slides = len(components) == 1 and not formula.varies_in_space
            supports.append(
                Support(key, entry.label, *held, formula, entry.stages, None if is_point else axis, slides)
            )
    return supports


def without_overridden(supports: Sequence[Support], space: Space) -> list[Support]:
    """Where several entries give one component of a node, the last one wins."""
    holders = np.full(space.points.shape, -1)
    for number, support in enumerate(supports):
        if support.axis is not None:
            holders[support.nodes, support.axis] = number
    return [
        support
        if support.axis is None
        else support.restricted(holders[support.nodes, support.axis] == number)
        for number, support in enumerate(supports)
    ]


def mirrors_at(nodes: Array, supports: Sequence[Support], space: Space) -> Iterator[tuple[int, Array]]:
    """The supports that hold a flat face at some of these nodes along its normal alone: their numbers, and that."""
    mesh = space.mesh
    near = mesh.boundary[np.isin(mesh.boundary, nodes).any(axis=1)]
    normals = unit(mesh.facet_normals(near))
    for number, support in enumerate(supports):
        if support.slides and len(
            rows := np.flatnonzero(np.isin(support.nodes, nodes) & (support.doubts <= CONSTRAINTS.flat))
        ):
            of_entry = np.concatenate([other.nodes for other in supports if other.key == support.key])
            faces = normals[np.isin(near, of_entry).all(axis=1)]
            for direction in np.unique(support.directions[rows], axis=0):
                if (
                    np.linalg.norm(faces - np.outer(faces @ direction, direction), axis=1) <= CONSTRAINTS.flat
                ).any():
                    yield number, direction


def _along(axis: int, nodes: Array, space: Space) -> tuple[Array, Array, Array]:
    return (
        nodes,
        np.tile(np.eye(space.components)[axis], (len(nodes), 1)),
        np.full(len(nodes), CONSTRAINTS.exact),
    )


def _normal(entry: Fixed, space: Space) -> Iterator[tuple[Array, Array, Array]]:
    """Nodes, directions and doubts. A node on a sharp edge is held by each face, and so comes again."""
    mesh = space.mesh
    if any(
        str(name) in mesh.node_groups.keys() - mesh.boundaries.keys()
        for name in np.ravel(entry.on.source or [])
    ):
        raise InputError(
            f"{entry.on.key} holds points or edges, which have no normal. Give `x`, `y` or `z` there."
        )
    if ((rows := find_rows(entry.on.facets(mesh), mesh.boundary)) < 0).any():
        raise InputError(f"{entry.on.key} has facets inside the body, where `normal` has no outward side.")
    side = Side(space, mesh.boundary[rows])
    normals, is_flat = _true_normals(side)
    normals = unit(normals * (np.abs(normals) > CONSTRAINTS.aligned))
    doubts, sites = np.where(is_flat, CONSTRAINTS.flat, CONSTRAINTS.curved), np.arange(len(normals))
    while len(sites):
        first = sites[np.unique(side.nodes[sites], return_index=True)[1]]
        yield side.nodes[first], normals[first], doubts[first]
        sites = np.setdiff1d(sites, first)


def _true_normals(side: Side) -> tuple[Array, Array]:
    """At the sites, those of the smooth surface, so that a shaft turns freely in its bearing; and which are flat.

    A flat face has one normal throughout, however its coordinates were rounded.
    """
    space, shape = side.space, side.local_nodes.shape
    facets = np.repeat(np.arange(shape[0]), shape[1])
    at_nodes = side.project(facets, space.points[side.local_nodes.ravel()])[1]
    means = unit(sums_by(side.faces, space.mesh.facet_normals(side.facets), side.faces.max() + 1))
    is_off = np.linalg.norm(at_nodes - means[side.faces[facets]], axis=1) > CONSTRAINTS.flat
    is_flat = (np.bincount(side.faces[facets], is_off) == 0)[side.site_faces]
    curved = unit(side.gathered(at_nodes.reshape(*shape, -1)))
    return np.where(is_flat[:, None], means[side.site_faces], curved), is_flat

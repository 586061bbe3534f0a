"""The displacement and the stress at given points."""

from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.elasticity import von_mises
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import nodes_of
from fevar.fem.recovery import Recovery
from fevar.fem.selection import Selection
from fevar.fem.space import Space
from fevar.fem.transfer import locate
from fevar.models.solid.parameters import GEOMETRY
from fevar.models.solid.settings import Probe, checked
from fevar.models.solid.stresses import Stresses

_EVERYWHERE = Selection()


class Probes:
    def __init__(self, entries: tuple[Probe, ...], mesh: Mesh) -> None:
        self._mesh = mesh
        self._places = {
            entry.name: located(entry.at, mesh, f"probe.{n}.at", entry.on)[1:]
            for n, entry in enumerate(entries, 1)
        }

    def read(
        self, displacement: Array, stresses: Stresses, recovery: Recovery, scalars: dict[str, Array]
    ) -> dict[str, dict[str, Any]]:
        """`scalars` are further fields at the recovery's sites, which are never negative."""
        readings = {}
        for name, (cell, shapes) in self._places.items():
            stress = (stresses.at_sites[:, :, recovery.sites[cell]] @ shapes)[None]
            readings[name] = {
                "displacement": (
                    shapes @ displacement[nodes_of(self._mesh, self._mesh.cells[[cell]])[0]]
                ).tolist(),
                "stress": self._mesh.field_in_space(stress)[0].tolist(),
                "von_mises": float(von_mises(stress)[0]),
            } | {
                key: max(float(values[recovery.sites[cell]] @ shapes), 0.0) for key, values in scalars.items()
            }
        return readings


def located(
    at: tuple[float, ...], mesh: Mesh, key: str, region: Selection = _EVERYWHERE
) -> tuple[Array, int, Array]:
    """A user's point along the mesh's axes, its cell in the region, and that cell's shape functions there."""
    point, cells = np.array(checked(at, mesh, key)) - mesh.axes @ mesh.origin, region.cells(mesh)
    cell, shapes, distance = locate(mesh, point, cells)
    if distance > GEOMETRY.outside * np.ptp(mesh.points[mesh.cells[cell]], axis=0).max():
        corners = mesh.points[mesh.cells[cells].ravel()]
        where = "the mesh" if region.source is None else f"{region.key} = {region.source!r}"
        low, high = (
            describe_point(end + mesh.axes @ mesh.origin)
            for end in (corners.min(axis=0), corners.max(axis=0))
        )
        raise InputError(
            f"{key} = {describe_point(np.array(at))} lies outside {where}, which reaches from {low} to {high}."
        )
    return point, cell, shapes


def nearest_node(at: tuple[float, ...], space: Space, key: str, among: Selection = _EVERYWHERE) -> int:
    """To a user's point, which must lie in the body."""
    point = located(at, space.mesh, key)[0]
    nodes = np.arange(len(space.points)) if among.source is None else among.nodes(space.mesh)
    return int(nodes[np.linalg.norm(space.points[nodes] - point, axis=1).argmin()])

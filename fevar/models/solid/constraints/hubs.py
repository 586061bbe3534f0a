"""Parts of the mesh that move as rigid bodies."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import Formula, describe_point
from fevar.fem.mesh import tangents
from fevar.fem.shares import even_shares
from fevar.fem.space import Space
from fevar.models.solid import settings
from fevar.models.solid.parameters import CONSTRAINTS
from fevar.models.solid.settings import checked, components_of
from fevar.models.step import Curve

_NO_RING_MOTION = "A body of revolution has one rigid motion, along its axis."


class Hub:
    """Its unknowns fill two nodes: the displacement at its `centre`, and its rotation times its radius.

    So all of them are lengths. In a plane, the last one is spare.

    Attributes
    ----------
    scales
        Of each unknown, over the displacement or rotation that it stands for.
    prescribed, loads
        By the places among its `dofs`. None stands for 0.
    motions
        The displacement of its `nodes` under each unknown, with the shape (nodes, axes, unknowns).
    """

    def __init__(
        self, entry: settings.Hub, number: int, space: Space, first: int, times: Sequence[float]
    ) -> None:
        """Its unknowns begin at `first`. `times` are load factors that stand for the whole path."""
        mesh, dimension = space.mesh, space.components
        self.key, self.name, self._mesh = f"hub.{number}", entry.name or str(number), mesh
        self.nodes, self.dofs = entry.on.nodes(mesh), first + np.arange(2 * dimension)
        self.centre = _centroid(entry, space, self.nodes)
        if entry.at is not None:
            self.centre = np.array(checked(entry.at, mesh, f"{self.key}.at")) - mesh.axes @ mesh.origin
        arms = space.points[self.nodes] - self.centre
        radius = float(np.linalg.norm(arms, axis=1).max()) or space.diameter
        self.scales, self.motions = np.repeat([1, radius], dimension), _motions(arms / radius)
        prescribed, loads = self._given(entry)
        self.prescribed: dict[int, Formula | None] = dict(prescribed)
        self.loads = {place: formula for place, formula in loads.items() if _is_ever_on(formula, times)}
        if both := [place for place in self.loads if place in prescribed]:
            raise InputError(
                f"{self.loads[both[0]].key} acts on a motion that {prescribed[both[0]].key} prescribes. "
                "Give one of the two, and read the other in the results."
            )
        self._turning = np.array([drive(t)[dimension:] for t in times for drive in (self.values, self.load)])
        self._require_arms()
        if dimension == 2:
            self.prescribed[3] = None
        if mesh.is_axisymmetric:
            for place in 0, 2:
                if (given := (prescribed | self.loads).get(place)) and _is_ever_on(given, times):
                    raise InputError(f"{given.key} must be 0, or be left out. {_NO_RING_MOTION}")
                self.prescribed[place] = None

    def _require_arms(self) -> None:
        """A single node takes no moment, and a straight row of nodes none about itself."""
        dimension = self._mesh.dimension
        turns = self.motions[:, :, dimension:] - self.motions[:1, :, dimension:]
        moved = np.abs(turns @ self._turning.T).max(axis=(0, 1))
        if (moved < CONSTRAINTS.exact * np.abs(self._turning).max(axis=1)).any():
            raise InputError(
                f"{self.key}.on is a point, or a straight line along the axis of its moment or rotation, and so "
                "cannot turn the body. Put the hub on a face."
            )

    def tilts(self, normal: Array) -> Array:
        """The rotations that a mirror plane forbids, as rows over its unknowns; no rows if it is driven along those."""
        dimension = self._mesh.dimension
        axes = np.eye(1, 2) if dimension == 2 else tangents(normal[None])[:, :, 0]
        sizes = np.abs(self._turning).max(axis=1, keepdims=True)
        is_driven = (np.abs(self._turning @ axes.T) > CONSTRAINTS.flat * sizes).any()
        return np.pad(axes, [(0, 0), (dimension, 0)])[: 0 if is_driven else None]

    def _given(self, entry: settings.Hub) -> list[dict[int, Formula]]:
        mesh, key = self._mesh, self.key
        prescribed = components_of(entry.displacement, entry, mesh, f"{key}.displacement")
        loads = dict(enumerate(checked(entry.force, mesh, f"{key}.force"))) if entry.force else {}
        for name, formulas in ("rotation", prescribed), ("moment", loads):
            if (given := getattr(entry, name)) is not None:
                vector = given if isinstance(given, tuple) else (given,)
                if len(vector) != (1 if mesh.dimension == 2 else 3):
                    kind = "one number" if mesh.dimension == 2 else "a vector of three components"
                    raise InputError(f"{key}.{name} must be {kind} on a {mesh.dimension}D mesh.")
                formulas.update(enumerate(vector, mesh.dimension))
        for place, formula in enumerate((entry.rotation_x, entry.rotation_y, entry.rotation_z), 3):
            if formula is not None:
                if mesh.dimension == 2:
                    raise InputError(f"{formula.key} is for 3D. In a plane, give `rotation`.")
                prescribed[place] = formula
        return [{k: f.with_factors(entry.factor) for k, f in some.items()} for some in (prescribed, loads)]

    def values(self, t: float) -> Array:
        """Of its prescribed unknowns, and 0 for the others."""
        return self._evaluated(self.prescribed, t) * self.scales

    def load(self, t: float) -> Array:
        return self._evaluated(dict(self.loads), t) / self.scales

    def _evaluated(self, formulas: dict[int, Formula | None], t: float) -> Array:
        values = np.zeros(len(self.dofs))
        for place, formula in formulas.items():
            values[place] = formula.ramped(np.zeros(3), t) if formula else 0.0
        return values

    def fitted(self, displacements: Array) -> Array:
        """The unknowns that come nearest to some displacements of the body, which are the rows of a matrix."""
        at_nodes = displacements.reshape(len(displacements), -1, self._mesh.dimension)[:, self.nodes]
        motions = self.motions.reshape(-1, len(self.dofs))
        return np.linalg.lstsq(motions, at_nodes.reshape(len(at_nodes), -1).T, rcond=None)[0].T

    def results(self, nodal: Array, forces: Array) -> dict[str, Any]:
        """From the displacements of all nodes, and the forces on them from outside."""
        mesh, dimension = self._mesh, self._mesh.dimension
        motion, action = nodal[self.dofs] / self.scales + 0.0, forces[self.dofs] * self.scales + 0.0
        turning = 2 if dimension == 2 else slice(3, 6)
        return {
            "at": (self.centre + mesh.axes @ mesh.origin).tolist(),
            "displacement": motion[:dimension].tolist(),
            "rotation": motion[turning].tolist(),
            "force": action[:dimension].tolist(),
            "moment": 0.0 if mesh.is_axisymmetric else action[turning].tolist(),
        }

    def curve(self, place: int) -> Curve:
        """The labels for one of its motions."""
        dimension, names = self._mesh.dimension, self._mesh.axis_names
        if place < dimension:
            return Curve(f"hub {self.name}, along {names[place]}")
        return Curve(
            f"hub {self.name}" + f", about {names[place - 3]}" * (dimension == 3), "rotation", "moment"
        )


def hubs_of(entries: Sequence[settings.Hub], space: Space, times: Sequence[float]) -> list[Hub]:
    """Their unknowns follow the body's."""
    hubs = [
        Hub(entry, number + 1, space, space.size + 2 * number * space.components, times)
        for number, entry in enumerate(entries)
    ]
    if hubs and np.bincount(np.concatenate([hub.nodes for hub in hubs])).max() > 1:
        for one, other in combinations(hubs, 2):
            if len(shared := np.intersect1d(one.nodes, other.nodes)):
                raise InputError(
                    f"{one.key} and {other.key} share the node at {describe_point(space.places[shared[0]])}, which "
                    "cannot follow both. Make them one hub, or keep them apart."
                )
    return hubs


def _centroid(entry: settings.Hub, space: Space, nodes: Array) -> Array:
    """Of what it is on, so that it does not move with the mesh's density. A ring's lies on its axis."""
    try:
        centre = np.average(space.points, axis=0, weights=even_shares(entry.on, space))
    except InputError:  # a condition that holds on no whole facet
        centre = space.points[nodes].mean(axis=0)
    if space.mesh.is_axisymmetric:
        centre[0] -= space.mesh.radii(centre)
    return centre


def _motions(arms: Array) -> Array:
    count, dimension = arms.shape
    motions = np.zeros((count, dimension, 2 * dimension))
    motions[:, :, :dimension] = np.eye(dimension)
    if dimension == 2:
        motions[:, 0, 2], motions[:, 1, 2] = -arms[:, 1], arms[:, 0]
    else:
        motions[:, :, 3:] = np.stack([np.cross(axis, arms) for axis in np.eye(3)], axis=2)
    return motions


def _is_ever_on(formula: Formula, times: Sequence[float]) -> bool:
    return any(formula.ramped(np.zeros(3), t) for t in times)

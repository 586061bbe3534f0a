"""The key `on`: groups by name or number, or a condition on the coordinates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError, suggestion
from fevar.fem.formula import Formula, describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.node_groups import is_point
from fevar.fem.quadratic import node_points, nodes_of
from fevar.fem.topology import distinct_rows

_COMPARISON = re.compile(r"[<>]|[=!]=")


@dataclass(frozen=True)
class Selection:
    """`source` is None for everywhere, which for facets and nodes is the whole boundary."""

    source: str | int | list[str | int] | None = None
    key: str = "on"

    @classmethod
    def parse(cls, source: Any, key: str) -> "Selection":
        parts = source if isinstance(source, list) else [source]
        if not parts or any(isinstance(part, bool) or not isinstance(part, str | int) for part in parts):
            raise InputError(f"{key} must be a group's name or number, a list of them, or a condition.")
        return cls(source, key)

    @property
    def label(self) -> str:
        return "boundary" if self.source is None else " + ".join(map(str, self._parts))

    def cells(self, mesh: Mesh) -> Array:
        """Cell numbers. A condition is tested at each cell's centre."""
        if self.source is None:
            return np.arange(len(mesh.cells))
        chosen = []
        for part in self._resolve(mesh, regions=True, boundaries=False):
            if isinstance(part, Formula):
                part = np.flatnonzero(part(mesh.to_space(mesh.points[mesh.cells].mean(axis=1))))
            chosen.append(self._nonempty(part, mesh, "cell"))
        return np.unique(np.concatenate(chosen))

    def facets(self, mesh: Mesh) -> Array:
        """Facets as node numbers. A condition takes the boundary facets on which it holds throughout."""
        if self.source is None:
            return mesh.boundary
        chosen = []
        for part in self._resolve(mesh, regions=False, boundaries=True):
            if isinstance(part, Formula):
                corners = mesh.to_space(mesh.points)[mesh.boundary]
                inside = corners + 1e-6 * (corners.mean(axis=1, keepdims=True) - corners)  # for "x < 0.5"
                part = mesh.boundary[part(corners).all(axis=1) | part(inside).all(axis=1)]
            chosen.append(self._nonempty(part, mesh, "boundary facet"))
        return distinct_rows(np.concatenate(chosen))[0]

    def nodes(self, mesh: Mesh) -> Array:
        """Node numbers, at the mesh's order. A condition takes boundary nodes, or failing those, interior ones."""
        if self.source is None:
            return np.unique(nodes_of(mesh, mesh.boundary))
        chosen = []
        for part in self._resolve(mesh, regions=True, boundaries=True, node_groups=True):
            if isinstance(part, Formula):
                nodes = _nodes_where(part, mesh)
            elif part.ndim == 1:
                nodes = nodes_of(mesh, mesh.cells[part])
            else:
                nodes = np.union1d(part, nodes_of(mesh, part[~is_point(part)]))
            chosen.append(self._nonempty(nodes, mesh, "node").ravel())
        return np.unique(np.concatenate(chosen))

    def node_group(self, mesh: Mesh) -> Array | None:
        """Its points and edges, if it names groups of those."""
        if self.source is None or not mesh.node_groups:
            return None
        parts = list(self._resolve(mesh, regions=True, boundaries=True, node_groups=True))
        groups = [group for group in mesh.node_groups.values() if any(part is group for part in parts)]
        if groups and not all(any(part is group for group in groups) for part in parts):
            raise InputError(
                f"{self.key} mixes groups of points or edges with others, so nothing can be spread evenly over it. "
                "Give each kind an entry of its own."
            )
        return distinct_rows(np.vstack(groups))[0] if groups else None

    def is_region(self, mesh: Mesh) -> bool:
        """Whether it names regions only, none of which shares its name or number with a boundary."""
        regions, boundaries = (
            {*groups, *map(str, numbers)}
            for groups, numbers in (
                (mesh.regions, mesh.region_numbers),
                (mesh.boundaries, mesh.boundary_numbers),
            )
        )
        return all(str(part) in regions - boundaries for part in self._parts)

    @property
    def variables(self) -> set[str]:
        """Those that its conditions may use. A group's name has none."""
        conditions = [str(part) for part in self._parts if _COMPARISON.search(str(part))]
        return {name for text in conditions for name in re.findall(r"\b[xyz]\b", text)}

    @property
    def _parts(self) -> list[Any]:
        return self.source if isinstance(self.source, list) else [self.source]

    def _resolve(
        self, mesh: Mesh, regions: bool, boundaries: bool, node_groups: bool = False
    ) -> Iterator[Array | Formula]:
        """A node set is taken whole if `node_groups` count, and else by the facets that it makes."""
        of_nodes = mesh.node_groups if node_groups else {}
        kinds = [
            ({k: of_nodes.get(k, v) for k, v in mesh.boundaries.items()}, mesh.boundary_numbers)
        ] * boundaries
        kinds += [(mesh.regions, mesh.region_numbers)] * regions
        kinds += [(mesh.node_groups, mesh.node_group_numbers)] * node_groups
        for part in self._parts:
            name = str(part)
            named = [groups[name] for groups, _ in kinds if name in groups]
            numbered = [groups[names[n]] for groups, names in kinds for n in names if str(n) == name]
            if found := (numbered + named if isinstance(part, int) else named + numbered):
                yield found[0]
            elif _COMPARISON.search(name):
                if "t" in (condition := Formula.parse(name, self.key)).names:
                    raise InputError(
                        f"{self.key} cannot depend on t. Move a load with where(…) in its value."
                    )
                yield condition
            else:
                raise self._unknown(name, mesh, [known for groups, _ in kinds for known in groups])

    def _unknown(self, name: str, mesh: Mesh, usable: list[str]) -> InputError:
        if name in mesh.boundaries or name in mesh.regions:
            cause = (
                "is a boundary, where a region is needed"
                if name in mesh.boundaries
                else "is a region, where a boundary is needed"
            )
            cause += "."
        elif name in mesh.node_groups:
            cause = "holds points or edges only. Those serve for `fixed`, `force` and `hub`."
        elif "=" in name:
            cause = f"is no group of the mesh. To compare, write ==, as in {name.replace('=', '==')!r}."
        else:
            cause = f"is no group of the mesh.{suggestion(name, usable)}"
        groups = [", ".join(map(repr, names)) or "none" for names in (mesh.boundaries, mesh.regions)]
        of_nodes = f"Points and edges: {', '.join(map(repr, mesh.node_groups))}. " * bool(mesh.node_groups)
        return InputError(
            f"{self.key} = {name!r} {cause} Boundaries: {groups[0]}. Regions: {groups[1]}. {of_nodes}"
            'A condition such as "x < 1e-9" works too.'
        )

    def _nonempty(self, chosen: Array, mesh: Mesh, what: str) -> Array:
        if len(chosen) == 0:
            space, part = mesh.to_space(mesh.points), " in one of its parts" * (len(self._parts) > 1)
            raise InputError(
                f"{self.key} = {self.source!r} selects nothing{part}: no {what} meets it. The mesh reaches from "
                f"{describe_point(space.min(axis=0))} to {describe_point(space.max(axis=0))}; allow for rounding, "
                'as in "x < 1e-9".'
            )
        return chosen


def _nodes_where(condition: Formula, mesh: Mesh) -> Array:
    """A facet whose vertices all meet it is taken whole: a chord's middle lies off the circle that it stands for."""
    holds = condition(mesh.to_space(node_points(mesh))) != 0
    facets = nodes_of(mesh, mesh.boundary)
    outer = np.union1d(facets[holds[facets]], facets[holds[mesh.boundary].all(axis=1)])
    return outer if len(outer) else np.flatnonzero(holds)

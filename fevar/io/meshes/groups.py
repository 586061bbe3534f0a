"""A file's tags and sets as named regions and boundaries of the finished mesh."""

from collections import Counter, defaultdict

import numpy as np

from fevar.arrays import Array
from fevar.fem.topology import find_rows
from fevar.io.meshes.raw import Block, Label, RawMesh, counted
from fevar.io.meshes.simplices import split_faces

Members = list[tuple[Label, Array]]


def members_after_split(block: Block, parents: Array, numbers: Array) -> Members:
    """The block's groups in terms of `numbers`, one for each simplex; `parents` must be sorted."""
    if not block.groups:
        return []
    bounds = np.r_[0, np.cumsum(np.bincount(parents, minlength=len(block.nodes)))]
    members = []
    for label, rows in block.groups.items():
        sizes = bounds[rows + 1] - bounds[rows]
        simplices = np.repeat(bounds[rows + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
        members.append((label, numbers[simplices]))
    return members


def by_name(members: Members, notes: list[str]) -> tuple[dict[str, Array], dict[int, str]]:
    """Name → its members, each once, and number → name. Numbered groups come in their numbers' order."""
    members = sorted((one for one in members if len(one[1])), key=lambda member: member[0].number or 0)
    own_names = _own_names(list(dict.fromkeys(label for label, _ in members)), notes)
    parts, names = defaultdict(list), {}
    for label, rows in members:
        for name in own_names[label]:
            parts[name].append(rows)
        if label.number is not None:
            names[label.number] = own_names[label][0]
    merged = {name: np.sort(np.concatenate(rows)) for name, rows in parts.items()}
    return {name: rows[np.r_[True, np.diff(rows) > 0]] for name, rows in merged.items()}, names


def _own_names(labels: list[Label], notes: list[str]) -> dict[Label, list[str]]:
    """The names under which each group is found. Groups that the file keeps apart stay so, under the first."""
    given = Counter(label.name for label in labels if label.name != str(label.number))
    names = {}
    for label in labels:
        number = f"number {label.number}" if str(label.number) in given else str(label.number)
        if label.name == str(label.number):
            names[label] = [number]
            if number != label.name:
                notes.append(
                    f"A group is named {label.name!r}, so the one with that number is called {number!r}."
                )
        elif given[label.name] > 1 and label.number is not None:
            names[label] = [number, label.name]
            notes.append(
                f"Several groups are named {label.name!r}. That name takes them all, and a number just one."
            )
        else:
            names[label] = [label.name]
    return names


def facet_members(raw: RawMesh, renumber: Array, facets: Array) -> Members:
    """The groups of the file's facets, as rows of `facets`. `renumber` is -1 for a dropped node."""
    dimension = facets.shape[1]
    blocks = [b for b in raw.blocks if b.dimension == dimension - 1 and (b.groups or raw.has_structures)]
    beams = [b for b in raw.blocks if b.dimension == 1 < dimension - 1 and raw.has_structures]
    apart = {"beam": sum(int((renumber[block.corners] < 0).any(axis=1).sum()) for block in beams), "shell": 0}
    marked = np.zeros(len(renumber) + int(facets.max()) + 1, dtype=bool)
    for block in blocks:
        marked[renumber[block.corners]] = True
    candidates = _within(facets, marked)
    members = []
    for block in blocks:
        corners = renumber[block.corners]
        parts, parents = (corners, np.arange(len(corners))) if block.dimension == 1 else split_faces(corners)
        found = np.r_[candidates, -1][find_rows(parts + 1, facets[candidates] + 1)]
        if block.shape == "quad" and (found < 0).any():  # tetrahedra may have cut it the other way
            again = np.unique(parents[found < 0])
            others = corners[again][:, [[0, 1, 2], [0, 2, 3], [0, 1, 3], [1, 2, 3]]].reshape(-1, 3)
            retry = np.r_[candidates, -1][find_rows(others + 1, facets[candidates] + 1)].reshape(-1, 4)
            fits = ((retry >= 0).sum(axis=1) == 2)[:, None] & (retry >= 0)
            keep = ~np.isin(parents, again[fits.any(axis=1)])
            found, parents = np.r_[found[keep], retry[fits]], np.r_[parents[keep], again[fits.nonzero()[0]]]
            order = np.argsort(parents, kind="stable")
            found, parents = found[order], parents[order]
        if raw.has_structures:
            apart["shell" if dimension == 3 else "beam"] += len(np.unique(parents[found < 0]))
        for label, rows in members_after_split(block, parents, found):
            if lost := int((rows < 0).sum()):
                raw.warnings.append(
                    f"Group {label.name!r} has {counted(lost, 'facet')} that no cell has, now left out. "
                    "Check that the cells next to it were saved, and that it is embedded in them."
                )
            members.append((label, rows[rows >= 0]))
    for kind, count in apart.items():
        if count:
            raw.warnings.append(
                f"Left out {counted(count, kind)} beyond the cells: only the cells are solved on."
            )
    return members


def own_node_sets(
    raw: RawMesh, renumber: Array, on_facets: Members, facets: Array, regions: dict[str, Array], cells: Array
) -> dict[str, Array]:
    """Their vertices. Exporters repeat each group of cells or facets as the set of its nodes; those are left out."""
    node_sets, of_facets = {}, defaultdict(list)
    for label, rows in on_facets:
        of_facets[label.name].append(facets[rows].ravel())
    for name, nodes in raw.node_sets.items():
        nodes = np.setdiff1d(renumber[nodes], [-1])
        if name in regions and np.isin(cells[regions[name]], nodes).all():
            continue
        if name not in of_facets:
            node_sets[name] = nodes
        elif len(nodes) and not np.array_equal(nodes, np.unique(np.concatenate(of_facets[name]))):
            node_sets[other := f"nodeset {name}"] = nodes
            raw.notes.append(
                f"The node set {name!r} differs from the boundary of that name, and is called {other!r}."
            )
    return node_sets


def node_set_members(node_sets: dict[str, Array], facets: Array, boundary: Array) -> Members:
    """For each set the boundary facets that it spans or, if there are none, the interior ones."""
    members = []
    for name, nodes in node_sets.items():
        marked = np.zeros(int(facets.max()) + 1, dtype=bool)
        marked[nodes] = True
        rows = boundary[_within(facets[boundary], marked)]
        if len(rows) == 0 and len(nodes) >= facets.shape[1]:
            rows = _within(facets, marked)
            rows = rows[find_rows(facets[rows], facets[rows])]  # one of each pair
        members.append((Label(name), rows))
    return members


def _within(facets: Array, marked: Array) -> Array:
    rows = np.flatnonzero(marked[facets[:, 0]])
    return rows[marked[facets[rows]].all(axis=1)]

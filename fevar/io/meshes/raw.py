"""A mesh as its file states it: what every reader returns, before any repair or check."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError

DIMENSIONS = {"vertex": 0, "line": 1, "triangle": 2, "quad": 2, "polygon": 2}
DIMENSIONS |= {"tetra": 3, "pyramid": 3, "wedge": 3, "hexahedron": 3}
CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
CORNERS |= {"tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
EXPORT_AGAIN = "Copy or export the mesh again."
_MOST_LISTED = 8  # names in one message


class Label(NamedTuple):
    """A group's name, and the number that the file gave it, if any."""

    name: str
    number: int | None = None


@dataclass
class Block:
    """Cells of one shape.

    Attributes
    ----------
    shape : str
        A key of `DIMENSIONS`.
    nodes : (cells, k) array
        Positions among the points, corners first.
    numbers : (cells,) array
        What messages call each cell: its number in the file, or else its position.
    groups : dict
        Label → rows of `nodes`.
    other_fields : dict
        The integer cell fields that gave no groups.
    has_control_points : bool
        The nodes on its edges are those of Bézier curves, and so lie off the edges.
    """

    shape: str
    nodes: Array
    numbers: Array
    groups: dict[Label, Array] = field(default_factory=dict)
    other_fields: dict[str, Array] = field(default_factory=dict)
    has_control_points: bool = False

    @property
    def dimension(self) -> int:
        return DIMENSIONS[self.shape]

    @property
    def corners(self) -> Array:
        return self.nodes[:, : CORNERS.get(self.shape)]


@dataclass
class RawMesh:
    """Points and blocks of cells of any shape and dimension.

    Attributes
    ----------
    node_numbers : array or None
        What messages call each node; without them, its position from 0.
    node_sets : dict
        Name → positions among the points.
    pieces : array or None
        The piece of each node, where the format repeats nodes that pieces share.
    precision : float
        The relative rounding of the coordinates, where the format keeps fewer digits than their type.
    open_ended : bool
        The format has neither counts nor an end mark, so a cut-off file still parses.
    is_axisymmetric : bool
        Its cells are of a type that stands for rings.
    has_structures : bool
        Its cells of lower dimension may be shells and beams, and not just the carriers of groups.
    """

    points: Array
    blocks: list[Block]
    node_numbers: Array | None = None
    node_sets: dict[str, Array] = field(default_factory=dict)
    pieces: Array | None = None
    precision: float = 0.0
    open_ended: bool = False
    is_axisymmetric: bool = False
    has_structures: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _names: Counter[str] = field(default_factory=Counter)

    @property
    def dimension(self) -> int:
        """That of its cells, whatever the number of coordinates."""
        return max((block.dimension for block in self.blocks if len(block.nodes)), default=0)

    def new_name(self, name: str) -> str:
        """For a group that the file defines apart from all those before it."""
        self._names[name] += 1
        if self._names[name] == 1:
            return name
        other = f"{name} ({self._names[name]})"
        self.warnings.append(
            f"Several groups are named {name!r}. One of the later ones is now called {other!r}."
        )
        return other


class MalformedError(InputError):
    """Something stands where the format allows no such thing. The file's end tells whether that is for a cut."""


def cut_off(detail: str) -> InputError:
    """For a file that holds less than it announces."""
    return InputError(f"the file is cut off or damaged: {detail}. {EXPORT_AGAIN}")


def listing(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:_MOST_LISTED])) + ", …" * (len(names) > _MOST_LISTED)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rows_by_value(values: Array) -> dict[int, Array]:
    """Each distinct value → the rows that hold it, in rising order."""
    if len(values) == 0:
        return {}
    order = np.argsort(values, kind="stable")
    starts = np.flatnonzero(values[order[1:]] != values[order[:-1]]) + 1
    return {int(values[rows[0]]): rows for rows in np.split(order, starts)}


class Numbering:
    """Positions of the numbers, possibly sparse and shuffled, that a file gives its nodes or cells."""

    def __init__(self, numbers: Array) -> None:
        self.order = np.argsort(numbers, kind="stable")
        self.sorted = numbers[self.order]
        self.consecutive = bool((np.diff(self.sorted) == 1).all())

    def find(self, numbers: Array) -> Array:
        """The position of each number; -1 where there is none."""
        if len(self.order) == 0:
            return np.full(numbers.shape, -1)
        rank = numbers - self.sorted[0] if self.consecutive else np.searchsorted(self.sorted, numbers)
        rank = rank.clip(0, len(self.order) - 1)
        return np.where(self.sorted[rank] == numbers, self.order[rank], -1)


def resolve_nodes(blocks: list[Block], numbers: Array, points: Array) -> None:
    """Replace the file's node numbers in `blocks` by positions among `points`."""
    numbering = Numbering(numbers)
    for rank in np.flatnonzero(np.diff(numbering.sorted) == 0):
        if (points[numbering.order[rank]] != points[numbering.order[rank + 1]]).any():
            raise InputError(
                f"node {numbering.sorted[rank]} is defined twice, at different places. Renumber the nodes."
            )
    for block in blocks:
        positions = numbering.find(block.nodes)
        if (positions < 0).any():
            row, column = np.argwhere(positions < 0)[0]
            raise absent_node(block.numbers[row], block.nodes[row, column])
        block.nodes = positions


def absent_node(cell: int, node: int) -> InputError:
    return InputError(f"cell {cell} uses node {node}, which is not among the nodes. {EXPORT_AGAIN}")

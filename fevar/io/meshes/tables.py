"""What the formats share that list their cells as rows of numbers: tags, and sides named by cell and number."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fevar.arrays import Array
from fevar.io.meshes.numbers import parse, whole
from fevar.io.meshes.raw import Block, Label, MalformedError, cut_off, rows_by_value

FACET_SHAPES = {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}  # by their corners
# From the order in which the first coordinate runs fastest, to the order round each face.
FROM_TENSOR_ORDER = {"quad": [0, 1, 3, 2], "pyramid": [0, 1, 3, 2, 4], "hexahedron": [0, 1, 3, 2, 4, 5, 7, 6]}


def tag_groups(tags: Array, names: Mapping[int, str] | None = None, zero: bool = False) -> dict[Label, Array]:
    """A group for each tag; for the tag 0 only with `zero`, or if it has a name."""
    names = names or {}
    return {
        Label(names.get(tag) or str(tag), tag): rows
        for tag, rows in rows_by_value(whole(tags)).items()
        if tag or zero or names.get(tag)
    }


def without_background(groups: dict[Label, Array], cells: int) -> dict[Label, Array]:
    """For tags of facets. A file that lists them all has more than the mesh has `cells`, and gives most the tag 0."""
    sizes = [len(rows) for rows in groups.values()]
    is_background = {label: sum(sizes) > cells and len(rows) == max(sizes) for label, rows in groups.items()}
    return {label: rows for label, rows in groups.items() if not (label.number == 0 and is_background[label])}


def rows_of(lines: Sequence[str], count: int, dtype: type = np.int64) -> list[tuple[Array, Array]]:
    """The first `count` lines as tables, one for each length of a line, with the positions of their lines."""
    if not 0 <= count <= len(lines):
        raise cut_off(f"a header claims {count:,} entries, which the file does not hold")
    by_length = defaultdict(list)
    for position, line in enumerate(lines[:count]):
        by_length[len(line.split())].append(position)
    return [
        (parse(" ".join(lines[k] for k in positions), dtype).reshape(len(positions), -1), np.array(positions))
        for positions in by_length.values()
    ]


def table_of(lines: Sequence[str], count: int, columns: int, dtype: type = float) -> Array:
    """The first `columns` numbers of each of the first `count` lines."""
    tables = rows_of(lines, count, dtype)
    if any(rows.shape[1] < columns for rows, _ in tables):
        raise MalformedError(f"a line has fewer than {columns} numbers")
    table: Array = np.zeros((count, columns), dtype)
    for rows, positions in tables:
        table[positions] = rows[:, :columns]
    return table


def content_lines(text: str, comment: str = "#") -> list[str]:
    """Those that hold more than a comment, without it."""
    lines: Iterable[str] = text.splitlines()
    if comment in text:
        lines = (line.partition(comment)[0] for line in lines)
    return [line for line in map(str.strip, lines) if line]


def side_blocks(
    block: Block, rows: Array, sides: Array, corners: Sequence[Sequence[int]], label: Label
) -> list[Block]:
    """The group of the `sides`, counted from 0, of the block's cells in `rows`. `corners` lists each side's."""
    found = []
    for side, chosen in rows_by_value(sides).items():
        if not 0 <= side < len(corners):
            raise MalformedError(f"group {label.name!r} names a side that a {block.shape} does not have")
        cells, every = rows[chosen], np.arange(len(chosen))
        nodes = block.nodes[cells][:, corners[side]]
        found.append(Block(FACET_SHAPES[nodes.shape[1]], nodes, block.numbers[cells], {label: every}))
    return found

"""Triangle's and TetGen's .node and .ele, with .edge, .face or .poly. meshio reads tetrahedra only, and no faces."""

from pathlib import Path

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.content import companion
from fevar.io.meshes.numbers import whole
from fevar.io.meshes.raw import Block, RawMesh, cut_off, resolve_nodes
from fevar.io.meshes.tables import content_lines, table_of, tag_groups
from fevar.io.text import decode


def read_triangle(data: bytes, path: Path) -> RawMesh:
    """Any one of the files stands for all that share its name."""
    stem = Path(path.name.removesuffix(".gz")).stem

    def lines_of(suffix: str, is_needed: bool = False) -> list[str]:
        names = [
            name
            for name in (stem + suffix, stem + suffix.upper(), f"{stem}{suffix}.gz")
            if (path.parent / name).is_file()
        ]
        return (
            content_lines(decode(companion(path, [*names, stem + suffix][0]))) if names or is_needed else []
        )

    if path.suffix.lower() == ".poly" and not lines_of(".ele"):
        raise InputError(
            "it is an outline, not a mesh. Mesh it with `triangle -pq FILE`, and give the .ele file."
        )
    (count, dimension, attributes, markers), lines = _headed(lines_of(".node", True), [0, 2, 0, 0])
    table = table_of(lines, count, 1 + dimension + attributes + markers)
    raw = RawMesh(table[:, 1 : 1 + dimension], [], whole(table[:, 0]))
    (count, nodes, attributes), lines = _headed(lines_of(".ele", True), [0, dimension + 1, 0])
    cells = table_of(lines, count, 1 + nodes + attributes)
    shape = {2: "line", 3: "triangle", 6: "triangle"}.get(nodes, "tetra") if dimension > 1 else "line"
    raw.blocks.append(Block(shape, whole(cells[:, 1 : 1 + nodes]), whole(cells[:, 0])))
    if attributes and (regions := cells[:, -1]).any():
        if (regions == regions.round()).all():
            raw.blocks[0].groups = tag_groups(regions, zero=True)
        else:
            raw.notes.append("The cells' attributes are no whole numbers, so they give no regions.")
    facets = lines_of(".face") if shape == "tetra" else lines_of(".edge") or _segments(lines_of(".poly"))
    (count, is_marked), lines = _headed(facets or ["0"], [0, 0])
    if count > len(lines):
        raise cut_off(f"its list of facets claims {count:,}, and {len(lines):,} follow")
    if count and is_marked and shape != "line":
        raw.blocks.append(_facets(lines, count, shape))
    elif markers:
        raw.node_sets = {label.name: rows for label, rows in tag_groups(table[:, -1]).items()}
        raw.notes.append(
            "Its boundaries come from the nodes' markers, so a facet between two markers is in neither."
        )
    resolve_nodes(raw.blocks, whole(table[:, 0]), raw.points)
    return raw


def _headed(lines: list[str], defaults: list[int]) -> tuple[list[int], list[str]]:
    header = [int(word) for word in lines[0].split()][: len(defaults)]
    return header + defaults[len(header) :], lines[1:]


def _segments(lines: list[str]) -> list[str]:
    """Of the .poly that belongs to the mesh. That one leaves its nodes to the .node file."""
    return lines[1:] if lines and lines[0].split()[0] == "0" else []


def _facets(lines: list[str], count: int, cell_shape: str) -> Block:
    """At second order, the nodes on the edges may stand between the corners and the marker."""
    shape, corners, middles = ("line", 2, 1) if cell_shape == "triangle" else ("triangle", 3, 3)
    width = len(lines[0].split()) - 1 - corners
    column = 1 + corners + (middles if width in (middles + 1, middles + 3) and width != 3 else 0)
    table: Array = table_of(lines, count, column + 1, int)
    return Block(shape, table[:, 1 : 1 + corners], table[:, 0], tag_groups(table[:, column]))

"""Nastran bulk data in small, large and free fields.

meshio needs BEGIN BULK, which Gmsh leaves out, takes large fields for nodes alone, and reads a shell's
thickness as a node. Cards that are parsed to mend all that leave it nothing to do.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.content import with_includes
from fevar.io.meshes.numbers import parse
from fevar.io.meshes.objects import add_tags
from fevar.io.meshes.raw import CORNERS, Block, RawMesh, cut_off, resolve_nodes

# Card → its shape, and the most nodes that it lists.
_CELLS = {
    card: (shape, nodes)
    for cards, shape, nodes in [
        ("CROD CBAR CBEAM CTUBE", "line", 2),
        ("CTRIA3 CTRIAR CTRAX3 CPLSTN3 CPLSTS3", "triangle", 3),
        ("CTRIA6 CTRIAX CTRIAX6 CTRAX6 CPLSTN6 CPLSTS6", "triangle", 6),
        ("CQUAD4 CQUADR CQUADX4 CSHEAR CPLSTN4 CPLSTS4", "quad", 4),
        ("CQUAD8 CQUADX8 CPLSTN8 CPLSTS8", "quad", 8),
        ("CQUAD9 CQUAD CQUADX", "quad", 9),
        ("CTETRA", "tetra", 10),
        ("CPYRAM CPYRA", "pyramid", 13),
        ("CPENTA", "wedge", 15),
        ("CHEXA", "hexahedron", 20),
    ]
    for card in cards.split()
}
_FIELDS = {width: itemgetter(*(slice(k, k + width) for k in range(8, 72, width))) for width in (8, 16)}
Fields = tuple[str, ...]


def read_nastran(data: bytes, path: Path) -> RawMesh:
    text = with_includes(data, path, r"(?im)^INCLUDE\s+['\"]?([^'\"\n]+)['\"]?.*").upper()
    *control, bulk = re.split(r"\n[ \t]*BEGIN +BULK.*", "\n" + text, maxsplit=1)
    bulk, *ended = re.split(r"\n[ \t]*ENDDATA", bulk, maxsplit=1)
    if control and not ended:
        raise cut_off("ENDDATA is missing")
    cards = defaultdict(list)
    for name, fields in _cards(bulk):
        cards[name].append(fields)
    numbers, systems = _integers(cards["GRID"], 2).T
    # Exporters also put a tag of their own in this field, so only a system that is defined counts.
    defined = [int(card[0]) for name in cards if name.startswith("CORD") for card in cards[name]]
    if len(local := np.flatnonzero(np.isin(systems, defined))):
        raise InputError(
            f"node {numbers[local[0]]} is given in coordinate system {systems[local[0]]}, which is not "
            "supported. Export the nodes in the basic system."
        )
    text = " ".join(field.strip() or "0" for card in cards["GRID"] for field in card[2:5])
    points = parse(re.sub(r"(?<=[\d.])(?=[-+])|D", "E", text), float).reshape(-1, 3)  # 1.5-3 is 1.5E-3
    blocks, properties = [], []
    for name in [name for name in cards if name in _CELLS]:
        shape, most = _CELLS[name]
        table = _integers(cards[name], 2 + min(most, max(map(len, cards[name])) - 2))
        nodes = table[:, [2, 4, 6, 3, 5, 7]] if name == "CTRIAX6" else table[:, 2:]
        if nodes.shape[1] < CORNERS[shape] or not nodes[:, : CORNERS[shape]].all():
            raise cut_off(f"a {name} card lists too few nodes")
        nodes = nodes[:, nodes.any(axis=0)]  # nodes on edges may be left out
        blocks.append(Block(shape, np.where(nodes > 0, nodes, nodes[:, :1]), table[:, 0]))
        properties.append(table[:, 1])
    resolve_nodes(blocks, numbers, points)
    add_tags(blocks, {"pid": properties}, {})
    return RawMesh(points, blocks, numbers, precision=1e-4, open_ended=not ended)


def _integers(cards: list[Fields], count: int) -> Array:
    """The first `count` fields of each card; a blank one is 0."""
    blank = ("",) * count
    fields = [field.strip() or "0" for card in cards for field in (card + blank)[:count]]
    return parse(" ".join(fields), np.int64).reshape(len(cards), count)


def _cards(bulk: str) -> Iterator[tuple[str, Fields]]:
    """The name and the data fields of each card, with its continuation lines joined."""
    name = ""
    card: Fields = ()
    for line in re.sub(r"\$.*", "", bulk).expandtabs(8).splitlines():
        if not line or line.isspace():
            continue
        if "," in line:
            start, *rest = line.split(",")
            count = 4 if "*" in start else 8
            runs_on = len(rest) > count + 1 or (len(rest) > count and rest[-1].strip().isdigit())
            fields = tuple(rest if runs_on else (rest + [""] * 8)[:count])  # less the continuation mark
        else:
            start = line[:8]
            fields = _FIELDS[16 if "*" in start else 8](line)
        if start.strip()[:1] in "+*":
            card += fields
        else:
            yield name, card
            name, card = start.strip("*_ "), fields  # meshio writes CTETRA_ for ten nodes
    yield name, card

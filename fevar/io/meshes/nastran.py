"""Nastran bulk data: cards in any field format are rewritten in free fields, which meshio then reads."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import meshio

from fevar.errors import InputError
from fevar.io.meshes.content import with_includes
from fevar.io.meshes.objects import from_meshio
from fevar.io.meshes.raw import RawMesh, absent_node, counted, cut_off

# Card → the card that meshio gets for it, and the fields of its corners.
_CELLS = {
    card: (cards.split()[0], slice(3, 3 + corners))
    for cards, corners in [
        ("CROD CBAR CBEAM CTUBE", 2),
        ("CTRIA3 CTRIA6 CTRIAR CTRIAX CTRAX3 CTRAX6 CPLSTN3 CPLSTN6 CPLSTS3 CPLSTS6", 3),
        (
            "CQUAD4 CQUAD8 CQUAD9 CQUAD CQUADR CQUADX CQUADX4 CQUADX8 CSHEAR CPLSTN4 CPLSTN8 CPLSTS4 CPLSTS8",
            4,
        ),
        ("CTETRA", 4),
        ("CPYRAM CPYRA", 5),
        ("CPENTA", 6),
        ("CHEXA", 8),
    ]
    for card in cards.split()
} | {"CTRIAX6": ("CTRIA3", slice(3, 8, 2))}


def read_nastran(data: bytes, path: Path) -> RawMesh:
    text = with_includes(data, path, r"(?im)^INCLUDE\s+['\"]?([^'\"\n]+)['\"]?.*")
    *control, bulk = re.split(r"(?im)^[ \t]*BEGIN +BULK.*", text, maxsplit=1)
    bulk, *ended = re.split(r"(?im)^[ \t]*ENDDATA", bulk, maxsplit=1)
    if control and not ended:
        raise cut_off("ENDDATA is missing")
    grids, nodes, cells, used, curved = [], set(), [], {}, 0
    for fields in _cards(bulk):
        if fields[0] == "GRID":
            _, number, system, *coordinates = (fields + [""] * 5)[:6]
            if int(system or 0) and re.search(rf"(?im)^CORD[12][RCS]\*?[\s,]+{int(system)}\b", bulk):
                raise InputError(
                    f"node {number} is given in coordinate system {system}, which is not supported. "
                    "Export the nodes in the basic system."
                )
            nodes.add(int(number))
            grids.append(f"GRID,{number},," + ",".join(x.replace("D", "E") or "0" for x in coordinates))
        elif fields[0] in _CELLS:
            card, where = _CELLS[fields[0]]
            if len(fields) < where.stop or not all(corners := fields[where]):
                raise cut_off(f"a {fields[0]} card lists too few nodes")
            used.update(dict.fromkeys(map(int, corners), fields[1]))
            solid = card in ("CTETRA", "CPYRAM", "CPENTA", "CHEXA")
            curved += fields[0][-1] in "689" or (solid and any(fields[where.stop :]))
            cells.append((card, ",".join([card, fields[1], fields[2] or "0", *corners])))
    if absent := used.keys() - nodes:
        raise absent_node(int(used[min(absent)]), min(absent))
    if curved:  # their other nodes are no sign of a cut-off file
        grids = [grid for grid in grids if int(grid.split(",")[1]) in used]
    cells.sort(key=lambda cell: cell[0])
    lines = ["BEGIN BULK", *grids, *(line for _, line in cells), "ENDDATA\n"]
    raw = from_meshio(meshio.nastran._nastran.read_buffer(io.StringIO("\n".join(lines))))
    raw.notes += [f"Took the corners of {counted(curved, 'higher-order cell')}; edges are straight."] * (
        curved > 0
    )
    raw.precision, raw.open_ended = 1e-4, not ended
    return raw


def _cards(bulk: str) -> Iterator[list[str]]:
    """The name and the data fields of each card, with its continuation lines joined."""
    card: list[str] = []
    for line in bulk.upper().splitlines():
        line = line.partition("$")[0].expandtabs(8).rstrip()
        if not line:
            continue
        free = "," in line
        name = line.partition(",")[0].strip() if free else line[:8].strip()
        width = 16 if "*" in name else 8
        if free:
            fields = line.replace(" ", "").split(",")[1:]
            if len(fields) <= 64 // width + 1 and not (fields[-1].isdigit() and len(fields) > 64 // width):
                fields = (fields + [""] * 8)[: 64 // width]  # the last field only marks a continuation
        else:
            fields = [line[start : start + width].strip() for start in range(8, 72, width)]
        if name[:1] in "+*":
            card += fields if card else []
        else:
            if card:
                yield card
            card = [name.rstrip("* "), *fields]
    if card:
        yield card

"""Nastran bulk data in small, large and free fields.

meshio needs BEGIN BULK, which Gmsh leaves out, takes large fields for nodes alone, and reads a shell's
thickness as a node. Cards that are parsed to mend all that leave it nothing to do.
"""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.content import with_includes
from fevar.io.meshes.nastran_cards import Cards, cards_of, integers, reals
from fevar.io.meshes.nastran_systems import Systems
from fevar.io.meshes.objects import add_tags
from fevar.io.meshes.raw import CORNERS, DIMENSIONS, Block, MalformedError, RawMesh, cut_off, resolve_nodes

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
_RINGS = "CTRIAX|CTRAX|CQUADX"
# Cards that start like elements and fill no space: springs, masses, connectors, systems and contact.
_POINTLIKE = "CELAS|CDAMP|CMASS|CONM|CONROD|CBUSH|CGAP|CVISC|CWELD|"
_POINTLIKE += "CFAST|CSEAM|CORD|CHBDY|CAERO|CONV|CLOAD|CSET|CSUP|CYAX|CYJOIN|CBARAO"
_GENERATORS = ("EGRID", "GRIDG", "GRIDU", "GRIDB", "GRIDF", "CGEN", "SPCG", "RINGAX", "SELOC", "SEMPLN", "/")
_OTHER_MODELS = r"AUXMODEL|AFPM|ARBMODEL|MASSID|FLXBDY|UDS|TRMC"


def read_nastran(data: bytes, path: Path) -> RawMesh:
    """Each superelement counts its own nodes, and is joined to the others where their nodes meet."""
    text = with_includes(data, path, r"""(?im)^[ \t]*INCLUDE\s+('[^']+'|"[^"]+"|\S+).*""").upper()
    text, *ended = re.split(r"\n[ \t]*ENDDATA", "\n" + text, maxsplit=1)
    control, *parts = re.split(rf"\n[ \t]*BEGIN[ \t]+((?:BULK|SUPER|MODULE|{_OTHER_MODELS}).*)", text)
    if parts and not ended and not re.search(r"\n[ \t]*\Z|\n(?!GRID|C|[+*, ])[^\n]*\Z", text):
        raise cut_off("it ends in the middle of a card, and ENDDATA is missing")
    is_bare = not parts or re.search(r"\nGRID\b", control)  # as a file that is meant to be included
    sections = [("BULK", control)] * bool(is_bare) + list(zip(parts[::2], parts[1::2]))
    raw, bulks = RawMesh(np.zeros(0), [], precision=1e-4, has_structures=True), defaultdict(list)
    for header, bulk in sections:
        if other := re.search(_OTHER_MODELS, header.partition("$")[0]):
            raw.warnings.append(f"Its section BEGIN {other[0]} is left out.")
        else:
            bulks[int([*re.findall(r"\d+", header.partition("$")[0]), 0][0])].append(bulk)
    pieces = [_piece(cards_of("\n".join(texts)), raw, "MESHIO" in text[:200]) for texts in bulks.values()]
    first = 0
    for numbers, _, blocks in pieces:
        raw.blocks += [replace(block, nodes=block.nodes + first) for block in blocks]
        first += len(numbers)
    raw.node_numbers = np.concatenate([numbers for numbers, _, _ in pieces])
    raw.points = np.vstack([points for _, points, _ in pieces])
    if len(pieces) > 1:
        raw.pieces = np.repeat(np.arange(len(pieces)), [len(numbers) for numbers, _, _ in pieces])
        raw.notes.append("Its superelements were read too, and joined where their nodes meet.")
    if parts and not ended:
        raw.warnings.append("It has no ENDDATA. Check that nothing is missing from its end.")
    raw.open_ended = not ended and not parts
    return raw


def _piece(cards: Cards, raw: RawMesh, has_tags: bool) -> tuple[Array, Array, list[Block]]:
    """The nodes' numbers, their points, and the cells. With `has_tags`, a node's system may be a tag instead."""
    _check_cards(cards, raw)
    numbers, systems = integers(cards["GRID"], 2).T
    if cards["GRDSET"]:
        is_blank = np.array([not (*card, "")[1].strip() for card in cards["GRID"]], dtype=bool)
        systems = np.where(is_blank, integers(cards["GRDSET"], 2)[0, 1], systems)
    placed = Systems(cards, numbers, systems, reals(cards["GRID"], 2, 3))
    if placed.undefined and not has_tags:
        raw.warnings.append(
            f"Coordinate system {placed.undefined[0]} is not defined, so its nodes are taken to be in the basic one. "
            "Check the mesh's shape, or include the file with its CORD card."
        )
    points, blocks, properties = placed.points(), [], []
    for name in [name for name in cards if name in _CELLS]:
        shape, most = _CELLS[name]
        listed = max(map(len, cards[name])) - 2  # Gmsh goes on to list all nodes of a solid of higher order
        table = integers(cards[name], 2 + (listed if DIMENSIONS[shape] == 3 else min(most, listed)))
        nodes = table[:, [2, 4, 6, 3, 5, 7]] if name == "CTRIAX6" else table[:, 2:]
        if nodes.shape[1] < CORNERS[shape] or not nodes[:, : CORNERS[shape]].all():
            raise MalformedError(f"a {name} card lists too few nodes")
        nodes = nodes[:, nodes.any(axis=0)]  # nodes on edges may be left out
        blocks.append(Block(shape, np.where(nodes > 0, nodes, nodes[:, :1]), table[:, 0]))
        properties.append(table[:, 1])
        raw.is_axisymmetric |= bool(re.match(_RINGS, name))
    resolve_nodes(blocks, numbers, points)
    add_tags(blocks, {"pid": properties}, {})
    return numbers, points, blocks


def _check_cards(cards: Cards, raw: RawMesh) -> None:
    """No card that could move a node or add a cell is passed over in silence."""
    copies = [card for card in cards.get("SEBULK", []) if len(card) > 2 and card[2].strip()]
    if found := [name for name in _GENERATORS if name in cards] + ["SEBULK"] * len(copies):
        raise InputError(
            f"the card {found[0]} is not supported. Export the mesh with every node and element listed."
        )
    for name in cards:
        if (
            re.fullmatch(r"C[A-Z]\w+", name)
            and name not in _CELLS
            and not re.match(f"{_POINTLIKE}|CEND", name)
        ):
            raw.warnings.append(
                f"Cards {name} are left out. Check that they are no elements that fill space."
            )
    if any(re.fullmatch(r"SET[13]?|BSURFS?|BCPROPS?", name) for name in cards):
        raw.notes.append("Its sets and contact surfaces are not read: the groups are its property numbers.")

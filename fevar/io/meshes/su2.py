"""SU2's meshes. meshio loses the markers' names, and all zones but the last."""

import re
from pathlib import Path

import numpy as np

from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import CORNERS, Block, Label, MalformedError, RawMesh, cut_off, rows_by_value
from fevar.io.meshes.tables import content_lines, rows_of, table_of
from fevar.io.text import decode

_SHAPES = {
    1: "vertex",
    3: "line",
    5: "triangle",
    9: "quad",
    10: "tetra",
    12: "hexahedron",
    13: "wedge",
    14: "pyramid",
}


def read_su2(data: bytes, path: Path) -> RawMesh:
    _, *parts = re.split(r"(?m)^[ \t]*([A-Z_]+)[ \t]*=(.*)", "\n".join(decode(data).splitlines()))
    raw, zones, dimension, marker = RawMesh(np.zeros(0), []), [], 0, Label("")
    declared = markers = 0
    for keyword, rest, text in zip(parts[::3], parts[1::3], parts[2::3]):
        value, body = rest.partition("%")[0].strip(), content_lines(text, "%")
        if keyword == "NDIME":  # each zone starts with it, and counts its nodes anew
            dimension = int(value)
            zones.append((np.zeros((0, dimension)), list[Block]()))
        elif keyword == "NPOIN":
            zones[-1] = table_of(body, int(value.split()[0]), dimension), zones[-1][1]
        elif keyword == "NELEM":
            zones[-1][1].extend(_cells(body, int(value), None))
        elif keyword == "NMARK":
            declared += int(value)
        elif keyword == "MARKER_TAG":
            marker = Label(rest.strip())
        elif keyword == "MARKER_ELEMS":
            markers += 1
            if marker.name != "SEND_RECEIVE":
                zones[-1][1].extend(_cells(body, int(value), marker))
    if markers < declared or not all(len(points) for points, _ in zones):
        raise cut_off("it lacks points or markers that its headers claim")
    if "NMARK" not in parts[::3]:
        raw.warnings.append(
            "It has no NMARK, and so no boundaries. Check that nothing is missing from its end."
        )
    first = 0
    for number, (points, blocks) in enumerate(zones, 1):
        for block in blocks:
            if block.nodes.max() >= len(points):
                raise MalformedError(f"a cell uses node {block.nodes.max()} of {len(points):,}")
            block.nodes = block.nodes + first
            if len(zones) > 1 and not block.groups:
                block.groups = {Label(str(number), number): np.arange(len(block.nodes))}
        raw.blocks += blocks
        first += len(points)
    raw.points = np.vstack([points for points, _ in zones])
    return raw


def _cells(body: list[str], count: int, label: Label | None) -> list[Block]:
    blocks = []
    for table, positions in rows_of(body, count):
        for code, rows in rows_by_value(table[:, 0]).items():
            if code not in _SHAPES:
                raise unsupported(f"{code} (in SU2's numbering)")
            groups = {label: np.arange(len(rows))} if label else {}
            blocks.append(
                Block(_SHAPES[code], table[rows, 1 : 1 + CORNERS[_SHAPES[code]]], positions[rows], groups)
            )
    return blocks

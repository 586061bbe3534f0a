"""`fevar info`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from fevar.cli.terminal import Terminal, aligned
from fevar.fem.formula import describe_point
from fevar.fem.quality import quality
from fevar.io.meshes import read_mesh
from fevar.io.tables import to_json
from fevar.study.problem import find_groups, find_mesh


def info_command(arguments: argparse.Namespace, terminal: Terminal) -> int:
    groups = find_groups(arguments.groups, Path())
    mesh = read_mesh(find_mesh(arguments.mesh, Path()), groups=groups, merge_nodes=arguments.merge_nodes)
    facts: dict[str, Any] = mesh.summary() | quality(mesh) | {"notes": mesh.notes, "warnings": mesh.warnings}
    facts["node_groups"] = {name: len(np.unique(group)) for name, group in mesh.node_groups.items()}
    for warning in mesh.warnings:
        terminal.say(f"warning: {warning}")
    if arguments.json:
        terminal.show(to_json(facts).splitlines())
        return 0
    size, skin, cells = (
        ("area", "length", "triangles") if mesh.dimension == 2 else ("volume", "area", "tetrahedra")
    )
    rows = [
        ("size", f"{facts['nodes']:,} nodes, {facts['cells']:,} {cells}, {facts['pieces']} piece(s)"),
        ("extent", " to ".join(map(describe_point, facts["extent"]))),
        (size, f"{facts['measure']:.9g}"),
        (f"boundary {skin}", f"{facts['boundary_measure']:.9g}"),
        ("edge lengths", "{min:.3g} to {max:.3g}".format(**facts["edge_length"])),
        (
            "cell quality",
            "worst {min:.2f}, mean {mean:.2f} (1 is equilateral, 0 is flat)".format(**facts["quality"]),
        ),
    ]
    for kind, key, numbers, unit in (
        ("boundary", "boundaries", mesh.boundary_numbers, skin),
        ("region", "regions", mesh.region_numbers, size),
        ("points or edges", "node_groups", mesh.node_group_numbers, "nodes"),
    ):
        known_as = {name: f" (number {number})" for number, name in numbers.items() if name != str(number)}
        rows += [
            (kind, f"{name}{known_as.get(name, '')}: {unit} {value:.6g}")
            for name, value in facts[key].items()
        ]
    terminal.show(aligned(rows + [("note", note) for note in mesh.notes]))
    return 0

"""CalculiX as a peer, on a meshio mesh of tetrahedra with named regions and faces. It needs Debian's calculix-ccx."""

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

FACES = [[0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]]  # CalculiX's S1 to S4
EDGES = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]]
MIRRORED = [0, 2, 1, 3, 6, 5, 4, 7, 9, 8]


class Deck:
    """The lines of an input file. Nodes and cells are numbered as in the mesh, from 1."""

    def __init__(self, mesh):
        self._mesh, self.lines = mesh, ["*NODE, NSET=EVERY"]
        self._blocks = [k for k, block in enumerate(mesh.cells) if block.dim == 3]
        cells = np.vstack([mesh.cells[k].data for k in self._blocks])
        is_inverted = np.linalg.det(mesh.points[cells[:, 1:4]] - mesh.points[cells[:, :1]]) < 0
        self._cells = np.where(is_inverted[:, None], cells[:, MIRRORED[: cells.shape[1]]], cells)
        self.lines += [f"{k}, {x:.12g}, {y:.12g}, {z:.12g}" for k, (x, y, z) in enumerate(mesh.points, 1)]
        self.lines += [f"*ELEMENT, TYPE=C3D{cells.shape[1]}"]
        self.lines += [", ".join(map(str, [k, *nodes])) for k, nodes in enumerate(self._cells + 1, 1)]

    def add(self, *lines):
        self.lines += lines

    def material(self, region, young, poisson, plasticity=None):
        firsts = np.cumsum([1, *(len(self._mesh.cells[k]) for k in self._blocks)])
        rows = np.concatenate(
            [first + self._mesh.cell_sets[region][k] for first, k in zip(firsts, self._blocks)]
        )
        self.add(f"*ELSET, ELSET={region}", *map(str, rows))
        self.add(f"*MATERIAL, NAME={region}", "*ELASTIC", f"{young}, {poisson}")
        if plasticity:
            self.add(*plastic_lines(plasticity))
        self.add(f"*SOLID SECTION, ELSET={region}, MATERIAL={region}")

    def face(self, name):
        """Declare a group of triangles, both as a surface and as a set of nodes."""
        groups = zip(self._mesh.cells, self._mesh.cell_sets[name])
        facets = {
            frozenset(facet)
            for block, rows in groups
            if block.dim == 2
            for facet in block.data[rows].tolist()
        }
        corners = self._cells[:, FACES].tolist()
        sides = [
            (k, s)
            for k, cell in enumerate(corners)
            for s, face in enumerate(cell)
            if frozenset(face) in facets
        ]
        on_side = [
            face
            + [4 + k for k, ends in enumerate(EDGES) if set(ends) <= set(face) and self._cells.shape[1] > 4]
            for face in FACES
        ]
        self.add(f"*SURFACE, NAME=S{name}", *(f"{k + 1}, S{s + 1}" for k, s in sides))
        self.add(
            f"*NSET, NSET=N{name}", *map(str, np.unique([self._cells[k, on_side[s]] for k, s in sides]) + 1)
        )

    def contact(self, pairs, stiffness, coefficient=0):
        """Face-to-face penalty contact between faces that are declared."""
        self.add(
            "*SURFACE INTERACTION, NAME=LAW",
            "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR",
            f"{stiffness:.1f}",
        )
        if coefficient:
            self.add("*FRICTION", f"{coefficient}, {stiffness / 10:.1f}")
        for on, against in pairs:
            self.add("*CONTACT PAIR, INTERACTION=LAW, TYPE=SURFACE TO SURFACE", f"S{on}, S{against}")

    def step(self, fixed, reaction, with_displacements=False, increments=1):
        """Equal increments, which it may cut. `fixed` has a face, an axis from 0 and a value in each row."""
        self.add("*STEP, INC=1000", "*STATIC", increment_line(increments), "*BOUNDARY")
        self.add(*(f"N{face}, {axis + 1}, {axis + 1}, {value}" for face, axis, value in fixed))
        self.add(*["*NODE PRINT, NSET=EVERY", "U"] * with_displacements)
        self.add(f"*NODE PRINT, NSET=N{reaction}, TOTALS=ONLY", "RF", "*END STEP")


def plastic_lines(plasticity):
    return [
        "*PLASTIC",
        *(f"{stress}, {strain}" for strain, stress in zip(plasticity["strain"], plasticity["stress"])),
    ]


def increment_line(count):
    return f"{1 / count}, 1., 1e-6, {1 / count}"


class Answer(NamedTuple):
    seconds: float
    iterations: int
    force: list[float]
    displacements: np.ndarray


def solved(deck, timeout=None):
    """On all cores. It is None if the time runs out."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text("\n".join(deck.lines) + "\n")
        started, environment = time.perf_counter(), os.environ | {"OMP_NUM_THREADS": str(os.cpu_count())}
        try:
            done = subprocess.run(
                ["ccx", "job"], cwd=folder, env=environment, capture_output=True, timeout=timeout, check=True
            )
        except subprocess.TimeoutExpired:
            return None
        seconds, text = time.perf_counter() - started, Path(folder, "job.dat").read_text()
    rows = re.findall(r"^ +\d+((?: +\S+E\S+){3})$", text.split("displacements")[-1], re.MULTILINE)
    return Answer(
        seconds,
        len(re.findall(rb"\n iteration \d", done.stdout)),
        [float(entry) for entry in text.split()[-3:]],
        np.array([row.split() for row in rows], dtype=float),
    )

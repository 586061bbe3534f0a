"""Two blocks with friction, whose meshes do not match, beside CalculiX. It needs Debian's calculix-ccx.

    python tests/benchmarks/bodies.py [CELLS ALONG THE LOWER BLOCK]

Both get the same linear tetrahedra and one load step. CalculiX has face-to-face penalty contact and all cores, and
is stopped after `PATIENCE` times fevar's seconds.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import skfem
from isolated import isolated

import fevar
from fevar.fem.mesh import oriented
from fevar.validation.meshes import assembly

YOUNG, POISSON, COEFFICIENT, MOVE = (210000, 70000), 0.3, 0.3, [0.0006, 0.0002, -0.001]
PATIENCE = 6
PENALTY = 50  # times the modulus over a cell's size: the penetration is then about a thousandth of the move
FACES = [[0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]]  # CalculiX's S1 to S4


def blocks(count):
    lower, upper = (skfem.MeshTet.init_tensor(*[np.linspace(0, 1, n + 1)] * 3) for n in (count, count - 2))
    return (
        lower.with_boundaries({"lower": lambda x: x[2] == 1}),
        upper.with_boundaries({"upper": lambda x: x[2] == 0}).translated([0, 0, 1]),
    )


def ours(count):
    mesh, started = assembly(*blocks(count)), time.perf_counter()
    problem = {
        "model": "contact",
        "material": [
            {"on": on, "young": young, "poisson": POISSON} for on, young in zip(("z < 1", "z > 1"), YOUNG)
        ],
        "fixed": [{"on": "z < 1e-9", "value": [0, 0, 0]}, {"on": "z > 1.999", "value": MOVE}],
        "contact": {
            "on": "lower",
            "against": "upper",
            "friction": {"law": "coulomb", "coefficient": COEFFICIENT},
        },
    }
    solution = fevar.run(problem, mesh)
    return {
        "seconds": time.perf_counter() - started,
        "force": solution.results["reactions"]["z < 1e-9"],
        "stick_area": solution.results["stick_area"],
        **{key: solution[key] for key in ("status", "dofs", "factorizations")},
    }


def deck(count):
    node = cell = 1
    for name, block, young in zip(("LOWER", "UPPER"), blocks(count), YOUNG):
        points, cells = block.p.T, oriented(block.p.T, block.t.T)
        yield "*NODE"
        yield from (f"{node + k}, {x:.12g}, {y:.12g}, {z:.12g}" for k, (x, y, z) in enumerate(points))
        yield f"*ELEMENT, TYPE=C3D4, ELSET={name}"
        yield from (", ".join(map(str, [cell + k, *nodes])) for k, nodes in enumerate(cells + node))
        yield f"*NSET, NSET=N{name}"
        yield from map(str, node + np.flatnonzero(np.abs(points[:, 2] - 1) == 1))
        yield f"*SURFACE, NAME=S{name}"
        yield from (
            f"{cell + k}, S{face + 1}"
            for k, face in np.argwhere((points[cells[:, FACES], 2] == 1).all(axis=2))
        )
        yield from (
            f"*MATERIAL, NAME={name}",
            "*ELASTIC",
            f"{young}, {POISSON}",
            f"*SOLID SECTION, ELSET={name}, MATERIAL={name}",
        )
        node, cell = node + len(points), cell + len(cells)
    stiffness = PENALTY * min(YOUNG) * count
    yield from (
        "*SURFACE INTERACTION, NAME=ROUGH",
        "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR",
        f"{stiffness}.",
    )
    yield from (
        "*FRICTION",
        f"{COEFFICIENT}, {stiffness / 10}",
        "*CONTACT PAIR, INTERACTION=ROUGH, TYPE=SURFACE TO SURFACE",
    )
    yield from ("SLOWER, SUPPER", "*STEP", "*STATIC", "1., 1.", "*BOUNDARY", "NLOWER, 1, 3")
    yield from (f"NUPPER, {k}, {k}, {move}" for k, move in enumerate(MOVE, 1))
    yield from ("*NODE PRINT, NSET=NLOWER, TOTALS=ONLY", "RF", "*END STEP")


def calculix(count, timeout):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "blocks.inp").write_text("\n".join(deck(count)) + "\n")
        started, environment = time.perf_counter(), os.environ | {"OMP_NUM_THREADS": str(os.cpu_count())}
        try:
            done = subprocess.run(
                ["ccx", "blocks"],
                cwd=folder,
                env=environment,
                capture_output=True,
                timeout=timeout,
                check=True,
            )
        except subprocess.TimeoutExpired:
            return f"not done after {timeout:.0f} s"
        force = [float(entry) for entry in Path(folder, "blocks.dat").read_text().split()[-3:]]
        return {
            "seconds": time.perf_counter() - started,
            "force": force,
            "iterations": len(re.findall(rb"\n iteration \d", done.stdout)),
        }


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 26
    print("fevar", found := isolated(ours, count), flush=True)
    print("CalculiX", calculix(count, max(PATIENCE * found["seconds"], 60)))

"""Time and memory as the mesh grows tenfold, and a million nodes.

python tests/benchmarks/scaling.py [growth] [million] [plasticity] [rubber]
"""

import sys

from isolated import isolated

import fevar
from problems import HARDENING, STEEL, grid

CHEEGER = {"model": "one_laplacian"}
SOLIDS = {  # the material, and the depth of the indentation
    "plasticity": (STEEL | {"plasticity": HARDENING}, 0.01),
    "rubber": ({"hyperelastic": {"c10": 1, "bulk": 2000}}, 0.25),
}
CELLS_ACROSS = {2: (35, 111), 3: (6, 13)}  # by the dimension


def measure(problem, sizes, counts):
    fevar.run(problem, grid(sizes, [4] * len(counts)))  # so that no import is timed
    solution = fevar.run(problem, grid(sizes, counts), tol=1e-6)
    return {key: solution[key] for key in ("status", "dofs", "seconds", "factorizations", "linear_solver")}


def shown(problem, sizes, counts):
    run = isolated(measure, problem, sizes, counts)
    line = "{status}: {dofs:,} unknowns, {seconds:.1f} s, {megabytes:.0f} MB, "
    line += "{factorizations} factorisations, {linear_solver}"
    print(problem["model"], line.format(**run), flush=True)
    return run


def growth(problem, dimension, across):
    small, large = (shown(problem, [1] * dimension, [count] * dimension) for count in across)
    factors = (large[key] / small[key] for key in ("dofs", "seconds", "megabytes"))
    print("growth: unknowns {:.1f}-fold, time {:.1f}-fold, memory {:.1f}-fold".format(*factors), flush=True)


def indentation(material, depth, dimension):
    """A ball of radius 2 is pressed into a unit block, on its mirror planes. The last axis points up."""
    *sides, up = "xyz"[:dimension]
    ball = {"shape": "sphere", "center": [0] * len(sides) + [f"3 - {depth}*t"], "radius": 2}
    return {
        "model": "contact",
        "order": 2,
        "steps": 10,
        "material": material,
        "fixed": [{"on": f"{axis} < 1e-9", axis: 0} for axis in (*sides, up)],
        "contact": {"on": f"{up} > 1 - 1e-9", "obstacle": ball},
    }


if __name__ == "__main__":
    parts = sys.argv[1:] or ["growth", "million", *SOLIDS]
    if "growth" in parts:
        growth(CHEEGER, 2, (223, 707))
    if "million" in parts:
        shown(CHEEGER, [1, 1], [999, 999])
    for name in (name for name in SOLIDS if name in parts):
        for dimension, across in CELLS_ACROSS.items():
            print(f"{name} in {dimension}D")
            growth(indentation(*SOLIDS[name], dimension), dimension, across)

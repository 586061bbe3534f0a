"""Time and memory as the mesh grows, and a million nodes.

python tests/benchmarks/scaling.py [growth] [million]
"""

import sys

from isolated import isolated

import fevar
from problems import grid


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


if __name__ == "__main__":
    parts, cheeger = sys.argv[1:] or ["growth", "million"], {"model": "one_laplacian"}
    if "growth" in parts:
        small, large = (shown(cheeger, [1, 1], [count] * 2) for count in (223, 707))
        print(
            "growth: time {:.1f}-fold, memory {:.1f}-fold".format(
                *(large[k] / small[k] for k in ("seconds", "megabytes"))
            )
        )
    if "million" in parts:
        shown(cheeger, [1, 1], [999, 999])

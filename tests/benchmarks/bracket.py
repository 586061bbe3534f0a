"""The time to bracket the Cheeger constant, and adaptive against uniform refinement for Hertz contact.

python tests/benchmarks/bracket.py [default] [plane] [cube] [hertz] [finest]
"""

import math
import sys

import fevar
from fevar.bounds.digits import outward
from fevar.validation.exact import hertz_solution, rectangle
from problems import MESHES, grid


def default_brackets():
    fevar.run("one_laplacian", grid([1, 1], [4, 4]))  # so that no import is timed
    cases = [
        *(("square.msh", "square.msh", level) for level in (0, 1, 3)),
        *((name, name, 0) for name in ("l_shape.msh", "dumbbell.msh", "disc.msh")),
        ("square grid", grid([1, 1], [500, 500]), 0),
        *(("cube.msh", "cube.msh", level) for level in (0, 1)),
        ("cube grid", grid([1, 1, 1], [32, 32, 32]), 0),
    ]
    for name, mesh, level in cases:
        solution = fevar.run("one_laplacian", mesh, refine=level)
        width = solution.results["upper_bound"] / solution.results["lower_bound"] - 1
        print(
            f"{name}, refine {level}: {solution.dofs:,} nodes, width {width:.3%}, "
            f"{solution.seconds:.1f} s and {solution.bound_seconds:.1f} s for the bounds",
            flush=True,
        )


def bracket(mesh, width, exact=None):
    solution = fevar.run("one_laplacian", MESHES / mesh, bracket=width)
    lower, upper = solution.results["lower_bound"], solution.results["upper_bound"]
    holds = "" if exact is None else f", holds h: {lower <= exact <= upper}"
    seconds = solution.seconds + solution.bound_seconds
    print(
        mesh,
        solution.status,
        outward(lower, upper),
        f"width {upper / lower - 1:.1e}{holds}, {solution.dofs} nodes, {seconds:.0f} s",
        flush=True,
    )


def hertz():
    """From one coarse mesh: the unknowns from which the peak pressure stays within 1% of Hertz's."""
    coarse = rectangle(1, 1, 4, 4).translated([0, -1])
    settings = {"fixed.1.on": "y < -1 + 1e-9", "fixed.2.on": "x < 1e-9", "contact.on": "y > -1e-9"}
    for kind, options in (
        ("uniform", [{"refine": n} for n in range(3, 8)]),
        ("adaptive", [{"adapt": 125 << n} for n in range(6)]),
    ):
        runs = [fevar.run("hertz", coarse, **settings, **option) for option in options]
        print(
            kind,
            [
                (run.dofs, f"{run.results['max_pressure'] / hertz_solution(run, 2)[1] - 1:+.2%}")
                for run in runs
            ],
            flush=True,
        )


if __name__ == "__main__":
    parts = sys.argv[1:] or ["default", "plane", "cube", "hertz", "finest"]
    if "default" in parts:
        default_brackets()
    if "plane" in parts:
        bracket("unit_square.msh", 1e-5, 2 + math.sqrt(math.pi))
        bracket("l_shape.msh", 1e-5, 2.5250161981)
    if "cube" in parts:
        bracket("unit_cube.msh", 1e-2)
    if "hertz" in parts:
        hertz()
    if "finest" in parts:
        bracket("unit_square.msh", 1e-7, 2 + math.sqrt(math.pi))

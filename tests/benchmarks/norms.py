"""Why the norm matters: solves against mesh size, for the 1-Laplacian and for the convex problems of the tests.

python tests/benchmarks/norms.py [picture] [suite] [growth] [cube]
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import numpy as np
import skfem
from fixed_norm_problems import PROBLEMS
from isolated import isolated
from matplotlib.figure import Figure

import fevar
from harness import UNIFORM

ROOT = Path(__file__).parents[2]
MESHES = ROOT / "tests" / "meshes" / "reference"
ERRORS, SECONDS = (1e-2, 1e-3), 10
METHODS = {  # the norm, and whether the structure is hidden in a black box
    "stiffness": ("stiffness", False),
    "mass": ("mass", False),
    "Euclidean": ("euclidean", False),
    "stiffness, plain hull": ("stiffness", True),
}


def solves_to_reach(mesh, norm, is_hidden):
    """For each of the errors; negative, and all that were made, if the time ran out."""
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    perimeter = fevar.absolute(fevar.gradient(basis)) + fevar.absolute(fevar.value(basis, "boundary", True))
    area, start = fevar.linear(fevar.value(basis, nodal=True)), 1 + np.sin(np.pi * mesh.p).prod(axis=0)
    least = fevar.solve(perimeter / area, start, tol=1e-6).energy
    numerator = fevar.black_box(perimeter, perimeter.subgradient) if is_hidden else perimeter
    history = fevar.solve(numerator / area, start, norm=norm, tol=min(ERRORS) / 2, max_time=SECONDS).history
    return [
        next(
            (row["gradients"] for row in history if row["energy"] <= (1 + error) * least),
            -history[-1]["gradients"],
        )
        for error in ERRORS
    ]


def picture():
    meshes = [skfem.MeshTri.init_symmetric().refined(level) for level in range(3, 7)]
    nodes, figure = [int(mesh.nvertices) for mesh in meshes], Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, len(ERRORS), sharex=True, sharey=True)
    print("nodes", nodes)
    for name, method in METHODS.items():
        counts = np.full((len(meshes), len(ERRORS)), np.nan)
        for level, mesh in enumerate(meshes):
            counts[level] = solves_to_reach(mesh, *method)
            if (counts[level] < 0).all() and level:
                break
        print(name, counts.T.tolist(), flush=True)
        for panel, row in zip(panels, counts.T):
            (line,) = panel.loglog(nodes, np.where(row > 0, row, np.nan), "o-", label=name)
            panel.loglog(
                nodes, np.where(row < 0, -row, np.nan), "^", color=line.get_color(), fillstyle="none"
            )
    for panel, error in zip(panels, ERRORS):
        panel.set(xlabel="nodes", title=f"to a relative error of {error:g}")
        panel.grid(alpha=0.3)
    panels[0].plot([], "k^", fillstyle="none", label=f"not reached in {SECONDS} s")
    panels[0].set_ylabel("solves")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "norms.png", dpi=110)


def suite():
    """The 28 convex problems of the tests; in the stiffness norm also on two finer meshes."""
    for norm, rung in [*(("stiffness", rung) for rung in UNIFORM), ("mass", UNIFORM[0])]:
        results = [pose(rung).solve(norm=norm) for pose in PROBLEMS.values()]
        alone = sum(
            (row["method"], row["status"]) == ("splitting", "converged")
            for r in results
            for row in r.attempts
        )
        solves, most = [r.gradients for r in results], max(r.factorizations for r in results)
        print(f"{norm}, {rung.factor} times the cells across: {alone} converge alone;", end=" ")
        print(
            f"solves: median {np.median(solves):.0f}, most {max(solves)}; factorisations: most {most}",
            flush=True,
        )


def measure(name, refine, norm):
    solution = fevar.run("one_laplacian", MESHES / f"{name}.msh", refine=refine, norm=norm)
    keys = (
        "status",
        "dofs",
        "energy",
        "gradients",
        "factorizations",
        "seconds",
        "bound_seconds",
        "linear_solver",
        "results",
    )
    return {key: solution[key] for key in keys}


if __name__ == "__main__":
    parts = sys.argv[1:] or ["picture", "suite", "growth", "cube"]
    if "picture" in parts:
        picture()
    if "suite" in parts:
        suite()
    if "growth" in parts:
        for refine in range(4):
            run, least = (
                isolated(measure, "unit_square", refine, norm) for norm in ("stiffness", "adaptive")
            )
            print(run, f"error {run['energy'] / least['energy'] - 1:.1e}", flush=True)
    if "cube" in parts:
        print(isolated(measure, "unit_cube", 3, "adaptive"))

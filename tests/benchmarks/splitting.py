"""The stiffness norm beside the default and two other splitting solvers, at a measured error of 1e-4 in the energy.

    python tests/benchmarks/splitting.py [PROBLEM ...]

Each solver runs at the loosest power of ten for its tolerance that meets the error. SCS gets the formulation that is
fastest on a coarse copy. A peer's run is stopped after `PATIENCE` seconds.
"""

import sys
from functools import partial

from compare import Contest, ours, theirs
from isolated import isolated
from peers import applicable, osqp, scs

from problems import PROBLEMS as COMPARED
from problems import grid, reference_mesh, refined_by

ERROR, FIRST_POWER, PATIENCE = 1e-4, 4, 40
DUCT, MEMBRANE = {"model": "bingham", "yield_stress": 0.08}, COMPARED["obstacle"][0]
PROBLEMS = {
    "obstacle_2d": (MEMBRANE, lambda less: refined_by(grid([4, 4], [23, 23], start=-2), 3 - 2 * less)),
    "bingham_2d": (DUCT, lambda less: reference_mesh("unit_square", 2 - 2 * less)),
    "one_laplacian_2d": COMPARED["one_laplacian_small"],
    "contact_2d": COMPARED["contact_2d"],
    "obstacle_3d": (MEMBRANE, lambda less: refined_by(grid([4, 4, 4], [8, 8, 8], start=-2), 2 - less)),
    "one_laplacian_3d": COMPARED["one_laplacian_3d"],
    "bingham_3d": (DUCT, lambda less: reference_mesh("unit_cube", 2 - 2 * less)),
    "one_laplacian_large": (
        {"model": "one_laplacian"},
        lambda less: reference_mesh("unit_cube", 2 - 2 * less),
    ),
}


def peer_runs(problem, coarse, full):
    def on_coarse(options):
        run = coarse.loosest(
            lambda tol: isolated(theirs, scs, coarse.form, tol, options, timeout=PATIENCE), FIRST_POWER
        )
        return (run["seconds"], run["power"]) if run else (PATIENCE, FIRST_POWER)

    def at_full_size(solver, options, power):
        return full.loosest(
            lambda tol: isolated(theirs, solver, full.form, tol, options, timeout=PATIENCE), power
        )

    signs = (False, True) if problem["model"] == "one_laplacian" else (False,)
    formulations = [
        {"positive": positive, "scaled": scaled} for positive in signs for scaled in (False, True)
    ]
    (_, power), options = min(
        ((on_coarse(options), options) for options in formulations), key=lambda pair: pair[0]
    )
    runs = {"SCS": at_full_size(scs, options, power)}
    if "OSQP" in applicable(problem):
        runs["OSQP"] = at_full_size(osqp, {}, FIRST_POWER)
    return runs


def cell(run):
    return (
        f"{run['seconds']:.2f} s, {run['factorizations']}, {run['error']:.0e}"
        if run
        else f"over {PATIENCE} s"
    )


def row(name):
    problem, make_mesh = PROBLEMS[name]
    coarse_mesh, mesh = make_mesh(1), make_mesh(0)
    coarse, full = Contest(problem, coarse_mesh, ERROR), Contest(problem, mesh, ERROR)

    def own(norm, tol):
        return isolated(ours, problem, mesh, tol, coarse_mesh, True, norm)

    runs = {norm: full.loosest(partial(own, norm), FIRST_POWER) for norm in ("stiffness", "adaptive")}
    runs |= peer_runs(problem, coarse, full)
    cells = [
        cell(runs[solver]) if solver in runs else "" for solver in ("stiffness", "adaptive", "SCS", "OSQP")
    ]
    return f"| {name} | {len(full.form.free):,} | {' | '.join(cells)} |"


if __name__ == "__main__":
    print("Seconds, factorisations and the error:\n")
    print("| problem | unknowns | stiffness | default | SCS | OSQP |\n" + "| --- " * 6 + "|")
    for name in sys.argv[1:] or PROBLEMS:
        print(row(name), flush=True)

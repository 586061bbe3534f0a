"""Coulomb contact in fevar and in GetFEM, on the same meshes. It needs Debian's python3-getfem.

    python tests/benchmarks/friction.py

Both assemble. Each runs at the loosest power of ten for its tolerance at which the error of the displacements
holds at most 1e-6 of the strain energy, and the quicker of two runs counts.
"""

import numpy as np
import skfem
from compare import loosest
from coulomb import by_getfem

import fevar
from coulomb_problems import RAMP, Case


def box(dimension, length, cells, young, poisson, coefficient):
    """It stands on a plane."""
    unit = (skfem.MeshTri if dimension == 2 else skfem.MeshTet).init_tensor(
        *[np.linspace(0, 1, cells + 1)] * dimension
    )
    drawn = Case(0, "box", unit.p, unit.scaled([length] * dimension), young, poisson, coefficient)
    drawn.planes = [((dimension - 1, 0), np.zeros(dimension), np.eye(dimension)[-1])]
    return drawn


def bar(coefficient, cells=100):
    """Half of a long bar that is pressed on a plane and squeezed from the sides."""
    drawn = box(2, 40.0, cells, 130_000.0, 0.2, coefficient)
    drawn.fixed = [((0, 1), 0, 0 * RAMP)]
    drawn.loads = [((0, 0), np.array([150.0, 0]), RAMP), ((1, 1), np.array([0, -50.0]), RAMP)]
    return drawn


def cube(coefficient, cells=15):
    """Its top is moved down and sideways."""
    drawn = box(3, 1.0, cells, 1000.0, 0.3, coefficient)
    drawn.fixed = [((2, 1), axis, travel * RAMP) for axis, travel in enumerate([0.01, 0.004, -0.005])]
    return drawn


def by_fevar(drawn, tol):
    solution = fevar.run(*drawn.for_fevar(), tol=tol)
    u = solution.fields["displacement"][:, : drawn.mesh.dim()]
    return {"u": u, "seconds": solution.seconds, "iterations": solution.iterations}


def contest(drawn):
    exact = by_fevar(drawn, 1e-10)["u"].ravel()

    def error_of(run):
        apart = run["u"].ravel() - exact if run["u"].size else exact
        return apart @ drawn.stiffness @ apart / (exact @ drawn.stiffness @ exact)

    runs = []
    for attempt in (lambda tol: by_fevar(drawn, tol), lambda tol: by_getfem([drawn], tol)[0]):
        run = loosest(attempt, error_of, 4)
        runs.append(run | {"seconds": min(run["seconds"], attempt(10.0 ** -run["power"])["seconds"])})
    return runs


if __name__ == "__main__":
    print(
        "| problem | μ | unknowns | fevar | GetFEM | against fevar |\n| --- | --- | --- | --- | --- | --- |"
    )
    for make, coefficient in ((bar, 0.2), (bar, 1.0), (cube, 0.3), (cube, 1.0)):
        ours, theirs = contest(drawn := make(coefficient))
        times = " | ".join(f"{run['seconds']:.2f} s, {run['iterations']} steps" for run in (ours, theirs))
        ratio = theirs["seconds"] / ours["seconds"]
        print(
            f"| {make.__name__} | {coefficient} | {drawn.mesh.p.size:,} | {times} | {ratio:.1f}× |",
            flush=True,
        )

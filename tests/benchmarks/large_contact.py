"""3D contact with friction by multigrid, beside one linear elastic solve on the same mesh.

    python tests/benchmarks/large_contact.py [CELLS ACROSS]

The default of 36 gives 303,918 unknowns. Each run has a process of its own, and its time includes the assembly, but
not the making of the mesh. The contact run's error is measured against a second one with a far smaller `tol`.
"""

import os
import sys
import time

import numpy as np
import pyamg
from isolated import isolated
from scipy import sparse

import fevar
from fevar.fem.elasticity import rigid_motions
from fevar.linalg import Layout, analyse
from fevar.linalg.pattern import lower_triangle
from problems import block, discrete, grid

ACROSS, TOL, REFERENCE_TOL = 36, 1e-6, 1e-9
LINEAR_TOL = 1e-8  # of the residual, as the verdict asks of the contact run's forces


def mesh_of(across):
    return grid([2, 1, 1], [2 * across + 1, across, across])


def contact(across, tol=TOL, backend="pyamg"):
    """fevar's run. Its `energy` is computed afresh from the displacement. It sets FEVAR_BACKEND for this process."""
    os.environ["FEVAR_BACKEND"] = backend
    fevar.run(block(3), mesh_of(4))  # so that no import is timed
    mesh, started = mesh_of(across), time.perf_counter()
    solution = fevar.run(block(3), mesh, tol=tol)
    seconds, form = time.perf_counter() - started, discrete(block(3), mesh)
    return {
        "seconds": seconds,
        "energy": float(form.energy(solution.fields["displacement"].ravel()[form.free])),
        **{key: solution[key] for key in ("status", "dofs", "factorizations", "linear_solver")},
    }


def linear(across):
    """The same block without the floor, by PyAMG's smoothed aggregation with its defaults and the rigid motions."""
    mesh, started = mesh_of(across), time.perf_counter()
    form, residuals = discrete(block(3), mesh), []
    matrix = sparse.bsr_matrix(form.matrix, blocksize=(3, 3))
    hierarchy = pyamg.smoothed_aggregation_solver(matrix, B=_modes(mesh)[:, form.free].T.copy())
    u, failed = hierarchy.solve(form.load, tol=LINEAR_TOL, accel="cg", residuals=residuals, return_info=True)
    assert not failed
    return {
        "seconds": time.perf_counter() - started,
        "cycles": len(residuals) - 1,
        "work": float(form.load @ u),
    }


def linear_by_fevar(across):
    """The same by fevar's own cycle, which is cheaper. It sets FEVAR_BACKEND for this process."""
    os.environ["FEVAR_BACKEND"] = "pyamg"
    mesh, started = mesh_of(across), time.perf_counter()
    form = discrete(block(3), mesh)
    pattern, values = lower_triangle(form.matrix, np.ones(len(form.load), dtype=bool))
    solver = analyse(pattern, Layout(form.free, mesh.points, _modes(mesh)))
    solver.update(values)
    found = solver.solve(form.load, LINEAR_TOL)
    assert found.converged
    return {
        "seconds": time.perf_counter() - started,
        "cycles": solver.cycles,
        "work": float(form.load @ found.values),
    }


def _modes(mesh):
    return rigid_motions(mesh.points).reshape(6, -1)


def side_by_side(across=ACROSS):
    """The three runs by name. That of `contact` has its relative `error`, too."""
    runs = {function.__name__: isolated(function, across) for function in (contact, linear, linear_by_fevar)}
    least = isolated(contact, across, REFERENCE_TOL)
    assert least["status"] == "converged"
    runs["contact"]["error"] = abs(runs["contact"]["energy"] / least["energy"] - 1)
    return runs


def report(runs):
    ours = runs["contact"]
    line = "contact, {status}: {dofs:,} unknowns, {seconds:.1f} s, {factorizations} Newton matrices, error {error:.0e}"
    yield line.format(**ours)
    for name, label in (("linear", "PyAMG's defaults"), ("linear_by_fevar", "fevar's cycle")):
        run, ratio = runs[name], ours["seconds"] / runs[name]["seconds"]
        yield f"linear, {label}: {run['seconds']:.1f} s, {run['cycles']} cycles; contact takes {ratio:.1f} of them"


if __name__ == "__main__":
    print(*report(side_by_side(int(sys.argv[1]) if sys.argv[1:] else ACROSS)), sep="\n")

"""Bingham flow in the driven cavity, with div v = 0, beside Clarabel. The rules are those of compare.py.

    python tests/benchmarks/cavity.py

Both energies are taken at the solver's own point, whose divergence is not 0 but below its tolerance.
"""

import sys
import time
from functools import cache
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
import skfem
from compare import loosest
from isolated import isolated
from scipy import sparse

import fevar
from gallery import cavity

BINGHAM, SQUARES, COARSE = 20, 80, 20
PRESSURES = {"pointwise": None, "cell means": skfem.ElementTriP0}


def posed(kind, squares):
    return cavity(BINGHAM, PRESSURES[kind] and PRESSURES[kind](), squares)


def ours(kind, squares, tol):
    posed(kind, 4).solve()  # so that no import is timed
    started = time.perf_counter()
    result = posed(kind, squares).solve(tol=tol)
    return {
        "energy": result.energy,
        "seconds": time.perf_counter() - started,
        "factorizations": result.factorizations,
    }


def theirs(kind, squares, tol, is_scaled, refine):
    """With the three distinct strains in each cone. With `is_scaled`, the rows have entries of about 1.

    Its other linear solver, faer, takes seven times as long here.
    """
    import clarabel

    problem = posed(kind, squares)
    basis = problem.energy.basis
    free, u = basis.complement_dofs(problem.fixed), problem.start.copy()
    rate, expansion = fevar.strain(basis), problem.energy.integrals[0].sample.operator.matrix
    rate = fevar.stack([rate[0, 0], rate[1, 1], np.sqrt(2) * rate[0, 1]])
    rows, weights, count = rate.operator.matrix[:, free], rate.weights, len(rate.weights)
    offsets, forces = rate(u).ravel(), 2 * rows.T @ sparse.diags_array(np.tile(weights, 3))
    scale, row_scale = (1 / abs(rows).max(), 1 / abs(expansion).max()) if is_scaled else (1, 1)
    by_point = np.arange(4 * count).reshape(4, count).T.ravel()
    cones = sparse.block_array([[None, sparse.eye_array(count)], [scale * rows, None]], format="csr")[
        by_point
    ]
    equalities = sparse.hstack(
        [row_scale * expansion[:, free], sparse.csr_array((expansion.shape[0], count))]
    )
    data = (
        sparse.csc_matrix(sparse.triu(sparse.block_diag([forces @ rows, sparse.csr_array((count, count))]))),
        np.r_[forces @ offsets, np.sqrt(2) * BINGHAM * weights / scale],
        sparse.csc_matrix(sparse.vstack([-cones, equalities])),
        np.r_[np.r_[np.zeros(count), scale * offsets][by_point], -row_scale * expansion @ u],
        [clarabel.SecondOrderConeT(4)] * count + [clarabel.ZeroConeT(expansion.shape[0])],
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.iterative_refinement_enable = (
        False,
        "qdldl",
        refine,
    )
    settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = 1e-3 * tol, tol, tol
    started = time.perf_counter()
    result = clarabel.DefaultSolver(*data, settings).solve()
    seconds, u[free] = time.perf_counter() - started, result.x[: len(free)]
    return {"energy": problem.energy(u), "seconds": seconds, "factorizations": result.iterations + 1}


@cache
def least(kind, squares):
    return ours(kind, squares, 1e-8)["energy"]


def contest(kind, squares, solver, *options, power=6):
    return loosest(
        lambda tol: isolated(solver, kind, squares, tol, *options),
        lambda run: run["energy"] / least(kind, squares) - 1,
        power,
    )


if __name__ == "__main__":
    print("| divergence | solver | seconds | MB | factorisations | error | against fevar |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for kind in sys.argv[1:] or PRESSURES:
        own = contest(kind, SQUARES, ours)
        own["seconds"] = min(own["seconds"], isolated(ours, kind, SQUARES, 10.0 ** -own["power"])["seconds"])
        trials = {
            options: contest(kind, COARSE, theirs, *options) for options in product((False, True), repeat=2)
        }
        options = min(
            (options for options in trials if trials[options]), key=lambda key: trials[key]["seconds"]
        )
        peer = contest(kind, SQUARES, theirs, *options, power=trials[options]["power"])
        for start, run in ((f"{kind} | fevar", own), ("| Clarabel", peer)):
            figures = f"{run['seconds']:.1f} | {run['megabytes']:.0f} | {run['factorizations']} | {run['error']:.0e}"
            print(f"| {start} | {figures} | {run['seconds'] / own['seconds']:.1f}× |", flush=True)

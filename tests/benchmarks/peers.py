"""The peers. Each takes a discrete problem and a tolerance, and returns a function that does the timed work.

Building a general solver's matrices is not timed. Its set-up and solve are; they return u and the factorisations.
"""

from itertools import product

import numpy as np
from nested import nested_active_set
from scipy import sparse


def _epigraph(problem, positive=False, scaled=False):
    """min ½x·Px + q·x with `linear` x + offsets ≥ 0 and each block of `cones` x in a second-order cone.

    With `positive`, the 1-Laplacian takes u ≥ 0, which makes its boundary term linear. With `scaled`,
    the cones' rows have entries of about 1.
    """
    size, norms = len(problem.load), problem.norms[: 1 if positive else None]
    total = size + sum(len(w) for _, w, _ in norms)
    cost = -problem.load + (problem.norms[1][0].T @ problem.norms[1][1] if positive else 0)
    lower = np.zeros(size) if positive else problem.lower
    bounded, identity = np.flatnonzero(np.isfinite(lower)), sparse.eye_array(total, format="csr")
    linear, cones, start = [identity[bounded]], [], size
    for rows, weights, k in norms:
        count = len(weights)
        factors = weights / weights.mean() / abs(rows).max() if scaled else np.ones(count)
        scale = sparse.diags_array(np.tile(factors, k))
        heights, wide = identity[start : start + count], scale @ rows @ identity[:size]
        cost, start = np.r_[cost, weights / factors], start + count
        if k == 1:
            linear += [heights - wide, heights + wide]
        else:
            cones.append(
                (
                    sparse.vstack([heights, wide]).tocsr()[
                        np.arange((k + 1) * count).reshape(k + 1, -1).T.ravel()
                    ],
                    k + 1,
                )
            )
    linear = sparse.vstack(linear)
    offsets = np.r_[-lower[bounded], np.zeros(linear.shape[0] - len(bounded))]
    matrix = sparse.block_diag([problem.matrix, sparse.csr_array((total - size,) * 2)])
    return (
        sparse.csc_matrix(sparse.triu(matrix)),
        cost,
        sparse.csc_matrix(linear),
        offsets,
        cones,
        len(bounded),
    )


def _conic_form(problem, **formulation):
    """min ½x·Px + q·x with `right` − `rows` x in the cones: so many zeros, half-lines, and second-order cones."""
    matrix, cost, linear, offsets, cones, _ = _epigraph(problem, **formulation)
    held = (
        [] if problem.masses is None else [np.r_[problem.masses, np.zeros(len(cost) - len(problem.masses))]]
    )
    blocks = [*(sparse.csr_array(row[None]) for row in held), -linear, *(-rows for rows, _ in cones)]
    rows = sparse.csc_matrix(sparse.vstack(blocks))
    right = np.r_[np.ones(len(held)), offsets, np.zeros(rows.shape[0] - len(offsets) - len(held))]
    sizes = [k for block, k in cones for _ in range(block.shape[0] // k)]
    return matrix, cost, rows, right, {"z": len(held), "l": len(offsets), "q": sizes}


def clarabel(problem, tol, method, refine, **formulation):
    import clarabel

    matrix, cost, rows, right, cones = _conic_form(problem, **formulation)
    kinds = [clarabel.ZeroConeT(cones["z"]), clarabel.NonnegativeConeT(cones["l"])]
    kinds += [clarabel.SecondOrderConeT(size) for size in cones["q"]]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.iterative_refinement_enable = (
        False,
        method,
        refine,
    )
    settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = 1e-3 * tol, tol, tol

    def solve():
        result = clarabel.DefaultSolver(matrix, cost, rows, right, kinds, settings).solve()
        return np.array(result.x)[: len(problem.load)], result.iterations + 1

    return solve


def piqp(problem, tol, method):
    import piqp

    matrix, cost, linear, offsets, _, bounds = _epigraph(problem)
    lower = np.r_[problem.lower, np.full(len(cost) - len(problem.lower), -np.inf)]
    rows = {"G": linear[bounds:], "h_l": offsets[bounds:]} if len(offsets) > bounds else {}

    def solve():
        solver = piqp.SparseSolver()
        solver.settings.kkt_solver = getattr(piqp.KKTSolver, method)
        solver.settings.eps_abs = solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = tol
        solver.settings.eps_duality_gap_abs = 1e-3 * tol
        solver.setup(P=matrix, c=cost, x_l=lower, **rows)
        solver.solve()
        return solver.result.x[: len(problem.load)], solver.result.info.iter + 1

    return solve


def osqp(problem, tol):
    import osqp

    matrix, cost, linear, offsets, *_ = _epigraph(problem)

    def solve():
        solver = osqp.OSQP()
        solver.setup(
            matrix, cost, linear, -offsets, None, eps_abs=tol, eps_rel=tol, max_iter=10**6, verbose=False
        )
        result = solver.solve(raise_error=False)
        return result.x[: len(problem.load)], result.info.rho_updates + 1

    return solve


def scs(problem, tol, **formulation):
    import scs

    matrix, cost, rows, right, cones = _conic_form(problem, **formulation)

    def solve():
        data = {"P": matrix, "c": cost, "A": rows, "b": right}
        result = scs.SCS(data, cones, eps_abs=tol, eps_rel=tol, max_iters=10**6, verbose=False).solve()
        return result["x"][: len(problem.load)], result["info"]["scale_updates"] + 1

    return solve


def applicable(problem):
    """Peer → its solver, its formulations, and its linear algebra. The fastest combination counts."""
    model = problem["model"]
    positive = (True, False) if model == "one_laplacian" else (False,)
    forms = [
        {"positive": p, "scaled": s, "refine": r}
        for p, s, r in product(positive, (False, True), (False, True))
    ]
    methods = [{"method": "faer"}, {"method": "qdldl"}]
    found = {"Clarabel": (clarabel, forms, methods)}
    if model == "obstacle" or (
        model == "contact" and len(problem["fixed"]["value"]) == 2
    ):  # quadratic programs
        found["PIQP"] = piqp, [{}], [{"method": "sparse_ldlt_cond"}, {"method": "sparse_ldlt"}]
        found["OSQP"] = osqp, [{}], [{}]
    if model == "obstacle":
        found["nested active set"] = nested_active_set, [{"assembles": True}], [{}]
        found["the same, less its assembly"] = nested_active_set, [{"assembles": False}], [{}]
    return found

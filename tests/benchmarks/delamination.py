"""One load step of the delamination energy, beside SciPy's L-BFGS-B from the same start.

python tests/benchmarks/delamination.py
"""

import time

import numpy as np
from scipy.optimize import Bounds, minimize

import fevar
from fevar.fem.elasticity import Elasticity
from fevar.fem.space import Field, Space
from fevar.models.solid.contact.tables import Table
from problems import grid

PATIENCE = 100  # L-BFGS-B may take this many times our seconds


def main(traction):
    mesh = grid([0.08, 0.01], [288, 36])
    where = {"fixed.on": "x < 1e-9", "traction.on": "y > 0.01 - 1e-9", "contact.on": "y < 1e-9"}
    solution = fevar.run("delamination", mesh, steps=None, **where, **{"traction.value": [0, traction]})
    material, law = solution.settings["material"][0], solution.settings["contact"][0]["adhesion"]

    space, cells = Space(mesh, Field("displacement", is_vector=True)), np.ones(len(mesh.cells))
    matrix = Elasticity(
        space, material["young"] * cells, material["poisson"] * cells, plane_stress=False
    ).matrix
    heights, table = mesh.points[mesh.boundary, 1], Table(law["opening"], law["traction"])
    (top, above), (bottom, below) = (
        space.trace(mesh.boundary[side.all(axis=1)]) for side in (heights > 0.01 - 1e-9, heights < 1e-9)
    )
    load, glued, free = np.zeros(space.size), 2 * bottom + 1, np.repeat(mesh.points[:, 0] > 1e-9, 2)
    load[2 * top + 1] = traction * above.weights
    scales = matrix.diagonal() ** -0.5  # L-BFGS-B gets unknowns of order 1, and a unit diagonal

    def energy(scaled):
        u = scales * scaled
        gradient = matrix @ u - load
        value = (gradient - load) @ u / 2 + below.weights @ table.potential(u[glued])
        gradient[glued] += below.weights * table.traction(u[glued])
        return value, scales * gradient

    lower = np.where(free, -np.inf, 0)
    lower[glued] = 0
    ours = energy(solution.fields["displacement"][:, :2].ravel() / scales)[0]
    started = time.perf_counter()

    def stop(intermediate_result):
        if (
            intermediate_result.fun <= ours + 1e-6 * abs(ours)
            or time.perf_counter() - started > PATIENCE * solution.seconds
        ):
            raise StopIteration

    options = {"maxiter": 10**7, "maxfun": 10**7, "ftol": 0, "gtol": 0}
    bounds = Bounds(lower, np.where(free, np.inf, 0))
    peer = minimize(
        energy, 0 * load, jac=True, method="L-BFGS-B", bounds=bounds, callback=stop, options=options
    )
    print(
        f"traction {traction}, {solution.dofs:,} unknowns: fevar {solution.status}, {ours:.9g} "
        f"in {solution.seconds:.2f} s and "
        f"{solution.factorizations} factorisations; L-BFGS-B {peer.fun:.9g} "
        f"in {time.perf_counter() - started:.1f} s and {peer.nit} steps",
        flush=True,
    )


if __name__ == "__main__":
    fevar.run("delamination", steps=1)  # so that no import is timed
    main(10480)
    main(13000)

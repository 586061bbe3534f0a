"""For the Python of Debian's python3-getfem: solve the Coulomb problems in a folder, and write a result beside each.

Nodal contact by Alart and Curnier's Newton method, with the increment of each load step as its unknown.
"""

import sys
import time
from pathlib import Path

import getfem
import numpy as np

getfem.util_trace_level(0)
getfem.util_warning_level(0)


def rows_along(dofs, directions, size):
    matrix = getfem.Spmat("empty", len(dofs), size)
    for row, (columns, entries) in enumerate(zip(dofs, directions)):
        for column, entry in zip(columns, entries):
            matrix.add(row, int(column), float(entry))
    return matrix


def solve(case):
    """In units in which the modulus, the diameter and the greatest datum are 1. None if a step fails.

    The seconds are those of GetFEM's assembly and Newton method alone.
    """
    length, young = np.ptp(case["points"], axis=0).max(), float(case["young"])
    points, dimension = case["points"] / length, case["points"].shape[1]
    loads = case["loads"] / (young * length ** (dimension - 2))
    unit = max(
        np.abs(loads).sum(axis=(1, 2)).max(),
        np.abs(np.nan_to_num(case["prescribed"])).max(),
        -case["gaps"].min(),
    )
    mesh = getfem.Mesh("ptND", points.T, case["cells"].T.astype(np.int32))
    space = getfem.MeshFem(mesh, dimension)
    space.set_classical_fem(1)
    size, first = space.nbdof(), np.empty(len(points), dtype=int)
    first[np.lexsort(points.T.round(9))] = dimension * np.lexsort(
        space.basic_dof_nodes()[:, ::dimension].round(9)
    )
    dofs = first[:, None] + np.arange(dimension)
    rule = getfem.MeshIm(mesh, getfem.Integ("IM_TRIANGLE(1)" if dimension == 2 else "IM_TETRAHEDRON(1)"))

    model, nodes, normals = getfem.Model("real"), case["nodes"], case["normals"]
    model.add_fem_variable("u", space)
    model.add_initialized_data("young", 1.0)
    model.add_initialized_data("poisson", float(case["poisson"]))
    model.add_isotropic_linearized_elasticity_pstrain_brick(rule, "u", "young", "poisson")
    started = time.perf_counter()
    model.assembly("build_matrix")
    seconds = time.perf_counter() - started
    stiffness = getfem.Spmat("copy", model.tangent_matrix())
    load_brick = model.add_explicit_rhs("u", np.zeros(size))
    is_fixed = ~np.isnan(case["prescribed"][0])
    if is_fixed.any():
        model.add_variable("reaction", int(is_fixed.sum()))
        held = rows_along(dofs[is_fixed][:, None], np.ones((is_fixed.sum(), 1)), size)
        fixed_brick = model.add_constraint_with_multipliers("u", "reaction", held, np.zeros(is_fixed.sum()))
    is_movable = np.abs(normals * ~is_fixed[nodes]).max(axis=1) > 1e-8
    nodes, normals, gaps = nodes[is_movable], normals[is_movable], case["gaps"][is_movable] / unit
    tangents = np.linalg.svd(normals[:, None])[2][:, 1:].reshape(-1, dimension)
    model.add_variable("normal", len(nodes))
    model.add_variable("tangential", len(tangents))
    model.set_variable(
        "normal", np.full(len(nodes), -1e-6)
    )  # closed, so that a body on contact alone has a tangent
    model.add_initialized_data("r", len(nodes) ** (-(dimension - 2) / 2))
    # A node that its supports keep from slipping would make the tangent singular, and needs no friction.
    can_slip = (
        np.abs(tangents.reshape(len(nodes), -1, dimension) * ~is_fixed[nodes, None]).max(axis=(1, 2)) > 1e-8
    )
    model.add_initialized_data("mu", float(case["coefficient"]) * can_slip)
    model.add_initialized_data("gap", gaps)
    model.add_initialized_data("alpha", np.ones(len(nodes)))
    closing = rows_along(dofs[nodes], -normals, size)
    slipping = rows_along(np.repeat(dofs[nodes], dimension - 1, axis=0), tangents, size)
    model.add_basic_contact_brick(
        "u", "normal", "tangential", "r", closing, slipping, "mu", "gap", "alpha", 1
    )

    u, found, iterations = np.zeros(size), [], 0
    for load, prescribed in zip(loads / unit, case["prescribed"] / unit):
        force = -stiffness.mult(u)
        force[dofs] += load
        model.set_private_rhs(load_brick, force)
        if is_fixed.any():
            model.set_private_rhs(fixed_brick, (prescribed - u[dofs])[is_fixed])
        model.set_variable("gap", gaps + (u[dofs[nodes]] * normals).sum(axis=1))
        model.set_variable("u", np.zeros(size))
        started = time.perf_counter()
        count, converged = model.solve("max_res", float(case["tol"]), "max_iter", 100, "lsolver", "mumps")
        seconds += time.perf_counter() - started
        if not converged:
            return None, iterations, seconds
        u, iterations = u + model.variable("u"), iterations + count
        found.append(unit * u[dofs])
    return found, iterations, seconds


for path in sorted(Path(sys.argv[1]).glob("*.case.npz")):
    try:
        displacements, iterations, seconds = solve(dict(np.load(path)))
    except RuntimeError:  # a singular tangent
        displacements, iterations, seconds = None, 0, 0.0
    np.savez(
        str(path).replace(".case.", ".result."), u=displacements or [], iterations=iterations, seconds=seconds
    )

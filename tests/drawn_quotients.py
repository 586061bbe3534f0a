"""Seeded quadratic eigenvalue problems, judged by a dense eigensolver on scikit-fem's own matrices.

The rectangles are nearly square, so that the lowest eigenvalues lie close, and the default start keeps their symmetry.
"""

import numpy as np
import skfem
from scipy.linalg import eigh, null_space
from skfem.models import laplace, mass

import fevar
from fevar import equal, gradient, integral, square, value

KINDS = "Dirichlet", "second Dirichlet", "Neumann", "Steklov"


def case(seed):
    """The arguments of `fevar.solve`, and the least value."""
    random = np.random.default_rng(seed)
    kind, is_quadratic = KINDS[seed % len(KINDS)], random.random() < 0.3
    lines = np.linspace(0, 1, random.integers(5, 9 if is_quadratic else 18)) ** random.choice([1, 1, 2])
    height, length = 1 + random.choice([0, 1e-3, 1e-2, 0.05, 0.5]), 10.0 ** random.integers(-3, 4)
    if random.random() < 0.5:
        shape, element = skfem.MeshTri, skfem.ElementTriP2 if is_quadratic else skfem.ElementTriP1
    else:
        shape, element = skfem.MeshQuad, skfem.ElementQuad2 if is_quadratic else skfem.ElementQuad1
    basis = skfem.Basis(shape.init_tensor(length * lines, length * height * lines), element())
    fixed = basis.get_dofs().all() if "Dirichlet" in kind else np.zeros(0, dtype=int)
    free = np.setdiff1d(np.arange(basis.N), fixed)
    stiffness = laplace.assemble(basis).toarray()[np.ix_(free, free)]
    masses = mass.assemble(basis.boundary() if kind == "Steklov" else basis).toarray()[np.ix_(free, free)]
    u = value(basis, on="boundary") if kind == "Steklov" else value(basis)
    top, space = square(gradient(basis)), np.eye(len(free))
    if kind != "Dirichlet":
        mode = np.zeros(basis.N)
        mode[free] = eigh(stiffness, masses)[1][:, 0] if len(fixed) else 1.0
        top += equal(integral(u, basis.interpolate(mode)) if len(fixed) else integral(u))
        space = null_space((masses @ mode[free])[None])
    greatest = eigh(space.T @ masses @ space, space.T @ stiffness @ space, eigvals_only=True)[-1]
    return {"energy": top / square(u), "fixed": fixed}, 1 / greatest


def judged(seed, norm, tol=1e-4):
    """The verdict, and the result."""
    arguments, least = case(seed)
    result = fevar.solve(**arguments, norm=norm, tol=tol)
    if result.status != "converged" or (norm != "adaptive" and result.attempts[-1]["method"] != "splitting"):
        return "stalled", result
    return "right" if abs(result.energy / least - 1) <= tol else "false", result

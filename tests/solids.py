"""What the tests of the model `contact` share."""

import numpy as np
import skfem

import fevar

STEEL, SOFT = {"young": 210000, "poisson": 0.3}, {"young": 1000, "poisson": 0.3}


def box(lengths, counts, jitter=0.0):
    axes = [np.linspace(0, length, count + 1) for length, count in zip(lengths, counts)]
    mesh = (skfem.MeshTri if len(axes) == 2 else skfem.MeshTet).init_tensor(*axes)
    is_inner = (mesh.p > 0) & (mesh.p < np.array(lengths)[:, None])
    shifts = (
        np.random.default_rng(0).uniform(-jitter, jitter, mesh.p.shape) * np.divide(lengths, counts)[:, None]
    )
    return type(mesh)(mesh.p + is_inner * shifts, mesh.t)


def floor(dimension, height=0, **more):
    up = np.eye(dimension)[-1]
    return {"shape": "plane", "point": (height * up).tolist(), "normal": up.tolist(), **more}


def coulomb(coefficient):
    return {"law": "coulomb", "coefficient": coefficient}


def solve(mesh, material=SOFT, **keys):
    return fevar.run({"model": "contact", "material": material, **keys}, mesh)


def warned(solution, words):
    return any(words in warning for warning in solution.warnings)

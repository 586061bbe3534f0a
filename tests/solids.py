"""What the tests of the model `contact` share."""

import numpy as np
import skfem

import fevar
from fevar.validation.meshes import assembly

STEEL, SOFT = {"young": 210000, "poisson": 0.3}, {"young": 1000, "poisson": 0.3}
PAIR = {"on": "upper", "against": "lower"}


def box(lengths, counts, jitter=0.0):
    axes = [np.linspace(0, length, count + 1) for length, count in zip(lengths, counts)]
    mesh = (skfem.MeshTri if len(axes) == 2 else skfem.MeshTet).init_tensor(*axes)
    is_inner = (mesh.p > 0) & (mesh.p < np.array(lengths)[:, None])
    shifts = (
        np.random.default_rng(0).uniform(-jitter, jitter, mesh.p.shape) * np.divide(lengths, counts)[:, None]
    )
    return type(mesh)(mesh.p + is_inner * shifts, mesh.t)


def block(left, right, across, low, high, up):
    """So many cells `across` and `up`."""
    return skfem.MeshTri.init_tensor(np.linspace(left, right, across + 1), np.linspace(low, high, up + 1))


def stack(dimension, gap=0.0, counts=(4, 3), widths=(1, 1), shift=0.0):
    """Two blocks of height 1, with the groups `base`, `lower` and `upper`, which face each other, and `lid`."""
    up, aside = np.eye(dimension)[-1], np.eye(dimension)[0]
    lower, upper = (
        box([width, *[1] * (dimension - 1)], [count * width, *[count] * (dimension - 2), 2], jitter=0.2)
        for count, width in zip(counts, widths)
    )
    return assembly(
        lower.with_boundaries({"base": lambda x: x[-1] == 0, "lower": lambda x: x[-1] == 1}),
        upper.with_boundaries({"upper": lambda x: x[-1] == 0, "lid": lambda x: x[-1] == 1}).translated(
            (1 + gap) * up + shift * aside
        ),
    )


def floor(dimension, height=0, **more):
    up = np.eye(dimension)[-1]
    return {"shape": "plane", "point": (height * up).tolist(), "normal": up.tolist(), **more}


def coulomb(coefficient):
    return {"law": "coulomb", "coefficient": coefficient}


def solve(mesh, material=SOFT, **keys):
    return fevar.run({"model": "contact", "material": material, **keys}, mesh)


def warned(solution, words):
    return any(words in warning for warning in solution.warnings)

"""Small energies that are not convex, or that hide their structure, each as the arguments of `fevar.solve`."""

import numpy as np
import skfem

import fevar
from fevar import absolute, black_box, bound, linear, smooth, square


def _square(count):
    return skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, count + 1)] * 2).to_meshtri(style="x")


def _scalar(count=10):
    basis = skfem.Basis(_square(count), skfem.ElementTriP1())
    return basis, fevar.value(basis, nodal=True), fevar.gradient(basis)


def double_well(width=5e-3, load=0.01):
    basis, u, slope = _scalar()
    well = smooth(u, lambda y: (y * y - 1) ** 2 / 4, lambda y: y**3 - y, lambda y: 3 * y * y - 1)
    return {"energy": width * square(slope) + well - linear(u, load), "fixed": basis.get_dofs()}


def minimal_surface():
    """Its Hessian fades where the surface is steep, so full Newton steps overshoot."""
    basis, _, slope = _scalar()
    area = smooth(slope, lambda g: np.sqrt(1 + (g * g).sum(0)), lambda g: g / np.sqrt(1 + (g * g).sum(0)))
    x, y = basis.doflocs
    return {"energy": area, "start": 30 * np.sin(40 * x * y), "fixed": basis.get_dofs()}


def quartic():
    """Its Hessian vanishes at the start."""
    basis, u, slope = _scalar()
    term = smooth(slope, lambda g: (g * g).sum(0) ** 2, lambda g: 4 * g * (g * g).sum(0))
    return {"energy": term - linear(u) + 0.01 * absolute(slope), "fixed": basis.get_dofs()}


def huber():
    """Its Hessian vanishes wherever the misfit is large."""
    _, u, slope = _scalar()
    misfit = u - (lambda x: 50 * np.sin(9 * x[0]))
    loss = smooth(
        misfit, lambda y: np.where(abs(y) < 1, y * y / 2, abs(y) - 0.5), lambda y: np.clip(y, -1, 1)
    )
    return {"energy": loss + 1e-6 * square(slope)}


def indefinite_in_a_box():
    basis, u, slope = _scalar()
    return {
        "energy": 0.5 * square(slope) - linear(u, 10) - 100 * square(u) + bound(u, -1, 1),
        "fixed": basis.get_dofs(),
    }


def well_on_an_obstacle():
    arguments, (_, u, _) = double_well(1e-3, -0.1), _scalar()
    return arguments | {
        "energy": arguments["energy"] + bound(u, lower=lambda x: 0.5 - 8 * ((x - 0.5) ** 2).sum(0))
    }


def strut(nudge=1e-3):
    """A clamped neo-Hookean strut, shortened by a tenth."""

    def volume(f):
        return f[0] * f[3] - f[1] * f[2]

    def density(f):
        logarithm = np.log(np.maximum(volume(f), 1e-300))
        return np.where(volume(f) > 0, ((f * f).sum(0) - 2) / 2 - logarithm + logarithm**2, np.inf)

    def stress(f):
        return f + (2 * np.log(np.maximum(volume(f), 1e-300)) - 1) / volume(f) * np.array(
            [f[3], -f[2], -f[1], f[0]]
        )

    mesh = (
        skfem.MeshQuad.init_tensor(np.linspace(0, 10, 41), np.linspace(0, 1, 5))
        .to_meshtri(style="x")
        .with_defaults()
    )
    basis, x = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1())), mesh.p[0]
    start = np.column_stack([-0.1 * x, nudge * np.sin(np.pi * x / 10) ** 2]).ravel()
    energy = smooth(fevar.gradient(basis) + np.eye(2).ravel(), density, stress)
    return {"energy": energy, "start": start, "fixed": basis.get_dofs(["left", "right"])}


def hidden(make):
    """A black box of the first energy that `make` returns, plus the second."""
    basis, u, slope = _scalar()
    inside, shown = make(u, slope, 0.5 * square(slope) - linear(u, 10))
    return {
        "energy": black_box(inside.value, inside.subgradient) + shown,
        "fixed": basis.get_dofs(),
        "basis": basis,
    }


PROBLEMS = {
    "double well": double_well,
    "sharp double well": lambda: double_well(5e-5),
    "minimal surface": minimal_surface,
    "quartic": quartic,
    "huber": huber,
    "indefinite in a box": indefinite_in_a_box,
    "well on an obstacle": well_on_an_obstacle,
    "strut": strut,
    "hidden membrane": lambda: hidden(lambda u, slope, membrane: (membrane, 0)),
    "hidden quartic": lambda: hidden(lambda u, slope, _: (absolute(slope, p=4) - linear(u), 0)),
    "hidden concave kinks": lambda: hidden(lambda u, slope, membrane: (-absolute(u - 0.2), membrane)),
}

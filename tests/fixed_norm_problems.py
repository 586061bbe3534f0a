"""28 convex problems for the fixed norms. Each is a function of a `Rung`, and is small on the coarse one."""

from functools import partial

import numpy as np
import skfem
from skfem import ElementTriP1, ElementTriP2, ElementVector

from fevar import absolute, bound, divergence, equal, gradient, hessian, linear, square, strain, value
from gallery import Posed


def basis_on(rung, cells=24, element=ElementTriP1, dimension=2, grading=1, is_vector=False):
    """On the unit box. With `grading`, the grid lines are powers, and crowd toward one corner."""
    axes = [axis**grading for axis in rung.axes([cells] * dimension, [(0, 1)] * dimension)]
    mesh = (skfem.MeshTri if dimension == 2 else skfem.MeshTet).init_tensor(*axes).with_defaults()
    shape = element() if dimension == 2 else skfem.ElementTetP1()
    return skfem.Basis(mesh, ElementVector(shape) if is_vector else shape)


def inclusion(inside):
    return lambda x: np.where(np.maximum(abs(x[0] - 0.5), abs(x[1] - 0.5)) < 0.25, inside, 1.0)


def dome(x):
    return -0.2 - 0.3 * (x[0] - 0.4) ** 2


def membrane(rung, stiffness=1.0, load=-10, lower=dome, upper=None, **mesh):
    basis = basis_on(rung, **mesh)
    energy = 0.5 * square(gradient(basis), stiffness) - linear(value(basis), load)
    return Posed(energy + bound(value(basis, nodal=True), lower, upper), fixed=basis.get_dofs())


def duct(rung, yield_stress, viscosity=1.0, **mesh):
    basis = basis_on(rung, **mesh)
    rate = gradient(basis)
    energy = 0.5 * square(rate, viscosity) + absolute(rate, yield_stress) - linear(value(basis))
    return Posed(energy, fixed=basis.get_dofs())


def torsion(rung, twist, **mesh):
    basis = basis_on(rung, **mesh)
    stress = gradient(basis)
    energy = 0.5 * square(stress) - linear(value(basis), twist) + bound(stress, upper=1)
    return Posed(energy, fixed=basis.get_dofs())


def block(rung, friction=0.0, young=1.0, poisson=0.3, cells=16, **mesh):
    basis = basis_on(rung, cells, is_vector=True, **mesh)
    shear, lame = 1 / (2 + 2 * poisson), poisson / (1 + poisson) / (1 - 2 * poisson)
    foot, weight = value(basis, on="bottom", nodal=True), [0.02, -0.1, 0][: basis.mesh.dim()]
    energy = shear * square(strain(basis), young) + lame / 2 * square(divergence(basis), young)
    energy += bound(foot[1], lower=lambda x: -0.1 * (x[0] - 0.6) ** 2) - linear(
        value(basis), lambda x: weight
    )
    return Posed(energy + absolute(foot[0], friction) if friction else energy, fixed=basis.get_dofs("left"))


def stirred_cavity(rung, yield_stress=0.0):
    basis = basis_on(rung, 8, ElementTriP2, is_vector=True)
    energy = square(strain(basis)) - linear(value(basis), lambda x: [30 * (x[1] - 0.5), 30 * (0.5 - x[0])])
    energy += equal(divergence(basis).tested(skfem.Basis(basis.mesh, ElementTriP1())))
    return Posed(
        energy + absolute(strain(basis), yield_stress) if yield_stress else energy, fixed=basis.get_dofs()
    )


def denoising(rung, weight, is_robust):
    basis = basis_on(rung)
    (x, y), u = basis.doflocs, value(basis, nodal=True)
    picture = 1.0 * (np.hypot(x - 0.5, y - 0.5) < 0.3) + 0.2 * np.random.default_rng(1).normal(size=basis.N)
    misfit = absolute(u - u(picture)) if is_robust else 0.5 * square(u - u(picture))
    return Posed(absolute(gradient(basis), weight) + misfit)


def plate(rung):
    basis = basis_on(rung, 10, skfem.ElementTriMorley)
    energy = 0.5 * square(hessian(basis)) + linear(value(basis), 100)
    return Posed(energy + bound(value(basis, nodal=True), lower=-0.06), fixed=basis.get_dofs())


QUADRATIC, SOLID = {"cells": 12, "element": ElementTriP2}, {"cells": 7, "dimension": 3}
PROBLEMS = {
    "obstacle": membrane,
    "obstacle, stiff inclusion": partial(membrane, stiffness=inclusion(1e3)),
    "obstacle, soft inclusion": partial(membrane, stiffness=inclusion(1e-3)),
    "obstacle, graded": partial(membrane, grading=3),
    "obstacle, fine": partial(membrane, cells=64),
    "obstacle, P2": partial(membrane, **QUADRATIC),
    "obstacle, 3D": partial(membrane, **SOLID),
    "two obstacles": partial(membrane, load=lambda x: 40 * np.sin(2 * np.pi * x[0]), lower=-0.1, upper=0.15),
    "Bingham": partial(duct, yield_stress=0.1),
    "Bingham, near arrest": partial(duct, yield_stress=0.24),
    "Bingham, two fluids": partial(duct, yield_stress=0.1, viscosity=inclusion(1e-3)),
    "Bingham, graded": partial(duct, yield_stress=0.15, grading=3),
    "Bingham, P2": partial(duct, yield_stress=0.15, **QUADRATIC),
    "Bingham, 3D": partial(duct, yield_stress=0.08, **SOLID),
    "torsion 5": partial(torsion, twist=5),
    "torsion 50": partial(torsion, twist=50),
    "torsion, graded": partial(torsion, twist=10, grading=2),
    "torsion, P2": partial(torsion, twist=10, cells=10, element=ElementTriP2),
    "Signorini": block,
    "friction": partial(block, friction=0.02),
    "friction, rubber": partial(block, friction=0.02, poisson=0.499, cells=8, element=ElementTriP2),
    "friction, inclusion": partial(block, friction=0.02, young=inclusion(1e3)),
    "friction, 3D": partial(block, friction=0.02, cells=5, dimension=3),
    "Stokes": stirred_cavity,
    "Stokes-Bingham": partial(stirred_cavity, yield_stress=1.0),
    "denoising": partial(denoising, weight=0.02, is_robust=False),
    "denoising, L1": partial(denoising, weight=0.04, is_robust=True),
    "plate": plate,
}

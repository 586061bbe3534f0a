"""Natural mistakes in an energy of one's own raise `InputError`, with the way out."""

import math

import numpy as np
import pytest
import skfem
from skfem.models import laplace

import fevar
from fevar import InputError, absolute, black_box, bound, equal, integral, linear, smooth, solve, square

MESH = skfem.MeshTri().refined(2).with_defaults()
B = skfem.Basis(MESH, skfem.ElementTriP1())
MIXED = skfem.Basis(MESH, skfem.ElementVector(skfem.ElementTriP2()) * skfem.ElementTriP1())
AT_VERTICES = skfem.Basis(MESH, B.elem, quadrature=(np.array([[0.0, 1, 0], [0, 0, 1]]), np.full(3, 1 / 6)))
PERIODIC = skfem.MeshTri1DG.init_tensor(*[np.linspace(0, 1, 4)] * 2, periodic=[0])
U, G, NODAL = fevar.value(B), fevar.gradient(B), fevar.value(B, nodal=True)
ENERGY = square(G) + square(U - 1)

MISTAKES = [
    (lambda: bound(linear(U), 1, 2), "fevar.integral"),
    (lambda: equal(linear(U), 1), "fevar.integral"),
    (lambda: U * U, "fevar.smooth"),
    (lambda: G @ G, "fevar.smooth"),
    (lambda: square(G, U), "must not depend on the unknowns"),
    (lambda: U**2, "fevar.square"),
    (lambda: abs(U), "fevar.absolute"),
    (lambda: np.sqrt(U), "fevar.smooth"),
    (lambda: 1 / U, "affine"),
    (lambda: U >= 0, "fevar.bound"),
    (lambda: ENERGY + (U == 0), "fevar.equal"),
    (lambda: equal(U == 0), "fevar.equal"),
    (lambda: U / 0, "divided by 0"),
    (lambda: ENERGY / 0, "divided by 0"),
    (lambda: ENERGY + U, "Integrate it first"),
    (lambda: ENERGY * ENERGY, "one number"),
    (lambda: np.ones(B.N) * ENERGY, "weight"),
    (lambda: ENERGY**2, "fevar.integral"),
    (lambda: ENERGY + None, "one number"),
    (lambda: ENERGY(np.ones(3)), "all 25 unknowns"),
    (lambda: U(solve(ENERGY)), "result.u"),
    (lambda: absolute(G, p=np.inf), "ℓ∞"),
    (lambda: absolute(B), "takes a sample"),
    (lambda: fevar.value(MESH), "skfem.Basis"),
    (lambda: fevar.value(MIXED), "field=0"),
    (lambda: fevar.value(MIXED, field=2), "field=1"),
    (lambda: fevar.value(B, 0), "write field="),
    (lambda: fevar.value(B, field=1), "index the sample"),
    (lambda: fevar.value(B, on=lambda x: x[0] == 0), "basis.boundary"),
    (lambda: fevar.value(B.boundary(), on="left"), "all the cells"),
    (lambda: fevar.strain(B), "ElementVector"),
    (lambda: fevar.divergence(B), "ElementVector"),
    (lambda: fevar.gradient(skfem.Basis(MESH, skfem.ElementTriRT0())), "no gradient"),
    (lambda: fevar.jump(B, of="grad"), "Did you mean 'gradient'"),
    (lambda: fevar.jump(B.boundary()), "interior facets"),
    (lambda: fevar.jump(skfem.Basis(PERIODIC, B.elem)), "periodic"),
    (lambda: U.normals, "on facets"),
    (lambda: G[2], "does not fit"),
    (lambda: G["x"], "does not fit"),
    (lambda: np.eye(3) @ G, "does not fit"),
    (lambda: U + G, "do not add"),
    (lambda: U - integral(U), "other integrals"),
    (lambda: U + fevar.value(AT_VERTICES), "one rule"),
    (lambda: U + fevar.value(MIXED, field=1), "composite"),
    (lambda: square(U) + square(fevar.value(MIXED, field=1)), "composite"),
    (lambda: fevar.stack([U, 1]), "0 \\* y \\+ c"),
    (lambda: U.restricted(np.ones(B.N, dtype=bool)), "mask of that length"),
    (lambda: NODAL.tested(B), "nodal=True"),
    (lambda: U.tested(skfem.Basis(MESH.refined(), B.elem)), "own mesh"),
    (lambda: U.tested(skfem.ElementTriP0()), "skfem.Basis"),
    (lambda: linear(U, "x**2"), "lambda x"),
    (lambda: linear(U, lambda x, y: x), "one array x"),
    (lambda: linear(U, lambda x: math.sin(x[0])), "all points at once"),
    (lambda: linear(U, lambda x: 1 if x[0] > 0 else 0), "np.where"),
    (lambda: linear(U, lambda x: x[2]), "shape \\(2, "),
    (lambda: linear(U, 1j), "real numbers"),
    (lambda: linear(U, B.doflocs[0]), "pass y\\(v\\)"),
    (lambda: bound(G, lower=1), "y.dot\\(normal\\)"),
    (lambda: bound(G, upper=G), "scalar"),
    (lambda: bound(U, lower=np.inf), "other way round"),
    (lambda: fevar.sample(np.eye(3), [1, 2]), "3 finite numbers"),
    (lambda: fevar.sample([np.eye(3), np.eye(2)], 1), "shapes"),
    (lambda: fevar.sample(np.eye(3), 1, points=np.ones((3, 2))), "dimension, 3"),
    (lambda: linear(fevar.sample(np.eye(3), 1), lambda x: x[0]), "points="),
    (lambda: equal(fevar.sample(np.eye(3), [1, 0, 1])), "positive weight"),
    (lambda: fevar.quadratic(laplace), "assemble"),
    (lambda: fevar.quadratic(np.ones(3)), "quadratic\\(None, load\\)"),
    (lambda: smooth(U, np.exp, None), "`derivative` must be a function"),
    (lambda: solve(smooth(U, math.exp, math.exp)), "all points at once"),
    (lambda: solve(smooth(G, np.square, lambda g: 2 * g)), "must return \\(32,\\)"),
    (lambda: solve(smooth(U, lambda s: s[:3], np.exp)), "must return \\(96,\\)"),
    (lambda: fevar.piecewise(U, 0, [(np.sin, np.cos)] * 2), "lists"),
    (lambda: fevar.piecewise(U, [0], [np.sin, np.sin]), "Each piece"),
    (lambda: solve(ENERGY + black_box(np.sin, np.cos)), "one number"),
    (lambda: solve(U), "must be an energy"),
    (lambda: solve(ENERGY, B.get_dofs()), "fixed="),
    (lambda: solve(ENERGY, B.interpolate(B.zeros())), "25 finite numbers"),
    (lambda: solve(ENERGY, solve(ENERGY)), "real numbers"),
    (lambda: solve(square(fevar.value(MIXED, field=1)), lambda x: x[0]), "split_indices"),
    (lambda: solve(ENERGY, fixed="lefty"), "Did you mean 'left'"),
    (lambda: solve(ENERGY, fixed={0: 1.0}), "go into `start`"),
    (lambda: solve(ENERGY, fixed=lambda x: x[0] == 0), "basis.get_dofs"),
    (lambda: solve(square(fevar.value(MIXED, field=1)), fixed=B.get_dofs()), "basis with 25 unknowns"),
    (lambda: solve(ENERGY, basis=MIXED), "`basis` has"),
    (lambda: solve(ENERGY).multiplier(U), "Keep the term"),
    (lambda: solve(ENERGY).plot("u"), "solution and convergence"),
    (lambda: solve(ENERGY).plot(deformed=1), "vector field"),
    (lambda: solve(ENERGY).plot(names=["a", "b"]), "1 different name"),
    (lambda: solve(ENERGY).plot(slope=fevar.jump(B)), "on facets"),
    (lambda: solve(ENERGY).plot(force=ENERGY), "result.multiplier"),
    (lambda: solve(ENERGY).plot(force=1.0), "has shape"),
    (lambda: solve(square(fevar.sample(np.eye(3), 1))).plot(), "basis="),
]


@pytest.mark.parametrize(("make", "way_out"), MISTAKES, ids=[way_out for _, way_out in MISTAKES])
def test_a_mistake_names_the_way_out(make, way_out):
    with pytest.raises(InputError, match=way_out):
        make()


@pytest.mark.parametrize("factor", [-1, 0.5, 2])
def test_a_wrong_derivative_is_named(factor):
    law = smooth(G, lambda g: (g**4).sum(axis=0), lambda g: factor * 4 * g**3)
    with pytest.raises(InputError, match="`derivative` does not match"):
        solve(law + square(G) - linear(U, 30), fixed="boundary")

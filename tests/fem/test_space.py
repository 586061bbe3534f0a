from dataclasses import replace

import numpy as np
import pytest
import skfem
from scipy.sparse.linalg import spsolve
from skfem.models import laplace

import fevar
from fevar.fem.elasticity import Elasticity, rigid_motions
from fevar.fem.formula import Formula
from fevar.fem.patch import LINEAR_DEGREE, BasisPatch
from fevar.fem.quadrature import positive_rule
from fevar.fem.space import ELEMENTS, Field, Space, to_skfem
from fevar.fem.topology import find_rows
from fevar.io.meshes import as_mesh

DISPLACEMENT = Field("displacement", is_vector=True)


def box(dimension, count=3):
    axes = [np.linspace(0, 1, count + 1) ** 1.3] * dimension
    return as_mesh((skfem.MeshTri if dimension == 2 else skfem.MeshTet).init_tensor(*axes))


def side(mesh, axis, position):
    return mesh.boundary[np.isclose(mesh.points[mesh.boundary, axis], position).all(axis=1)]


def formula(text):
    return Formula.parse(text, "key")


@pytest.mark.parametrize(("dimension", "degree"), [(d, k) for d in (1, 2, 3) for k in range(7)])
def test_rules_are_positive_and_exact(dimension, degree):
    points, weights = positive_rule(dimension, degree)
    assert weights.min() > 0
    assert weights @ points[-1] ** degree == pytest.approx(1 / np.prod(degree + 1 + np.arange(dimension)))


@pytest.mark.parametrize(("dimension", "order"), ELEMENTS)
def test_polynomials_of_the_order_are_integrated_exactly(dimension, order):
    space = Space(box(dimension), order=order)
    u, top = space.points[:, 0] ** order, space.facets(side(space.mesh, 1, 1))
    assert u @ space.mass @ u == pytest.approx(1 / (2 * order + 1))
    assert u @ space.stiffness @ u == pytest.approx(order**2 / (2 * order - 1))
    assert space.cells().load(formula("x*y")) @ u == pytest.approx(1 / (2 * order + 4))
    assert top.load(formula("3"), t=0.5) @ u == pytest.approx(1.5 / (order + 1))
    assert np.array_equal(top.used, np.flatnonzero(np.isclose(space.points[:, 1], 1)))
    assert space.gradient(u)[0] == pytest.approx(order * space.gradient.points[0] ** (order - 1))
    assert space.value.weights.min() > 0
    assert space.value.weights.sum() == pytest.approx(1)
    assert space.errors(u, formula(f"x**{order}"))["error_h1"] < 1e-9


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_error_of_a_poisson_problem_has_the_order_of_the_element(order):
    exact, errors = "sin(pi*x)*sin(pi*y)", []
    for count in (8, 16):
        space = Space(box(2, count), order=order)
        free, u = space.interior, np.zeros(space.size)
        load = space.cells().load(formula(f"2*pi**2*{exact}"))
        u[free] = spsolve(space.stiffness[free][:, free], load[free])
        errors.append(space.errors(u, formula(exact))["error_l2"])
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order + 1, abs=0.1)


@pytest.mark.parametrize("dimension", [2, 3])
def test_linear_slopes_and_stiffness_agree_with_the_basis(dimension):
    mesh = box(dimension)
    mesh = replace(mesh, points=mesh.points + 0.02 * np.sin(7 * mesh.points[:, ::-1]))
    space, u = Space(mesh), np.sin(np.arange(len(mesh.points)))
    general = fevar.gradient(space.basis(0))
    assert space.slopes(u) == pytest.approx(general(u))
    assert space.slopes.weights == pytest.approx(general.weights)
    assert space.slopes.points == pytest.approx(general.points)
    assert space.stiffness.toarray() == pytest.approx(laplace.assemble(space.basis(0)).toarray())


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("on_facets", [False, True])
def test_the_linear_shortcut_agrees_with_the_basis(dimension, on_facets):
    mesh, density = box(dimension), formula("1 + x*y**2")
    space, plain = Space(mesh), to_skfem(mesh)
    if on_facets:
        rule, numbers = positive_rule(dimension - 1, LINEAR_DEGREE), find_rows(mesh.boundary, plain.facets.T)
        quick, basis = (
            space.facets(mesh.boundary),
            skfem.FacetBasis(plain, plain.elem(), quadrature=rule, facets=numbers),
        )
    else:
        quick, basis = space.cells(np.arange(5, 15)), space.basis(LINEAR_DEGREE, np.arange(5, 15))
    general, u = BasisPatch(mesh, basis), np.sin(np.arange(space.size))
    assert np.array_equal(quick.used, general.used)
    assert quick.nodal_weights() == pytest.approx(general.nodal_weights())
    assert quick.load(density) == pytest.approx(general.load(density))
    assert quick.means(density) == pytest.approx(general.means(density))
    assert quick.mass().toarray() == pytest.approx(general.mass().toarray())
    assert fevar.square(quick.value(), lambda x: x[0])(u) == pytest.approx(
        fevar.square(general.value(), lambda x: x[0])(u)
    )


@pytest.mark.parametrize(("dimension", "order"), [(2, 1), (2, 2), (2, 3), (3, 1), (3, 2)])
def test_the_stiffness_is_the_strain_energy(dimension, order):
    space = Space(box(dimension, 2), DISPLACEMENT, order)
    young = 1.0 + np.arange(len(space.mesh.cells))
    body, u = Elasticity(space, young, 0.3 + 0 * young, plane_stress=False), np.sin(np.arange(space.size))
    shear, lame = (np.repeat(c, len(space.strain.weights) // len(young)) for c in (body.shear, body.lame))
    divergence = space.strain.dot(np.eye(dimension).ravel())
    energy = fevar.square(space.strain, shear) + fevar.square(divergence, lame / 2)
    assert u @ body.matrix @ u / 2 == pytest.approx(energy(u))
    assert body.matrix @ rigid_motions(space.points).reshape(-1, space.size).T == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("dimension", [2, 3])
def test_contact_on_quadratic_elements(dimension):
    """A column under its weight rests on a floor. Its displacement is quadratic, and so is found exactly."""
    space, up = Space(box(dimension), DISPLACEMENT, order=2), np.eye(dimension)[-1]
    cells, heights = np.ones(len(space.mesh.cells)), space.points[:, -1]
    body = Elasticity(space, 100 * cells, 0 * cells, plane_stress=False)
    weight = np.outer(space.cells().load(formula("-2")), up).ravel()
    base = space.trace(side(space.mesh, dimension - 1, 0))[1]
    floor = fevar.bound(base.dot(up) + 0.01, lower=0)
    symmetry = [space.unknowns(space.facets(side(space.mesh, k, 0)).used)[k] for k in range(dimension - 1)]
    result = fevar.solve(
        fevar.quadratic(body.matrix, weight) + floor, fixed=np.concatenate(symmetry), tol=1e-12
    )
    displacement = result.u.reshape(-1, dimension)
    assert result.status == "converged"
    assert displacement == pytest.approx(np.outer(-0.01 - 0.02 * (heights - heights**2 / 2), up), abs=1e-7)
    assert base.weights @ result.multiplier(floor) == pytest.approx(-2, rel=1e-5)
    centres = space.mesh.points[space.mesh.cells].mean(axis=1)
    assert body.stress(displacement)[:, dimension - 1, dimension - 1] == pytest.approx(
        -2 * (1 - centres[:, -1]), abs=1e-4
    )


def test_a_quadratic_cantilever_is_stopped_by_a_wall_that_a_linear_one_misses():
    """Beam theory gives a free deflection of 0.5, and 3/8 of the load less 3EI·gap/L³ on the wall."""
    mesh, forces = as_mesh(skfem.MeshTri.init_tensor(np.linspace(0, 20, 21), [0, 1])), {}
    for order in (1, 2):
        space, cells = Space(mesh, DISPLACEMENT, order), np.ones(len(mesh.cells))
        body = Elasticity(space, 4.8e5 * cells, 0 * cells, plane_stress=True)
        load = np.outer(space.facets(side(mesh, 1, 1)).load(formula("-1")), [0, 1]).ravel()
        tip = space.trace(side(mesh, 0, 20))[1]
        wall = fevar.bound(tip[1], lower=-0.25)
        clamped = space.unknowns(space.facets(side(mesh, 0, 0)).used).ravel()
        result = fevar.solve(fevar.quadratic(body.matrix, load) + wall, fixed=clamped)
        forces[order] = -tip.weights @ result.multiplier(wall)
    assert forces == pytest.approx({1: 0, 2: 3.75}, rel=0.01)

"""Samples mean what the user wrote, or are refused with the way out."""

import meshio
import numpy as np
import pytest
import skfem
from scipy import sparse

import fevar
from fevar import InputError, absolute, bound, linear, positive_part, square

VECTOR = skfem.Basis(skfem.MeshTri().refined(1), skfem.ElementVector(skfem.ElementTriP1()))
TETRAHEDRA = skfem.MeshTet().refined(1)


def test_two_indices_take_an_entry_of_a_gradient():
    u, g = VECTOR.project(lambda x: np.array([x[0] + 2 * x[1], 3 * x[0] + 4 * x[1]])), fevar.gradient(VECTOR)
    assert [g[i, j](u)[0, 0] for i in (0, 1) for j in (0, 1)] == pytest.approx([1, 2, 3, 4])
    assert g[:, 1](u)[:, 0] == pytest.approx([2, 4])
    assert (2 * g + g - [1, 0, 0, 1])[1, 1](u) == pytest.approx(11)
    assert g[2](u) == pytest.approx(3)
    with pytest.raises(InputError, match="does not fit"):
        g[2, 0]


@pytest.mark.parametrize("sample", [fevar.value(VECTOR), fevar.gradient(VECTOR)[[0, 3, 1, 2]]])
def test_two_indices_of_a_vector_are_refused(sample):
    with pytest.raises(InputError, match="takes one index"):
        sample[0, 1]


@pytest.mark.parametrize(
    ("mesh", "element"),
    [
        (skfem.MeshLine(np.linspace(0, 1, 9)), skfem.ElementLineHermite()),
        (skfem.MeshTri().refined(2), skfem.ElementTriMorley()),
        (skfem.MeshTri().refined(2), skfem.ElementTriArgyris()),
        (skfem.MeshTri().refined(2), skfem.ElementTriMini()),
    ],
    ids=["Hermite", "Morley", "Argyris", "mini"],
)
def test_nodal_values_leave_out_slopes_and_bubbles(mesh, element):
    basis = skfem.Basis(mesh, element)
    nodal = fevar.value(basis, nodal=True)
    assert nodal(basis.project(lambda x: 3 - 2 * x[0]))[0] == pytest.approx(3 - 2 * mesh.p[0], abs=1e-6)
    assert nodal.weights.sum() == pytest.approx(1)


def test_a_bound_holds_at_points_with_negative_weights():
    """The value is Clarabel's."""
    basis = skfem.Basis(TETRAHEDRA, skfem.ElementTetP2())
    u = fevar.value(basis)
    result = fevar.solve(
        square(fevar.gradient(basis), 0.5) - linear(u) + bound(u, upper=0.02), fixed=basis.get_dofs()
    )
    assert u.weights.min() < 0
    assert (result.energy, u(result.u).max()) == pytest.approx((-0.00522243, 0.02), rel=1e-6)
    assert "critical" not in result.message


@pytest.mark.parametrize("term", [absolute, positive_part])
def test_kinks_with_negative_weights_are_refused(term):
    with pytest.raises(InputError, match="intorder"):
        term(fevar.value(skfem.Basis(TETRAHEDRA, skfem.ElementTetP2())))
    for order in (2, 5, 6, 7):
        assert term(fevar.value(skfem.Basis(TETRAHEDRA, skfem.ElementTetP2(), intorder=order))).integrals


def test_nodal_bounds_on_quadratic_tetrahedra_are_refused_with_a_way_out():
    basis = skfem.Basis(TETRAHEDRA, skfem.ElementTetP2(), intorder=5)
    u = fevar.value(basis)
    with pytest.raises(InputError, match="without nodal=True"):
        bound(fevar.value(basis, nodal=True) - 1, lower=0)
    assert not fevar.solve(0.5 * square(u) + linear(u) + bound(u, lower=0)).u.any()
    assert bound(fevar.value(basis, "boundary", nodal=True), lower=0).integrals


SKEWED = skfem.MeshTri.init_circle(2).morphed(lambda x: x[0] + 0.3 * x[1])
P1 = skfem.Basis(SKEWED, skfem.ElementTriP1())
MIXED = skfem.Basis(SKEWED, skfem.ElementVector(skfem.ElementTriP2()) * skfem.ElementTriP1())


def test_the_fields_of_a_composite_element():
    u = MIXED.project(lambda x: (np.array([x[0] * x[1], x[0] ** 2]), 3 * x[1]))
    x, y = fevar.value(MIXED, field=0).points
    assert fevar.value(MIXED, field=1)(u)[0] == pytest.approx(3 * y)
    assert fevar.strain(MIXED, field=0)(u) == pytest.approx(np.array([y, 1.5 * x, 1.5 * x, 0 * x]), abs=1e-11)
    assert (fevar.divergence(MIXED, field=0) - fevar.gradient(MIXED, field=1)[1])(u)[0] == pytest.approx(
        y - 3
    )
    assert fevar.hessian(MIXED, field=0)[1, 0, 0](u) == pytest.approx(2)
    rim = fevar.value(MIXED, "boundary", nodal=True, field=1)
    assert rim(u)[0] == pytest.approx(3 * rim.points[1], abs=1e-11)


@pytest.mark.parametrize(
    ("mesh", "element"),
    [
        (SKEWED, skfem.ElementTriP2()),
        (SKEWED, skfem.ElementTriP4()),
        (SKEWED, skfem.ElementTriMorley()),
        (skfem.MeshQuad().refined(1).morphed(lambda x: x[0] * (1 + x[1])), skfem.ElementQuad2()),
        (TETRAHEDRA, skfem.ElementTetP2()),
        (skfem.MeshLine(np.array([0, 0.1, 1])), skfem.ElementLinePp(3)),
    ],
    ids=["P2", "P4", "Morley", "trapezoids", "tetrahedra", "hierarchical"],
)
@pytest.mark.parametrize("on", [None, "boundary"])
def test_second_derivatives_of_a_quadratic(mesh, element, on):
    basis = skfem.Basis(mesh, element)
    matrix = np.array([[2, 1, 0], [1, -3, 4], [0, 4, 1.0]])[: mesh.dim(), : mesh.dim()]
    u = basis.project(lambda x: np.einsum("i...,ij,j...", x, matrix, x) / 2)
    assert (fevar.hessian(basis, on) - matrix)(u) == pytest.approx(0, abs=1e-7)


def test_jumps_point_along_their_normals():
    mesh = skfem.MeshTri().refined(2)
    steps = skfem.Basis(mesh, skfem.ElementTriP0())
    jump = fevar.jump(steps)
    assert linear(jump * jump.normals[0])(steps.project(lambda x: 1.0 * (x[0] < 0.5))) == pytest.approx(1)
    roof = skfem.Basis(mesh, skfem.ElementTriP2())
    kink = fevar.jump(roof, of="gradient")
    assert linear(kink.dot(kink.normals))(-np.abs(roof.doflocs[0] - 0.5)) == pytest.approx(2)


def test_a_rule_at_the_vertices_carries_over_to_the_jumps():
    rule = np.array([[0.0, 1, 0], [0, 0, 1]]), np.full(3, 1 / 6)
    mesh = skfem.MeshTri()
    jump = fevar.jump(skfem.Basis(mesh, skfem.ElementDG(skfem.ElementTriP1()), quadrature=rule))
    assert sorted(jump.points.T.tolist()) == [[0, 1], [1, 0]]
    assert jump.weights == pytest.approx(np.sqrt(0.5))


def test_moments_are_those_of_the_assembled_form():
    fluxes, tests = (
        skfem.Basis(SKEWED, skfem.ElementTriRT0()),
        skfem.Basis(SKEWED, skfem.ElementTriP1(), intorder=5),
    )
    matrix = skfem.BilinearForm(lambda g, q, _: g.div * q).assemble(fluxes, fluxes.with_element(tests.elem))
    g, ones = np.sin(np.arange(fluxes.N)), skfem.LinearForm(lambda q, _: q).assemble(tests)
    assert (fevar.divergence(fluxes) + 2).tested(tests)(g)[0] == pytest.approx(matrix @ g + 2 * ones)
    by_component = fevar.value(fluxes).tested(tests)(g)
    together = fevar.value(fluxes).tested(tests.with_element(skfem.ElementVector(tests.elem)))(g)
    assert by_component.ravel(order="F") == pytest.approx(together[0])


def test_matrices_act_on_vectors_and_on_matrices():
    u, g = VECTOR.project(lambda x: np.array([x[0] + 2 * x[1], 3 * x[0] + 4 * x[1]])), fevar.gradient(VECTOR)
    exact, turn = np.array([[1, 2], [3, 4]]), np.array([[0, 1], [5, 7.0]])
    assert (turn @ g)(u)[:, 0] == pytest.approx((turn @ exact).ravel())
    assert (g @ turn).T(u)[:, 0] == pytest.approx((exact @ turn).T.ravel())
    assert (g @ [5, 7])(u)[:, 0] == pytest.approx(exact @ [5, 7])
    assert (np.ones((3, 4)) @ g)(u) == pytest.approx(10)
    assert (sparse.eye_array(4) @ g)(u) == pytest.approx(g(u))
    assert (g - fevar.divergence(VECTOR) * np.eye(2) / 2)(u)[:, 0] == pytest.approx([-1.5, 2, 3, 1.5])
    v = fevar.value(VECTOR)
    assert ((lambda x: [[x[1], 0], [0, 1]]) @ v)(u) == pytest.approx(
        v(u) * [v.points[1], 1 + 0 * v.points[1]]
    )


@pytest.mark.parametrize(
    "combine",
    [
        lambda u, g: square(u + g[0]),
        lambda u, g: square(u - (2 * g - 1).dot(lambda x: np.sin(5 * x))),
        lambda u, g: square(fevar.stack([(g * (lambda x: x[0] ** 2))[::-1] + g, u])),
        lambda u, g: absolute(g, u(P1.doflocs[0] ** 2)),
        lambda u, g: square(g - P1.interpolate(P1.doflocs[0] ** 2).grad * P1.global_coordinates()),
        lambda u, g: square(u, np.arange(SKEWED.nelements)) + square(u - P1.interpolate(P1.doflocs[1])),
        lambda u, g: square(P1.interpolate(P1.doflocs[1]) * g[0]),
        lambda u, g: square(fevar.integral(g, lambda x: x[0] ** 2)),
    ],
)
def test_a_merged_gradient_combines_as_if_it_had_all_the_points(combine):
    merged, whole = (combine(fevar.value(P1), fevar.gradient(P1, merge=merge)) for merge in (True, False))
    u = np.sin(np.arange(P1.N))
    assert merged(u) == pytest.approx(whole(u), rel=1e-12)
    assert len(fevar.gradient(P1).weights) == SKEWED.nelements


def test_a_sample_from_matrices_joins_those_of_a_basis():
    differences = sparse.eye_array(P1.N - 1, P1.N, k=1) - sparse.eye_array(P1.N - 1, P1.N)
    y = fevar.sample([differences, 2 * differences], 0.5, points=P1.doflocs[:, 1:])
    u = np.arange(P1.N) ** 2.0
    assert square(y, lambda x: x[0])(u) == pytest.approx(2.5 * P1.doflocs[0, 1:] @ np.diff(u) ** 2)
    nodal = fevar.value(P1, nodal=True)
    assert (nodal + fevar.sample(sparse.eye_array(P1.N), nodal.weights))(u)[0] == pytest.approx(2 * u)


def test_samples_at_unrelated_points_are_paired_with_a_warning():
    basis = skfem.Basis(skfem.MeshTri().refined(1).with_defaults(), skfem.ElementTriP1())
    with pytest.warns(UserWarning, match="different points"):
        fevar.value(basis, "left") - fevar.value(basis, "top")


@pytest.mark.parametrize("element", [skfem.ElementTriP1(), skfem.ElementTriP2()])
def test_a_product_with_the_normals_pairs_each_point_with_its_own(element):
    basis = skfem.Basis(skfem.MeshTri().refined(2), skfem.ElementVector(element))
    u, matrix = (
        basis.project(lambda x: np.array([x[0] + 2 * x[1], 3 * x[0] + 4 * x[1]])),
        np.array([[1, 2], [3, 4]]),
    )
    g, y = fevar.gradient(basis, on="boundary"), fevar.value(basis, on="boundary")
    n = g.normals
    assert (g @ n)(u) == pytest.approx(matrix @ n)
    assert g.dot(n)(u) == pytest.approx(matrix @ n)
    assert (n @ g)(u) == pytest.approx(matrix.T @ n)
    assert (g @ (lambda x: x))(u) == pytest.approx(matrix @ g.points)
    n = y.normals
    assert (y @ n)(u)[0] == pytest.approx((y(u) * n).sum(axis=0))
    assert (y - y.dot(n) * n)(u) == pytest.approx(y(u) * (n == 0))


def test_an_array_that_may_be_a_matrix_or_normals_is_refused():
    g = fevar.gradient(skfem.Basis(skfem.MeshTri(), skfem.ElementTriP1()))
    with pytest.raises(InputError, match="one matrix M, or a vector n"):
        g @ np.eye(2)


@pytest.mark.parametrize(
    ("kind", "element", "place"),
    [
        (skfem.MeshTri, skfem.ElementTriP2, lambda p: p + 1000),
        (skfem.MeshTri, skfem.ElementTriP2, lambda p: 1 - p**4),
        (skfem.MeshQuad, skfem.ElementQuad2, lambda p: p + 50),
    ],
)
def test_a_continuous_function_has_no_jump_wherever_the_mesh_lies(kind, element, place):
    mesh = kind.init_tensor(*[np.linspace(0, 1, 8)] * 2)
    basis = skfem.Basis(kind(place(mesh.p), mesh.t), element())
    assert not fevar.jump(basis).operator.entries.any()
    assert fevar.jump(basis, of="gradient").operator.entries.any()


def test_a_square_integrates_a_function_beside_a_constant_gradient():
    basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, 9)), skfem.ElementLineP1())
    error = square(fevar.gradient(basis) - (lambda x: 2 * x[0]))
    assert error(basis.doflocs[0] ** 2) == pytest.approx(1 / 8**2 / 3)


@pytest.mark.parametrize("none", [1e10, 1e20, np.inf])
def test_a_large_number_for_no_bound_hides_no_contradiction(none):
    basis = skfem.Basis(skfem.MeshTri().refined(2), skfem.ElementTriP1())
    u = fevar.value(basis, nodal=True)
    upper = np.where(u.points[0] > 0.5, 0, none)
    with pytest.raises(InputError, match="must lie below"):
        bound(u, 0.5, upper)
    try:
        status = fevar.solve(square(u) + bound(u, lower=0.5) + bound(u, upper=upper)).status
    except InputError:
        status = "refused"
    assert status != "converged"


def test_a_multiplier_is_written_where_its_term_lies(tmp_path):
    mesh = skfem.MeshQuad().refined(2).with_subdomains({"left": lambda x: x[0] < 0.5})
    basis = skfem.Basis(mesh, skfem.ElementQuad1(), intorder=3)
    inside = absolute(fevar.value(basis, on="left") - 1, 0.01)
    outside = absolute(fevar.value(basis, on="boundary") - 1, 0.001)
    u = fevar.value(basis)
    result = fevar.solve(square(u) + inside + outside)
    result.write(tmp_path / "u.vtu", force=result.multiplier(inside))
    (force,) = meshio.read(tmp_path / "u.vtu").cell_data["force"]
    assert force[mesh.subdomains["left"]] == pytest.approx(-0.01)
    assert np.isnan(force).sum() == 8
    for misfit in (
        result.multiplier(outside),
        abs(result.multiplier(inside)),
        u.restricted(u.points[0] < 0.5),
    ):
        with pytest.raises(InputError, match="no place"):
            result.write(tmp_path / "u.vtu", misfit=misfit)
    finer = fevar.value(skfem.Basis(mesh, basis.elem, intorder=7))
    result.write(tmp_path / "u.vtu", x=finer.points[0])
    assert meshio.read(tmp_path / "u.vtu").cell_data["x"][0] == pytest.approx(mesh.p[0, mesh.t].mean(axis=0))

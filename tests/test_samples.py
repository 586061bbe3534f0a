"""Samples mean what the user wrote, or are refused with the way out."""

import numpy as np
import pytest
import skfem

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

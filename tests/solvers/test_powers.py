"""Powers from near 1 to several hundred converge in any units in which the energy is a float."""

import numpy as np
import pytest
import skfem

import fevar

POWERS = [1.01, 1.5, 3, 20, 50, 300]


def p_harmonic(p, unit=1.0, weight=1.0, cells=12):
    """The p-th root of the least energy with Aronsson's boundary values, and that of his function itself."""
    basis = skfem.Basis(skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2), skfem.ElementTriP1())
    x, y = np.abs(basis.doflocs - 0.5)
    aronsson, rim, start = unit * (x ** (4 / 3) - y ** (4 / 3)), basis.get_dofs().all(), basis.zeros()
    start[rim] = aronsson[rim]
    energy = fevar.absolute(fevar.gradient(basis), weight, p=p)
    result = fevar.solve(energy, start, fixed=rim)
    assert result.status == "converged"
    assert result.factorizations <= 100
    return [(value / weight) ** (1 / p) / unit for value in (result.energy, energy(aronsson))]


def p_torsion(p, load):
    """The least energy, scaled back to the load 1."""
    basis = skfem.Basis(skfem.MeshTri.init_circle(3), skfem.ElementTriP1())
    energy = fevar.absolute(fevar.gradient(basis), 1 / p, p=p) - fevar.linear(fevar.value(basis), load)
    result = fevar.solve(energy, fixed=basis.get_dofs())
    assert result.status == "converged"
    assert result.factorizations <= 100
    return result.energy / load ** (p / (p - 1))


@pytest.mark.parametrize("p", POWERS)
def test_a_p_harmonic_function_scales_with_its_boundary_values(p):
    least, interpolated = p_harmonic(p)
    assert 0.8 * interpolated < least <= interpolated * (1 + 1e-8)
    large = 10 ** min(9, 150 / p)
    assert p_harmonic(p, large)[0] == pytest.approx(least, rel=1e-7)
    assert p_harmonic(p, 1 / large, weight=1e-9)[0] == pytest.approx(least, rel=1e-7)


def test_a_start_whose_energy_overflows_beside_the_fixed_values():
    least, interpolated = p_harmonic(300, cells=32)
    assert 0.8 * interpolated < least <= interpolated * (1 + 1e-8)


@pytest.mark.parametrize("p", POWERS)
def test_p_torsion_scales_with_its_load(p):
    large = 10 ** min(9, 100 * (p - 1) / p)
    assert [p_torsion(p, large), p_torsion(p, 3 / large)] == pytest.approx(
        [p_torsion(p, 1)] * 2, rel=1e-7, abs=0
    )

"""Norms beside cones: Johansen's slab takes a count that stays level, as a conic solver's does."""

import numpy as np
import pytest
import skfem

import fevar


def slab(columns, rows):
    grid = skfem.MeshQuad.init_tensor(np.linspace(0, 1.5, columns + 1), np.linspace(0, 1, rows + 1))
    basis = skfem.Basis(grid.to_meshtri(style="x"), skfem.ElementTriP2() * skfem.ElementTriP0(), intorder=2)
    curvature, total = fevar.hessian(basis, field=0), fevar.value(basis, field=1)
    energy = fevar.linear(total) + fevar.absolute(fevar.jump(basis, of="gradient", field=0))
    energy += fevar.bound(curvature[0, 0] + curvature[1, 1], -total, total)
    energy += fevar.bound([curvature[0, 0] - curvature[1, 1], 2 * curvature[0, 1]], upper=total)
    return energy + fevar.equal(fevar.integral(fevar.value(basis, field=0)), 1)


@pytest.mark.parametrize(
    ("cells", "load"),
    [((12, 8), 120 / 7), ((24, 16), 17.135282), pytest.param((30, 20), 17.116467, marks=pytest.mark.slow)],
)
def test_the_count_stays_level(cells, load):
    """The loads are Clarabel's. On the coarse mesh, the lines run at 45°, which gives the closed form."""
    result = fevar.solve(slab(*cells), fixed="boundary")
    assert (result.status, result.energy) == ("converged", pytest.approx(load, rel=1e-6))
    assert result.factorizations <= 60

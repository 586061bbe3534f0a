"""What rounding costs is excused, and shown. Nothing more is."""

import numpy as np
import pytest
import skfem

import fevar
from fevar import absolute, bound, linear, square
from random_problems import Verdict, check

BASIS = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, 202)), skfem.ElementLineP1())
U, SLOPE = fevar.value(BASIS, nodal=True), fevar.gradient(BASIS)


def test_a_derivative_loses_no_digit_to_a_common_level():
    wave = np.round(np.sin(7 * BASIS.doflocs[0]) * 2**20) / 2**40  # it can be added to 1000 exactly
    assert SLOPE(1000 + wave) == pytest.approx(SLOPE(wave), rel=0, abs=1e-17)


def test_equalities_that_nearly_depend_on_each_other_at_a_large_offset():
    """u is 100 ± 1e-6, and the multipliers would turn the errors of computing its slopes into 0.2% of the energy."""
    row = check(21470)
    assert (row["status"], row["verdict"]) == ("converged", Verdict.CORRECT)
    assert abs(row["error"]) < 1e-5


def test_an_energy_that_is_smaller_than_its_rounding_says_so():
    """u is 1e4 ± 1e-11, and the loads' work cancels a constant."""
    assert "Rounding leaves no digit" in check(29361)["message"]


@pytest.mark.parametrize("level", [0, 1e6, 1e10, 1e13])
def test_the_certificate_covers_the_true_error_at_any_offset(level):
    """Each plateau moves by about 1/10, and the least energy does not depend on the level."""

    def denoised(level):
        return fevar.solve(square(U - (lambda x: level + (x[0] > 0.5)), 10) + absolute(SLOPE))

    result = denoised(level)
    gap, rounding = result.certificate["gap"], result.certificate["rounding"]
    assert result.status == "converged"
    assert result.energy / 0.9 - 1 <= gap + rounding + 1e-15
    assert ("Rounding leaves" in result.message) == (rounding > 1e-8)
    assert level or rounding < 1e-12


def test_a_constant_that_cancels_digits_is_counted():
    energy = square(SLOPE) - linear(U, 8) + bound(U, upper=0.5)
    least = fevar.solve(energy, fixed=[0, 201]).energy
    result = fevar.solve(energy - least * (1 - 1e-10), fixed=[0, 201])
    assert 1e-7 < result.certificate["rounding"] < 1e-3
    assert f"leaves {int(-np.log10(result.certificate['rounding']))} digits" in result.message


def test_a_rigid_motion_has_the_energy_zero_without_a_doubt():
    mesh = skfem.MeshTri().refined(2)
    moved = {"on": "x < 1e-9", "value": ["y/300", 0]}
    solution = fevar.run({"model": "contact", "material": {"young": 7, "poisson": 0.3}, "fixed": moved}, mesh)
    assert solution.status == "converged"
    assert not any("Rounding" in warning for warning in solution.warnings)

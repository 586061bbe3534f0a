"""The split of each kind of row."""

import numpy as np
import pytest
import skfem
from scipy.optimize import minimize_scalar

import fevar
from fevar.splitting.rows import split_rows

BASIS = skfem.Basis(skfem.MeshTri().refined(3), skfem.ElementTriP1())
SLOPE = fevar.gradient(BASIS)
TERMS = {
    "length": fevar.absolute(SLOPE),
    "modulus": fevar.absolute(SLOPE[0]),
    "positive part": fevar.positive_part(SLOPE[0]),
    "low power": fevar.absolute(SLOPE, p=1.2),
    "high power": fevar.absolute(SLOPE, p=6),
    "half line": fevar.bound(SLOPE[0], 0),
    "ball": fevar.bound(SLOPE, upper=0.7),
    "cone": fevar.bound(SLOPE, upper=2 * SLOPE[0]),
    "equality": fevar.equal(SLOPE[0]),
}


@pytest.mark.parametrize("rate", [1e-2, 1, 1e2])
@pytest.mark.parametrize("name", TERMS)
def test_a_split_obeys_the_material_law(name, rate):
    """Its Fenchel gap vanishes, for an admissible dual value and a sample that meets any constraint."""
    (rows,) = split_rows(TERMS[name])
    law, sample = rows.integral.integrand, rows.integral.sample
    v = rate * sample.offset + np.random.default_rng(0).standard_normal(
        (sample.components, len(sample.weights))
    )
    if name == "ball":
        v[0] = 0.7 * rate
    s, z = rows.split(v, rate)
    assert z + rate * s == pytest.approx(v)
    assert rows.nearest_admissible(z) == pytest.approx(z, abs=1e-12)
    assert law.fenchel_gap(s, law.project(z)) == pytest.approx(0, abs=1e-9)
    assert not rows.integral.is_constraint or law.value(s).max() <= 1e-12


@pytest.mark.parametrize("p", [1.05, 1.5, 3, 20])
@pytest.mark.parametrize("rate", [1e-3, 1, 1e3])
def test_the_proximal_point_of_a_power(p, rate):
    def objective(z):
        return rate * (p - 1) * (abs(z) / p) ** (p / (p - 1)) + (z - 2) ** 2 / 2

    best = minimize_scalar(objective, bounds=(0, 2), options={"xatol": 1e-12}).x
    (rows,) = split_rows(fevar.absolute(SLOPE[0], p=p))
    assert rows.proximal(np.array([[-2.0]]), rate)[0, 0] == pytest.approx(-best, abs=1e-6)

"""The energy of a plastic step at a point."""

import numpy as np
import pytest
from scipy.optimize import minimize

from fevar.energy.pointwise import modulus, times
from fevar.energy.yielding import Hardening, Yielding

POINTS = 60
HARDENINGS = {
    "perfect": Hardening(np.zeros(1), np.ones(1)),
    "kinematic": Hardening(np.zeros(1), np.ones(1), 0.3),
    "table": Hardening(np.array([0, 0.3, 0.5, 1.2]), np.array([1, 1.1, 2.5, 2.6]), 0.1),
}


@pytest.fixture(params=[(name, rows) for name in HARDENINGS for rows in (1, 3)], ids=str)
def case(request):
    (name, rows), random = request.param, np.random.default_rng(1)
    hardening = HARDENINGS[name]
    back_stress = hardening.kinematic * random.normal(size=(3, POINTS))
    law = Yielding(
        random.uniform(0.5, 4, (rows, POINTS)), hardening, random.uniform(0, 0.6, POINTS), back_stress
    )
    return law, random.normal(size=(3, POINTS)), random.normal(size=(3, POINTS))


def test_the_stress_and_the_tangent_are_the_derivatives(case):
    law, y, move = case
    ahead, behind = y + 1e-6 * move, y - 1e-6 * move
    assert 0 < len(law.returned(y).points) < POINTS
    assert (law.value(ahead) - law.value(behind)) / 2e-6 == pytest.approx(
        (law.subgradient(y) * move).sum(axis=0), abs=1e-7
    )
    differences = (law.subgradient(ahead) - law.subgradient(behind)) / 2e-6
    assert differences == pytest.approx(times(law.tangent(y), move), abs=1e-6)
    assert law.tangent(y, law.subgradient(y)) == pytest.approx(law.tangent(y), abs=1e-9)


def test_the_tangent_is_definite_with_any_estimate(case):
    law, y, move = case
    tangent = law.tangent(y, 3 * move)
    matrices = np.array([times(tangent, np.outer(unit, np.ones(POINTS))) for unit in np.eye(3)])
    assert np.linalg.eigvalsh(matrices.T).min() > 0


def test_the_increment_is_the_least_of_its_energy(case):
    law, y, _ = case
    increment, hardening = law.increment(y), law.hardening
    for point in law.returned(y).points[:4]:

        def energy(flow, point=point):
            lengths = law.flow[point] + np.linspace(0, modulus(flow[:, None])[0], 2001)
            radii = hardening.radius(lengths)
            stored = flow @ (law.back_stress[:, point] + hardening.kinematic * flow / 2)
            return (
                (law.moduli[:, point] * (y[:, point] - flow) ** 2).sum() / 2
                + stored
                + np.diff(lengths) @ (radii[1:] + radii[:-1]) / 2
            )

        assert minimize(energy, y[:, point] / 2, method="Nelder-Mead", tol=1e-7).x == pytest.approx(
            increment[:, point], abs=2e-3
        )

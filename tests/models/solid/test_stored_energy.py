"""The laws of large strain, and what they are assembled into, against differences."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fevar.models.solid.materials.stored_energy import Deformation, Rubber, StVenantKirchhoff

STEP, POINTS = 1e-6, 5
LAWS = {
    "neo-Hooke": (Rubber, [0.5, 0, 0, 0, 7]),
    "Mooney–Rivlin": (Rubber, [0.4, 0.1, 0, 0, 7]),
    "Yeoh": (Rubber, [0.5, 0, -0.02, 0.005, 7]),
    "St Venant–Kirchhoff": (StVenantKirchhoff, [3, 2]),
}


def state(name, gradient):
    kind, constants = LAWS[name]
    deformation = Deformation(gradient, np.arange(9))
    return deformation, kind(*np.outer(constants, np.ones(len(gradient))))(*deformation.invariants)


def slope(quantity, name, gradient, change):
    ahead, behind = (quantity(*state(name, gradient + sign * STEP * change)) for sign in (1, -1))
    return (ahead - behind) / (2 * STEP)


@pytest.fixture
def strained():
    """A gradient, and a change of it."""
    return 0.15 * np.random.default_rng(0).standard_normal((2, POINTS, 3, 3))


@pytest.mark.parametrize("name", LAWS)
def test_the_stress_and_the_tangent_are_the_derivatives(name, strained):
    gradient, change = strained
    deformation, law = state(name, gradient)
    stress, prestress = deformation.stress(law.first), deformation.prestress(law.first)
    tangent, flat = deformation.tangent(law.first, law.second, prestress), change.reshape(-1, 9)
    assert (stress * flat).sum(axis=1) == pytest.approx(
        slope(lambda d, w: w.value, name, *strained), abs=1e-8
    )
    assert np.einsum("pab,pb->pa", tangent, flat) == pytest.approx(
        slope(lambda d, w: d.stress(w.first), name, *strained), abs=1e-7
    )
    first_change = np.einsum("pab,pb->pa", law.second, deformation.invariants_change(change))
    assert deformation.prestress_change(law.first, first_change, change) == pytest.approx(
        slope(lambda d, w: d.prestress(w.first), name, *strained), abs=1e-7
    )


@pytest.mark.parametrize("name", LAWS)
def test_a_turn_changes_no_energy(name, strained):
    turned = Rotation.from_rotvec([1, -2, 0.5]).as_matrix() @ (np.eye(3) + strained[0]) - np.eye(3)
    assert state(name, turned)[1].value == pytest.approx(state(name, strained[0])[1].value, rel=1e-10)


def test_mooney_and_rivlins_energy_in_a_tensile_test():
    stretch = 1.7
    gradient = np.diag([stretch, stretch**-0.5, stretch**-0.5])[None] - np.eye(3)
    energy = 0.4 * (stretch**2 + 2 / stretch - 3) + 0.1 * (2 * stretch + stretch**-2 - 3)
    assert state("Mooney–Rivlin", gradient)[1].value == pytest.approx(energy)


@pytest.mark.parametrize("name", LAWS)
def test_a_tiny_strain_keeps_its_digits(name, strained):
    small, tiny = (state(name, size * strained[0]) for size in (1e-5, 1e-9))
    assert 1e4 * tiny[0].stress(tiny[1].first) == pytest.approx(small[0].stress(small[1].first), abs=1e-9)

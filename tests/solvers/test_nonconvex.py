from itertools import groupby

import numpy as np
import pytest
import skfem

import fevar
from fevar.validation.exact import rectangle

BAR = {
    "model": "contact",
    "material": {"young": 10, "poisson": 0},
    "contact": {"on": "bottom", "obstacle": {"shape": "plane", "point": [0, 0], "normal": [0, 1]}},
}


def assert_descends_to_a_critical_point(solution):
    assert solution.status == "converged"
    assert any("critical point" in warning for warning in solution.warnings)
    for _, rows in groupby(solution.history, lambda row: row["solve"]):
        assert (np.diff([row["energy"] for row in rows]) < 0).all()


def test_cheeger_cut_of_the_square(reference):
    solution = fevar.run("cheeger_cut", reference("unit_square"))
    assert 2 < solution.results["eigenvalue"] <= 2.045
    assert solution.results["spread"] == np.ptp(solution.results["values_of_starts"]) > 0
    assert_descends_to_a_critical_point(solution)


def test_the_seed_decides_the_starts():
    first, again, other = (
        fevar.run("cheeger_cut", "disc.msh", starts=2, seed=seed).results for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_dumbbell_is_cut_at_its_neck():
    solution = fevar.run("cheeger_cut", "dumbbell.msh", starts=2)
    sides = solution.fields["cheeger_set"][solution.cells]
    assert np.abs(solution.points[solution.cells[sides.any(axis=1) & ~sides.all(axis=1)], 0]).max() < 0.3
    assert solution.energy == pytest.approx(0.2 / 0.74, rel=0.03)


def test_two_pieces_need_no_cut():
    square = skfem.MeshTri().refined(2)
    assert fevar.run("cheeger_cut", square + square.translated([2, 0])).energy == 0


def test_p_laplacian_on_the_square_at_any_scale_and_in_pieces():
    square = skfem.MeshTri.init_symmetric().refined(4)
    assert fevar.run("p_laplacian", square, p=2).energy == pytest.approx(2 * np.pi**2, rel=5e-3)
    plain = fevar.run("p_laplacian", square, p=10)
    assert fevar.run("p_laplacian", square.scaled([1e-6, 1e-6]), p=10).energy == pytest.approx(
        1e60 * plain.energy, rel=1e-7
    )
    both = square.scaled([0.999, 0.999]).translated([2, 0]) + square
    assert fevar.run("p_laplacian", both, p=10).energy == pytest.approx(plain.energy, rel=1e-7)


def test_the_bundled_beam_comes_off():
    solution = fevar.run("delamination")
    assert (
        np.diff([step["displacement"] for step in solution.steps]).max()
        > 0.5 * solution.results["displacement"]
    )
    assert_descends_to_a_critical_point(solution)


@pytest.mark.parametrize("adhesion", [([0, 1], [5, 0]), ([0, 0, 1], [0, 5, 0])])
def test_a_rigid_adhesive_holds_up_to_its_strength(adhesion):
    """The traction is 10U up to U = 0.5, then 10(1 − U) up to U = 1."""
    changes = {
        "contact.adhesion": dict(zip(("opening", "traction"), adhesion)),
        "fixed": {"on": "top", "value": [0, 1.2]},
    }
    steps = fevar.run(BAR, rectangle(0.1, 1, 2, 8), steps=6, **changes).steps
    assert [step["force"] / 0.1 for step in steps] == pytest.approx([2, 4, 4, 2, 0, 0], abs=2e-3)


def test_an_upward_jump_stops_the_opening():
    changes = {
        "contact.adhesion": {"opening": [0, 1, 1], "traction": [2, 2, 8]},
        "fixed": {"on": "top", "value": [0, 1.5]},
    }
    solution = fevar.run(BAR, rectangle(0.1, 1, 2, 8), steps=5, **changes)
    assert solution.fields["gap"].max() == pytest.approx(1, abs=1e-6)
    assert solution.fields["adhesive_traction"].max() == pytest.approx(5, rel=1e-5)


def test_a_broken_adhesive_stays_broken():
    changes = {
        "contact.adhesion": {"opening": [0, 1, 2], "traction": [0, 5, 0]},
        "fixed": {"on": "top", "value": [0, "where(t < 0.7, 4*t, 1)"]},
    }
    steps = fevar.run(BAR, rectangle(0.1, 1, 2, 8), steps=3, **changes).steps
    assert steps[0]["force"] > 0.4
    assert (steps[2]["force"], steps[2]["energy"]) == pytest.approx((0, 0.5), abs=1e-7)


def test_slip_weakening_in_a_sheared_layer():
    """With the shear stiffness 5, the traction is 5U up to U = 0.8, then (20 − 5U)/4 until the slip is 2."""
    changes = {
        "contact.friction": {"law": "table", "slip": [0, 2], "traction": [4, 2]},
        "fixed": [{"on": "y > -1", "y": 0}, {"on": "top", "x": 3}],
    }
    steps = fevar.run(BAR, rectangle(1, 1, 1, 8), steps=6, **changes).steps
    assert [step["force"] for step in steps] == pytest.approx([2.5, 3.75, 3.125, 2.5, 2, 2], rel=1e-5)

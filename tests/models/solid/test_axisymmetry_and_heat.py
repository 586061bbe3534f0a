"""Bodies of revolution, and thermal strain."""

import numpy as np
import pytest

import fevar
from fevar import InputError
from solids import SOFT, box, floor, solve

WARM = SOFT | {"expansion": 1e-5}


@pytest.mark.parametrize("order", [1, 2])
def test_a_cylinder_on_a_floor_has_a_uniform_stress(order):
    solution = solve(
        box([2, 1], [4, 3], jitter=0.2),
        plane="axisymmetric",
        order=order,
        force={"on": "y > 0.999", "value": [0, -20 * np.pi]},
        pressure={"on": "x > 1.999", "value": 2},
        contact={"on": "y < 1e-9", "obstacle": floor(2)},
    )
    fields, results = solution.fields, solution.results
    assert fields["nodal_stress"] == pytest.approx(
        np.tile([-2, -5, -2, 0, 0, 0], (len(solution.points), 1)), abs=1e-6
    )
    assert fields["contact_pressure"][fields["contact_surface"]] == pytest.approx(5)
    assert (results["contact_force"], results["contact_area"]) == pytest.approx((20 * np.pi, 4 * np.pi))
    assert solution.warnings == []


@pytest.mark.parametrize(
    ("order", "poisson", "accuracy"), [(1, 0.3, 5e-3), (2, 0.3, 1e-5), (2, 0.4999, 1e-3)]
)
def test_a_tube_has_lames_displacement(order, poisson, accuracy):
    keys = {
        "plane": "axisymmetric",
        "fixed": {"on": "y < 1e-9 or y > 0.099", "y": 0},
        "pressure": {"on": "x < 1.001", "value": 1},
    }
    solution = solve(
        box([1, 0.1], [16, 2]).translated([1, 0]), {"young": 1000, "poisson": poisson}, order=order, **keys
    )
    assert solution.results["max_displacement"] == pytest.approx(
        (1 + poisson) * (5 - 2 * poisson) / 3000, rel=accuracy
    )


def test_cax_elements_choose_axisymmetry(tmp_path):
    path = tmp_path / "ring.inp"
    path.write_text("*NODE\n1,1,0\n2,2,0\n3,2,1\n4,1,1\n*ELEMENT,TYPE=CAX4R\n1,1,2,3,4\n")
    keys = {"fixed": {"on": "y < 1e-9", "y": 0}, "pressure": {"on": "y > 0.999", "value": 1}}
    ring, plane = solve(path, **keys), solve(path, plane="strain", **keys)
    assert (ring.results["applied_force"][1], plane.results["applied_force"][1]) == pytest.approx(
        (-3 * np.pi, -1)
    )
    assert [any("axisymmetric" in note for note in solution.notes) for solution in (ring, plane)] == [
        True,
        False,
    ]
    assert fevar.run("one_laplacian", path).energy == pytest.approx(4, rel=1e-6)


def test_a_mesh_across_the_axis_is_refused():
    with pytest.raises(InputError, match="reaches -1"):
        solve(box([2, 1], [2, 1]).translated([-1, 0]), plane="axisymmetric")


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("dimension", "plane", "stretch", "held"),
    [
        (2, "stress", 1, 1 / 0.7),
        (2, "strain", 1.3, 1 / 0.4),
        (2, "axisymmetric", 1, 1 / 0.4),
        (3, None, 1, 1 / 0.4),
    ],
)
def test_a_warm_body_expands_freely_or_is_pressed_by_its_walls(order, dimension, plane, stretch, held):
    mesh, keys = (
        box([1] * dimension, [2] * dimension, jitter=0.2),
        {"order": order, "plane": plane, "temperature": 100},
    )
    free = solve(mesh, WARM, fixed=[{"on": f"{name} < 1e-9", name: 0} for name in "xyz"[:dimension]], **keys)
    assert free.fields["displacement"] == pytest.approx(1e-3 * stretch * free.points, abs=1e-10)
    assert free.fields["stress"][:, :dimension] == pytest.approx(0, abs=1e-7)
    assert (free.results["applied_force"], free.warnings) == ([0] * dimension, [])
    walled = solve(mesh, WARM, fixed={"value": [0] * dimension}, **keys)
    assert walled.fields["nodal_stress"][:, :dimension] == pytest.approx(-held)


def test_heat_closes_a_gap_step_by_step():
    lid = {"on": "y > 0.999", "obstacle": {"shape": "plane", "point": [0, 1.0005], "normal": [0, -1]}}
    steps = solve(
        box([1, 1], [2, 2]),
        WARM,
        plane="stress",
        steps=4,
        temperature=100,
        fixed={"on": "y < 1e-9", "y": 0},
        contact=lid,
    ).steps
    assert [step["contact_force"] for step in steps] == pytest.approx([0, 0, 0.25, 0.5], abs=1e-4)


def test_a_temperature_needs_an_expansion():
    with pytest.raises(InputError, match="no material has an `expansion`"):
        solve(box([1, 1], [2, 2]), temperature=100)
